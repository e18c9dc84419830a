"""The matching graph of a circuit with leakage, with the edges that each flag makes likelier."""

import itertools
from collections.abc import Iterator

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.codes import error_model
from qectempo.sinter_tasks.decoding.weighted import Flags, Sides, WeightedDecoder, layer_arcs, stacked_layers
from qectempo.sinter_tasks.error_models import Errors, NotWindowableError, parse_errors

from ._effects import Effect, Succession, leakage_effects
from ._steps import LeakyCircuit

_BOUNDARY = -1
# An edge is its lower detector, its higher one or the boundary, and the observables that it flips as a bit mask.
Edge = tuple[int, int, int]


class _Edges:
    """Numbers the edges as they are met. Each has a bias, 1 - 2 p, since those of independent flips multiply."""

    def __init__(self) -> None:
        self.numbers: dict[Edge, int] = {}
        self.biases: list[float] = []
        self._known: dict[Effect, list[int]] = {}
        self._by_ends: dict[tuple[int, ...], Edge] = {}

    def number(self, edge: Edge) -> int:
        if edge not in self.numbers:
            self.numbers[edge] = len(self.biases)
            self.biases.append(1)
            self._by_ends[edge[:1] if edge[1] == _BOUNDARY else edge[:2]] = edge
        return self.numbers[edge]

    def _splits(self, detectors: tuple[int, ...], mask: int) -> Iterator[list[Edge]]:
        """The ways to make an effect of edges that are known."""
        if not detectors and not mask:
            yield []
        for ends in ((detectors[0], *other) for other in (*zip(detectors[1:]), ())) if detectors else ():
            if edge := self._by_ends.get(ends):
                rest = tuple(each for each in detectors if each not in ends)
                yield from ([edge, *others] for others in self._splits(rest, mask ^ edge[2]))

    def of_effect(self, effect: Effect) -> list[int]:
        """The numbers of its edges. Most effects are one edge."""
        if effect not in self._known:
            detectors, mask = _parts(effect)
            edges: list[Edge] | None = []
            if len(detectors) > 2:
                edges = next(self._splits(detectors, mask), None)
            elif detectors:
                edges = [(detectors[0], detectors[1] if len(detectors) == 2 else _BOUNDARY, mask)]
            if edges is None:
                raise InputError(
                    f"a leak flips {len(detectors)} detectors that do not split into edges, and matching would ignore "
                    "that; decode the shots of `sample_with_leakage` in a way of your own."
                )
            self._known[effect] = [self.number(edge) for edge in edges]
        return self._known[effect]

    def of_succession(self, succession: Succession) -> list[int]:
        """Those of the two flips together, where they make other edges than their own. Else those of the later."""
        own = self.of_effect(succession.effect)
        if succession.earlier and succession.effect:
            for edges in self._splits(*_parts(succession.earlier ^ succession.effect)):
                numbers = [self.numbers[edge] for edge in edges]
                if set(own).isdisjoint(numbers):
                    return numbers
        return own


def _parts(effect: Effect) -> tuple[tuple[int, ...], int]:
    """Its detectors, and its observables as a bit mask."""
    return tuple(sorted(each for each in effect if each >= 0)), sum(1 << (-1 - each) for each in effect if each < 0)


def _bias(probability: float) -> float:
    """A qubit that is randomised twice still flips only half the time."""
    return max(0.0, 1 - 2 * probability)


def _pauli_edges(circuit: LeakyCircuit, turns: int) -> _Edges:
    model, edges = error_model(circuit.stim_circuit(turns)), _Edges()
    if not model.num_errors:
        return edges
    try:
        _, found, _ = parse_errors(model, with_pairs=False)
    except NotWindowableError as reason:
        raise InputError(f"the circuit cannot be matched with its leakage, since {reason}; lower that.") from None
    columns = (*found.detectors.T.tolist(), found.observables.tolist(), found.probabilities.tolist())
    for low, high, mask, probability in zip(*columns, strict=True):
        edges.biases[edges.number((low, high, mask))] *= 1 - 2 * probability
    return edges


