"""The matching graph of a circuit, with the edges that each flag and each analog value makes likelier."""

import collections
import itertools
from collections.abc import Callable, Iterable

import numpy as np
import stim

from qectempo.circuits.noise import without_soft_errors
from qectempo.sinter_tasks.decoding.weighted import (
    Flags,
    Layers,
    WeightedDecoder,
    layer_arcs,
    partners_of,
    stacked_layers,
)
from qectempo.sinter_tasks.error_models import Array, Errors, shortest_logical, watched_detectors
from qectempo.sinter_tasks.leakage import Effect, Flips, leakage_effects

from ._edges import BOUNDARY, pauli_edges
from ._heralds import separate_heralds
from ._pieces import Pieces, soft_results, uses_of_results

MoreValues = Callable[[stim.Circuit], list[list[Effect]]]


def result_effects(circuit: stim.Circuit, results: Iterable[int]) -> list[Effect]:
    """What each of some results flips if it is wrong."""
    effects: dict[int, Effect] = collections.defaultdict(frozenset)
    for user, result in uses_of_results(circuit).tolist():
        effects[result] ^= {user}
    return [effects[result] for result in results]


def _one_layer(edges: Errors, biases: Array, detectors: int) -> tuple[Layers, Array, Array]:
    """All edges as one layer, the edge of each arc, and the two arcs of each edge. No arc leaves the boundary."""
    low, high = edges.detectors.T
    inner = np.flatnonzero(high != BOUNDARY)
    tails, heads = np.concatenate([low, high[inner]]), np.concatenate([high, low[inner]])
    order = np.argsort(tails, kind="stable")
    edge_of, is_inner = np.concatenate([np.arange(len(low)), inner])[order], heads[order] != BOUNDARY
    layer = layer_arcs(
        tails[order], heads[order], is_inner, edges.observables[edge_of], biases[edge_of], width=detectors
    )
    forwards, backwards = np.split(np.argsort(order), [len(low)])
    arcs = np.column_stack([forwards, forwards])
    arcs[inner, 1] = backwards
    return layer, edge_of, arcs


class WeightedGraph:
    """The graph of a circuit with so many turns of its loop, without the detectors that cannot change a prediction.

    Args:
        more_values: From that circuit, what some further values of each shot make likelier, as soft results do.

    Attributes:
        detectors: Those that are kept, in rising order. The decoder numbers them so.
        is_watched: For each of those, whether edges join it to an observable.
        flips_by_flag: What each flag announces. Those of leakage are first. Under heralds, each detector is a flag too.
        usable_flags: Those that make some edge likelier.
        changes: What its flags and values do to its edges.
        decoder: Matches shots in it.
    """

    def __init__(
        self, pieces: Pieces, turns: int, *, correlated: bool = False, more_values: MoreValues | None = None
    ) -> None:
        circuit = pieces.with_turns(turns)
        by_value = [[effect] for effect in result_effects(circuit, soft_results(circuit))] if pieces.is_soft else []
        by_value += more_values(circuit) if more_values else []
        circuit = without_soft_errors(circuit)
        self.flips_by_flag: list[Flips] = []
        if pieces.has_heralds:
            circuit, self.flips_by_flag = separate_heralds(circuit)
        edges, pairs = pauli_edges(circuit, with_pairs=correlated)
        for effect in sorted(itertools.chain(*by_value), key=len):
            edges.of_effect(effect)
        if pieces.leaky:
            effects = leakage_effects(pieces.leaky, turns, has_flags=pieces.leaky.settings.has_flags)
            edges.add_leakage(effects)
            self.flips_by_flag = effects.by_flag + self.flips_by_flag
        flagged = edges.of_each(self.flips_by_flag)
        valued = edges.of_each(by_value)
        chances = np.fromiter(itertools.chain(*(flips.values() for flips in self.flips_by_flag)), float)

        every_edge, biases = edges.as_errors(), np.array(edges.biases, np.float64)
        is_watched = watched_detectors(every_edge, circuit.num_detectors)
        # Under correlated matching the other detectors say which edges are likelier.
        self.detectors = np.setdiff1d(every_edge.detectors, BOUNDARY) if len(pairs) else np.flatnonzero(is_watched)
        self.is_watched = is_watched[self.detectors]
        is_kept = np.isin(every_edge.detectors[:, 0], self.detectors)
        numbers = np.full(circuit.num_detectors, -1)
        numbers[self.detectors] = np.arange(len(self.detectors))
        self._edges, biases = every_edge[is_kept].renumbered(numbers), biases[is_kept]
        layer, edge_of, arcs = _one_layer(self._edges, biases, len(self.detectors))

        kept_numbers = np.cumsum(is_kept) - 1
        flags, effects_of, flagged_edges = (column[is_kept[flagged[2]]] for column in flagged)
        values, _, valued_edges = (column[is_kept[valued[2]]] for column in valued)
        self.changes = Flags(
            first_entries=np.searchsorted(flags, np.arange(len(self.flips_by_flag) + 1)),
            edges=kept_numbers[flagged_edges],
            factors=np.maximum(0, 1 - 2 * chances[effects_of]),
            arcs=arcs,
            usual_biases=biases,
            biases=biases.copy(),
            soft_results=values,
            soft_edges=kept_numbers[valued_edges],
        )
        self.usable_flags, partners = np.unique(flags), None
        if len(pairs):
            is_wanted = self.is_watched[self._edges.detectors[:, 0]]
            partners = partners_of(every_edge[is_kept], pairs, is_wanted, edge_of, self.is_watched)
        self.decoder = WeightedDecoder(stacked_layers([layer]), self.changes, partners=partners)

    def distance(self) -> int:
        """The fewest edges of a logical error, or 1 if there is none."""
        return max(1, round(shortest_logical(self._edges, np.ones(len(self._edges)), len(self.detectors))))
