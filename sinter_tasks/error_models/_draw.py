"""The inner loop of drawing faults."""

from qectempo.sinter_tasks.compiling import compiled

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
    """Changes `events` and the observables' `flips` by the fault at each of the rising `points`.

    The whole part of a point counts copies of a layer: one at each start, shot after shot. Its fraction picks a slot.
    It is a fault of the slot's owner if it comes before that owner's end, which is measured in slots.
    """
    shot = 0
    for point in points:
        copy = int(point)
        slot = (point - copy) * len(owners)
        fault = owners[min(int(slot), len(owners) - 1)]
        while copy >= (shot + 1) * len(starts):
            shot += 1
        if slot < ends[fault] and shot < len(events):  # Rounding may put a point on the very end of the line.
            flips[shot] ^= masks[fault]
            start = starts[copy - shot * len(starts)]
            for k in range(detectors.shape[1]):
                events[shot, start + max(0, detectors[fault, k])] ^= detectors[fault, k] >= 0
