"""The inner loops: writing a shot's own weights into the graph, and matching it."""

import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit, unsigned
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, HEAVIEST, NONE
from qectempo.sinter_tasks.decoding.correlated import CLOSED, Shot, match
from qectempo.sinter_tasks.error_models import Array

from ._graph import Flags, Layers, WeightedShots

# Weights are capped at that of an edge with a probability of 1e-14.
_HEAVIEST_WEIGHT = 32
# Where no path had a length, the regions of many events would touch at once, and matching them would be slow.
_LIGHTEST_WEIGHT = 0.01
_WORD = 64


class Graph(NamedTuple):
    """What a `Shot` does not hold of the graph."""

    layers: Layers
    flags: Flags
    masks: Array  # For each node. A path flips the observables in which the masks of its two ends differ.
    sides: int  # The first nodes are the sides of the boundary.
    first_node: int  # That of a window's first detector.


@helper
def _length(bias: float) -> int:
    weight = math.log((1 + bias) / (1 - bias)) if bias < 1 else _HEAVIEST_WEIGHT
    return 2 * round(min(max(weight, _LIGHTEST_WEIGHT), _HEAVIEST_WEIGHT) * (HEAVIEST / _HEAVIEST_WEIGHT / 2))


@compiled
def edge_lengths(biases: Array) -> Array:
    """The lengths of edges with these biases."""
    lengths = np.empty(len(biases), np.int32)
    for edge in range(len(biases)):
        lengths[edge] = _length(biases[edge])
    return lengths


@compiled
def list_packed_events(history: Array, width: int, total: int) -> tuple[Array, Array]:
    """Where each shot's events begin, and their detectors. `history` is indexed by shot, layer and byte."""
    first, events, count = np.zeros(len(history) + 1, np.int64), np.empty(total, np.int32), 0
    for shot in range(len(history)):
        for layer in range(history.shape[1]):
            for byte in range(history.shape[2]):
                bits = np.uint64(history[shot, layer, byte])
                while bits:
                    events[count] = layer * width + 8 * byte + lowest_bit(bits)
                    count += 1
                    bits &= bits - np.uint64(1)
        first[shot + 1] = count
    return first, events


@compiled
def list_set_bits(rows: Array, chosen: Array, shots: int) -> tuple[Array, Array]:
    """Where each shot's list begins, and the places in `chosen` of the rows that have that shot's bit set."""
    first, places = np.zeros(_WORD * rows.shape[1] + 2, np.int64), np.empty(0, np.int32)
    for is_counted in (False, True):
        for place in range(len(chosen)):
            for word in range(rows.shape[1]):
                bits = rows[chosen[place], word]
                while bits:
                    shot = _WORD * word + lowest_bit(bits)
                    if is_counted:
                        places[first[shot + 1]] = place
                    first[shot + 2 - is_counted] += 1
                    bits &= bits - np.uint64(1)
        if not is_counted:
            for shot in range(1, len(first)):
                first[shot] += first[shot - 1]
            places = np.empty(first[-1], np.int32)
    return first[: shots + 1], places[: first[shots]]


@helper
def _write_layers(shot: Shot, graph: Graph, kinds: Array, written: Array) -> None:
    """`written` has each layer's kind and first arc as they stand. A layer that keeps both is left alone."""
    table = graph.layers
    width, used = table.first_arcs.shape[1] - 1, 0
    for layer in range(len(kinds)):
        kind, first = kinds[layer], graph.first_node + layer * width
        if written[layer, 0] != kind or written[layer, 1] != used:
            written[layer, 0], written[layer, 1] = kind, used
            for k in range(width):
                shot.first_arcs[unsigned(first + k)] = used + table.first_arcs[kind, k]
            for k in range(table.first_arcs[kind, width]):
                arc = shot.arcs[unsigned(used + k)]
                arc.head = table.heads[kind, k] + first * table.is_inner[kind, k]
                arc.length = table.lengths[kind, k]
        used += table.first_arcs[kind, width]
    shot.first_arcs[graph.first_node + len(kinds) * width] = used
    for layer in range(len(kinds), len(written)):
        written[layer, 0] = NONE


@helper
def _apply_flags(shot: Shot, graph: Graph, raised: Array, is_undone: bool) -> None:
    """Shortens the edges of some flags, or restores them."""
    flags = graph.flags
    for flag in raised:
        for k in range(flags.first_entries[flag], flags.first_entries[flag + 1]):
            edge = flags.edges[k]
            if is_undone:
                flags.biases[edge], length = flags.usual_biases[edge], graph.layers.lengths[0, flags.arcs[edge, 0]]
            else:
                flags.biases[edge] *= flags.factors[k]
                length = _length(flags.biases[edge])
            for side in range(2):
                shot.arcs[flags.arcs[edge, side]].length = length


@helper
def _first_from(events: Array, low: int, high: int, detector: int) -> int:
    """The place of the first event from `low` on that is at this detector or later, by bisection."""
    while low < high:
        middle = (low + high) // 2
        if events[middle] < detector:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _settle(shot: Shot, graph: Graph, places: Array, cut: int, is_settled: Array) -> np.uint64:
    """Marks the events before the node `cut` as settled, with their mates. Returns the flips of their paths."""
    flips = np.uint64(0)
    for u in range(len(places)):
        event, mate = shot.events[u], shot.regions[u].mate
        if event.node < cut or (mate != BOUNDARY and shot.events[mate].node < cut):
            flips ^= graph.masks[event.node]
            if mate == BOUNDARY:
                flips ^= graph.masks[event.side]
            is_settled[places[u]] = True
    return flips


@compiled
def match_window(
    shot: Shot, graph: Graph, shots: WeightedShots, first_layer: int, cut: int, end: int, first: int, predictions: Array
) -> int:
    """Adds to the prediction of each shot from `first` on. Returns the shot that lacked room, or their number."""
    width = graph.layers.first_arcs.shape[1] - 1
    start, end_layer = first_layer * width, (end + width - 1) // max(width, 1)
    to_node = graph.first_node - start
    for node in range(len(shot.slots)):
        shot.slots[node] = CLOSED if node < graph.first_node else NONE
        if node < graph.sides or node >= end + to_node:
            shot.slots[node] = BOUNDARY
    written, places = np.full((end_layer - first_layer, 2), NONE), np.empty(end - start, np.int64)
    for row in range(first, len(predictions)):
        count, last = 0, shots.first_events[row + 1]
        for place in range(_first_from(shots.events, shots.first_events[row], last, start), last):
            if shots.events[place] >= end:
                break
            if not shots.is_settled[place]:
                node = shots.events[place] + to_node
                shot.events[count].node, shot.slots[node], places[count] = node, count, place
                count += 1
        if not count:
            continue
        _write_layers(shot, graph, shots.layers[row, first_layer : min(end_layer, shots.layer_counts[row])], written)
        raised = shots.flags[shots.first_flags[row] : shots.first_flags[row + 1]]
        _apply_flags(shot, graph, raised, False)
        is_solved = match(shot, count)
        _apply_flags(shot, graph, raised, True)
        if not is_solved:
            return row
        predictions[row] ^= _settle(shot, graph, places[:count], cut + to_node, shots.is_settled)
    return len(predictions)
