"""How well, from how few shots and how fast `learn` finds the best interval.

Give coverage, uneven, shots, speed or memory.

Or give folders of a real machine's runs. Each run is then learned from its even shots, and tested on the odd ones.
"""

import dataclasses
import math
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pymatching
import stim

from qectempo import studies
from qectempo.analysis import Recording, fit_machine, read_recordings
from qectempo.circuits import Device, DeviceNoise, Memory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cases.machines import Machine
from helpers import simulated_runs

INTERVALS = (1, 11, 31, 101)
NOISY = Device(t1=2000, t2=1000, cycle_time=1, one_qubit_error=5e-4, two_qubit_error=0.005, readout_error=0.005)
GOOD = Device(t1=5000, t2=2500, cycle_time=1, one_qubit_error=0.001, two_qubit_error=0.001, readout_error=0.001)
DATA, TRUE_SHOTS = (1, 3, 5, 8, 10, 12, 15, 17, 19), 400_000
FIRST_MACHINE = 100  # The least width of a confidence interval was chosen on the machines 0 to 10.
REPEATS, WANTED = 20, 0.1
TRIAL_SHOTS, PEER_SHOTS = 5000, 100_000


def coverage() -> None:
    """From shots at d = 3 to the optimum at d = 5, against a search that knows the device."""
    truth = studies.optimize(device=NOISY, distance=5, precision=0.01, max_seconds=40)[0].optimum
    found = []
    for seed in range(REPEATS):
        runs = simulated_runs(NOISY, INTERVALS, shots=5000, seed=seed)
        found.append(studies.learn(runs, cycle_time=1, distances=5, max_seconds=5).results[0].optimum)
    for name in ("interval", "rate", "gain"):
        true, estimates = getattr(truth, name), [getattr(each, name) for each in found]
        misses = np.array([each.value / true.value - 1 for each in estimates])
        covered = sum(each.low <= true.value <= each.high for each in estimates)
        width = np.median([(each.high - each.low) / 2 / each.value for each in estimates])
        close = f"{(abs(misses) < WANTED).sum()} within 10%, off by {misses.mean():+.1%} ± {misses.std(ddof=1):.1%}"
        print(f"{name} {true}: {covered} of {REPEATS} cover, {close}, median half-width {width:.0%}")


def random_machine(number: int) -> tuple[Machine, tuple[float, float]]:
    """Every qubit differs. Three in four also have a bad qubit, crosstalk, or a readout that errs more on 1."""
    rng = np.random.default_rng(number)
    t1s = 200 * rng.lognormal(0, 0.4, len(DATA))
    times = {qubit: (t1, t1 * rng.uniform(0.4, 1.3)) for qubit, t1 in zip(DATA, t1s, strict=True)}
    readouts = {qubit: 8e-3 * rng.lognormal(0, 0.5) for qubit in range(26)}
    if number % 4 == 1:
        times[rng.choice(DATA)] = (rng.uniform(8, 30), 8)
    pairs = rng.permutation(DATA)[: 6 * (number % 4 == 2)].reshape(-1, 2)
    crosstalk = tuple((a, b, rng.uniform(5e-4, 2e-3)) for a, b in pairs)
    machine = Machine(gate_error=rng.uniform(1e-3, 5e-3), own_times=times, own_readouts=readouts, crosstalk=crosstalk)
    return machine, (0, rng.uniform(0.005, 0.02) * (number % 4 == 3))


def true_rate(machine: Machine, misread: tuple[float, float], interval: float) -> float:
    """X + Z a microsecond in a long memory, where a check is 1 half the time."""
    readouts = {qubit: error + sum(misread) / 2 * (1 - 2 * error) for qubit, error in machine.own_readouts.items()}
    return dataclasses.replace(machine, own_readouts=readouts).true_rate(interval, shots=TRUE_SHOTS) / 1e6


def uneven() -> None:
    """The advised rate on random machines, against each one's own rate at the advised interval."""
    close = covered = 0
    for number in range(FIRST_MACHINE, FIRST_MACHINE + REPEATS):
        machine, misread = random_machine(number)
        with tempfile.TemporaryDirectory() as folder:
            machine.run(Path(folder), misread=misread, seed=number)
            learned = studies.learn(folder, cycle_time=1, seed=number)
        if not learned.results:
            print(f"{number}: {learned.advice}")
            continue
        best = learned.results[0].optimum
        truth = true_rate(machine, misread, best.interval.value)
        close += abs(best.rate.value / truth - 1) < WANTED
        covered += best.rate.low <= truth <= best.rate.high
        print(f"{number}: {best.rate} against {truth:.3g}, off by {best.rate.value / truth - 1:+.1%}", flush=True)
    print(f"of {REPEATS} rates, {close} are within 10% and {covered} cover")


