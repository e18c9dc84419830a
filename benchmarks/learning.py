"""How well, from how few shots and how fast `learn` finds the best interval. Give coverage, shots, speed or memory."""

import math
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import stim

from qectempo import studies
from qectempo.analysis import fit_machine
from qectempo.circuits import Device, DeviceNoise, Memory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import simulated_runs

INTERVALS = (1, 11, 31, 101)
NOISY = Device(t1=2000, t2=1000, cycle_time=1, one_qubit_error=5e-4, two_qubit_error=0.005, readout_error=0.005)
GOOD = Device(t1=5000, t2=2500, cycle_time=1, one_qubit_error=0.001, two_qubit_error=0.001, readout_error=0.001)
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["coverage", "shots", "speed", "memory"]:
        {"coverage": coverage, "shots": shots, "speed": speed, "memory": memory}[part]()
