"""The search over several levers beside an exhaustive grid, within 49 qubits: its rate, and its CPU time.

The grid has every shape, and the levers' values in a range around the best. Each of its points is measured to 5%,
where the search measures its finalists to 3%. The best five of the grid, and the search's choice, are then measured
afresh to 1.5%. It takes about half an hour on two cores. Name devices to run only those.
"""

import itertools
import os
import sys
import warnings
from dataclasses import replace

from qectempo.circuits import Device, DeviceNoise, Patch
from qectempo.sinter_tasks import Sampling
from qectempo.studies import find_best_schedule
from qectempo.studies.levers import Candidates
from qectempo.studies.levers._comparison import Comparison
from qectempo.studies.measuring import Budget, Rates

QUBITS = 49
SHAPES = [Patch(*sides) for sides in ((3, 3), (3, 5), (5, 3), (3, 7), (7, 3), (5, 5))]
PATTERNS = [("Z", "Z", "XZ"), ("Z", "XZ"), ("XZ",), ("X", "XZ"), ("X", "X", "XZ"), ("X", "X", "X", "XZ")]
ATOMS = {"t1": "inf", "t2": "1.5s", "cycle_time": "5ms", "readout_error": 2e-3, "reset_error": 2e-3, "unit": "ms"}
TRANSMONS = {"t1": "60us", "t2": "40us", "cycle_time": "2.3us", "readout_time": "2us", "reset_error": 2e-3}
# For each device: the values of its other levers, and the steps of the interval.
CASES = {
    "dephasing": (Device(**ATOMS, one_qubit_error=0, two_qubit_error=6e-3), {}, slice(0, 13)),
    "slow-readout": (
        Device(**TRANSMONS, readout_error=0.01, one_qubit_error=5e-4, two_qubit_error=3e-3),
        {"readout": [0.397, 0.63, 1, 1.26, 1.59, None]},
        slice(0, 3),
    ),
    "atom-loss": (
        Device(**ATOMS, one_qubit_error=3e-4, two_qubit_error=3e-3).replace(
            gate_leakage=1e-3, leakage_time="20s", leakage_removal=1, removal_error=0.01, leakage_flags=True
        ),
        {"removal": [None, 2, 4]},
        slice(5, 11),
    ),
}


def timed(work):
    """With the CPU seconds of this process and its workers, and the seconds on the clock."""
    before = os.times()
    result = work()
    spent = [after - earlier for after, earlier in zip(os.times(), before, strict=True)]
    return result, sum(spent[:4]), spent[4]


def measured(candidates, schedules, sigma):
    with Budget.opened(Sampling(), None, work=1e6, max_seconds=None) as budget:
        rates = Rates(budget)
        settings = list(map(Comparison(candidates, rates, sigma=sigma).setting, schedules))
        for first in range(0, len(settings), 12):  # So many at a time stay compiled in the workers.
            rates.measure_to(settings[first : first + 12], sigma=sigma, label="grid")
    found = zip(schedules, map(rates.known.get, settings), strict=True)
    return {schedule: rate for schedule, rate in found if rate and rate.estimate}


def compare(name: str) -> None:
    device, others, steps = CASES[name]
    noise = DeviceNoise(device, device.unit)
    ladder, search_cpu, clock = timed(
        lambda: find_best_schedule(noise, qubits=QUBITS, vary=["shape", "pattern", *others])
    )
    candidates, grid = Candidates(noise), []
    for code, pattern, *values in itertools.product(SHAPES, PATTERNS, *others.values()):
        start = candidates.without_wait(code, pattern=pattern, **dict(zip(others, values, strict=True)))
        grid += [replace(start, interval=interval) for interval in candidates.intervals(start)[steps]]
    rates, grid_cpu, _ = timed(lambda: measured(candidates, grid, 0.05 / 1.96))
    finalists = sorted(rates, key=lambda each: rates[each].value)[:5]
    fresh = measured(candidates, [*finalists, ladder.best], 0.015 / 1.96)
    best = min(finalists, key=lambda each: fresh[each].value)
    ratio = "1, the same schedule" if best == ladder.best else fresh[ladder.best].estimate / fresh[best].estimate
    print(f"{name}: the search's rate over the grid's best is {ratio}")
    print(f"  {search_cpu:.0f} CPU seconds ({clock:.0f} on the clock), against {grid_cpu:.0f} for {len(grid)} points")
    print(f"  search: {ladder.best.to_json()}\n  grid: {best.to_json()}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for each in sys.argv[1:] or CASES:
        compare(each)
