"""An error model as a sequence of layers in time, of which few are distinct."""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import stim

from qectempo.circuits.codes import coordinate_columns, layer_starts, time_axis

from ._flat_model import Array, CutLoop, Errors, NotWindowableError, parse_errors, shorten

MAX_OBSERVABLES = 16
_SMALL_MODEL = 5000  # Detectors that are quick to decode together, however they are laid out.
_SLABS = 16


@dataclass(frozen=True, eq=False)
class Layer:
    """The detectors of one time step, and the errors whose earliest detector is among them.

    Detectors that no chain of edges joins to an observable cannot change a prediction, and are left out: in a CSS
    memory, that is half of them. The rest are numbered from this layer's first.

    Attributes:
        width: How many detectors the circuit has here.
        kept: Which of those are kept.
        crossing_weight: The least weight that a path pays to get from this layer to the next.
        pairs: For correlated matching, which keeps every detector: each two edges that one fault causes together.
        watched: And for each detector, whether edges join it to an observable.
    """

    width: int
    kept: Array
    edges: Errors
    faults: Errors
    crossing_weight: float
    pairs: Errors | None = None
    watched: Array | None = None

    @property
    def size(self) -> int:
        """How many detectors are kept."""
        return len(self.kept)

    def key(self) -> tuple[object, ...]:
        """Equal for layers that are the same, up to rounding in Stim's sums of probabilities."""
        arrays = [
            a
            for e in (self.edges, self.faults, self.pairs)
            if e is not None
            for a in (np.round(np.log(e.probabilities), 9), e.detectors, e.observables)
        ]
        return (
            self.width,
            round(self.crossing_weight, 6),
            *(array.tobytes() for array in (self.kept, self.watched, *arrays) if array is not None),
        )


def join_edges(layers: Sequence[Layer]) -> Errors:
    """The edges of successive layers, numbered from the first. The last ones may lead past the end."""
    return _join(layers, [layer.edges for layer in layers])


def join_pairs(layers: Sequence[Layer]) -> Errors:
    """The same for their pairs of edges."""
    return _join(layers, [layer.pairs for layer in layers if layer.pairs is not None])


def _join(layers: Sequence[Layer], errors: Sequence[Errors]) -> Errors:
    counts = [len(each) for each in errors]
    starts = np.cumsum([0, *(layer.size for layer in layers[:-1])])
    detectors = np.concatenate([each.detectors for each in errors])
    return Errors(
        np.concatenate([each.probabilities for each in errors]),
        np.where(detectors < 0, -1, detectors + np.repeat(starts, counts)[:, None]),
        np.concatenate([each.observables for each in errors]),
    )


def time_layers(model: stim.DetectorErrorModel) -> Array:
    """Where the time coordinate reaches a new high."""
    count = model.num_detectors
    coordinates = model.get_detector_coordinates()
    columns = coordinate_columns([coordinates[detector] for detector in range(count)])
    axis = time_axis(columns)
    best = np.array([0, count]) if axis is None else layer_starts(columns[axis])
    if np.diff(best).max() > max(count / 2, _SMALL_MODEL):
        raise NotWindowableError("its detectors have no time coordinate that rises through the circuit")
    return best


def watched_detectors(edges: Errors, count: int) -> Array:
    """For each of so many detectors, whether edges join it to an observable."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    u, v = edges.detectors[edges.detectors[:, 1] >= 0].T
    _, component = connected_components(coo_array((np.ones(len(u)), (u, v)), shape=(count, count)), directed=False)
    return np.isin(component, component[edges.detectors[edges.observables != 0, 0]])


def split_by_layer(errors: Errors, starts: Array) -> list[Errors]:
    """Those whose first detector is in each layer, with the detectors counted from that layer's first."""
    errors = errors[errors.detectors[:, 0] >= 0]
    layer = np.searchsorted(starts, errors.detectors[:, 0], side="right") - 1
    order = np.argsort(layer, kind="stable")
    bounds = np.searchsorted(layer[order], np.arange(len(starts)))
    return [
        errors[order[a:b]].shifted(-start) for (a, b), start in zip(itertools.pairwise(bounds), starts, strict=False)
    ]


