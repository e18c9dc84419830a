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
    for point in points:
        among_shots = point * len(events)
        shot = unsigned(among_shots)
        among_copies = (among_shots - shot) * len(starts)
        copy = unsigned(among_copies)
        slot = (among_copies - copy) * len(owners)
        fault = unsigned(owners[unsigned(slot)])
        happens, start = slot < ends[fault], starts[copy]
        flips[shot] ^= masks[fault] * np.uint64(happens)
        for k in range(detectors.shape[1]):
            detector = detectors[fault, k]
            events[shot, unsigned(start + max(0, detector))] ^= happens & (detector >= 0)
