"""Draws paths by the product of their arcs' mean factors, from their end to their start, and plants faults on them.

A fault that is planted can have a gain on a later edge too. The path then counts for more than it was drawn for, and
gets a weight. So all paths advance together, and are resampled by their weights after each column.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper
from qectempo.sinter_tasks.error_models import Array

from ._moves import find
from ._path_sums import MOST_SIDESTEPS, Graph, Sums, Table

_NO_ARC = -1


class Factors(NamedTuple):
    """What is known of the edges' factors."""

    usual: Array  # That of each edge in a shot with no faults,
    means: Array  # and its mean over all shots.
    arc_means: Array  # The same for each arc,
    sums: Sums  # and the sums over the paths of the products of those.
    gains: Table  # A row for each fault.
    sources: Table  # A row for each edge, with its faults, and for each what those before it add to the mean.


class Paths(NamedTuple):
    """Some paths, as far as they have been drawn. Each array has an entry for each."""

    nodes: Array  # The node that it has come to.
    faults: Array  # Those that it has been given, padded with -1,
    counts: Array  # and their number.
    weights: Array
    products: Array  # That of its edges' factors.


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


@helper
def _plant(factors: Factors, paths: Paths, row: int, edge: int, drawn: float) -> None:
    """Gives an edge one more fault or none, by their parts of its factor's mean."""
    gains, sources, added = factors.gains, factors.sources, 0.0
    for j in range(paths.counts[row]):
        fault = paths.faults[row, j]
        for k in range(gains.first[fault], gains.first[fault + 1]):
            added += gains.values[k] * (gains.columns[k] == edge)
    paths.weights[row] *= 1 + added / factors.means[edge]
    factor, first, end = factors.usual[edge] + added, sources.first[edge], sources.first[edge + 1]
    left = drawn * (factors.means[edge] + added) - factor
    if left >= 0 and first < end:
        fault = paths.faults[row, paths.counts[row]] = sources.columns[find(sources.values, first, end, left)]
        paths.counts[row] += 1
        for k in range(gains.first[fault], gains.first[fault + 1]):
            factor += gains.values[k] * (gains.columns[k] == edge)
    paths.products[row] *= factor


@compiled
def cross_column(graph: Graph, factors: Factors, paths: Paths, rng: np.random.Generator) -> None:
    """Takes each path through its sidesteps in one column, and on to the column before."""
    sums = factors.sums
    for row in range(len(paths.nodes)):
        node = paths.nodes[row]
        left, steps = rng.random() * sums.totals[node], 0
        while steps < MOST_SIDESTEPS and left >= sums.at_nodes[steps, node] and sums.at_nodes[steps + 1, node] > 0:
            left -= sums.at_nodes[steps, node]
            steps += 1
        barred = _NO_ARC
        for remaining in range(steps, -1, -1):
            arc = _last_arc(graph, factors.arc_means, sums, node, remaining, barred, rng.random())
            if arc != _NO_ARC:  # Else only rounding has given this way a share.
                _plant(factors, paths, row, graph.edges[arc], rng.random())
                node, barred = graph.tails[arc], graph.reverses[arc]
        paths.nodes[row] = node
