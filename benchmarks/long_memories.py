"""The qectempo sampler against stock sinter and PyMatching, on the same files, in one run.

Both go through `sinter.iter_collect` with one worker, in turns. A rate is shots over the seconds that sinter
records, so it includes sampling. Each run's first seconds, in which graphs are built and batches ramp up, are left
out; that favours stock sinter, whose graph takes far longer to build.
"""

import argparse
import statistics
import tempfile
import time

import sinter
from turns import median_and_range

from qectempo.circuits import Memory
from qectempo.sinter_tasks import decoders, tasks_from_files

POINTS = [(7, 0.008, 0.3), (11, 0.013, 0.26), (15, 0.015, 0.19)]


def shots_per_second(task: sinter.Task, seconds: float) -> float:
    shots, spent, warm = 0, 0.0, None
    for progress in sinter.iter_collect(tasks=[task], num_workers=1, max_shots=10**12, custom_decoders=decoders()):
        for stat in progress.new_stats:
            if warm is not None and time.monotonic() > warm:
                shots, spent = shots + stat.shots, spent + stat.seconds
            warm = warm or time.monotonic() + 1.5
        if spent > seconds:
            break
    return shots / spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="measured time of each turn")
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    print("| d | p | λ·dt | rounds | stock, shots/s | qectempo, shots/s | ratio (range) |\n|" + "---|" * 7)
    for d, p, exposure in POINTS:
        for rounds in (3000, d):
            with tempfile.TemporaryDirectory() as folder:
                Memory(distance=d, p=p, idle_rate=1, interval=exposure, rounds=rounds).write(folder)
                pair = [tasks_from_files([folder], decoder=name)[0] for name in ("pymatching", "qectempo")]
            turns = [[shots_per_second(task, options.seconds) for task in pair] for _ in range(options.turns)]
            stock, ours = (statistics.median(column) for column in zip(*turns, strict=True))
            ratios = [b / a for a, b in turns]
            ratio = median_and_range(ratios, ".1f")
            print(f"| {d} | {p} | {exposure} | {rounds:,} | {stock:,.1f} | {ours:,.1f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
