"""A matching graph as layers of arcs, and shots that each say which weights they have.

A shot's graph is a sequence of layers with equally many detectors. Each layer's arcs are precomputed for every noise
level, and the shot names the ones that it has. Its flags then make single edges likelier.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array, Errors


class Layers(NamedTuple):
    """The arcs that leave the detectors of a layer. Each table has a row for each kind of layer."""

    first_arcs: Array  # Where each detector's arcs begin, and where the last one's end.
    heads: Array  # 0 for the boundary, or a detector's number counted from the layer's first.
    is_inner: Array  # 1 if the head is a detector.
    lengths: Array
    flips: Array  # The observables, as a bit mask.


class Flags(NamedTuple):
    """What each flag does to a graph of one layer. An edge's bias is 1 - 2 p, so independent flips multiply it."""

    first_entries: Array  # Where each flag's entries begin in the next two arrays.
    edges: Array
    factors: Array  # By which the flag multiplies the edge's bias.
    arcs: Array  # The two arcs of each edge.
    usual_biases: Array  # For each edge, in a shot with no flags.
    biases: Array  # The same in the shot that is being matched.
    soft_results: Array  # The soft results that flip an edge if they are wrong,
    soft_edges: Array  # and those edges.


class Partners(NamedTuple):
    """For correlated matching in a graph of one layer: the edges that a fault flips together with each edge."""

    first: Array  # Where each edge's partners begin in the next three arrays.
    edges: Array
    probabilities: Array  # That both are flipped.
    lengths: Array  # That of the partner once the edge is matched, if the shot has not made the edge likelier.
    arc_edges: Array  # The number of each arc's edge.
    is_watched: Array  # For each detector, whether it can change a prediction. Only those are matched again.


class WeightedShots(NamedTuple):
    """What passes from a source of shots to the decoder: their detection events, and what each says of its weights."""

    first_events: Array  # Where each shot's events begin in the next two arrays.
    events: Array  # The detectors that fired, in rising order.
    is_settled: Array  # Whether a window has matched the event for good.
    layers: Array  # A row for each shot, with the kind of each of its layers.
    layer_counts: Array
    first_flags: Array  # Where each shot's flags begin in the next array.
    flags: Array
    wrong: Array  # A row for each shot, with the probability that each soft result is wrong.


def no_flags() -> Flags:
    """For shots that have none."""
    integers, reals = np.zeros(0, np.int64), np.zeros(0)
    return Flags(np.zeros(1, np.int64), integers, reals, integers.reshape(0, 2), reals, reals, integers, integers)


def no_partners() -> Partners:
    """For plain matching."""
    integers = np.zeros(0, np.int64)
    return Partners(integers, integers, np.zeros(0), np.zeros(0, np.int32), integers, np.zeros(0, bool))


def partners_of(edges: Errors, pairs: Errors, is_wanted: Array, arc_edges: Array, is_watched: Array) -> Partners:
    """From the pairs of edges that one fault flips. Only the edges that are wanted count as partners."""
    from qectempo.sinter_tasks.decoding.correlated import EdgeNumbers

    from ._compiled import edge_lengths

    numbers = EdgeNumbers(edges.detectors, edges.probabilities)
    one, other = numbers.of(pairs.detectors[:, :2]), numbers.of(pairs.detectors[:, 2:])
    causes, effects = np.concatenate([one, other]), np.concatenate([other, one])
    both = np.tile(pairs.probabilities, 2)
    implied = both / edges.probabilities[causes]
    matters = (np.minimum(causes, effects) >= 0) & (causes != effects) & is_wanted[effects]
    chosen = np.flatnonzero(matters & (implied > edges.probabilities[effects]))
    chosen = chosen[np.argsort(causes[chosen], kind="stable")]
    first = np.searchsorted(causes[chosen], np.arange(len(edges) + 1))
    lengths = edge_lengths(np.maximum(0, 1 - 2 * implied[chosen]))
    return Partners(first, effects[chosen], both[chosen], lengths, arc_edges, is_watched)


def layer_arcs(tails: Array, heads: Array, is_inner: Array, flips: Array, biases: Array, *, width: int) -> Layers:
    """One kind of layer of so many detectors, from its arcs in the order of their tails."""
    from ._compiled import edge_lengths

    first = np.searchsorted(tails, np.arange(width + 1))
    return Layers(first, heads * is_inner, is_inner, edge_lengths(biases), flips.astype(np.int64))


def stacked_layers(kinds: Sequence[Layers]) -> Layers:
    """Several kinds of layer, as one table."""
    tables = []
    for name, rows in zip(Layers._fields, zip(*kinds, strict=True), strict=True):
        table = np.zeros((len(rows), max(map(len, rows))), np.int64 if name == "flips" else np.int32)
        for row, values in zip(table, rows, strict=True):
            row[: len(values)] = values
        tables.append(table)
    return Layers(*tables)
