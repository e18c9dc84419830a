"""The edges of a matching graph, and which of them a leak or a wrong result flips."""

import itertools
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.codes import error_model
from qectempo.sinter_tasks.error_models import Array, Errors, NotWindowableError, parse_errors
from qectempo.sinter_tasks.leakage import Effect, LeakageEffects, Succession

BOUNDARY = -1
# An edge is its lower detector, its higher one or the boundary, and the observables that it flips as a bit mask.
Edge = tuple[int, int, int]


class Edges:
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
            self._by_ends[edge[:1] if edge[1] == BOUNDARY else edge[:2]] = edge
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
                edges = [(detectors[0], detectors[1] if len(detectors) == 2 else BOUNDARY, mask)]
            if edges is None:
                raise InputError(
                    f"a leak or a readout flips {len(detectors)} detectors that do not split into edges, and "
                    "matching would ignore that; decode the shots of `sample_with_leakage` in a way of your own."
                )
            self._known[effect] = [self.number(edge) for edge in edges]
        return self._known[effect]

    def of_each(self, groups: Sequence[Collection[Effect]]) -> tuple[Array, Array, Array]:
        """For each edge of each effect in some groups: its group, the effect's place among all, and its number."""
        found = list(map(self.of_effect, itertools.chain.from_iterable(groups)))
        effects = np.repeat(np.arange(len(found)), np.fromiter(map(len, found), int))
        owners = np.repeat(np.arange(len(groups)), np.fromiter(map(len, groups), int))
        return owners[effects], effects, np.fromiter(itertools.chain.from_iterable(found), np.int64)

    def as_errors(self) -> Errors:
        """All of them, in the order of their numbers."""
        listed = np.array(list(self.numbers), np.int64).reshape(-1, 3)
        return Errors((1 - np.array(self.biases)) / 2, listed[:, :2], listed[:, 2].astype(np.uint64))

    def of_succession(self, succession: Succession) -> list[int]:
        """Those of the two flips together, where they make other edges than their own. Else those of the later."""
        own = self.of_effect(succession.effect)
        if succession.earlier and succession.effect:
            for edges in self._splits(*_parts(succession.earlier ^ succession.effect)):
                numbers = [self.numbers[edge] for edge in edges]
                if set(own).isdisjoint(numbers):
                    return numbers
        return own

    def add_leakage(self, effects: LeakageEffects) -> None:
        """Makes the edges likelier by the leaks that no flag announces."""
        for effect in sorted({each.effect for each in effects.unflagged}.union(*effects.by_flag), key=len):
            self.of_effect(effect)  # Larger effects are made of the edges of smaller ones.
        for succession, probability in effects.unflagged.items():
            for number in self.of_succession(succession):
                self.biases[number] *= bias_of(probability)


def _parts(effect: Effect) -> tuple[tuple[int, ...], int]:
    """Its detectors, and its observables as a bit mask."""
    return tuple(sorted(each for each in effect if each >= 0)), sum(1 << (-1 - each) for each in effect if each < 0)


def as_errors(effects: Sequence[Effect], probabilities: Sequence[float] | Array) -> Errors:
    """Some effects, as rows of detectors."""
    counts = np.fromiter(map(len, effects), int, len(effects))
    flipped = np.fromiter(itertools.chain.from_iterable(effects), int, counts.sum())
    rows = np.repeat(np.arange(len(effects)), counts)
    detectors = np.full((len(effects), max(2, counts.max(initial=0))), -1)
    detectors[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = np.maximum(flipped, -1)
    observables = np.zeros(len(effects), np.uint64)
    np.bitwise_xor.at(observables, rows[flipped < 0], np.uint64(1) << (-1 - flipped[flipped < 0]).astype(np.uint64))
    unsorted = Errors(np.asarray(probabilities, float), detectors, observables)
    return unsorted.renumbered(np.arange(detectors.max(initial=0) + 1))


def as_effects(errors: Errors) -> list[Effect]:
    """The other way round."""
    rows = zip(errors.detectors.tolist(), errors.observables.tolist(), strict=True)
    return [
        frozenset([*(x for x in detectors if x >= 0), *(-1 - k for k in range(mask.bit_length()) if mask >> k & 1)])
        for detectors, mask in rows
    ]


def bias_of(probability: float) -> float:
    """A qubit that is randomised twice still flips only half the time."""
    return max(0.0, 1 - 2 * probability)


def pauli_edges(circuit: stim.Circuit, *, with_pairs: bool) -> tuple[Edges, Errors]:
    """Those of a circuit's error model, and the pairs of them that one fault flips."""
    model, edges = error_model(circuit), Edges()
    if not model.num_errors:
        return edges, Errors(np.zeros(0), np.zeros((0, 4), np.int64), np.zeros(0, np.uint64))
    try:
        _, found, pairs = parse_errors(model, with_pairs=with_pairs)
    except NotWindowableError as reason:
        raise InputError(f"the circuit cannot be matched with each shot's weights, since {reason}.") from None
    columns = (*found.detectors.T.tolist(), found.observables.tolist(), found.probabilities.tolist())
    for low, high, mask, probability in zip(*columns, strict=True):
        edges.biases[edges.number((low, high, mask))] *= 1 - 2 * probability
    return edges, pairs
