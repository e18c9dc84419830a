"""The two passes of correlated matching, for a batch of shots in one window.

The first pass matches all detectors. Each edge that it uses makes the edges that share a fault with it more likely, and
the second pass matches again with those weights. This is the method of Fowler (arXiv:1310.0863), as PyMatching has it.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit, record
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, NONE
from qectempo.sinter_tasks.error_models import Array

from ._paths import flip_path
from ._search import match
from ._shot import Shot, flip_bit
from ._ties import can_swap, mark_group

# An edge's two detectors, its arc out of each, its usual length and the observables that it flips. Its partners
# begin at `first_partner`, and end where those of the next edge begin.
EDGE = record("low", "high", "low_arc", "high_arc", "length", "flips", "first_partner")
PARTNER = record("edge", "length")  # An edge, and its length once its partner is known to have happened.


class Graph(NamedTuple):
    """What a window's shots share."""

    edges: Array
    partners: Array
    first_arcs: Array
    arcs: Array  # As they are before any is shortened.
    arc_edges: Array
    lightest: Array
    telling: Array  # For each detector, whether its edges tell the second pass enough for a tie among them to matter.
    cut: int  # The detectors that are committed,
    committed: int  # and their edges, which come first.


class Batch(NamedTuple):
    """What one pass takes and gives, with a row for each shot. Sets of detectors and edges are bits in 64-bit words."""

    events: Array
    edges: Array  # It gives the edges of the matching,
    tied: Array  # and the first pass leaves out these events.
    causes: Array  # The second takes the first's edges,
    lengths_in: Array  # and the lengths that the last window's imply for the first edges here.
    lengths_out: Array  # It gives the same for the next window.


@helper
def _load(shot: Shot, words: Array) -> int:
    count = 0
    for column in range(len(words)):
        word = words[column]
        while word:
            node = 64 * column + lowest_bit(word)
            shot.events[count].node, shot.events[count].tied, shot.slots[node] = node, False, count
            count += 1
            word &= word - np.uint64(1)
    return count


@helper
def _is_first_of_pair(shot: Shot, u: int) -> bool:
    return bool(shot.regions[u].mate > u or shot.regions[u].mate == BOUNDARY)


@helper
def _flip_paths_but_ties(graph: Graph, shot: Shot, count: int, edges: Array, tied: Array) -> None:
    for u in range(count):
        if not _is_first_of_pair(shot, u):
            continue
        has_other_path = flip_path(shot, u, edges)
        event = shot.events[u]
        if graph.telling[event.node] and not event.tied and (has_other_path or can_swap(shot, u)):
            mark_group(shot, u)
    for u in range(count):
        if shot.events[u].tied:
            flip_bit(tied, shot.events[u].node)
            if _is_first_of_pair(shot, u):
                flip_path(shot, u, edges)


@helper
def _shorten(graph: Graph, shot: Shot, number: int, length: int, count: int) -> int:
    """Lowers an edge to this length, and lists it after the `count` that have been. Returns their new number."""
    edge = graph.edges[np.uint32(number)]
    out, back = shot.arcs[np.uint32(edge.low_arc)], shot.arcs[np.uint32(edge.high_arc)]
    shot.shortened[count] = number
    count += (out.length == edge.length) & (length < edge.length)
    out.length = back.length = min(out.length, length)
    for node in (np.uint32(edge.low), np.uint32(edge.high)):
        shot.lightest[node] = min(shot.lightest[node], length)
    return count


@helper
def _restore(graph: Graph, shot: Shot, count: int) -> None:
    for k in range(count):
        edge = graph.edges[np.uint32(shot.shortened[k])]
        shot.arcs[np.uint32(edge.low_arc)].length = shot.arcs[np.uint32(edge.high_arc)].length = edge.length
        for node in (np.uint32(edge.low), np.uint32(edge.high)):
            shot.lightest[node] = graph.lightest[node]


@helper
def _reweight(graph: Graph, shot: Shot, causes: Array, lengths_in: Array, lengths_out: Array) -> int:
    """Shortens the partners of the edges that the first pass used, here and in the last window. Returns how many."""
    count = 0
    for edge in range(len(lengths_in)):
        if lengths_in[edge] != FAR:
            count = _shorten(graph, shot, edge, lengths_in[edge], count)
    for column in range(len(causes)):
        word = causes[column]
        while word:
            edge = 64 * column + lowest_bit(word)
            word &= word - np.uint64(1)
            for k in range(graph.edges[edge].first_partner, graph.edges[edge + 1].first_partner):
                partner = graph.partners[k]
                count = _shorten(graph, shot, partner.edge, partner.length, count)
                if edge < graph.committed <= partner.edge:
                    later = partner.edge - graph.committed
                    lengths_out[later] = min(lengths_out[later], partner.length)
    return count


@compiled
def run_pass(graph: Graph, shot: Shot, batch: Batch, is_second: bool, first: int) -> int:
    """Matches the shots from `first` on. Returns the first for which there was too little room, or their number."""
    for row in range(first, len(batch.events)):
        shortened = 0
        if is_second:
            shortened = _reweight(graph, shot, batch.causes[row], batch.lengths_in[row], batch.lengths_out[row])
        count = _load(shot, batch.events[row])
        is_matched = match(shot, count, not is_second and len(shot.paths) > 0)
        for u in range(count):
            shot.slots[shot.events[u].node] = NONE
        if not is_matched:
            return row
        if is_second:
            for u in range(count):
                if _is_first_of_pair(shot, u):
                    flip_path(shot, u, batch.edges[row])
            _restore(graph, shot, shortened)
        else:
            _flip_paths_but_ties(graph, shot, count, batch.edges[row], batch.tied[row])
    return len(batch.events)


@compiled
def commit(graph: Graph, edges: Array, crossed: Array, flips: Array) -> None:
    """For each shot's committed edges: flips the later detectors that they touch, and their observables."""
    for row in range(len(edges)):
        for column in range(-(-graph.committed // 64)):
            word = edges[row, column]
            while word:
                number = 64 * column + lowest_bit(word)
                word &= word - np.uint64(1)
                if number < graph.committed:
                    edge = graph.edges[number]
                    flips[row] ^= edge.flips
                    if graph.cut <= edge.high < len(graph.lightest) - 1:
                        crossed[row, edge.high - graph.cut] ^= 1
