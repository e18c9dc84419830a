"""The time from `qectempo optimize` to its answer, and how much of the workers' time went into sampling.

The workers' time is their number times the whole command's, start-up and plots included. `recorded` is the seconds in
the stats, which include building graphs and tables. `steady` leaves those out: it is the time that the same shots take
a sampler that is warm. Run it twice if the compiled code is not cached yet.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sinter
from circuit_level import runner, shots_a_second

from qectempo.sinter_tasks import tasks_from_files

WORKERS = 2
CASES = (
    "--device willow --distance 15 --max-seconds 60",
    "--noise si1000 --p 0.001 --idle-rate 1 --distance 15 --max-seconds 60",
    "--device willow --distance 9 15 --max-seconds 20",
)
TURNS = 3
LONGEST_CHECK = 4  # The most seconds for which one task is sampled again.


def steady_seconds(folder: Path, stats: list[sinter.TaskStats]) -> float:
    tasks, seconds = {task.strong_id(): task for task in tasks_from_files([folder])}, 0.0
    for stat in stats:
        run = runner("qectempo", tasks[stat.strong_id])
        shots_a_second(run, min(LONGEST_CHECK, stat.seconds) / 2)
        seconds += stat.shots / shots_a_second(run, min(LONGEST_CHECK, stat.seconds) / 4)
    return seconds


def measure(case: str) -> tuple[float, float, float | None]:
    """The command's seconds, and the two shares. Estimates by annealing have no steady one."""
    with tempfile.TemporaryDirectory() as name:
        command = [sys.executable, "-m", "qectempo.cli", "optimize", *case.split(), "--processes", str(WORKERS)]
        out, start = Path(name), time.monotonic()
        subprocess.run([*command, "--precision", "0.001", "--out", out], check=True, capture_output=True)
        whole = time.monotonic() - start
        stats = sinter.read_stats_from_csv_files(out / "stats.csv")
        lines = [line for path in out.glob("estimates.jsonl") for line in path.read_text().splitlines()]
        annealed = sum(json.loads(line)["seconds"] for line in lines)
        recorded = sum(stat.seconds for stat in stats) + annealed
        steady = None if annealed else steady_seconds(out / "circuits", stats) / WORKERS / whole
    return whole, recorded / WORKERS / whole, steady


def spread(shares: tuple[float | None, ...]) -> str:
    known = [100 * share for share in shares if share is not None]
    return f"{statistics.median(known):.0f}% ({min(known):.0f} to {max(known):.0f})" if known else "-"


if __name__ == "__main__":
    print("| `optimize` | whole command, s | recorded | steady |\n|---|---|---|---|")
    for case in CASES:
        seconds, recorded, steady = zip(*(measure(case) for _ in range(TURNS)), strict=True)
        print(f"| `{case}` | {statistics.median(seconds):.0f} | {spread(recorded)} | {spread(steady)} |", flush=True)
