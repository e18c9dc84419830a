"""Whole commands, beside an earlier release that is installed in another environment.

`start` runs the README's first command with nothing compiled, in turns. `target` runs the search for a rate of 1e-12.
The release is stopped there once it has taken `--stop-at` times our CPU time. It takes about 20 minutes.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time

import psutil

# The release has only Pauli noise for this machine, so ours is run with --no-leakage.
FIRST = "optimize --device helios --cycle-time 55ms --distance 3 --precision 0.3"
TARGET = "optimize --noise uniform --p 0.001 --idle-rate 0.2 --target 1e-12"


def run(python: str, command: str, *, cache: str, most_cpu: float = float("inf")) -> tuple[float, float, str]:
    """The seconds on the clock, the CPU seconds of all its processes, and what it printed if it was not stopped."""
    spent, start = {}, time.monotonic()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as printed:
        words = [python, "-m", "qectempo.cli", *command.split(), "--out", folder]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        main = psutil.Popen(words, env=environment, cwd=folder, stdout=printed, stderr=subprocess.DEVNULL)
        while main.poll() is None:
            with contextlib.suppress(psutil.Error):
                spent |= {each.pid: sum(each.cpu_times()[:2]) for each in (main, *main.children(recursive=True))}
            if sum(spent.values()) > most_cpu:
                main.terminate()
                main.wait()
                return time.monotonic() - start, sum(spent.values()), "It was stopped."
            time.sleep(0.1)
        if main.returncode:
            sys.exit(f"`{' '.join(words)}` failed.")
        printed.seek(0)
        return time.monotonic() - start, sum(spent.values()), printed.read()


def first_command(release: str) -> None:
    turns = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            turns.append(
                (run(sys.executable, f"{FIRST} --no-leakage", cache=ours)[0], run(release, FIRST, cache=theirs)[0])
            )
    ours, theirs = (statistics.median(column) for column in zip(*turns, strict=True))
    low, middle, high = sorted(a / b for a, b in turns)
    print(f"{ours:.1f} s against {theirs:.1f} s: {middle:.2f} ({low:.2f} to {high:.2f})")


def target(release: str, stop_at: float) -> None:
    with tempfile.TemporaryDirectory() as cache:
        clock, ours, printed = run(sys.executable, TARGET, cache=cache)
        print(f"{printed}\nours: {ours:.0f} CPU s, {clock:.0f} s on the clock", flush=True)
        clock, theirs, printed = run(release, TARGET, cache=cache, most_cpu=stop_at * ours)
        print(
            f"{printed}\nthe release: {theirs:.0f} CPU s, {clock:.0f} s on the clock; the ratio is {ours / theirs:.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["start", "target"])
    parser.add_argument("python", help="the interpreter of the other environment")
    parser.add_argument("--stop-at", type=float, default=3.1)
    options = parser.parse_args()
    first_command(options.python) if options.part == "start" else target(options.python, options.stop_at)
