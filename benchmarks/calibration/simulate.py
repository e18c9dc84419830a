"""Simulates the random memories that `predict` is calibrated on. It appends to the CSV files beside it, and resumes.

python benchmarks/calibration/simulate.py paper 270
python benchmarks/calibration/simulate.py devices 500
python benchmarks/calibration/simulate.py counted 800
"""

import csv
import math
import sys
from pathlib import Path

import numpy as np

import qectempo
from qectempo.analysis import Ansatz
from qectempo.circuits import Device, DeviceNoise, Memory

FOLDER = Path(__file__).parent
CIRCUITS_AT_ONCE = 10
SECONDS_EACH = 25
OF_ANY_SIZE = {"paper": 160, "devices": 300}  # The later points are small codes, which are cheap and have steps.
FIRST_NOISY_LARGE_CODE = 260  # From here on, the paper's points are large codes at intervals near the baseline of 1.
MOST_FLIPS = 0.3  # A longer run would saturate.
DEVICE_KEYS = ("t1", "t2", "one_qubit_time", "two_qubit_time")
DEVICE_KEYS += ("one_qubit_error", "two_qubit_error", "readout_error", "reset_error")


def between(rng, low, high):
    """A number that is uniform in its logarithm."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def run_length(distance, flips_per_round, *, rare_length):
    if flips_per_round < 1e-5:
        return rare_length
    return int(np.clip(MOST_FLIPS / flips_per_round, distance, 10 * distance))


def paper_point(number):
    rng, is_small = np.random.default_rng(number), number >= OF_ANY_SIZE["paper"]
    d = int(rng.choice([3, 3, 5, 7, 9] if is_small else [3, 3, 5, 5, 7, 7, 9, 11, 13, 15, 17, 21, 21]))
    p = between(rng, 0.0005, 0.018) if rng.random() < 0.6 else between(rng, 0.006, 0.018)
    if (
        d > 11
    ):  # Near the threshold a large code's errors are slow to count and to estimate. The reproduction has those.
        p = between(rng, 0.0005, 0.004 if d > 15 else 0.007)
    b_read = 1 if rng.random() < 0.4 else between(rng, 0.4, min(3, 0.03 / p))
    best = Ansatz().optimal_interval(distance=d, idle_rate=1)
    exposure = between(rng, best / 4, best * 3) if rng.random() < 0.6 else between(rng, 0.5, 4)
    exposure = min(exposure, round((0.07 if d == 3 else 0.04) / p - 1, 2))
    if number >= FIRST_NOISY_LARGE_CODE:
        d, p, b_read, exposure = int(rng.choice([15, 21, 21])), between(rng, 0.013, 0.017), 1, between(rng, 0.8, 1.4)
    flips = exposure * Ansatz().rate(distance=d, p=p, idle_rate=1, interval=exposure)
    rounds = run_length(d, flips, rare_length=max(d, min(2 * d, 22)))
    row = {"d": d, "p": p, "b_read": b_read, "exposure": exposure, "rounds": rounds}
    return row, Memory(
        distance=d, p=p, b_read=b_read, idle_rate=1, interval=exposure, rounds=rounds, noiseless_ends=True
    )


def random_device(rng):
    """Its cycle is 1 µs. Idling ranges from nothing beside the gates, as for ions, to the main source of errors."""
    gate, readout = between(rng, 5e-4, 8e-3), between(rng, 5e-4, 3e-2)
    t2 = 1 / between(rng, gate / 30, min(6 * gate, 0.02))
    return Device(
        cycle_time=1,
        t1=float(f"{t2 * between(rng, 0.5, rng.choice([3, 100])):.4g}") + 0.1,
        t2=float(f"{t2:.4g}"),
        one_qubit_time=round(rng.uniform(0, 0.04), 3),
        two_qubit_time=round(rng.uniform(0, 0.1), 3),
        one_qubit_error=between(rng, 0.02 * gate, 0.4 * gate),
        two_qubit_error=gate,
        readout_error=readout,
        reset_error=between(rng, 0.03 * readout, readout),
    )


def device_point(number):
    rng, is_small = np.random.default_rng(number), number >= OF_ANY_SIZE["devices"]
    device, basis = random_device(rng), str(rng.choice(["X", "Z"]))
    d = int(rng.choice([3, 3, 3, 5] if is_small else [3, 3, 3, 5, 5, 5, 5, 7, 7, 7, 7, 9, 9, 11, 15]))
    lifetime = device.t2 if basis == "X" else device.t1
    wait_flips = between(
        rng, device.two_qubit_error / 5, min(60 * device.two_qubit_error / d, 0.05 if is_small else 0.025)
    )
    interval = 1 if rng.random() < 0.3 else float(f"{1 + 2 * wait_flips * lifetime:.4g}")
    noise_over_threshold = 70 * device.two_qubit_error + 15 * interval / lifetime + 5 * device.readout_error
    rounds = run_length(d, 0.05 * noise_over_threshold ** ((d + 1) / 2), rare_length=3 * d if d < 11 else 2 * d)
    row = {"d": d, "basis": basis, **{key: getattr(device, key) for key in DEVICE_KEYS}}
    memory = Memory(
        distance=d, noise=DeviceNoise(device), interval=interval, rounds=rounds, basis=basis, noiseless_ends=True
    )
    return row | {"interval": interval, "rounds": rounds}, memory


def simulate(kind, total):
    path, draw = FOLDER / f"{kind}.csv", {"paper": paper_point, "devices": device_point}[kind]
    done = len(path.read_text().splitlines()) - 1 if path.exists() else 0
    for first in range(done, total, CIRCUITS_AT_ONCE):
        is_small = first >= OF_ANY_SIZE[kind]
        points = [draw(number) for number in range(first, first + CIRCUITS_AT_ONCE)]
        memories = [memory for _, memory in points]
        results = qectempo.estimate(
            memories, precision=0.05 if is_small else 0.1, max_seconds=SECONDS_EACH * len(points), processes=1
        )
        with path.open("a", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            if first == 0:
                writer.writerow([*points[0][0], "p_L", "low", "high"])
            for (row, _), result in zip(points, results, strict=True):
                is_known = result.probability and result.confidence_interval
                found = [f"{x:.4g}" for x in (result.probability, *result.confidence_interval)] if is_known else []
                writer.writerow([*row.values(), *found])


def count(errors):
    """The largest code near the threshold and at its best interval, where an estimate is slower than a count."""
    memory = Memory(distance=21, p=0.015, idle_rate=1, interval=0.125, rounds=2000)
    qectempo.collect([memory], out=FOLDER / "counted.csv", max_errors=errors)


if __name__ == "__main__":
    kind, number = sys.argv[1], int(sys.argv[2])
    if kind == "counted":
        count(number)
    else:
        simulate(kind, number)
