"""The sum over all paths of the product of their arcs' factors.

Nodes are sorted into columns by their distance in edges from the first boundary, which is node 0. The other boundary
is the last node. A path goes from column to column, and takes a few steps sideways within each. It never steps back
along the arc that it came by, and so uses no edge twice.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, unsigned
from qectempo.sinter_tasks.error_models import Array

MOST_SIDESTEPS = 3  # In one column. With a fourth, a path could go round a triangle and meet its first edge again.


class Graph(NamedTuple):
    """Arcs are sorted by the node that they lead to. Those that come from the column before are first."""

    columns: Array  # The first node of each, and one past the last.
    first_arcs: Array  # For each node: where its arcs from the column before begin,
    first_sideways: Array  # and where those from its own column do.
    tails: Array
    reverses: Array  # For a sideways arc, the one that goes the other way.
    edges: Array  # The edge of each arc.
    arcs: Array  # The two arcs of each edge. One that has fewer has the spare arc after the last in their place.


class Table(NamedTuple):
    """A sparse matrix, a row after another."""

    first: Array  # Where each row begins in the next two arrays.
    columns: Array
    values: Array


class Sums(NamedTuple):
    """The sums over the paths that end at each node or arc, by the sidesteps that they have taken in its column."""

    at_nodes: Array
    at_arcs: Array
    totals: Array


@helper
def _add_up(graph: Graph, factors: Array, sums: Sums) -> float:
    sums.totals[0] = 1
    for column in range(1, len(graph.columns) - 1):
        first, end = graph.columns[column], graph.columns[column + 1]
        for node in range(first, end):
            total = 0.0
            for k in range(graph.first_arcs[node], graph.first_sideways[node]):
                arc = unsigned(k)
                total += factors[arc] * sums.totals[unsigned(graph.tails[arc])]
            sums.at_nodes[0, node] = sums.totals[node] = total
        for steps in range(1, MOST_SIDESTEPS + 1):
            before, arcs_before, arcs_now = sums.at_nodes[steps - 1], sums.at_arcs[steps - 1], sums.at_arcs[steps]
            for node in range(first, end):
                total = 0.0
                for k in range(graph.first_sideways[node], graph.first_arcs[node + 1]):
                    arc = unsigned(k)
                    tail, reverse = unsigned(graph.tails[arc]), unsigned(graph.reverses[arc])
                    arcs_now[arc] = factors[arc] * (before[tail] - arcs_before[reverse])
                    total += arcs_now[arc]
                sums.at_nodes[steps, node] = total
                sums.totals[node] += total
    return float(sums.totals[-1])


@compiled
def path_sums(graph: Graph, factors: Array, gains: Table, sets: Array, sums: Sums) -> Array:
    """For each row of faults: the sum, when every fault in it adds its gains to the factors of its edges' arcs."""
    own, found = factors.copy(), np.empty(len(sets))
    for row in range(len(sets)):
        for is_undone in (False, True):
            for fault in sets[row]:
                for k in range(gains.first[fault], gains.first[fault + 1] if fault >= 0 else 0):
                    for side in range(2):
                        arc = graph.arcs[gains.columns[k], side]
                        own[arc] = factors[arc] if is_undone else own[arc] + gains.values[k]
            if not is_undone:
                found[row] = _add_up(graph, own, sums)
    return found
