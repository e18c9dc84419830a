"""The sampler and decoder for leakage beside their peers, their memory, and how well `learn` finds leakage.

It needs `pip install deltakit-stim qec-loss`. Name any of: speed, memory, learning.
"""

import re
import resource
import sys
import time
import warnings

import numpy as np
import stim
from loky import ProcessPoolExecutor
from turns import median_and_range

from qectempo.analysis import Point, Recording, fit_machine
from qectempo.circuits import Coherence, Device, Leakage, Memory, machine_programs, retime
from qectempo.sinter_tasks import decoders, make_task, sample_with_leakage
from qectempo.sinter_tasks.own_weights import WeightedMemory

ATOMS = Device(
    t1="inf",
    t2="1.5s",
    cycle_time="5ms",
    one_qubit_error=3e-4,
    two_qubit_error=3e-3,
    readout_error=4e-3,
    reset_error=2e-3,
    unit="ms",
)
PAULI, LOSS = 0.003, 0.002
MEMORY = stim.Circuit.generated(
    "surface_code:rotated_memory_z",
    distance=5,
    rounds=5,
    after_clifford_depolarization=PAULI,
    before_measure_flip_probability=PAULI,
    after_reset_flip_probability=PAULI,
)


def leaky(**values: object) -> stim.Circuit:
    return retime(MEMORY, wait=0, coherence=Coherence(1, 1), leakage=Leakage(gate_leakage=LOSS, **values))


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def speed() -> None:
    import deltakit_stim
    import qec_loss

    lossy = qec_loss.add_loss_noise(MEMORY, loss_before_2_qubit_gate=LOSS)
    builder, ours = qec_loss.MonakaBuilder(lossy), WeightedMemory(leaky(leakage_flags=True))
    rng = np.random.default_rng()
    ours.count(1, rng)

    def theirs(shots: int) -> int:
        batch = qec_loss.ForwardSampler(lossy).sample(shots, reroute_observables=True)
        predictions = builder.decode_batch(batch, post_select_on_usable_shots=False)
        is_lost = batch.observables == 2  # Then it makes no prediction, and a guess would be wrong half the time.
        return int((predictions != batch.observables)[~is_lost].sum() + is_lost.sum() // 2)

    ratios, errors, shots = [], np.zeros(2, int), np.array([5000, 100 * ours.batch_shots])
    for _ in range(3):
        their_errors, their_seconds = timed(lambda: theirs(int(shots[0])))
        our_errors, our_seconds = timed(lambda: sum(ours.count(ours.batch_shots, rng).errors for _ in range(100)))
        ratios.append(shots[1] / our_seconds / (shots[0] / their_seconds))
        errors += their_errors, our_errors
    print(f"sampling and decoding with flags, over qec-loss: {median_and_range(ratios, '.3g')}")
    for name, failed, tried in zip(("qec-loss", "ours"), errors, 3 * shots, strict=True):
        print(f"  p_L of {name}: {Point(errors=int(failed), shots=int(tried), values={}).probability}")

    scrambled = leaky(leaked_partner="scrambled")
    text = re.sub(r"I_ERROR\[qectempo-leakage.*", "", str(scrambled)).replace("I_ERROR[qectempo-leak]", "LEAKAGE")
    sampler, ratios = deltakit_stim.Circuit(text).compile_detector_sampler(), []
    for _ in range(5):
        _, their_seconds = timed(lambda: sampler.sample(10**6, bit_packed=True, separate_observables=True))
        ratios.append(their_seconds / timed(lambda: sample_with_leakage(scrambled, 10**6))[1])
    print(f"sampling alone, over deltakit-stim: {median_and_range(ratios, '.3g')}")


def peak_megabytes(rounds: int) -> tuple[float, float]:
    """And the microseconds a round."""
    device = ATOMS.replace(gate_leakage=0.001, leakage_time="20s", leakage_removal=1, leakage_flags=True)
    task = make_task(Memory(distance=11, noise=device, interval=10, rounds=rounds, basis="X"))
    sampler = decoders()["qectempo"].compiled_sampler_for_task(task)
    stats = sampler.sample(64)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 1e6 * stats.seconds / stats.shots / rounds


def memory() -> None:
    for rounds in (1000, 10_000):
        with ProcessPoolExecutor(1) as executor:
            megabytes, microseconds = executor.submit(peak_megabytes, rounds).result()
        print(f"d = 11, {rounds:,} rounds: {megabytes:.0f} MB, {microseconds:.0f} µs a round")


def learned(device: Device):
    """From 20,000 shots at each of three intervals and two bases, of 8 rounds at d = 3."""
    recordings = []
    for basis in "XZ":
        for interval in (5, 20, 50):
            memory = Memory(distance=3, noise=device, interval=interval, rounds=8, basis=basis)
            measurements = sample_with_leakage(memory.circuit(), 20_000).measurements
            recordings.append(Recording(machine_programs(memory)[0], measurements))
    with warnings.catch_warnings(action="ignore"):
        return fit_machine(recordings, simulate=lambda circuit, shots: sample_with_leakage(circuit, shots).events)


def learning(trials: int = 20) -> None:
    truth = 5e-4
    cases = {"unharmed": {}, "scrambled": {"leaked_partner": "scrambled"}, "seeping": {"seepage_time": "100ms"}}
    for name, values in cases.items():
        device = ATOMS.replace(gate_leakage=truth, **values)
        fits = [learned(device) for _ in range(trials)]
        found = [fit.leakage_rates["gate_leakage"] for fit in fits]
        covered = sum(each.low <= truth <= each.high for each in found)
        partners = sum(fit.leakage.leaked_partner == device.leakage.leaked_partner for fit in fits)
        ratios = median_and_range([each.value / truth for each in found], ".3g")
        print(f"{name}: found over true {ratios}; of {trials}, {covered} cover and {partners} have the right partner")
    print(f"no leakage: reported in {sum(bool(learned(ATOMS).leakage) for _ in range(trials))} of {trials}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "memory", "learning"):
        {"speed": speed, "memory": memory, "learning": learning}[part]()