def held_out(folder: str) -> None:
    for run in read_recordings(folder):
        events, flips = map(np.vstack, zip(*run.detection_events(), strict=True))
        even = Recording(run.circuit, events=events[::2], observables=flips[::2])
        learned = studies.learn(even)
        (model,), (decoded,) = learned.models or [None], learned.runs
        line = f"{run.name}: the model fires {decoded.model_tally.firing / decoded.tally.firing:.3f} times as often"
        if model:
            failed = np.mean(pymatching.Matching(model.error_model).decode_batch(events[1::2]) != flips[1::2])
            sigma = math.sqrt(failed * (1 - failed) / len(events[1::2]))
            ratio = math.log1p(-2 * failed) / math.log1p(-2 * decoded.modelled.value)
            line += f"; held-out p_L is {failed:.4f} ± {sigma:.4f}, with {ratio:.2f} times the model's flips"
        print(line, flush=True)


def shots() -> None:
    """The shots for ±10% in the best interval at d = 5. Each method's half-width falls as their square root."""
    answer = studies.optimize(device=GOOD, distance=5, precision=WANTED, max_seconds=40)
    (counted,) = answer
    scale = (counted.optimum.sampling_errors["interval"] / WANTED) ** 2
    counted_rounds = scale * sum(stat.shots * stat.json_metadata["r"] for stat in answer.stats)
    counted_shots = scale * counted.shots
    print(f"{counted.method} at d = 5: {counted_shots:,.0f} shots, with {counted_rounds:,.0f} rounds in all")
    for rounds in (6, 50):
        runs = simulated_runs(GOOD, INTERVALS, shots=TRIAL_SHOTS, rounds=rounds)
        sigma = fit_machine(runs).log_sigmas(1, counted.optimum.interval.value, ["bit", "phase"])[0]
        learned = len(runs) * TRIAL_SHOTS * (1.96 * sigma / WANTED) ** 2
        fewer = (
            f"{counted_shots / learned:,.0f} times fewer shots and {counted_rounds / learned / rounds:,.0f} in rounds"
        )
        print(f"learned at d = 3, {rounds} rounds a shot: {learned:,.0f} shots, which is {fewer}")


def write_run(folder: str, count: int, **memory: int) -> stim.Circuit:
    circuit = Memory(noise=DeviceNoise(NOISY), interval=5, **memory).circuit()
    circuit.without_noise().to_file(Path(folder, "dt=5,unit=us.stim"))
    circuit.compile_sampler().sample_write(count, filepath=f"{folder}/dt=5,unit=us.b8", format="b8")
    return circuit


def speed() -> None:
    """Needs `pip install correlation-analysis`. Only its pass over the shots is timed, on a part of them."""
    import correlation

    with tempfile.TemporaryDirectory() as folder:
        circuit, start = write_run(folder, 1_000_000, distance=5, rounds=25), time.monotonic()
        fit_machine(folder)
        fitted = time.monotonic()
        studies.learn(folder, out=Path(folder, "out"))
        print(
            f"a million shots: the fit takes {fitted - start:.0f} s, and all of learn {time.monotonic() - fitted:.0f} s"
        )
    events, peer_start = circuit.compile_detector_sampler().sample(PEER_SHOTS), time.monotonic()
    correlation.cal_two_points_expects(events)
    peer = time.monotonic() - peer_start
    ratio = peer * 1_000_000 / PEER_SHOTS / (fitted - start)
    print(f"correlation-analysis takes {peer:.1f} s for {PEER_SHOTS:,} shots: {ratio:.1f} times our fit, a shot")


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        circuit = write_run(folder, 100_000, distance=3, rounds=10)
        path = Path(folder, "dt=5,unit=us.b8")
        with path.open("ab") as file:
            for _ in range(99):
                file.write(circuit.compile_sampler().sample(100_000, bit_packed=True).tobytes())
        start = time.monotonic()
        (run,) = studies.learn(folder).runs
    megabytes = math.ceil(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    print(f"{run.shots:,} shots take {time.monotonic() - start:.0f} s and {megabytes} MB")


PARTS = {"coverage": coverage, "uneven": uneven, "shots": shots, "speed": speed, "memory": memory}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]() if part in PARTS else held_out(part)
