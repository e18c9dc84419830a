"""How often the confidence intervals of `optimize` cover the best interval and the gain, and what a search costs.

Each search is independent. They are held against the fit to all of them together, and at d = 3 also against the lowest
point of a fine sweep, which sees the steps that a fit smooths over.
"""

import argparse
import collections
import functools
import os
import statistics
import sys
import warnings

import numpy as np
import psutil
import searches

from qectempo import analysis, collect, optimize
from qectempo.analysis.fits import sweep_groups
from qectempo.circuits import Device, DeviceNoise, Memory, QectempoWarning

# Invented atoms with a fast round and no loss, whose rate has a wide valley with steps in it.
ATOMS = Device(
    t1="inf",
    t2="1.5s",
    cycle_time="4.45ms",
    one_qubit_error=4.5e-4,
    two_qubit_error=6e-3,
    readout_error=2e-3,
    unit="ms",
)
CHIP = Device(**searches.CHIP)  # Its search adds estimated slopes to its counts.
CASES = {
    "counted": ("invented atoms, d = 3", {"device": ATOMS, "distance": 3, "precision": 0.3}),
    "slopes": ("bit flips, d = 9, p = 0.001", {"p": 0.001, "idle_rate": 1, "distance": 9, "precision": 0.1}),
    "shared": (
        "uniform, d = 5, p = 0.003",
        {"noise": "uniform", "p": 0.003, "idle_rate": 0.5, "distance": 5, "basis": "Z", "precision": 0.1},
    ),
    "both": ("an invented chip, d = 7", {"device": CHIP, "distance": 7, "basis": "X"}),
}
FINE_INTERVALS = np.geomspace(55, 160, 17)  # In ms.
FINE_ERRORS = 150_000


def cpu_seconds() -> float:
    """Of this process, and of its workers."""
    return sum(os.times()[:4]) + sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children())


def pooled(answers: list) -> tuple[float, float]:
    totals = collections.defaultdict(list)
    for stat in (stat for answer in answers for stat in answer.stats):
        totals[stat.strong_id].append(stat)
    stats = [sum(alike[1:], alike[0]) for alike in totals.values()]
    limits = {"baseline": answers[0].baseline, "min_interval": answers[0].min_interval}
    (optimum,) = analysis.measure_optima(stats, totals=True, **limits)[-1].optima
    return optimum.interval.value, optimum.gain.value


def fine_sweep() -> tuple[float, float]:
    noise = DeviceNoise(ATOMS, "ms")
    intervals = [noise.cycle_time, *(float(f"{dt:.3g}") for dt in FINE_INTERVALS)]
    memories = [
        Memory(distance=3, noise=noise, interval=dt, rounds=rounds, basis=basis)
        for dt in intervals
        for rounds in (3, 12)
        for basis in "XZ"
    ]
    stats = collect(memories, max_errors=FINE_ERRORS, max_shots=15 * FINE_ERRORS)
    rates = {point["dt"]: point.rate().value for point in sweep_groups(stats, totals=True)[-1].points}
    best = min(rates, key=rates.get)
    return best, rates[noise.cycle_time] / rates[best]


def counted_alone() -> tuple[float, float]:
    """The chip's best interval and gain from a fit to long runs, with no estimate."""
    run = functools.partial(Memory, distance=7, noise=DeviceNoise(CHIP), basis="X", noiseless_ends=True)
    memories = [run(interval=dt, rounds=rounds) for dt in (1, 1.2, 1.5, 2, 2.5, 3.2) for rounds in (7, 105)]
    stats = collect(memories, max_errors=FINE_ERRORS // 2, max_shots=10 * FINE_ERRORS, seed=0)
    (optimum,) = analysis.measure_optima(stats, baseline=1, min_interval=1)[-1].optima
    print(optimum, file=sys.stderr)
    return optimum.interval.value, optimum.gain.value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=" or ".join(CASES))
    parser.add_argument("--runs", type=int, default=40)
    options = parser.parse_args()
    warnings.simplefilter("ignore", QectempoWarning)
    optimize(distance=3, p=1e-6, idle_rate=1, precision=0.5, processes=1)  # Compiles the sampler and the annealer.
    print(
        "| memory | held against | best dt | covered | gain | covered | median widths | CPU s a search |\n|"
        + "---|" * 8
    )
    for case in options.cases:
        name, arguments = CASES[case]
        start = cpu_seconds()
        answers = [optimize(**arguments, seed=seed) for seed in range(options.runs)]
        seconds = (cpu_seconds() - start) / options.runs
        found = [[answer[0].optimum.interval for answer in answers], [answer[0].optimum.gain for answer in answers]]
        widths = ", ".join(
            f"±{statistics.median((x.high - x.low) / (2 * x.value) for x in each):.0%}" for each in found
        )
        truths = {"the pooled fit": pooled(answers)} | ({"a fine sweep": fine_sweep()} if case == "counted" else {})
        truths |= {"counts alone": counted_alone()} if case == "both" else {}
        for source, truth in truths.items():
            cells = [
                f"{value:.3g} | {sum(x.low <= value <= x.high for x in each)} of {len(each)}"
                for value, each in zip(truth, found, strict=True)
            ]
            print(
                f"| {name}, {answers[0][0].method} | {source} | {' | '.join(cells)} | {widths} | {seconds:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
