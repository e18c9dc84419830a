"""The inner loop of the decoder: each shot is matched with the weights that its own flags give."""

import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, HEAVIEST, NONE
from qectempo.sinter_tasks.decoding.correlated import Shot, match
from qectempo.sinter_tasks.error_models import Array

from ._steps import WORD

_HEAVIEST_WEIGHT = 32  # Of an edge with a probability of 1e-14.
# Where no path had a length, the regions of many events would touch at once, and matching them would be slow.
_LIGHTEST_WEIGHT = 0.01


class Graph(NamedTuple):
    """What a `Shot` does not hold of the graph."""

    detectors: Array  # For each node but those of the boundary.
    potentials: Array  # For each node. A path flips the observables in which the masks of its two ends differ.
    arcs: Array  # The two arcs of each edge.
    usual_biases: Array  # 1 - 2 p for each edge, in a shot with no flags.
    biases: Array  # The same in this shot.
    usual_lengths: Array
    first_flagged: Array  # Where each flag's entries begin in the next two.
    flagged_edges: Array
    flagged_biases: Array


@helper
def _length(bias: float) -> int:
    weight = math.log((1 + bias) / (1 - bias)) if bias < 1 else _HEAVIEST_WEIGHT
    return 2 * round(min(max(weight, _LIGHTEST_WEIGHT), _HEAVIEST_WEIGHT) * (HEAVIEST / _HEAVIEST_WEIGHT / 2))


def edge_lengths(biases: Array) -> Array:
    """The lengths of edges with these biases."""
    return np.array([_length(bias) for bias in biases.tolist()], np.int32)


@helper
def _set_weights(shot: Shot, graph: Graph, flags: Array, is_raised: bool) -> None:
    """Shortens the edges of some flags, or restores them."""
    for flag in flags:
        for k in range(graph.first_flagged[flag], graph.first_flagged[flag + 1]):
            edge = graph.flagged_edges[k]
            if is_raised:
                graph.biases[edge] *= graph.flagged_biases[k]
                length = _length(graph.biases[edge])
            else:
                graph.biases[edge], length = graph.usual_biases[edge], graph.usual_lengths[edge]
            for side in range(2):
                shot.arcs[graph.arcs[edge, side]].length = length


@helper
def _list_by_shot(rows: Array, chosen: Array, word: int, lists: Array, counts: Array) -> None:
    """For each of a word's shots, the places in `chosen` of the rows that have its bit set."""
    for bit in range(WORD):
        counts[bit] = 0
    for place in range(len(chosen)):
        bits = rows[chosen[place], word]
        while bits:
            bit = lowest_bit(bits)
            lists[bit, counts[bit]] = place
            counts[bit] += 1
            bits &= bits - np.uint64(1)


@helper
def _commit(shot: Shot, graph: Graph, count: int, cut: int, events: Array, number: int) -> np.uint64:
    """Takes the events before the cut out of a shot, with their mates. Returns the flips of their paths."""
    flips = np.uint64(0)
    for u in range(count):
        event, mate = shot.events[u], shot.regions[u].mate
        if event.node < cut or (mate != BOUNDARY and shot.events[mate].node < cut):
            flips ^= graph.potentials[event.node]
            if mate == BOUNDARY:
                flips ^= graph.potentials[event.side]
            events[graph.detectors[event.node], number // WORD] ^= np.uint64(1) << np.uint64(number % WORD)
    return flips


@compiled
def match_window(
    shot: Shot, graph: Graph, events: Array, flags: Array, cut: int, end: int, first: int, predictions: Array
) -> int:
    """Adds to the prediction of each shot from `first` on. Returns the shot that had too little room, or their number.

    Nodes from `end` on count as boundary, and the events of those before `cut` are settled.
    """
    usable = np.flatnonzero(np.diff(graph.first_flagged))
    fired, raised = np.empty((WORD, end), np.int32), np.empty((WORD, len(usable)), np.int32)
    fired_counts, raised_counts = np.zeros(WORD, np.int64), np.zeros(WORD, np.int64)
    shot.slots[:end], shot.slots[end:] = NONE, BOUNDARY
    for number in range(first, len(predictions)):
        bit = number % WORD
        if bit == 0 or number == first:
            _list_by_shot(events, graph.detectors[:end], number // WORD, fired, fired_counts)
            _list_by_shot(flags, usable, number // WORD, raised, raised_counts)
        count, own_flags = fired_counts[bit], raised[bit, : raised_counts[bit]]
        if not count:
            continue
        for k in range(len(own_flags)):
            own_flags[k] = usable[own_flags[k]]
        for u in range(count):
            shot.events[u].node, shot.slots[fired[bit, u]] = fired[bit, u], u
        _set_weights(shot, graph, own_flags, True)
        is_solved = match(shot, count)
        _set_weights(shot, graph, own_flags, False)
        if not is_solved:
            return number
        predictions[number] ^= _commit(shot, graph, count, cut, events, number)
    return len(predictions)
