"""Shots in which about half the edges of one logical path have a fault, and how much likelier than usual each then is.

A path is drawn by the product of 2 √m over its edges, where m is an edge's mean count of faults. Each of its edges then
gets one more fault with probability 1/2. Summed over all paths, a shot with counts n is made S(n) / Z times as often as
it would be, where S is the sum over the paths of the product of √m + n / √m, and Z that of the product of 2 √m.
"""

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._sums import MOST_SIDESTEPS, Graph, Sums, draw_paths, path_sums

# Each sidestep is drawn this much less often. Long paths would else be drawn for failures that short ones also give.
_SIDESTEP = 0.7
# A shot whose own path adds more than this to S counts for little, and only a share of such shots is kept.
_AMPLE_PRODUCT = 3


def _sides(detectors: Array, observables: Array, count: int) -> Array | None:
    """For each fault, 0 or 1 if it leads to that boundary. None unless the graph is connected and has just two."""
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


class LogicalPaths:
    """The paths of a graph whose edges are faults. `of` makes one.

    Attributes:
        total: Z.
    """

    def __init__(self, ends: Array, is_edge: Array, means: Array, count: int) -> None:
        """`ends` has two nodes for each fault. Node 0 is the first boundary, and the last node the other."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import shortest_path

        last = count + 1
        through = ends[is_edge & (ends != last).all(axis=1)].astype(np.int32)
        links = coo_array((np.ones(len(through)), tuple(through.T)), (last, last)).tocsr()
        steps = shortest_path(links, directed=False, unweighted=True, indices=0)
        steps = np.append(steps, steps.max() + 1).astype(int)
        order = np.argsort(steps, kind="stable")
        faults = np.tile(np.flatnonzero(is_edge), 2)
        tails, heads = np.argsort(order)[np.vstack([ends[is_edge], ends[is_edge, ::-1]])].T
        steps = steps[order]
        is_sideways, opposites = steps[tails] == steps[heads], np.roll(np.arange(len(faults)), len(faults) // 2)
        kept = np.flatnonzero(steps[tails] <= steps[heads])
        kept = kept[np.lexsort((is_sideways[kept], heads[kept]))]
        spare = len(kept)
        arc_of = np.full(len(faults), spare)
        arc_of[kept] = np.arange(spare)
        arcs = np.full((len(means), 2), spare)
        arcs[is_edge] = arc_of.reshape(2, -1).T
        places = 2 * heads[kept] + is_sideways[kept]
        self._graph = Graph(
            columns=np.searchsorted(steps, np.arange(steps[-1] + 2)).astype(np.int32),
            first_arcs=np.searchsorted(places, 2 * np.arange(last + 2)).astype(np.int32),
            first_sideways=np.searchsorted(places, 2 * np.arange(last + 1) + 1).astype(np.int32),
            tails=tails[kept].astype(np.int32),
            reverses=arc_of[opposites[kept]].astype(np.int32),
            faults=faults[kept],
            arcs=arcs,
        )
        dampings = np.ones(len(means))
        dampings[faults[is_sideways]] = _SIDESTEP
        self._factors = np.append((dampings * np.sqrt(means))[faults[kept]], 0)
        self._gains = dampings / np.sqrt(means)
        self._usual, self._scratch = (
            Sums(
                np.zeros((MOST_SIDESTEPS + 1, last + 1)), np.zeros((MOST_SIDESTEPS + 1, spare + 1)), np.zeros(last + 1)
            )
            for _ in range(2)
        )
        no_faults = np.full((1, 1), -1, np.int32)
        self.total = float(path_sums(self._graph, 2 * self._factors, self._gains, no_faults, self._usual)[0])
        self._longest = int(steps[-1]) * (MOST_SIDESTEPS + 1)
        self._absent = np.append(dampings * np.sqrt(means), 1)  # The last entries serve the padding.
        self._present = self._absent + np.append(self._gains, 0)

    @classmethod
    def of(cls, detectors: Array, observables: Array, means: Array, count: int) -> "LogicalPaths | None":
        """From each fault's detectors, padded with -1. None unless they make a graph with two boundaries."""
        if detectors.shape[1] != 2 or (sides := _sides(detectors, observables, count)) is None:
            return None
        is_edge, is_inner = detectors[:, 0] >= 0, detectors[:, 1] >= 0
        if len(np.unique(sides[is_edge & ~is_inner])) != 2:
            return None
        ends = np.column_stack([detectors[:, 0] + 1, np.where(is_inner, detectors[:, 1] + 1, sides * (count + 1))])
        return cls(ends, is_edge, means, count)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The planted faults of so many shots, as rows padded with -1, and how many shots each row stands for."""
        paths = np.full((count, self._longest), -1, np.int32)
        draw_paths(self._graph, 2 * self._factors, self._usual, rng, paths)
        paths = paths[:, : (paths >= 0).sum(axis=1).max()]
        is_planted = rng.random(paths.shape) < 0.5
        products = np.where(is_planted, self._present[paths], self._absent[paths]).prod(axis=1)
        multiples = np.maximum(1, products / _AMPLE_PRODUCT)
        is_kept = rng.random(count) * multiples < 1
        return np.where(is_planted, paths, -1)[is_kept], multiples[is_kept]

    def sums(self, sets: Array) -> Array:
        """S for each row of faults, padded with -1."""
        return path_sums(self._graph, self._factors, self._gains, np.ascontiguousarray(sets, np.int32), self._scratch)
