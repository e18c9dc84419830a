"""Changes sets of faults at random, in compiled code.

A hop, or drops with arrivals to match, leaves the Poisson distribution of the faults as it is, and is as likely as its
reverse. Keeping only those after which the decoder still fails therefore leaves the distribution of failures as it is.
"""

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper
from qectempo.sinter_tasks.error_models import Array

from ._faults import Faults


@helper
def find(totals: Array, low: int, high: int, value: float) -> int:
    """The last index from `low` up to `high` whose running total is at most `value`."""
    while high - low > 1:
        middle = (low + high) >> 1
        is_below = totals[middle] <= value
        low, high = (middle, high) if is_below else (low, middle)
    return low


@compiled
def propose(
    faults: Faults,
    rng: np.random.Generator,
    change: tuple[float, float, float, float],
    members: Array,
    sets: Array,
    counts: Array,
    planted: Array,
    new_sets: Array,
    new_counts: Array,
    first_listed: Array,
    listed: Array,
) -> None:
    """Writes a copy of each member's set after a `Change`, and lists the faults of one copy after another.

    Each row of `planted`, padded with -1, has further faults of that copy, which no change touches.
    """
    slab, drop, hop, arrive = change
    totals, size = faults.totals, len(faults.observables)
    whole = totals[size]
    for row, member in enumerate(members):
        first, last = 0, size
        if slab < 1:
            begin = (rng.random() * (1 + slab) - slab) * whole
            first, last = find(totals, 0, size, begin), find(totals, 0, size, begin + slab * whole) + 1
        count = 0
        for k in range(counts[member]):
            fault, chance = sets[member, k], rng.random()
            dropped = drop if first <= fault < last else 0.0
            if chance < dropped:
                continue
            if chance < dropped + hop and faults.degrees[fault] > 0:
                detector = faults.detectors[fault, int(rng.random() * faults.degrees[fault])]
                low, high = faults.starts[detector], faults.starts[detector + 1]
                below, above = faults.touching_totals[low], faults.touching_totals[high]
                other = faults.touching[find(faults.touching_totals, low, high, below + rng.random() * (above - below))]
                if rng.random() * faults.degrees[other] < faults.degrees[fault]:  # Metropolis's rule.
                    fault = other
            new_sets[row, count] = fault
            count += 1
        span = totals[last] - totals[first]
        arrivals = rng.poisson(arrive * span)
        for _ in range(min(arrivals, new_sets.shape[1] - count)):
            new_sets[row, count] = find(totals, first, last, totals[first] + rng.random() * span)
            count += 1
        new_counts[row] = count

        end = first_listed[row]
        for k in range(count + planted.shape[1]):
            listed[end] = new_sets[row, k] if k < count else planted[row, k - count]
            end += listed[end] >= 0
        first_listed[row + 1] = end


@compiled
def add_effects(faults: Faults, first: Array, listed: Array, by_shot: bool, events: Array, flips: Array) -> None:
    """Flips what each shot's faults do, but for those listed as -1. `events` has bytes, by shot or else by detector."""
    for shot in range(len(first) - 1):
        for k in range(first[shot], first[shot + 1]):
            fault = listed[k]
            if fault < 0:
                continue
            flips[shot] ^= faults.observables[fault]
            for j in range(faults.degrees[fault]):
                detector = np.int64(faults.detectors[fault, j])
                row, bit = (shot, detector) if by_shot else (detector, shot)
                events[row, bit >> 3] ^= np.uint8(1 << (bit & 7))
