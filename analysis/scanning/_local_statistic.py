"""The burst statistic in small discs of the patch, where a local burst stands out from the noise of fewer checks."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qectempo.analysis.recordings import Bits
from qectempo.analysis.stats import Floats

from ._scan_statistic import Quiet, Statistic, spans

DISC_RADIUS = 1.5  # In steps between neighbouring checks: a check, and the eight around it.
_MOST_SHARE = 0.6  # Discs with more than this share of the checks would only repeat the statistic of the whole.
_MOST_DISCS = 2000
_BINS = 2**12
_BLOCKS = 4  # A window moves on by this part of its length at a time.
_WINDOW_DETECTORS = (150, 600)  # One window for short bursts, and one for weak ones that last.


def lattice_step(places: Floats) -> float:
    """The usual distance from a check to its nearest neighbour, or 0 if the checks have no places."""
    from scipy.spatial import KDTree

    distinct = np.unique(places, axis=0)
    if len(distinct) < 2 or not places.shape[1]:
        return 0
    return float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1]))


def discs_of(places: Floats) -> NDArray[np.bool_]:
    """A row for the disc around each check, with a column for each check. There are none on a small patch."""
    step = lattice_step(places)
    if not step:
        return np.zeros((0, len(places)), bool)
    centres = places[:: math.ceil(len(places) / _MOST_DISCS)]
    discs = np.array([np.linalg.norm(places - centre, axis=1) <= DISC_RADIUS * step for centre in centres])
    return discs if discs.sum(axis=1).max() <= _MOST_SHARE * len(places) else discs[:0]


def windows_of(discs: NDArray[np.bool_], rounds: int) -> list[int]:
    """The numbers of rounds over which the discs are averaged."""
    if not len(discs):
        return []
    short, long = (math.ceil(detectors / discs.sum(axis=1).max()) for detectors in _WINDOW_DETECTORS)
    return [short, long] if rounds > 3 * long else [min(short, rounds)]


class LocalStatistic:
    """Another reading, for the discs and one window: each one's quiet distribution."""

    def __init__(
        self,
        chunks: Iterable[Bits],
        whole: Statistic,
        discs: NDArray[np.bool_],
        window: int,
        *,
        tail: float,
        edge_tail: float,
    ) -> None:
        """Quiet noise is to reach a threshold in a share `tail` of the windows, whichever disc it is in."""
        self._whole, self._block = whole, max(1, window // _BLOCKS)
        self._blocks = window // self._block
        self._window = self._blocks * self._block
        self._weights = (discs * whole.weights)[(discs * whole.weights).any(axis=1)].astype(np.float32)
        count = len(self._weights)
        steps = self._window * self._weights.sum(axis=1, dtype=float) / _BINS
        counts = np.zeros((count, _BINS + 2), np.int64)
        overlap = np.convolve(whole.common, np.ones(self._window), "valid")[:: self._block]
        for events in chunks:
            bins = np.rint(self._scores(events)[:, overlap == overlap.min()] / steps).astype(np.intp)
            bins += (_BINS + 2) * np.arange(count)
            counts += np.bincount(bins.ravel(), minlength=counts.size).reshape(counts.shape)
        quiet = [
            Quiet(row, step * np.arange(len(row)), float(weights[weights > 0].mean()))
            for row, step, weights in zip(counts, steps, self._weights, strict=True)
        ]
        self._edges = np.array([each.level(edge_tail) for each in quiet])
        self._thresholds = np.array([each.level(min(edge_tail, tail * self._block / count)) for each in quiet])

    def _scores(self, events: Bits) -> Floats:
        """For each shot, window and disc."""
        grid = self._whole.grid
        grid = grid[: len(grid) - len(grid) % self._block].reshape(-1, self._block, grid.shape[1])
        clicks = np.take(events, grid, axis=1).sum(axis=2, dtype=np.uint16)
        rows = (clicks.reshape(-1, grid.shape[2]) @ self._weights.T).reshape(*clicks.shape[:2], -1)
        windows = rows.shape[1] - self._blocks + 1
        return np.asarray(sum(rows[:, k : k + windows] for k in range(self._blocks)))

    def loud_rounds(self, events: Bits) -> list[tuple[int, int, int]]:
        """The shot, first round and last round of each run of windows in which some disc reaches its threshold."""
        scores, found, edges, thresholds = self._scores(events), [], self._edges, self._thresholds
        for shot in np.flatnonzero((scores >= thresholds).any(axis=(1, 2))).tolist():
            is_loud = np.zeros(scores.shape[1], bool)
            for disc in np.flatnonzero((scores[shot] >= thresholds).any(axis=0)):
                for a, b in spans(scores[shot, :, disc] >= edges[disc]):
                    is_loud[a:b] |= scores[shot, a:b, disc].max() >= thresholds[disc]
            middles = self._block * np.arange(len(is_loud)) + self._window // 2
            found += [(shot, int(middles[a]), int(middles[b - 1])) for a, b in spans(is_loud)]
        return found
