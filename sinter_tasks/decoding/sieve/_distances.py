"""Shortest paths in a window's graph: from each detector to its nearest others, to the boundary, and across the cut."""

from collections.abc import Sequence

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, record, unsigned
from qectempo.sinter_tasks.decoding.blossom import FAR, HEAVIEST, LOW_HALF, pop, push
from qectempo.sinter_tasks.error_models import MAX_OBSERVABLES, Array, Errors, Layer

TIE = 2**10  # Rounding might order lengths either way that differ by no more than this.
AMBIGUOUS = 1 << MAX_OBSERVABLES  # Set in a path's flips if another path, as short, flips other observables.

# A path leads to the detector whose number is `step` higher, and `flips` a mask of observables. Each detector has a
# row of them, shortest first. A step of zero ends the row: what lies that far away is not known.
PATH = record("step", "length", "flips")
# Where the detector's row starts, its path to the boundary, and its distance from the other side of the cut.
DETECTOR = record("row", "exit", "exit_flips", "cut")
ARC = record("head", "length", "flips")  # An edge as it leaves a detector.


@compiled
def _search(pointers: Array, arcs: Array, sources: Array, out: Array) -> None:
    """Dijkstra's algorithm. Row k of `out` gets (node, length, flips) for the nodes nearest to source k."""
    best, mask = np.full(len(pointers), FAR, np.int32), np.zeros(len(pointers), np.int32)
    heap = np.empty(len(arcs) + 1, np.int64)
    for k, source in enumerate(sources):
        best[source], mask[source], heap[0] = 0, 0, source
        size, found = 1, 0
        while size and found < out.shape[1]:
            size -= 1
            entry = pop(heap, size)
            length, u = entry >> 32, unsigned(entry & LOW_HALF)
            if length > best[u]:
                continue
            out[k, found, 0], out[k, found, 1], out[k, found, 2] = u, length, mask[u]
            found += 1
            for edge in range(pointers[u], pointers[u + 1]):
                arc = arcs[unsigned(edge)]
                v, through, flipped = unsigned(arc.head), length + arc.length, mask[u] ^ arc.flips
                if (flipped != mask[v]) & (abs(through - best[v]) <= TIE):
                    mask[v] = flipped = flipped | AMBIGUOUS
                if through < best[v]:
                    best[v], mask[v] = through, flipped
                    push(heap, size, through << 32 | arc.head)
                    size += 1
        for j in range(size):
            best[heap[j] & LOW_HALF] = FAR
        for j in range(found):
            best[out[k, j, 0]] = FAR


class Distances:
    """The graph of some layers, in integer lengths. Edges that lead past the last layer end on the boundary.

    Attributes:
        unit: The weight that a length of one stands for.
        resolved: Whether every edge is longer than a tie. If not, ambiguous paths may go unmarked.
        arcs: The ARCs out of one detector after another.
        first_arcs: Where those of each detector begin.
    """

    def __init__(self, layers: Sequence[Layer], edges: Errors, *, unit: float | None = None) -> None:
        self._layers = list(layers)
        self._starts = np.cumsum([0, *(layer.size for layer in layers)], dtype=np.int64)
        self._size = size = int(self._starts[-1])
        self._layer_of = np.repeat(np.arange(len(layers)), np.diff(self._starts))
        self.unit = unit or edges.weights.max() / HEAVIEST
        lengths = 2 * np.rint(edges.weights / self.unit / 2).astype(np.int64)
        self.resolved = bool(lengths.min() > TIE)
        u, v = edges.detectors.T
        inside = (v >= 0) & (v < size)
        self._span = int((self._layer_of[v[inside]] - self._layer_of[u[inside]]).max(initial=0))
        # The boundary is node `size`. Edges lead out of it and not into it, so that no path passes through.
        tails = np.concatenate([np.where(inside, v, size), u[inside]])
        order = np.argsort(tails, kind="stable")
        self.first_arcs = np.searchsorted(tails[order], np.arange(size + 2))
        self.arcs = np.zeros(len(tails), ARC)
        self.arcs["head"] = np.concatenate([u, v[inside]])[order]
        for field, values in (("length", lengths), ("flips", edges.observables)):
            self.arcs[field] = np.concatenate([values, values[inside]])[order]

    def _nearest(self, sources: Array, count: int) -> Array:
        out = np.zeros((len(sources), count, 3), np.int32)
        out[:, :, 0], out[:, :, 1] = sources[:, None], FAR
        _search(self.first_arcs, self.arcs, sources, out)
        return out

    def _across(self, cut: int) -> Array:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        shape = self._size + 1, self._size + 1
        graph = csr_array(
            (self.arcs["length"].astype(float), self.arcs["head"].copy(), self.first_arcs.astype(np.int32)), shape
        )
        sides = np.split(np.arange(self._size), [cut])
        return np.minimum(FAR, sum(dijkstra(graph, indices=side, min_only=True) for side in sides))

    def tables(self, *, cut: int, nearest: int) -> tuple[Array, Array]:
        """A DETECTOR for each detector, and rows of `nearest` PATHs. Layers with like surroundings share their rows."""
        detectors = np.zeros(self._size + 1, DETECTOR)
        detectors["exit"] = FAR
        nodes, exits, flips = self._nearest(np.array([self._size], np.int64), self._size + 1)[0].T
        detectors["exit"][nodes], detectors["exit_flips"][nodes] = exits, flips
        detectors["cut"] = self._across(cut) if 0 < cut < self._size else FAR

        blocks, rows = [], 0
        known: list[tuple[int, list[Layer], int]] = []  # The layers below it, all those that it saw, its first row.
        for k in np.unique(self._layer_of).tolist():
            sources = np.arange(self._starts[k], self._starts[k + 1])
            alike = (row for below, seen, row in known if self._layers[k - below : k - below + len(seen)] == seen)
            if (first := next(alike, None)) is None:
                block = self._nearest(sources, nearest + 1)
                low, high = self._layer_of[[block[:, :, 0].min(), block[:, :, 0].max()]] + [-self._span, self._span]
                block[:, :, 0] -= sources[:, None]
                block[:, -1, 0] = 0
                blocks.append(block[:, 1:])
                first, rows = rows, rows + len(sources)
                if low >= 0 and high < len(self._layers):
                    known.append((k - low, self._layers[low : high + 1], first))
            detectors["row"][sources] = nearest * np.arange(first, first + len(sources))
        return detectors[:-1], np.concatenate(blocks).view(PATH).ravel()
