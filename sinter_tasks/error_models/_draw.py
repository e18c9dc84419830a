"""The inner loop of drawing faults."""

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, unsigned

from ._flat_model import Array


@compiled
def flip(
    points: Array,
    owners: Array,
    ends: Array,
    detectors: Array,
    masks: Array,
    starts: Array,
    events: Array,
    flips: Array,
) -> None:
    """Changes `events` and the observables' `flips` by the fault at each of the `points`, which lie from 0 to 1.

    A point's leading digits pick a shot, the next a copy of the layer among those at `starts`, and the next a slot. It
    is a fault of the slot's owner if it comes before that owner's end, which is measured in slots. There is no branch,
    since the processor could not foresee it. A number below one stays below any whole number that it is multiplied by.
    """
    # The faults are listed first, so that the processor can wait for many rows of `events` at once.
    listed = np.empty((3, len(points)), np.uint32)
    shots, faults, firsts = listed[0], listed[1], listed[2]
    count = 0
    for point in points:
        among_shots = point * len(events)
        shot = unsigned(among_shots)
        among_copies = (among_shots - shot) * len(starts)
        copy = unsigned(among_copies)
        slot = (among_copies - copy) * len(owners)
        fault = unsigned(owners[unsigned(slot)])
        shots[count], faults[count], firsts[count] = shot, fault, starts[copy]
        count += slot < ends[fault]
    for j in range(count):
        flips[shots[j]] ^= masks[faults[j]]
    for k in range(detectors.shape[1]):
        for j in range(count):
            detector = detectors[faults[j], k]
            events[shots[j], unsigned(firsts[j] + max(0, detector))] ^= detector >= 0
