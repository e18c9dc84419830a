"""From a window's edges and pairs of edges to the arrays that the two passes walk."""

import numpy as np

from qectempo.sinter_tasks.decoding.blossom import FAR
from qectempo.sinter_tasks.error_models import Array, Errors

from ._passes import EDGE, PARTNER, Graph
from ._shot import ARC

_SHORTEST = 2  # The length of an edge that is as likely as not.
# A matched edge shortens the edges that are correlated with it. A detector whose edges shorten others by less than
# this share of the mean over all detectors cannot change a prediction enough to be worth matching.
_LEAST_INFLUENCE = 0.1


def _lengths(probabilities: Array, unit: float) -> Array:
    likely = np.minimum(probabilities, 0.5)
    weights = np.log1p(-likely) - np.log(likely)
    return np.maximum(_SHORTEST, 2 * np.rint(np.minimum(weights / unit, FAR) / 2)).astype(np.int32)


class EdgeNumbers:
    """Finds edges by their ends. Of two that lead from one detector to the boundary, it finds the likelier."""

    def __init__(self, ends: Array, probabilities: Array) -> None:
        keys = self._key(ends)
        self._order = np.lexsort((-probabilities, keys))
        self._keys = keys[self._order]

    @staticmethod
    def _key(ends: Array) -> Array:
        return ends[:, 0].astype(np.int64) * 2**32 + ends[:, 1]

    def of(self, ends: Array) -> Array:
        """The number of the edge with each two ends, the lower first and the boundary as -1. Or -1 if there is none."""
        wanted = self._key(ends)
        place = np.searchsorted(self._keys, wanted).clip(max=len(self._keys) - 1)
        return np.where(self._keys[place] == wanted, self._order[place], -1)


def _partners(edges: Errors, pairs: Errors, watched: Array, unit: float) -> tuple[Array, Array]:
    """Where each edge's partners begin, and the partners that it makes shorter in the second pass."""
    numbers = EdgeNumbers(edges.detectors, edges.probabilities)
    one, other = numbers.of(pairs.detectors[:, :2]), numbers.of(pairs.detectors[:, 2:])
    inside = (one >= 0) & (other >= 0) & (one != other)
    causes, effects = np.concatenate([one[inside], other[inside]]), np.concatenate([other[inside], one[inside]])
    implied = np.tile(pairs.probabilities[inside], 2) / edges.probabilities[causes]
    matters = np.flatnonzero(watched[edges.detectors[effects, 0]] & (implied > edges.probabilities[effects]))
    matters = matters[np.argsort(causes[matters], kind="stable")]
    partners = np.zeros(len(matters), PARTNER)
    partners["edge"], partners["length"] = effects[matters], _lengths(implied[matters], unit)
    return np.searchsorted(causes[matters], np.arange(len(edges) + 1)), partners


def telling_detectors(graph: Graph) -> Array:
    """For each detector, whether its edges tell the second pass enough for a tie among them to matter."""
    edges, partners, size = graph.edges, graph.partners, len(graph.first_arcs) - 2
    causes = np.repeat(np.arange(len(edges) - 1), np.diff(edges["first_partner"]))
    drops = partners["usual"] - partners["length"]
    at_low, at_high = (np.bincount(edges[end][causes], drops, size + 1)[:size] for end in ("low", "high"))
    return np.asarray(at_low + at_high > _LEAST_INFLUENCE * np.mean(at_low + at_high))


def build_graph(joined: Errors, pairs: Errors, watched: Array, *, cut: int, unit: float) -> Graph:
    """The graph of the detectors in `watched`, in lengths of weight `unit`. Edges past them end on the boundary."""
    size, count = len(watched), len(joined)
    low, high = joined.detectors.T
    high = np.where((high >= 0) & (high < size), high, size)
    inside = np.flatnonzero(high < size)
    lengths = _lengths(joined.probabilities, unit)

    tails, numbers = np.concatenate([low, high[inside]]), np.concatenate([np.arange(count), inside])
    order = np.argsort(tails, kind="stable")
    arcs = np.zeros(len(tails), ARC)
    arcs["head"], arcs["length"] = np.concatenate([high, low[inside]])[order], lengths[numbers[order]]

    edges = np.zeros(count + 1, EDGE)  # The last only marks where the partners end.
    real = edges[:-1]
    real["low"], real["high"], real["length"], real["flips"] = low, high, lengths, joined.observables
    forwards, backwards = np.split(np.argsort(order), [count])
    real["low_arc"] = real["high_arc"] = forwards
    real["high_arc"][inside] = backwards
    edges["first_partner"], partners = _partners(joined, pairs, watched, unit)
    for field, of_edge in (("low_arc", "low_arc"), ("high_arc", "high_arc"), ("usual", "length")):
        partners[field] = edges[of_edge][partners["edge"]]
    return Graph(
        edges=edges,
        partners=partners,
        first_arcs=np.searchsorted(tails[order], np.arange(size + 2)).astype(np.int32),
        arcs=arcs,
        arc_edges=numbers[order].astype(np.int32),
        cut=cut,
        committed=int(np.count_nonzero(low < cut)),
    )
