"""The [[72,12,6]] code: its rates against reference values, and its decoder's speed against others.

`speed` needs `pip install stimbposd relay-bp beliefmatching`.
Every time is CPU time on one core, with sampling and without set-up.
"""

import argparse
import functools
import importlib
import itertools
import math
import resource
import time

import sinter
import stim
from turns import median_and_range

from qectempo.analysis import group_stats
from qectempo.analysis.stats import total_groups
from qectempo.circuits import Coherence, Memory, Rule, ScaledNoise
from qectempo.sinter_tasks import BpOsd, collect, decoders, make_task

TURNS, ROUNDS, LONG_ROUNDS = 3, 6, 600
# The pairs of an X and a Z shot that fail under scalerqec's decoder, in an independent circuit of six rounds.
REFERENCE_COUNTS = {0.002: (471, 100_000), 0.003: (921, 40_000), 0.005: (1900, 10_000)}
# Failures of a block a second at 5, 10, 20 and 40 ms, from an independent model. They are good to about 6%.
REFERENCE_RATES = {
    ("bb72", None): (0.36, 0.28, 0.29, 0.45),
    ("toric", 5): (0.18, 0.13, 0.11, 0.15),
    ("colour", 5): (0.87, 0.53, 0.38, 0.33),
    ("surface", 5): (0.15, 0.12, 0.12, 0.15),
    ("surface", 7): (0.047, 0.040, 0.049, 0.078),
}
INTERVALS = (5, 10, 20, 40)


class Published(ScaledNoise):
    """Bravyi and others' noise: every CX, idle step of the data, reset and readout at p. They have no H gates."""

    def rules(self):
        return super().rules() | {"H": Rule()}

    def rule_at(self, gate, places):
        is_idle_data = gate == "CX" and len(places) == 1 and sum(places[0]) % 2 == 0
        return Rule(idle=self.rules()["I"].after) if is_idle_data else self.rules()[gate]


class DecayingData(ScaledNoise):
    """The data decay over the whole interval, and the ancillas do not."""

    def rules(self):
        return super().rules() | {"H": Rule(), "I": Rule(after=[("PAULI_CHANNEL_1", self.decay().twirl(1))])}


def bicycle(p: float, rounds: int = ROUNDS, basis: str = "Z") -> Memory:
    noise = Published(model="uniform", p=p)
    return Memory(code="bb72", noise=noise, interval=1, rounds=rounds, basis=basis, noiseless_ends=True)


def counts() -> None:
    print("| p | pairs that fail | reference | a round, over the published fit |\n|---|---|---|---|")
    for p, (errors, shots) in REFERENCE_COUNTS.items():
        x, z = collect([bicycle(p, basis=basis) for basis in "XZ"], max_shots=shots, seed=0)
        either = 1 - (1 - x.errors / shots) * (1 - z.errors / shots)
        published = p**3 * math.exp(11.09 + 365.6 * p - 16088 * p**2)
        ratio = (1 - (1 - either) ** (1 / ROUNDS)) / published
        spread = math.sqrt(either * (1 - either) * shots)
        print(f"| {p} | {either * shots:.0f} ± {spread:.0f} of {shots:,} | {errors} | {ratio:.2f} |", flush=True)


def rates() -> None:
    noise = DecayingData(model="uniform", p=0.003, coherence=Coherence(t1=4000, t2=1500))
    print("| code | " + " | ".join(f"{dt} ms" for dt in INTERVALS) + " |\n" + "|---" * 5 + "|")
    for (code, distance), references in REFERENCE_RATES.items():
        memory = functools.partial(Memory, code=code, distance=distance, noise=noise, noiseless_ends=True)
        d = distance or ROUNDS
        runs = [memory(interval=dt, rounds=r, basis=b) for dt in INTERVALS for r in (d, 4 * d) for b in "XZ"]
        stats = collect(runs, max_errors=500, seed=0)
        for name, own in {"d rounds": [x for x in stats if x.json_metadata["r"] == d], "the bulk": stats}.items():
            (total,) = total_groups(group_stats(own, swept=("d", "dt"), needs=("d",)))
            points = sorted(total.points, key=lambda point: point["dt"])
            ratios = (point.rate() * (1000 / each) for point, each in zip(points, references, strict=True))
            print(f"| {code}, d = {d}, {name} | " + " | ".join(map(str, ratios)) + " |", flush=True)


def stock(decoder: sinter.Decoder, circuit: stim.Circuit, shots: int) -> tuple[float, int]:
    """The seconds a shot and the errors, with Stim's shots and a decoder of whole histories, as sinter runs them."""
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model(approximate_disjoint_errors=True))
    sampler, start = circuit.compile_detector_sampler(), time.process_time()
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return (time.process_time() - start) / shots, int((predictions != flips).any(axis=1).sum())


def ours(memory: Memory, shots: int) -> tuple[float, int]:
    sampler, total = decoders()["qectempo"].compiled_sampler_for_task(make_task(memory)), sinter.AnonTaskStats()
    sampler.sample(1)
    start = time.process_time()
    while total.shots < shots:
        total += sampler.sample(shots - total.shots)
    return (time.process_time() - start) / shots, total.errors


def in_one_basis(circuit: stim.Circuit) -> stim.Circuit:
    """Without the detectors of the other basis, which slow every decoder down."""
    kept = set(BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model()).kept.tolist())
    numbers, flat = itertools.count(), circuit.flattened()
    return stim.Circuit("\n".join(str(x) for x in flat if x.name != "DETECTOR" or next(numbers) in kept))


def against(name: str, decoder: sinter.Decoder, memory: Memory, circuit: stim.Circuit, shots: tuple[int, int]) -> None:
    turns = [(ours(memory, shots[0]), stock(decoder, circuit, shots[1])) for _ in range(TURNS)]
    ratios = median_and_range([theirs[0] / own[0] for own, theirs in turns], ",.0f")
    errors = [f"{sum(turn[k][1] for turn in turns):,} of {TURNS * shots[k]:,}" for k in (0, 1)]
    print(f"| {name} | {memory.rounds} | {1e6 * turns[0][0][0]:.0f} | {ratios} | {' | '.join(errors)} |", flush=True)


class Whole(sinter.Decoder, sinter.CompiledDecoder):
    """scalerqec's decoder, with no windows."""

    def compile_decoder_for_dem(self, *, dem):
        self.decoder = importlib.import_module("scalerqec").BpOsd(dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.decoder.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
        )


def speed() -> None:
    from relay_bp.stim import SinterDecoder_RelayBP
    from stimbposd import SinterDecoder_BPOSD

    print("| peer | rounds | our µs a shot | times as fast | our errors | its errors |\n" + "|---" * 6 + "|")
    short, long = bicycle(0.004), bicycle(0.002, LONG_ROUNDS)
    own_basis = in_one_basis(short.circuit())
    against("stimbposd", SinterDecoder_BPOSD(), short, short.circuit(), (10_000, 10))
    against("stimbposd, on one basis", SinterDecoder_BPOSD(), short, own_basis, (10_000, 300))
    against("relay-bp, on one basis", SinterDecoder_RelayBP(stop_nconv=1), short, own_basis, (10_000, 30))
    for rounds in (LONG_ROUNDS, 10 * LONG_ROUNDS):
        ours(bicycle(0.002, rounds), 256)
        print(f"{rounds} rounds: a peak of {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    against("whole histories, on one basis", Whole(), long, in_one_basis(long.circuit()), (1000, 200))


if __name__ == "__main__":
    parts = {"counts": counts, "rates": rates, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
