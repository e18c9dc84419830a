"""The CPU time of `optimize` on a device, as whole processes: at its default precision, and over a sweep.

With `--other PYTHON`, each search is also run by that interpreter, which has another version of qectempo.
"""

import argparse
import itertools
import json
import math
import sys
import tempfile
from pathlib import Path

from turns import median_and_range, usage_of

# Invented chips. The first gains from waiting at every distance here, and the second at none.
CHIP = {"t1": "300us", "t2": "200us", "cycle_time": "1us", "one_qubit_time": "25ns", "two_qubit_time": "40ns"}
CHIP |= {"one_qubit_error": 3e-4, "two_qubit_error": 4e-3, "readout_error": 1e-2, "reset_error": 2e-3}
DEVICES = {"waiting pays": CHIP, "it does not": CHIP | {"t1": "70us", "t2": "50us"}}
SWEPT = {"t2": ("60us", "120us", "240us", "480us"), "two_qubit_error": (0.003, 0.004, 0.0055, 0.007)}


def optimized(device: dict, *options, python: str = sys.executable):
    """The usage of one command, and its rows."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chip.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in device.items()))
        command = [python, "-m", "qectempo.cli", "optimize", "--device", "chip.toml", "--json", *options]
        usage = usage_of(command, cwd=folder)
    return usage, json.loads(usage.output)["results"]


def width(row: dict, key: str) -> float:
    low, high = row[f"{key}_interval"]
    return (high - low) / (2 * row[key])


def searches(pythons: list[str], names: list[str], distances: list[int], turns: int) -> None:
    print("| device | d | CPU s | on the clock | best dt | rate | status |\n" + "|---" * 7 + "|")
    for name, distance in itertools.product(names, distances):
        by_turn = [[optimized(DEVICES[name], "--distance", distance, python=x) for x in pythons] for _ in range(turns)]
        for python, runs in zip(pythons, zip(*by_turn, strict=True), strict=True):
            usages, rows = zip(*runs, strict=True)
            times = (median_and_range([getattr(x, key) for x in usages], ".0f") for key in ("cpu_seconds", "seconds"))
            (row,), whose = rows[0], "" if python == sys.executable else ", the other version"
            found = (f"{row[key]:.3g} ±{width(row, key):.0%}" for key in ("dt_opt", "rate"))
            print(f"| {name}{whose} | {distance} | {' | '.join((*times, *found))} | {row['status']} |", flush=True)


def sweep(distance: int) -> None:
    options = [word for key, values in SWEPT.items() for word in ("--sweep", f"{key}={','.join(map(str, values))}")]
    whole, rows = optimized(CHIP, "--distance", distance, *options)
    singles, sigmas = [], []
    for row, values in zip(rows, itertools.product(*SWEPT.values()), strict=True):
        usage, (own,) = optimized(
            CHIP | dict(zip(SWEPT, values, strict=True)), "--distance", distance, "--precision", 0.1
        )
        singles.append(usage.cpu_seconds)
        for key in ("dt_opt", "rate", "gain"):
            sigmas.append(
                1.96 * abs(math.log(row[key] / own[key])) / (math.hypot(width(row, key), width(own, key)) or 1)
            )
    default, _ = optimized(CHIP, "--distance", distance)
    print(f"The sweep takes {whole.seconds:.0f} s, and {whole.cpu_seconds:.0f} CPU s.")
    print(f"That is {whole.cpu_seconds / default.cpu_seconds:.1f} searches at their default precision,")
    print(f"or {whole.cpu_seconds * len(singles) / sum(singles):.1f} at its own.")
    print(f"{sum(x < 1.96 for x in sigmas)} of {len(sigmas)} values agree; the worst is {max(sigmas):.1f} σ off.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["searches", "sweep"])
    parser.add_argument("--distance", type=int, nargs="+", default=[5, 7, 9, 11])
    parser.add_argument("--device", nargs="+", default=list(DEVICES), choices=DEVICES)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--other", nargs="*", default=[], metavar="PYTHON")
    given = parser.parse_args()
    if given.part == "sweep":
        sweep(given.distance[0])
    else:
        searches([sys.executable, *given.other], given.device, given.distance, given.turns)
