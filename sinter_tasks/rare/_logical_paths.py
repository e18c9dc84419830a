"""Shots with faults along one logical path, and how much likelier than usual each then is.

An edge's factor is its usual one plus the gains of a shot's faults. S is the sum over all paths of the product of their
factors, and Z that of the product of the factors' means. A path is drawn by its part of Z. Each edge then gets one more
fault or none, by their parts of its mean. Summed over all paths, a shot is so made S / Z times as often as it would be.
Under plain matching an edge whose faults have the mean m has the factor √m + n / √m, and gets a fault half the time.
"""

from typing import Any

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._gains import Gains
from ._path_sums import MOST_SIDESTEPS, Graph, Sums, Table, path_sums
from ._planting import Factors, Paths, cross_column
from ._population import drawn_evenly

# Each sidestep is drawn this much less often. Long paths would else be drawn for failures that short ones also give.
_SIDESTEP = 0.7
# A shot whose own path adds more than this to S counts for little, and only a share of such shots is kept.
_AMPLE_PRODUCT = 3
# Under faint noise every failure adds far more. So this share of the shots that add at least 1 is always kept.
_KEPT_SHARE = 0.05
# This share of the shots, whose paths add least, seldom fail. Their failures count in full, so they are thinned gently.
_SLIGHT_SHARE, _SLIGHT_POWER = 0.1, 0.25
_LEAST_EVENNESS = 0.7  # Paths are resampled once their weights leave less than this share of them in effect.
# Many then descend from one. So where paths have weights, this many are drawn for each shot, which costs far more.
_PATHS_PER_SHOT = 6


