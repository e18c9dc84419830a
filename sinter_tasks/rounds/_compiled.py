"""The inner loops: applying faults, and packing their events."""

import numpy as np

from qectempo.sinter_tasks.compiling import compiled
from qectempo.sinter_tasks.error_models import Array


@compiled
def toggle(detectors: Array, observables: Array, faults: Array, shots: Array, events: Array, flipped: Array) -> None:
    """Applies each fault to the shot beside it."""
    for k in range(len(faults)):
        flipped[shots[k]] ^= observables[faults[k]]
        for detector in detectors[faults[k]]:
            if detector >= 0:
                events[detector, shots[k]] ^= 1


@compiled
def pack_rows(events: Array, packed: Array) -> None:
    """Adds row k of the events to the zeros in `packed`, as bit k of each column."""
    for k in range(len(events)):
        row, into, shift = events[k], packed[k >> 3], np.uint8(k & 7)
        for shot in range(len(row)):
            into[shot] |= row[shot] << shift
