"""The inner loops: applying faults, and matching each shot on a graph of its own."""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit, unsigned
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, NONE
from qectempo.sinter_tasks.decoding.correlated import CLOSED, Shot, match
from qectempo.sinter_tasks.error_models import Array

# The boundary is two nodes, and only the edges to the second flip the observable. After them come a round that is
# closed, a window's own rounds, and a round that counts as the first side of the boundary.
SIDES = 2
_FLIPPING_SIDE = 1


class RoundArcs(NamedTuple):
    """The arcs that leave the detectors of one round, for each kind of round and belief. A row is one such round."""

    first_arcs: Array  # Where each detector's arcs begin, and where the last one's end.
    heads: Array  # A side of the boundary, or a detector's number counted from this round's first.
    inner: Array  # 1 if the head is a detector.
    lengths: Array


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


@helper
def _write_graph(shot: Shot, table: RoundArcs, chosen: Array, written: Array) -> None:
    """`written` has each layer's table entry and first arc as they stand. A layer that keeps both is left alone."""
    checks, used = table.first_arcs.shape[1] - 1, 0
    for layer in range(len(chosen)):
        entry, first = chosen[layer], SIDES + (1 + layer) * checks
        if written[layer, 0] != entry or written[layer, 1] != used:
            written[layer, 0], written[layer, 1] = entry, used
            for k in range(checks):
                shot.first_arcs[unsigned(first + k)] = used + table.first_arcs[entry, k]
            for k in range(table.first_arcs[entry, checks]):
                arc = shot.arcs[unsigned(used + k)]
                arc.head = table.heads[entry, k] + first * table.inner[entry, k]
                arc.length = table.lengths[entry, k]
        used += table.first_arcs[entry, checks]
    shot.first_arcs[SIDES + (1 + len(chosen)) * checks] = used
    written[len(chosen) :] = NONE


@helper
def _mark_beyond(shot: Shot, layers: int, checks: int, slot: int) -> None:
    for node in range(SIDES + (1 + layers) * checks, SIDES + (2 + layers) * checks):
        shot.slots[node] = slot


@helper
def _list_events(shot: Shot, history: Array, checks: int) -> int:
    count = 0
    for layer in range(len(history)):
        for byte in range(history.shape[1]):
            bits = np.uint64(history[layer, byte])
            while bits:
                node = SIDES + (1 + layer) * checks + 8 * byte + lowest_bit(bits)
                shot.events[count].node, shot.slots[node] = node, count
                count += 1
                bits &= bits - np.uint64(1)
    return count


@helper
def _commit(shot: Shot, count: int, history: Array, checks: int, layers: int) -> int:
    """Takes the events of the first layers out of the history, with their mates. Returns the flip of their matches."""
    flip, cut = 0, SIDES + (1 + layers) * checks
    for u in range(count):
        event, mate = shot.events[u], shot.regions[u].mate
        if event.node < cut or (mate != BOUNDARY and shot.events[mate].node < cut):
            flip ^= mate == BOUNDARY and event.side == _FLIPPING_SIDE
            layer, check = divmod(event.node - SIDES - checks, checks)
            history[layer, check >> 3] ^= np.uint8(1 << (check & 7))
    return flip


@compiled
def match_shots(
    shot: Shot, table: RoundArcs, chosen: Array, history: Array, rounds: Array, window: int, buffer: int, out: Array
) -> bool:
    """Adds the flip of each shot to `out`, and uses up its history. False if there was too little room to finish."""
    checks = table.first_arcs.shape[1] - 1
    shot.slots[:SIDES], shot.slots[SIDES : SIDES + checks] = BOUNDARY, CLOSED
    written = np.full((min(chosen.shape[1], window + 2 * buffer), 2), NONE)
    for row in range(len(out)):
        for start in range(0, rounds[row] + 1, window):
            first, end = max(0, start - buffer), min(start + window + buffer, rounds[row] + 1)
            events = history[row, first:end]
            _write_graph(shot, table, chosen[row, first:end], written)
            _mark_beyond(shot, end - first, checks, BOUNDARY)
            count = _list_events(shot, events, checks)
            if not match(shot, count):
                return False
            out[row] ^= _commit(shot, count, events, checks, start + window - first)
            _mark_beyond(shot, end - first, checks, NONE)
    return True
