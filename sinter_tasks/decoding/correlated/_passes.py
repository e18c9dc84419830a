"""The two passes of correlated matching, for a batch of shots in one window.

The first pass matches all detectors. Each edge that it uses makes the edges that share a fault with it more likely, and
the second pass matches again with those weights. This is the method of Fowler (arXiv:1310.0863), as PyMatching has it.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, lowest_bit, record, unsigned
from qectempo.sinter_tasks.decoding.blossom import FAR
from qectempo.sinter_tasks.error_models import Array

from ._paths import is_first_of_pair, list_path
from ._search import match
from ._shot import Shot
from ._ties import Ties, find_ties

# An edge's two detectors, its arc out of each, its usual length and the observables that it flips. Its partners
# begin at `first_partner`, and end where those of the next edge begin.
EDGE = record("low", "high", "low_arc", "high_arc", "length", "flips", "first_partner")
# An edge, its arcs, its length once its partner is known to have happened, and its usual one.
PARTNER = record("edge", "low_arc", "high_arc", "length", "usual")


class Graph(NamedTuple):
    """What a window's shots share. The boundary is one more node, after the last detector."""

    edges: Array
    partners: Array
    first_arcs: Array
    arcs: Array  # As they are before any is shortened.
    arc_edges: Array  # The number of each arc's edge.
    cut: int  # The detectors that are committed,
    committed: int  # and their edges, which come first.


class EdgeLists(NamedTuple):
    """The edges of one shot's matching after another's."""

    edges: Array
    first: Array  # Where each shot's edges begin, and where the last one's end.


class Batch(NamedTuple):
    """What one pass takes and gives, with a row for each shot. Sets of detectors are bits in 64-bit words."""

    events: Array
    used: EdgeLists  # It gives the edges of the matching,
    tied: Array  # and the first pass leaves out these events, if there are any columns.
    causes: EdgeLists  # The second takes the first's edges,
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
def _set_length(shot: Shot, low_arc: int, high_arc: int, length: int) -> None:
    shot.arcs[unsigned(low_arc)].length = shot.arcs[unsigned(high_arc)].length = length


@helper
def _carry_in(graph: Graph, shot: Shot, lengths: Array, is_undone: bool) -> None:
    """Shortens the partners of the edges that the last window's first pass used, or undoes that."""
    for number in range(len(lengths)):
        if lengths[number] != FAR:
            edge = graph.edges[number]
            _set_length(
                shot, edge.low_arc, edge.high_arc, edge.length if is_undone else min(edge.length, lengths[number])
            )


@helper
def _shorten_partners(graph: Graph, shot: Shot, batch: Batch, row: int, shortened: Array) -> int:
    """Shortens the partners of the edges that the first pass used, and lists them. Returns their number."""
    count = 0
    for j in range(batch.causes.first[row], batch.causes.first[row + 1]):
        cause = unsigned(batch.causes.edges[j])
        for k in range(graph.edges[cause].first_partner, graph.edges[cause + 1].first_partner):
            partner = graph.partners[unsigned(k)]
            length = min(partner.length, shot.arcs[unsigned(partner.low_arc)].length)
            _set_length(shot, partner.low_arc, partner.high_arc, length)
            shortened[unsigned(count)] = k
            count += 1
            if (cause < graph.committed) & (graph.committed <= partner.edge):
                later = partner.edge - graph.committed
                batch.lengths_out[row, later] = min(batch.lengths_out[row, later], partner.length)
    return count


@helper
def _list_edges(graph: Graph, shot: Shot, count: int, used: EdgeLists, row: int) -> None:
    paths, end = 0, used.first[row]
    for u in range(count):
        shot.queue[unsigned(paths)] = u
        paths += is_first_of_pair(shot, u) & (not shot.events[u].tied)
    for k in range(paths):
        end = list_path(shot, unsigned(shot.queue[k]), graph.arc_edges, used.edges, end)
    used.first[row + 1] = end


@compiled
def run_pass(graph: Graph, shot: Shot, ties: Ties, batch: Batch, is_second: bool, first: int) -> int:
    """Matches the shots from `first` on. Returns the first for which there was too little room, or their number."""
    shortened, changes = np.empty(len(graph.partners), np.int32), 0
    for row in range(first, len(batch.events)):
        if is_second:
            _carry_in(graph, shot, batch.lengths_in[row], False)
            changes = _shorten_partners(graph, shot, batch, row, shortened)
        count = _load(shot, batch.events[row])
        if not match(shot, count):
            return row
        if is_second:
            _carry_in(graph, shot, batch.lengths_in[row], True)
            for k in range(changes):
                partner = graph.partners[unsigned(shortened[k])]
                _set_length(shot, partner.low_arc, partner.high_arc, partner.usual)
        elif batch.tied.shape[1]:
            find_ties(shot, ties, count, batch.tied[row])
        _list_edges(graph, shot, count, batch.used, row)
    return len(batch.events)


@compiled
def commit(graph: Graph, used: EdgeLists, crossed: Array, flips: Array) -> None:
    """For each shot's committed edges: flips the later detectors that they touch, and their observables."""
    boundary = len(graph.first_arcs) - 2
    for row in range(len(flips)):
        for k in range(used.first[row], used.first[row + 1]):
            edge, is_committed = graph.edges[unsigned(used.edges[k])], used.edges[k] < graph.committed
            flips[row] ^= np.uint64(edge.flips * is_committed)
            if is_committed & (graph.cut <= edge.high) & (edge.high < boundary):
                crossed[row, edge.high - graph.cut] ^= 1
