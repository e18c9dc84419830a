"""The matching graph of a circuit with leakage, with the edges that each flag makes likelier."""

import collections
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.codes import error_model
from qectempo.sinter_tasks.error_models import Array, NotWindowableError, parse_errors

from ._effects import Effect, Succession, leakage_effects
from ._steps import LeakyCircuit

if TYPE_CHECKING:
    from qectempo.sinter_tasks.decoding.correlated import Shot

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


def _potentials(edges: list[Edge]) -> dict[int, int]:
    """For each detector that edges join to an observable: the observables that a path to it from a first one flips."""
    neighbours = collections.defaultdict(list)
    for low, high, mask in edges:
        if high != _BOUNDARY:
            neighbours[low].append((high, mask))
            neighbours[high].append((low, mask))
    potentials: dict[int, int] = {}
    for first in (low for low, _, mask in edges if mask):
        waiting = [] if first in potentials else [first]
        potentials.setdefault(first, 0)
        for detector in waiting:
            for other, mask in neighbours[detector]:
                if other not in potentials:
                    potentials[other] = potentials[detector] ^ mask
                    waiting.append(other)
                elif potentials[other] != potentials[detector] ^ mask:
                    raise InputError(
                        "leakage is decoded only where logical errors end on boundaries, unlike those of a toric code; "
                        "decode the shots of `sample_with_leakage` in a way of your own."
                    )
    return potentials


class LeakyGraph:
    """The graph of a circuit with so many turns of its loop, without the detectors that cannot change a prediction.

    Its nodes are those detectors, and then one for each side of the boundary.

    Attributes:
        detectors: The detector of each node that has one, in rising order.
        arrays: What the compiled matching reads.
    """

    def __init__(self, circuit: LeakyCircuit, turns: int) -> None:
        from ._compiled_matching import Graph, edge_lengths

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

        potentials = _potentials(list(edges.numbers))
        self.detectors = np.array(sorted(potentials), np.int64)
        nodes = {detector: node for node, detector in enumerate(self.detectors.tolist())}
        sides: dict[int, int] = {}
        kept: dict[int, int] = {}
        ends: list[tuple[int, int]] = []
        for (low, high, mask), number in edges.numbers.items():
            if low in nodes:
                kept[number] = len(ends)
                if high == _BOUNDARY:
                    ends.append((nodes[low], sides.setdefault(potentials[low] ^ mask, len(nodes) + len(sides))))
                else:
                    ends.append((nodes[low], nodes[high]))
        by_flag = [[(kept[number], bias) for number, bias in flag if number in kept] for flag in by_flag]
        flagged = list(itertools.chain(*by_flag))

        self._ends = np.array(ends, np.int64).reshape(-1, 2)
        biases = np.array(edges.biases, np.float64)[list(kept)]
        lengths = edge_lengths(biases)
        self._tails, self._heads, self._arc_edges, arcs_of_edges = self._arcs()
        self.arrays = Graph(
            detectors=self.detectors,
            potentials=np.array([*(potentials[detector] for detector in nodes), *sides], np.uint64),
            arcs=arcs_of_edges,
            usual_biases=biases,
            biases=biases.copy(),
            usual_lengths=lengths,
            first_flagged=np.cumsum([0, *map(len, by_flag)]),
            flagged_edges=np.array([edge for edge, _ in flagged], np.int64),
            flagged_biases=np.array([bias for _, bias in flagged], np.float64),
        )

    def _arcs(self) -> tuple[Array, Array, Array, Array]:
        """The tail, head and edge of each arc, by tail; and each edge's two arcs. No arc leaves the boundary."""
        low, high = self._ends.T
        inner = np.flatnonzero(high < len(self.detectors))
        tails, heads = np.concatenate([low, high[inner]]), np.concatenate([high, low[inner]])
        order = np.argsort(tails, kind="stable")
        forwards, backwards = np.split(np.argsort(order), [len(low)])
        arcs_of_edges = np.column_stack([forwards, forwards])
        arcs_of_edges[inner, 1] = backwards
        return tails[order], heads[order], np.concatenate([np.arange(len(low)), inner])[order], arcs_of_edges

    def blank_shot(self, room: int) -> "Shot":
        """The graph with its usual weights, and this many times the usual room to match a shot in it."""
        from qectempo.sinter_tasks.decoding.blossom import BOUNDARY
        from qectempo.sinter_tasks.decoding.correlated import blank_shot

        nodes = len(self.arrays.potentials)
        first_arcs = np.searchsorted(self._tails, np.arange(nodes + 1))
        degree = int(np.diff(first_arcs).max(initial=0))
        shot = blank_shot(nodes=nodes, arcs=len(self._tails), degree=degree, events=len(self.detectors), room=room)
        shot.first_arcs[:] = first_arcs
        shot.arcs["head"], shot.arcs["length"] = self._heads, self.arrays.usual_lengths[self._arc_edges]
        shot.slots[len(self.detectors) :] = BOUNDARY
        return shot

    def distance(self) -> int:
        """The fewest edges from one side of the boundary to another, or 1 if there is no such path."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import shortest_path

        nodes = len(self.arrays.potentials)
        sides = np.arange(len(self.detectors), nodes)
        if len(sides) < 2:
            return 1
        graph = coo_array((np.ones(len(self._ends)), tuple(self._ends.T.astype(np.int32))), shape=(nodes, nodes))
        hops = shortest_path(graph.tocsr(), directed=False, unweighted=True, indices=sides)[:, sides]
        return int(min(hops[(hops > 0) & np.isfinite(hops)], default=1))
