"""The matching graph of a circuit, with the edges that each flag and each analog value makes likelier."""

import collections
import itertools

import numpy as np
import stim

from qectempo.circuits.noise import without_soft_errors
from qectempo.sinter_tasks.decoding.weighted import (
    Flags,
    Sides,
    WeightedDecoder,
    layer_arcs,
    partners_of,
    stacked_layers,
)
from qectempo.sinter_tasks.error_models import Errors
from qectempo.sinter_tasks.leakage import Effect, leakage_effects

from ._edges import BOUNDARY, bias_of, pauli_edges
from ._heralds import separate_heralds
from ._pieces import Pieces, uses_of_results
from ._soft_readout import soft_results


def _soft_effects(circuit: stim.Circuit) -> list[Effect]:
    """What each soft result flips if it is wrong."""
    effects: dict[int, Effect] = collections.defaultdict(frozenset)
    for user, result in uses_of_results(circuit).tolist():
        effects[result] ^= {user}
    return [effects[result] for result in soft_results(circuit)]


class WeightedGraph:
    """The graph of a circuit with so many turns of its loop, without the detectors that cannot change a prediction.

    Attributes:
        detectors: Those that are kept, in rising order. The decoder numbers them so.
        usable_flags: Those that make some edge likelier.
        decoder: Matches shots in it.
    """

    def __init__(self, pieces: Pieces, turns: int, *, correlated: bool = False) -> None:
        circuit = pieces.with_turns(turns)
        soft = _soft_effects(circuit) if pieces.is_soft else []
        circuit = without_soft_errors(circuit)
        flips_by_flag: list[dict[Effect, float]] = []
        if pieces.has_heralds:
            circuit, flips_by_flag = separate_heralds(circuit)
        edges, pairs = pauli_edges(circuit, with_pairs=correlated)
        for effect in sorted(soft, key=len):
            edges.of_effect(effect)
        if pieces.leaky:
            effects = leakage_effects(pieces.leaky, turns, has_flags=pieces.leaky.settings.has_flags)
            edges.add_leakage(effects)
            flips_by_flag = effects.by_flag
        by_flag = [
            [(number, bias_of(chance)) for effect, chance in flips.items() for number in edges.of_effect(effect)]
            for flips in flips_by_flag
        ]

        listed = np.array(list(edges.numbers), np.int64).reshape(-1, 3)
        every_edge = Errors((1 - np.array(edges.biases)) / 2, listed[:, :2], listed[:, 2].astype(np.uint64))
        sides = Sides(every_edge)
        self.detectors = watched = np.array(sorted(sides.of_detectors), np.int64)
        if len(pairs):  # The other detectors then say which of these edges are likelier.
            self.detectors = np.setdiff1d(listed[:, :2], BOUNDARY)
        is_kept = np.isin(listed[:, 0], self.detectors)
        kept, biases = every_edge[is_kept], np.array(edges.biases, np.float64)[is_kept]
        low, high = np.searchsorted(self.detectors, kept.detectors).T
        is_inner = kept.detectors[:, 1] != BOUNDARY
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
        of_values = [(k, numbers[x]) for k, effect in enumerate(soft) for x in edges.of_effect(effect)]
        values, soft_edges = np.array([x for x in of_values if x[1] >= 0], np.int64).reshape(-1, 2).T.copy()
        flags = Flags(
            first_entries, flagged.astype(np.int64), factors.copy(), arcs, biases, biases.copy(), values, soft_edges
        )
        self.usable_flags = np.flatnonzero(np.diff(first_entries))
        is_watched = np.isin(self.detectors, watched)
        partners = partners_of(kept, pairs, is_watched[low], edge_of, is_watched) if len(pairs) else None
        self.decoder = WeightedDecoder(
            stacked_layers([layer]), flags, sides.of(self.detectors), sides.masks, partners=partners
        )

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