def _crossing_weights(edges: Errors, starts: Array) -> tuple[list[float], int]:
    edges = edges[edges.detectors[:, 1] >= 0]
    low, high = (np.searchsorted(starts, edges.detectors, side="right") - 1).T
    if (span := (high - low).max(initial=0)) > len(starts) / 2 and starts[-1] > _SMALL_MODEL and len(starts) > 8:
        raise NotWindowableError("it has errors whose detectors lie more than half the run apart")
    crossing_weights = np.full(len(starts) - 1, np.inf)
    for step in range(span):
        crossing = high - low > step
        np.minimum.at(crossing_weights, low[crossing] + step, edges[crossing].weights / (high - low)[crossing])
    return crossing_weights.tolist(), int(span)


def restore_loops(kinds: Array, starts: Array, cuts: Sequence[CutLoop]) -> Array:
    """From the kind of each layer of a shortened model to those of the whole one."""
    pieces = list(kinds[:, None])
    for cut in cuts:
        a, b, c = np.searchsorted(starts, cut.start + cut.step * np.arange(3))
        if a == b or c >= len(starts):
            raise NotWindowableError("the time coordinate of its detectors does not rise inside a REPEAT block")
        if not np.array_equal(kinds[a:b], kinds[b:c]):
            raise NotWindowableError("its matching graph does not repeat with its REPEAT block")
        pieces[a] = np.concatenate([np.tile(np.concatenate(pieces[a:b]), cut.missing), pieces[a]])
    return np.concatenate(pieces)


class WholeLayer(NamedTuple):
    """The detectors of one time step, and the whole errors whose earliest detector is among them.

    Attributes:
        errors: Each one's probability, and the parts that it is decomposed into. A part lists its detectors, numbered
            from this layer's first, and -1 - k for observable k.
    """

    width: int
    errors: tuple[tuple[float, tuple[tuple[int, ...], ...]], ...]


def whole_layers(model: stim.DetectorErrorModel) -> list[WholeLayer]:
    """A model's time steps with all their detectors and hyperedges. Equal steps are one object."""
    short, cuts = shorten(model)
    starts = time_layers(short)
    by_layer: list[list[Any]] = [[] for _ in starts[1:]]
    for error in (each for each in short.flattened() if each.type == "error"):
        parts = [[x.val if x.is_relative_detector_id() else -1 - x.val for x in part] for part in error.target_groups()]
        if detectors := [each for part in parts for each in part if each >= 0]:
            layer = bisect.bisect_right(starts, min(detectors)) - 1
            shifted = tuple(tuple(x - int(starts[layer]) if x >= 0 else x for x in part) for part in parts)
            by_layer[layer].append((float(f"{error.args_copy()[0]:.9g}"), shifted))
    distinct: dict[WholeLayer, int] = {}
    layers = (WholeLayer(int(width), tuple(sorted(x))) for width, x in zip(np.diff(starts), by_layer, strict=True))
    kinds = restore_loops(np.array([distinct.setdefault(layer, len(distinct)) for layer in layers]), starts, cuts)
    return list(map(list(distinct).__getitem__, kinds.tolist()))


def logical_weight(layers: Sequence[Layer]) -> float:
    """The weight of the lightest logical error within these layers, for the observable where that is heaviest."""
    count, edges = sum(layer.size for layer in layers), join_edges(layers)
    edges = edges[edges.detectors[:, 1] < count]
    return shortest_logical(edges, edges.weights, count)


