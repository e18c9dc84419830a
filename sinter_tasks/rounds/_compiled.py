"""The inner loops: applying faults, and matching each shot on a graph of its own."""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, NONE
from qectempo.sinter_tasks.decoding.correlated import Shot, match
from qectempo.sinter_tasks.error_models import Array

# The boundary is two nodes, before the detectors. Only the edges to the second flip the observable.
SIDES = 2


class Sheets(NamedTuple):
    """The arcs that leave the detectors of one round, for each kind of round and belief. A row is one sheet."""

    first_arcs: Array  # Where each detector's arcs begin, and where the last one's end.
    heads: Array  # A side of the boundary, or a detector's number counted from this round's first.
    inner: Array  # 1 if the head is a detector.
    lengths: Array
    lightest: Array


@compiled
def toggle(detectors: Array, observables: Array, faults: Array, shots: Array, events: Array, flipped: Array) -> None:
    """Applies each fault to the shot beside it."""
    for k in range(len(faults)):
        flipped[shots[k]] ^= observables[faults[k]]
        for detector in detectors[faults[k]]:
            if detector >= 0:
                events[detector, shots[k]] ^= 1


@helper
def _write_graph(shot: Shot, sheets: Sheets, chosen: Array, layers: int) -> None:
    checks, used = sheets.lightest.shape[1], 0
    for layer in range(layers):
        sheet, first = chosen[layer], SIDES + layer * checks
        for k in range(checks):
            shot.first_arcs[np.uint32(first + k)] = used + sheets.first_arcs[sheet, k]
            shot.lightest[np.uint32(first + k)] = sheets.lightest[sheet, k]
        for k in range(sheets.first_arcs[sheet, checks]):
            arc = shot.arcs[np.uint32(used + k)]
            arc.head, arc.length = sheets.heads[sheet, k] + first * sheets.inner[sheet, k], sheets.lengths[sheet, k]
        used += sheets.first_arcs[sheet, checks]
    shot.first_arcs[SIDES + layers * checks] = used


@helper
def _list_events(shot: Shot, history: Array, layers: int, checks: int) -> int:
    count = 0
    for layer in range(layers):
        for byte in range(history.shape[1]):
            bits = np.uint64(history[layer, byte])
            while bits:
                node = SIDES + layer * checks + 8 * byte + lowest_bit(bits)
                shot.events[count].node, shot.slots[node] = node, count
                count += 1
                bits &= bits - np.uint64(1)
    return count


@compiled
def match_shots(
    shot: Shot, sheets: Sheets, chosen: Array, history: Array, rounds: Array, out: Array, start: int
) -> int:
    """Predicts the shots from `start` on. Returns the first for which there is too little room, or their number."""
    shot.slots[:SIDES] = BOUNDARY
    for row in range(start, len(out)):
        _write_graph(shot, sheets, chosen[row], rounds[row] + 1)
        count = _list_events(shot, history[row], rounds[row] + 1, sheets.lightest.shape[1])
        if not match(shot, count, False):
            return row
        flip = 0
        for u in range(count):
            flip ^= shot.events[u].side if shot.regions[u].mate == BOUNDARY else 0
            shot.slots[shot.events[u].node] = NONE
        out[row] = flip
    return len(out)
