"""The CPU time of a rare-event estimate to ±10%, against scalerqec's. Each is a whole process, with one worker."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import stim
from turns import median_and_range, usage_of

NOISES = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)
PEER = """
import sys, scalerqec, stim
circuit = stim.Circuit.from_file(sys.argv[1])
answer = scalerqec.logical_error_rate(circuit, rel_err=0.05, check=False, seconds={limit}, seed={seed})
print(str(answer).splitlines()[0])
"""


def memory(d: int, p: float) -> stim.Circuit:
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=d, **dict.fromkeys(NOISES, p))


def shown(result) -> str:
    return "{:.2e} [{:.2e}, {:.2e}]".format(result.probability, *result.confidence_interval)


def row(distance: int, turns: int, limit: float) -> str:
    ours, theirs = [], []
    for turn in range(turns):
        with tempfile.TemporaryDirectory() as folder:
            memory(distance, 0.001).to_file(Path(folder, "memory.stim"))
            options = ["memory.stim", "--processes", 1, "--max-seconds", limit, "--json"]
            ours.append(usage_of([sys.executable, "-m", "qectempo.cli", "estimate", *options], cwd=folder))
            theirs.append(
                usage_of([sys.executable, "-c", PEER.format(limit=limit, seed=turn), "memory.stim"], cwd=folder)
            )
    (found,) = json.loads(ours[0].output)["results"]
    value = "{:.2e} [{:.2e}, {:.2e}]".format(found["p_L"], *found["p_L_interval"]) if found["p_L"] else "no number"
    times = (median_and_range([each.cpu_seconds for each in usages], ".1f") for usages in (ours, theirs))
    ratios = median_and_range([b.cpu_seconds / a.cpu_seconds for a, b in zip(ours, theirs, strict=True)], ".2f")
    peer = theirs[0].output.strip().removeprefix("LER = ").replace(", 95 % interval", "")
    return f"| {distance} | {value} | {peer} | {' | '.join(times)} | {ratios} | {ours[0].megabytes:.0f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--distance", type=int, nargs="*", default=[11, 15, 21, 31])
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=600, help="the limit for each run")
    given = parser.parse_args()
    print("| d | our p_L | scalerqec's | our CPU s | its | times as fast | our MB |\n" + "|---" * 7 + "|")
    for each in given.distance:
        print(row(each, given.turns, given.seconds), flush=True)