class LeakyGraph:
    """The graph of a circuit with so many turns of its loop, without the detectors that cannot change a prediction.

    Attributes:
        detectors: Those that are kept, in rising order. The decoder numbers them so.
        usable_flags: Those that make some edge likelier.
        decoder: Matches shots in it.
    """

    def __init__(self, circuit: LeakyCircuit, turns: int) -> None:
        edges = _pauli_edges(circuit, turns)
        effects = leakage_effects(circuit, turns, has_flags=circuit.settings.has_flags)
        for effect in sorted({each.effect for each in effects.unflagged}.union(*effects.by_flag), key=len):
            edges.of_effect(effect)  # Larger effects are made of the edges of smaller ones.
        for succession, probability in effects.unflagged.items():
            for number in edges.of_succession(succession):
                edges.biases[number] *= _bias(probability)
        by_flag = [
            [
                (number, _bias(probability))
                for effect, probability in flips.items()
                for number in edges.of_effect(effect)
            ]
            for flips in effects.by_flag
        ]

        listed = np.array(list(edges.numbers), np.int64).reshape(-1, 3)
        every_edge = Errors((1 - np.array(edges.biases)) / 2, listed[:, :2], listed[:, 2].astype(np.uint64))
        sides = Sides(every_edge)
        self.detectors = np.array(sorted(sides.of_detectors), np.int64)
        is_kept = np.isin(listed[:, 0], self.detectors)
        kept, biases = every_edge[is_kept], np.array(edges.biases, np.float64)[is_kept]
        low, high = np.searchsorted(self.detectors, kept.detectors).T
        is_inner = kept.detectors[:, 1] != _BOUNDARY
        high[~is_inner] = sides.reached_by(kept[~is_inner])
        self._ends, self._sides = (low, high + len(self.detectors) * ~is_inner), len(sides.masks)

        # Each inner edge has an arc in both directions, and no arc leaves the boundary.
        inner = np.flatnonzero(is_inner)
        tails, heads = np.concatenate([low, high[inner]]), np.concatenate([high, low[inner]])
        order = np.argsort(tails, kind="stable")
        edge_of = np.concatenate([np.arange(len(low)), inner])[order]
        layer = layer_arcs(tails[order], heads[order], is_inner[edge_of], biases[edge_of], width=len(self.detectors))
        forwards, backwards = np.split(np.argsort(order), [len(low)])
        arcs = np.column_stack([forwards, forwards])
        arcs[inner, 1] = backwards

        numbers = np.where(is_kept, np.cumsum(is_kept) - 1, -1).tolist()
        by_flag = [[(numbers[edge], bias) for edge, bias in flag if numbers[edge] >= 0] for flag in by_flag]
        flagged, factors = np.array(list(itertools.chain(*by_flag))).reshape(-1, 2).T
        first_entries = np.cumsum([0, *map(len, by_flag)])
        flags = Flags(first_entries, flagged.astype(np.int64), factors.copy(), arcs, biases, biases.copy())
        self.usable_flags = np.flatnonzero(np.diff(first_entries))
        self.decoder = WeightedDecoder(stacked_layers([layer]), flags, sides.of(self.detectors), sides.masks)

    def distance(self) -> int:
        """The fewest edges from one side of the boundary to another, or 1 if there is no such path."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import shortest_path

        nodes = len(self.detectors) + self._sides
        sides = np.arange(len(self.detectors), nodes)
        if len(sides) < 2:
            return 1
        graph = coo_array((np.ones(len(self._ends[0])), np.array(self._ends, np.int32)), shape=(nodes, nodes))
        hops = shortest_path(graph.tocsr(), directed=False, unweighted=True, indices=sides)[:, sides]
        return int(min(hops[(hops > 0) & np.isfinite(hops)], default=1))
