"""Made-up machines whose truth is known, and cases for `learn`. It needs only Stim, PyMatching and numpy.

python machines.py FOLDER    writes every case, with fixed seeds
"""

import collections
import json
import math
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pymatching
import stim


@dataclass(frozen=True)
class Machine:
    """Runs Stim's rotated memory, whose data qubits at d = 3 are 1, 3, 5, 8, 10, 12, 15, 17 and 19. Times are in µs."""

    t1: float = 200
    t2: float = 150
    gate_error: float = 2.5e-3
    readout_error: float = 8e-3
    own_times: dict = field(default_factory=dict)  # {qubit: (T1, T2)}
    own_readouts: dict = field(default_factory=dict)  # {qubit: error}
    crosstalk: tuple = ()  # (qubit, qubit, ZZ errors a µs), while the data wait.
    is_xzzx: bool = False

    def memory(self, basis, interval, rounds, distance=3):
        plain = stim.Circuit.generated(
            f"surface_code:rotated_memory_{basis.lower()}",
            distance=distance,
            rounds=rounds,
            before_round_data_depolarization=0.5,
        ).flattened()
        places = plain.get_final_qubit_coordinates()
        turned = {q for q, (x, y) in places.items() if self.is_xzzx and x % 2 and (x + y) % 4 == 0}
        other_basis = {"R": "RX", "RX": "R", "M": "MX", "MX": "M"}
        lines = []
        for step in plain:
            qubits = [target.value for target in step.targets_copy()]
            if step.name == "DEPOLARIZE1":  # It marks the wait.
                lines += self._wait(qubits, interval)
            elif step.name == "CX":
                for a, b in zip(qubits[::2], qubits[1::2], strict=True):
                    gate = "XCX" if a in turned else "CZ" if b in turned else "CX"
                    lines += [f"{gate} {a} {b}", f"DEPOLARIZE2({self.gate_error}) {a} {b}"]
            elif step.name in (*other_basis, "MR"):
                for q in qubits:
                    error = f"({self.own_readouts.get(q, self.readout_error)})" if step.name.startswith("M") else ""
                    lines.append(f"{other_basis[step.name] if q in turned else step.name}{error} {q}")
            else:
                lines.append(str(step))
        return stim.Circuit("\n".join(lines))

    def _wait(self, qubits, interval):
        for q in qubits:
            t1, t2 = self.own_times.get(q, (self.t1, self.t2))
            x = -math.expm1(-interval / t1) / 4
            yield f"PAULI_CHANNEL_1({x}, {x}, {-math.expm1(-interval / t2) / 2 - x}) {q}"
        for a, b, rate in self.crosstalk:
            yield f"E({-math.expm1(-2 * rate * interval) / 2}) Z{a} Z{b}"

    def true_rate(self, interval, distance=3, shots=200_000, lengths=(4, 16)):
        """X + Z a second in the bulk, under PyMatching with the true weights."""
        flips = np.zeros(2)
        for basis in "XZ":
            for k, rounds in enumerate(lengths):
                circuit = self.memory(basis, interval, rounds, distance)
                model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
                events, truth = circuit.compile_detector_sampler(seed=rounds).sample(shots, separate_observables=True)
                flips[k] -= math.log1p(-2 * np.mean(pymatching.Matching(model).decode_batch(events) != truth)) / 2
        return 1e6 * (flips[1] - flips[0]) / (interval * (lengths[1] - lengths[0]))

    def run(self, folder, intervals=(1, 3, 8), shots=20_000, misread=(0, 0), bad_spells=None, seed=0, label=""):
        """Saves six rounds in each basis. `misread` is P(1|0) and P(0|1); `bad_spells` gives a tenth of the shots."""
        random = np.random.default_rng(seed)
        for basis in "XZ":
            for interval in intervals:
                circuit = self.memory(basis, interval, 6)
                results = sample(circuit, shots, random)
                if bad_spells:
                    results[: shots // 10] = sample(bad_spells.memory(basis, interval, 6), shots // 10, random)
                results ^= random.random(results.shape) < np.where(results, misread[1], misread[0])
                save(folder / f"b={basis},{label}dt={interval},unit=us", circuit, random.permutation(results))


def sample(circuit, shots, random):
    return circuit.compile_sampler(seed=int(random.integers(2**60))).sample(shots)


def save(stem, circuit, results, key=None):
    """Writes the noiseless twin, and the shots: as .b8, or as counts whose keys `key` makes of each shot's bits."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    circuit.without_noise().to_file(f"{stem}.stim")
    if key is None:
        stim.write_shot_data_file(data=results, path=f"{stem}.b8", format="b8", num_measurements=results.shape[1])
    else:
        keys = (key("".join("01"[bit] for bit in shot)) for shot in results.astype(int))
        Path(f"{stem}.json").write_text(json.dumps(collections.Counter(keys)))


def generated(task, distance, rounds, gate, readout, idle):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=gate,
        before_measure_flip_probability=readout,
        before_round_data_depolarization=idle,
    )


def late_noise():
    """A d = 5 chain whose last ancilla reads badly in the last two rounds. Each final readout errs by 0.002."""
    lines = ["R 0 1 2 3 4 5 6 7 8"]
    for t in range(5):
        lines += ["X_ERROR(0.002) 0 2 4 6 8", "CX 0 1 2 3 4 5 6 7", "CX 2 1 4 3 6 5 8 7", "MR(0.03) 1 3 5"]
        lines += [f"MR({0.005 if t < 3 else 0.15}) 7"]
        lines += [f"DETECTOR({k}, {t}) rec[{k - 4}]" + (f" rec[{k - 8}]" if t else "") for k in range(4)]
    lines += ["M(0.002) 0 2 4 6 8", *(f"DETECTOR({k}, 5) rec[{k - 5}] rec[{k - 4}] rec[{k - 9}]" for k in range(4))]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


PLAIN = Machine()
MACHINES = {
    "bad_qubit": Machine(own_times={10: (10, 8)}),
    "crosstalk": Machine(crosstalk=tuple((a, b, 1.5e-3) for a, b in ((1, 19), (5, 15), (3, 17), (8, 12)))),
    "xzzx": Machine(t1=2000, t2=40, is_xzzx=True),
}


def write_cases(out):
    random = np.random.default_rng(1)
    for name, machine in MACHINES.items():
        machine.run(out / name)
    replace(PLAIN, readout_error=0).run(out / "uneven_readout", misread=(0.005, 0.02))
    PLAIN.run(out / "flicker", bad_spells=replace(PLAIN, own_readouts={9: 0.15, 11: 0.15}))
    PLAIN.run(out / "two_levels", intervals=(1,), bad_spells=Machine(t1=20, t2=15, gate_error=0.04, readout_error=0.05))
    save(out / "late_noise/a", late_noise(), sample(late_noise(), 100_000, random))

    chain = generated("repetition_code:memory", 3, 3, 0.005, 0.03, 0.005)
    results = sample(chain, 20_000, random)
    save(out / "as_run/a", chain, results)
    save(out / "sorted/a", chain, results[np.lexsort(results.T)])
    one_round = generated("repetition_code:memory", 3, 1, 0.005, 0.03, 0.005)
    save(out / "one_round_beside/r=1", one_round, sample(one_round, 3000, random))
    save(out / "one_round_beside/r=3", chain, results)

    chain = generated("repetition_code:memory", 3, 5, 0.005, 0.01, 0.005)
    results = sample(chain, 10_000, random)
    results[:, 2:10:2] ^= random.random((10_000, 4)) < 0.7
    save(out / "failed_reset/a", chain, results)

    for interval in (1, 2, 4):
        chain = generated("repetition_code:memory", 3, 4, 0.004, 0.025, -0.75 * math.expm1(-interval / 200))
        save(out / f"reversed/b=Z,dt={interval},unit=us", chain, sample(chain, 100_000, random), key=lambda bits: bits)

    quiet, loud = (generated("surface_code:rotated_memory_z", 5, 20, p, p, p) for p in (0.008, 0.05))
    events = quiet.compile_detector_sampler(seed=4).sample(10_000)
    events[5000:5003] = loud.compile_detector_sampler(seed=5).sample(3)
    (out / "rare_burst").mkdir(exist_ok=True)
    quiet.to_file(out / "rare_burst/circuit.stim")
    stim.write_shot_data_file(
        data=events, path=str(out / "rare_burst/events.b8"), format="b8", num_detectors=events.shape[1]
    )

    generated("color_code:memory_xyz", 3, 12, 2e-3, 2e-3, 1e-3).to_file(out / "colour.stim")
    generated("surface_code:rotated_memory_z", 3, 3, 1e-4, 0, 0).to_file(out / "d=3,r=3.stim")

    PLAIN.run(out / "echo_and_none", label="dd=XX,")
    replace(PLAIN, t2=40).run(out / "echo_and_none", seed=1)
    PLAIN.run(out / "no_short_wait", intervals=(3, 8, 15), shots=10_000)


if __name__ == "__main__":
    write_cases(Path(sys.argv[1]))
