"""The inner loops: the sum over all paths of the product of their arcs' factors, and a draw of one path by its product.

Nodes are sorted into columns by their distance in edges from the first boundary, which is node 0. The other boundary
is the last node. A path goes from column to column, and takes a few steps sideways within each. It never steps back
along the arc that it came by, and so uses no edge twice.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, unsigned
from qectempo.sinter_tasks.error_models import Array

MOST_SIDESTEPS = 3  # In one column. With a fourth, a path could go round a triangle and meet its first edge again.
_NO_ARC = -1


class Graph(NamedTuple):
    """Arcs are sorted by the node that they lead to. Those that come from the column before are first."""

    columns: Array  # The first node of each, and one past the last.
    first_arcs: Array  # For each node: where its arcs from the column before begin,
    first_sideways: Array  # and where those from its own column do.
    tails: Array
    reverses: Array  # For a sideways arc, the one that goes the other way.
    faults: Array  # The fault of each arc.
    arcs: Array  # The two arcs of each fault. One that has fewer has the spare arc after the last in their place.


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
def path_sums(graph: Graph, factors: Array, gains: Array, sets: Array, sums: Sums) -> Array:
    """For each row of faults: the sum, when every fault in it adds its gain to the factors of its arcs."""
    own, found = factors.copy(), np.empty(len(sets))
    for row in range(len(sets)):
        for fault in sets[row]:
            if fault >= 0:
                own[graph.arcs[fault, 0]] += gains[fault]
                own[graph.arcs[fault, 1]] += gains[fault]
        found[row] = _add_up(graph, own, sums)
        for fault in sets[row]:
            if fault >= 0:
                for arc in graph.arcs[fault]:
                    own[arc] = factors[arc]
    return found


@helper
def _last_arc(graph: Graph, factors: Array, sums: Sums, node: int, steps: int, barred: int, drawn: float) -> int:
    """Draws the arc by which a path with so many sidesteps came to a node."""
    first, end = graph.first_arcs[node], graph.first_sideways[node]
    left = sums.at_nodes[steps, node]
    if steps:
        first, end = end, graph.first_arcs[node + 1]
        left -= sums.at_arcs[steps, barred] if barred != _NO_ARC else 0
    left, chosen = left * drawn, _NO_ARC
    for arc in range(first, end):
        share = sums.at_arcs[steps, arc] if steps else factors[arc] * sums.totals[graph.tails[arc]]
        if arc != barred and share > 0:
            left, chosen = left - share, arc
            if left < 0:
                break
    return chosen


@compiled
def draw_paths(graph: Graph, factors: Array, sums: Sums, rng: np.random.Generator, paths: Array) -> None:
    """Fills each row with the faults of a path, from its end to its start. `sums` must be those of these factors."""
    for row in range(len(paths)):
        node, length = len(sums.totals) - 1, 0
        while node:
            left, steps = rng.random() * sums.totals[node], 0
            while steps < MOST_SIDESTEPS and left >= sums.at_nodes[steps, node] and sums.at_nodes[steps + 1, node] > 0:
                left -= sums.at_nodes[steps, node]
                steps += 1
            barred = _NO_ARC
            for remaining in range(steps, -1, -1):
                arc = _last_arc(graph, factors, sums, node, remaining, barred, rng.random())
                if arc == _NO_ARC:  # Only rounding has given this way a share.
                    break
                paths[row, length] = graph.faults[arc]
                node, barred, length = graph.tails[arc], graph.reverses[arc], length + 1
