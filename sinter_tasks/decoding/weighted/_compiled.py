"""The inner loops: writing a shot's own weights into the graph, and matching it."""

import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit, unsigned
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, HEAVIEST, NONE
from qectempo.sinter_tasks.decoding.correlated import CLOSED, Shot, is_first_of_pair, list_path, match
from qectempo.sinter_tasks.error_models import Array

from ._graph import Flags, Layers, Partners, WeightedShots

# Weights are capped at that of an edge with a probability of 1e-14.
_HEAVIEST_WEIGHT = 32
# Where no path had a length, the regions of many events would touch at once, and matching them would be slow.
_LIGHTEST_WEIGHT = 0.01
_WORD = 64
# A table takes the place of a logarithm for each soft result. It goes by the leading bits of a float32.
_DROPPED_BITS = 16
_FIRST_BITS, _LAST_BITS = (int(np.float32(p).view(np.uint32)) >> _DROPPED_BITS for p in (1e-14, 0.5))
_PROBABILITIES = ((2 * np.arange(_FIRST_BITS, _LAST_BITS, dtype=np.uint32) + 1) << (_DROPPED_BITS - 1)).view(np.float32)
_WEIGHTS = np.clip(np.log(1 / _PROBABILITIES.astype(float) - 1), _LIGHTEST_WEIGHT, _HEAVIEST_WEIGHT)
_LENGTHS = 2 * np.rint(_WEIGHTS * (HEAVIEST / _HEAVIEST_WEIGHT / 2)).astype(np.int32)


class Graph(NamedTuple):
    """What a `Shot` does not hold of the graph."""

    layers: Layers
    flags: Flags
    partners: Partners
    arc_flips: Array  # The observables of each arc of the shot.
    first_node: int  # That of a window's first detector. Node 0 is the boundary.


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
                arc.length, graph.arc_flips[unsigned(used + k)] = table.lengths[kind, k], table.flips[kind, k]
        used += table.first_arcs[kind, width]
    shot.first_arcs[graph.first_node + len(kinds) * width] = used
    for layer in range(len(kinds), len(written)):
        written[layer, 0] = NONE


@helper
def _set_length(shot: Shot, flags: Flags, edge: int, length: int) -> None:
    shot.arcs[unsigned(flags.arcs[edge, 0])].length = shot.arcs[unsigned(flags.arcs[edge, 1])].length = length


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
            _set_length(shot, flags, edge, length)


@helper
def _apply_values(shot: Shot, flags: Flags, wrong: Array) -> None:
    """Gives the edges of the soft results this shot's lengths."""
    for edge in flags.soft_edges:
        flags.biases[unsigned(edge)] = flags.usual_biases[unsigned(edge)]
    for k in range(len(flags.soft_edges)):
        edge = unsigned(flags.soft_edges[k])
        flags.biases[edge] *= 1.0 - 2.0 * np.float64(wrong[unsigned(flags.soft_results[k])])
        leading_bits = np.float32(max(0.0, 1 - flags.biases[edge]) / 2).view(np.uint32) >> _DROPPED_BITS
        _set_length(shot, flags, edge, _LENGTHS[unsigned(min(max(leading_bits - _FIRST_BITS, 0), len(_LENGTHS) - 1))])


@helper
def _shorten_partners(shot: Shot, graph: Graph, count: int, path: Array, changes: Array) -> int:
    """Shortens the partners of a matching's edges. Lists each with its earlier length, and returns their number.

    An edge that a flag or an analog value has made likelier says that much less of its partners.
    """
    flags, partners, changed = graph.flags, graph.partners, 0
    for u in range(count):
        for j in range(list_path(shot, u, partners.arc_edges, path, 0) if is_first_of_pair(shot, u) else 0):
            cause = unsigned(path[j])
            is_usual = flags.biases[cause] == flags.usual_biases[cause]
            for k in range(partners.first[cause], partners.first[cause + 1]):
                edge, length = unsigned(partners.edges[k]), partners.lengths[k]
                if not is_usual:
                    length = _length(max(0.0, 1 - 4 * partners.probabilities[k] / (1 - flags.biases[cause])))
                earlier = shot.arcs[unsigned(flags.arcs[edge, 0])].length
                if length < earlier and changed < len(changes):
                    changes[changed, 0], changes[changed, 1] = edge, earlier
                    changed += 1
                    _set_length(shot, flags, edge, length)
    return changed


@helper
def _keep_watched(shot: Shot, graph: Graph, places: Array, cut: int, is_settled: Array) -> int:
    """Settles the events that cannot change a prediction, and loads the others again. Returns their number."""
    for u in range(len(places)):
        node, mate = shot.events[u].node, shot.regions[u].mate
        if not graph.partners.is_watched[node - graph.first_node]:
            is_settled[places[u]] = node < cut or (mate != BOUNDARY and shot.events[mate].node < cut)
    count = 0
    for u in range(len(places)):
        node = shot.events[u].node
        if graph.partners.is_watched[node - graph.first_node]:
            shot.events[count].node, shot.slots[node], places[count] = node, count, places[u]
            count += 1
    return count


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
def _settle(shot: Shot, graph: Graph, places: Array, cut: int, is_settled: Array, path: Array) -> np.uint64:
    """Marks the events before the node `cut` as settled, with their mates. Returns the flips of their paths."""
    flips = np.uint64(0)
    for u in range(len(places)):
        event, mate = shot.events[u], shot.regions[u].mate
        if event.node < cut or (mate != BOUNDARY and shot.events[mate].node < cut):
            for k in range(list_path(shot, u, graph.arc_flips, path, 0) if is_first_of_pair(shot, u) else 0):
                flips ^= np.uint64(path[k])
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
        if node == 0 or node >= end + to_node:
            shot.slots[node] = BOUNDARY
    written, places = np.full((end_layer - first_layer, 2), NONE), np.empty(end - start, np.int64)
    path, changes = np.empty(2 * len(shot.slots), np.int64), np.empty((len(graph.partners.edges), 2), np.int64)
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
        _apply_values(shot, graph.flags, shots.wrong[row])
        _apply_flags(shot, graph, raised, False)
        is_solved, changed = True, 0
        for is_second in range(1 + (len(graph.partners.first) > 0)):
            if is_second and is_solved:
                changed = _shorten_partners(shot, graph, count, path, changes)
                count = _keep_watched(shot, graph, places[:count], cut + to_node, shots.is_settled)
            is_solved = is_solved and match(shot, count)
        for k in range(changed - 1, -1, -1):
            _set_length(shot, graph.flags, changes[k, 0], changes[k, 1])
        _apply_flags(shot, graph, raised, True)
        if not is_solved:
            return row
        predictions[row] ^= _settle(shot, graph, places[:count], cut + to_node, shots.is_settled, path)
    return len(predictions)