def _sides(detectors: Array, observables: Array, count: int) -> Array | None:
    """For each edge, 0 or 1 if it leads to that boundary. None unless the graph is connected and has just two."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if len(np.unique(observables[observables != 0])) != 1:
        return None
    flips, is_inner = (observables != 0).astype(int), detectors[:, 1] >= 0
    (low, high), odd = detectors[is_inner].T, flips[is_inner]
    # Each detector is there twice, and an edge that flips the observable leads from one copy to the other.
    ends = np.concatenate([low, low + count]), np.concatenate([high + odd * count, high + (1 - odd) * count])
    parts, part = connected_components(coo_array((np.ones(len(ends[0])), ends), (2 * count, 2 * count)), directed=False)
    if parts != 2 or part[0] == part[count]:
        return None
    return np.asarray(flips ^ (part[detectors[:, 0]] != part[0]))


def _table(matrix: Any, *, is_summed: bool = False) -> Table:
    """If it is summed, each entry is the sum of those before it in its row."""
    first, values = matrix.indptr.astype(np.int64), matrix.data
    if is_summed:
        lengths = np.diff(first)
        totals = matrix.sum(axis=1).repeat(lengths)
        before = np.append(0, np.cumsum(values / totals))  # As shares, since rows can differ by many magnitudes.
        values = (before[:-1] - before[first[:-1]].repeat(lengths)) * totals
    return Table(first, matrix.indices.astype(np.int32), values)


def _worth(products: Array) -> Array:
    likely = products[products >= 1]
    ample = max(_AMPLE_PRODUCT, np.quantile(likely, _KEPT_SHARE) if len(likely) else 0)
    slight = np.quantile(products, _SLIGHT_SHARE)
    return np.asarray(np.minimum(1, np.minimum(ample / products, (products / slight) ** _SLIGHT_POWER)))


class LogicalPaths:
    """The paths of a matching graph. `of` makes one.

    Attributes:
        total: Z.
    """

    def __init__(self, ends: Array, gains: Gains, means: Array) -> None:
        """`ends` has two nodes for each edge. Node 0 is the first boundary, and the last node the other."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import shortest_path

        last = ends.max()
        through = ends[(ends != last).all(axis=1)].astype(np.int32)
        links = coo_array((np.ones(len(through)), tuple(through.T)), (last, last)).tocsr()
        steps = shortest_path(links, directed=False, unweighted=True, indices=0)
        steps = np.append(steps, steps.max() + 1).astype(int)
        order = np.argsort(steps, kind="stable")
        edges = np.tile(np.arange(len(ends)), 2)
        tails, heads = np.argsort(order)[np.vstack([ends, ends[:, ::-1]])].T
        steps = steps[order]
        is_sideways, opposites = steps[tails] == steps[heads], np.roll(np.arange(len(edges)), len(ends))
        kept = np.flatnonzero(steps[tails] <= steps[heads])
        kept = kept[np.lexsort((is_sideways[kept], heads[kept]))]
        spare = len(kept)
        arc_of = np.full(len(edges), spare)
        arc_of[kept] = np.arange(spare)
        places = 2 * heads[kept] + is_sideways[kept]
        self._graph = Graph(
            columns=np.searchsorted(steps, np.arange(steps[-1] + 2)).astype(np.int32),
            first_arcs=np.searchsorted(places, 2 * np.arange(last + 2)).astype(np.int32),
            first_sideways=np.searchsorted(places, 2 * np.arange(last + 1) + 1).astype(np.int32),
            tails=tails[kept].astype(np.int32),
            reverses=arc_of[opposites[kept]].astype(np.int32),
            edges=edges[kept],
            arcs=arc_of.reshape(2, -1).T.copy(),
        )
        self._factors = self._factors_of(gains, means, is_sideways[: len(ends)])
        self._arc_factors, self._scratch = self._by_arc(self._factors.usual), self._blank_sums()
        no_faults = np.full((1, 1), -1, np.int32)
        (self.total,) = path_sums(
            self._graph, self._factors.arc_means, self._factors.gains, no_faults, self._factors.sums
        )

    def _by_arc(self, by_edge: Array) -> Array:
        return np.append(by_edge[self._graph.edges], 0)

    def _blank_sums(self) -> Sums:
        nodes, arcs = len(self._graph.first_sideways), len(self._graph.edges) + 1
        return Sums(np.zeros((MOST_SIDESTEPS + 1, nodes)), np.zeros((MOST_SIDESTEPS + 1, arcs)), np.zeros(nodes))

    def _factors_of(self, gains: Gains, means: Array, is_sideways: Array) -> Factors:
        """A fault of several edges has no gain on a sidestep, or paths that zigzag through it would dominate."""
        from scipy.sparse import diags_array

        dampings = np.where(is_sideways, _SIDESTEP, 1)
        table = (gains.own @ diags_array(dampings) + gains.others @ diags_array(1.0 * ~is_sideways)).tocsr()
        table.eliminate_zeros()
        usual, sources = gains.usual * dampings, _table((diags_array(means) @ table).T.tocsr(), is_summed=True)
        mean_factors = usual + means @ table
        return Factors(usual, mean_factors, self._by_arc(mean_factors), self._blank_sums(), _table(table), sources)

    @classmethod
    def of(cls, gains: Gains, means: Array) -> "LogicalPaths | None":
        """`means` has that of each fault. None unless the edges make a graph with two boundaries."""
        detectors, observables = gains.detectors, gains.observables
        count, is_inner = detectors.max() + 1, detectors[:, 1] >= 0
        if (sides := _sides(detectors, observables, count)) is None or len(np.unique(sides[~is_inner])) != 2:
            return None
        ends = np.column_stack([detectors[:, 0] + 1, np.where(is_inner, detectors[:, 1] + 1, sides * (count + 1))])
        return cls(ends, gains, means)

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The planted faults of so many shots, as rows padded with -1, and how many shots each row stands for."""
        has_weights = np.diff(self._factors.gains.first).max() > 1
        count = shots * _PATHS_PER_SHOT if has_weights else shots
        columns, last = len(self._graph.columns) - 2, len(self._graph.first_sideways) - 1
        faults = np.full((count, columns * (MOST_SIDESTEPS + 1)), -1, np.int32)
        paths = Paths(np.full(count, last), faults, np.zeros(count, np.int64), np.ones(count), np.ones(count))
        for _ in range(columns):
            cross_column(self._graph, self._factors, paths, rng)
            if (mean := paths.weights.mean()) ** 2 < _LEAST_EVENNESS * np.mean(paths.weights**2):
                parents = drawn_evenly(paths.weights, count, rng)
                paths = Paths(*(each[parents] for each in paths))._replace(weights=np.full(count, mean))
        weights = paths.weights * shots / count
        chances = np.minimum(1, weights / paths.weights.mean() * _worth(paths.products))
        is_kept = rng.random(count) < chances
        return paths.faults[is_kept, : paths.counts.max()], (weights / chances)[is_kept]

    def sums(self, sets: Array) -> Array:
        """S for each row of faults, padded with -1."""
        rows = np.ascontiguousarray(sets, np.int32)
        return path_sums(self._graph, self._arc_factors, self._factors.gains, rows, self._scratch)
