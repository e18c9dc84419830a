"""Holds `predict` against `optimize`, on devices and noises that had no part in its calibration.

The searches are kept in checks.jsonl, so a second run only compares. Delete a line to search that case again.
"""

import json
import math
import time

import numpy as np
from simulate import DEVICE_KEYS, FOLDER, random_device

import qectempo

SEARCHES = FOLDER / "checks.jsonl"
FIRST_SEED = 10_000
PAPER_CASES = [(p, d) for p in (0.003, 0.007, 0.015) for d in (3, 7, 11)]
PAPER_CASES += [(0.002, 15), (0.005, 15), (0.015, 17), (0.015, 21), (0.009, 15), (0.003, 21), (0.0015, 21), (0.006, 19)]


def cases():
    for seed in range(FIRST_SEED, FIRST_SEED + 12):
        device = random_device(np.random.default_rng(seed))
        values = {key: getattr(device, key) for key in ("cycle_time", *DEVICE_KEYS)}
        yield from ({"device": values, "distance": d} for d in (3, 5, 7))
    yield from ({"p": p, "idle_rate": 1, "distance": d} for p, d in PAPER_CASES)


def arguments(case):
    return case | {"device": qectempo.Device(**case["device"])} if "device" in case else case


def search(case):
    """The best interval, its rate and its gain, and the smooth curve that they are read off."""
    seconds = {3: 15, 5: 30, 7: 60, 11: 150, 15: 300, 17: 400, 19: 500, 21: 600}[case["distance"]]
    (result,) = qectempo.optimize(**arguments(case), precision=0.06, max_seconds=seconds, processes=1)
    row = {key: result.to_json()[key] for key in ("dt_opt", "rate", "gain", "gain_interval", "status", "method")}
    if result.optimum:
        intervals = np.geomspace(*result.optimum.curve.span, 25)
        log_rates = result.optimum.curve.log_rates(intervals)
        row["curve"] = [[float(f"{x:.5g}") for x in column] for column in (intervals, np.exp(log_rates))]
    return {"case": case} | row


def compare(row):
    """The cost of the predicted interval, the predicted gain and rate over the simulated ones, and the seconds."""
    start = time.monotonic()
    predicted = (qectempo.predict_device if "device" in row["case"] else qectempo.predict)(**arguments(row["case"]))
    seconds = time.monotonic() - start
    if predicted.interval is None or row["rate"] is None:
        return [math.nan] * 3 + [seconds]
    intervals, rates = np.log(row["curve"])
    cost = math.exp(np.interp(math.log(predicted.interval), intervals, rates, math.nan, math.nan)) / row["rate"] - 1
    gain = predicted.gain / row["gain"] if predicted.gain and row["gain"] else math.nan
    return cost, gain, predicted.rate / row["rate"], seconds


def main():
    rows = [json.loads(line) for line in SEARCHES.read_text().splitlines()] if SEARCHES.exists() else []
    for case in cases():
        if not any(row["case"] == case for row in rows):
            rows.append(search(case))
            with SEARCHES.open("a") as file:
                file.write(json.dumps(rows[-1]) + "\n")
    print("| noise | d | simulated gain | cost of the interval | gain, over simulated | rate, over simulated | s |")
    print("|" + "---|" * 7)
    for row in rows:
        case, (cost, gain, rate, seconds) = row["case"], compare(row)
        noise = f"p = {case['p']}" if "p" in case else f"gates at {case['device']['two_qubit_error']}"
        simulated = row["gain"] and qectempo.Estimate(row["gain"], *row["gain_interval"])
        print(f"| {noise} | {case['distance']} | {simulated} | {cost:.1%} | {gain:.2f} | {rate:.2f} | {seconds:.2f} |")


if __name__ == "__main__":
    main()