def shortest_logical(edges: Errors, weights: Array, boundary: int) -> float:
    """The same for some edges with these weights, among detectors that are numbered below `boundary`.

    It is the shortest path from a node to its twin in a doubled graph whose halves swap at the observable.
    Zero if there is no such error.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    u, v = np.where(edges.detectors < 0, boundary, edges.detectors).T
    n, heaviest = boundary + 1, 0.0
    for bit in range(int(edges.observables.max(initial=0)).bit_length()):
        odd = (edges.observables >> np.uint64(bit) & np.uint64(1)).astype(int)
        ends = (
            np.concatenate([u, u + n]).astype(np.int32),
            np.concatenate([v + odd * n, v + (1 - odd) * n]).astype(np.int32),
        )
        graph = csr_array((np.tile(weights, 2), ends), shape=(2 * n, 2 * n))
        if (sources := np.unique(v[odd == 1])).size:
            length = dijkstra(graph, directed=False, indices=sources)[np.arange(len(sources)), sources + n].min()
            heaviest = max(heaviest, length if length < np.inf else 0)
    return heaviest


class LayeredModel:
    """A detector error model of any length, in memory that its distinct layers decide.

    Args:
        correlated: Whether to keep what correlated matching needs, if the model has any correlation.

    Attributes:
        is_correlated: Whether the layers have `pairs`.
        layers: The distinct layers.
        kinds: For each time step, the index of its layer.
        heaviest: The weight of the heaviest edge.
        span: The most time steps that an edge advances.
        has_silent_faults: Whether some fault flips an observable and no detector. No layer holds those.
    """

    def __init__(self, model: stim.DetectorErrorModel, *, correlated: bool = False) -> None:
        self.num_observables = int(model.num_observables)
        short, cuts = shorten(model)
        faults, edges, pairs = parse_errors(short, with_pairs=correlated)
        if self.num_observables > MAX_OBSERVABLES:
            raise NotWindowableError(f"it has more than {MAX_OBSERVABLES} observables")
        if not short.num_detectors:
            raise NotWindowableError("it has no detectors")
        starts = time_layers(short)
        watched = watched_detectors(edges, short.num_detectors)
        pairs = pairs[watched[pairs.detectors[:, 0]] | watched[pairs.detectors[:, 2]]]
        self.is_correlated = bool(len(pairs))
        relevant = watched | self.is_correlated
        numbers = np.where(relevant, np.cumsum(relevant) - 1, -1)
        faults, edges = faults.renumbered(numbers), edges.renumbered(numbers)
        self.heaviest = float(edges.weights.max(initial=1))
        self.has_silent_faults = bool(faults.observables[faults.detectors[:, 0] < 0].any())
        kept_starts = np.concatenate([[0], np.cumsum(relevant)])[starts]

        distinct: dict[tuple[object, ...], tuple[int, Layer]] = {}
        kinds = []
        crossing_weights, self.span = _crossing_weights(edges, kept_starts)
        layer_edges, layer_faults = split_by_layer(edges, kept_starts), split_by_layer(faults, kept_starts)
        layer_pairs = split_by_layer(pairs, kept_starts) if self.is_correlated else []
        for k, (a, b) in enumerate(itertools.pairwise(starts)):
            layer = Layer(
                int(b - a), np.flatnonzero(relevant[a:b]), layer_edges[k], layer_faults[k], crossing_weights[k]
            )
            if self.is_correlated:
                layer = replace(layer, pairs=layer_pairs[k], watched=watched[a:b])
            kinds.append(distinct.setdefault(layer.key(), (len(distinct), layer))[0])
        self.layers = [layer for _, layer in distinct.values()]
        self.kinds = restore_loops(np.array(kinds, np.int32), starts, cuts)
        self._first_uses = np.unique(self.kinds, return_index=True)[1]

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, steps: slice) -> list[Layer]:
        return [self.layers[kind] for kind in self.kinds[steps].tolist()]

    def logical_weight(self) -> float:
        """The weight of the lightest logical error where the code is at its best, from a sample of thin slabs."""
        uses = self._first_uses[:: -(-len(self._first_uses) // _SLABS)]
        return max(logical_weight(self[k : k + 3]) for k in set(np.minimum(uses, max(0, len(self) - 3))))
