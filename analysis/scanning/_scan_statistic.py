"""The burst statistic of recorded events, with its weights and quiet distribution taken from the events themselves."""

import bisect
import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qectempo.analysis.recordings import Bits
from qectempo.analysis.stats import Estimate, Floats
from qectempo.circuits import InputError
from qectempo.circuits.noise import click_scores

_BINS = 2**16
_MANY_SHOTS = 10
STUCK_FIRING_RATE = 0.45  # A check that fires this often carries no information.
# A round is loud if it has this many times the usual count of events.
_LOUD_ROUND_FACTOR = 1.25
_CLUSTERING = 3  # One fault fires several detectors, so a count's variance is up to this many times its mean.
_SMALL_COUNT = 4  # Added to the mean, since a count of a few has a longer tail than a bell curve.
_CERTAIN_SIGMAS = 7  # Not reached by chance, even among millions of rounds.
_TAIL_GAP = 0.25  # A loud run that follows another within this share of its length is taken for its tail.
# The quiet distribution is fitted ten times to its body, and only then is its tail let in. That is too late for a
# burst in the tail to draw the fit after it. Each value is the probability that is cut off.
_FITTED_TAILS = [0.02] * 10 + [1e-4] * 3


def _loud_runs(counts: Floats) -> NDArray[np.bool_]:
    usual, loud = max(1, float(np.median(counts))), np.zeros(len(counts), bool)
    for a, b in spans(counts > _LOUD_ROUND_FACTOR * usual):
        excess = (counts[a:b] - usual).sum()
        sigma = math.sqrt(_CLUSTERING * (usual + _SMALL_COUNT) * (b - a))
        loud[a:b] = excess > _CERTAIN_SIGMAS * sigma
    return loud


class Quiet:
    """The quiet distribution of a window's score: a scaled binomial count, since one fault fires several detectors.

    It is fitted to a histogram of all windows, starting from the lower half, so that bursts do not raise it.
    """

    def __init__(self, counts: NDArray[np.int64], scores: Floats, event: float) -> None:
        self._top = float(scores[-1])
        low, median = scores[np.searchsorted(np.cumsum(counts) / counts.sum(), [0.16, 0.5])]
        kept = scores <= median + 2 * (median - low) + 2 * event
        for tail in _FITTED_TAILS:
            self.mean = max(float(np.average(scores[kept], weights=counts[kept])), event / counts.sum())
            variance = float(np.average((scores[kept] - self.mean) ** 2, weights=counts[kept]))
            self._scale = max(variance / self.mean / (1 - self.mean / self._top), event)
            kept = scores <= self.level(tail) + event

    def level(self, tail: float) -> float:
        """The score that is reached with this probability."""
        from scipy.special import betainc

        trials = self._top / self._scale
        hits = np.linspace(0, trials, 4096)[1:]
        first = bisect.bisect(
            hits, False, key=lambda k: bool(betainc(k, trials - k + 1, self.mean / self._top) <= tail)
        )
        return float(self._scale * hits[min(first, len(hits) - 1)])


class Statistic:
    """The first reading: the firing rates, and from them each check's weight in the log-likelihood ratio.

    Attributes:
        clicks: The events of each scanned round and check, summed over shots.
        common: The rounds in which the patch or one of its `discs` is loud in the mean over shots, as when every shot
            has a burst at the same time.
    """

    def __init__(
        self, chunks: Iterable[Bits], grid: NDArray[np.int32], window: int, strength: float, discs: NDArray[np.bool_]
    ) -> None:
        self._discs = discs
        self.grid, self.window, self.shots = grid, window, 0
        self.clicks, moments = np.zeros(grid.shape), np.zeros(2)
        for events in chunks:
            self.clicks += events.sum(axis=0, dtype=np.uint32)[grid]
            shares = events.mean(axis=1)
            moments += shares.sum(), shares @ shares
            self.shots += len(events)
        if not self.shots:
            raise InputError("the file has no shots; record some.")
        mean = moments[0] / self.shots
        sigma = math.sqrt(max(0, moments[1] / self.shots - mean**2) / max(1, self.shots - 1))
        self.firing = Estimate.normal(mean, sigma) if self.shots >= _MANY_SHOTS else float(mean)
        self.common = self._common_rounds()
        calm = self.clicks[~self.common]
        quiet = (calm.sum(axis=0) + 0.5) / (self.shots * len(calm) + 1)
        if np.median(quiet) > STUCK_FIRING_RATE:
            raise InputError(
                "half the detectors fire, as raw measurements do; "
                "if they are, give `measurements`, or convert them with `stim m2d`."
            )
        self.stuck = int(np.count_nonzero(quiet > STUCK_FIRING_RATE))
        quiet = np.where(quiet > STUCK_FIRING_RATE, 0.5, quiet)
        loud = (1 - (1 - 2 * quiet) ** strength) / 2
        silent, extra = click_scores(quiet, loud)
        self.weights = extra / (window * len(quiet))
        self.offset = float(silent.mean())

    def _common_rounds(self) -> NDArray[np.bool_]:
        """Rounds a quarter above the usual count, in runs that together are too far above it for chance."""
        if self.shots < _MANY_SHOTS:
            return np.zeros(len(self.clicks), bool)
        common = _loud_runs(self.clicks.sum(axis=1))
        local = np.any([_loud_runs(counts) for counts in self._discs @ self.clicks.T] or [common], axis=0)
        for a, b in spans(local):
            common[a:b] |= not common[a:b].any()
        for (a, b), (c, _) in itertools.pairwise(spans(common)):
            common[b:c] = c - b < _TAIL_GAP * (b - a)
        return common

    def scores(self, events: Bits) -> Floats:
        """The statistic less `offset`, for each shot and window."""
        return np.maximum(0, self._sums(events[:, self.grid] @ self.weights))

    def _sums(self, rows: Floats) -> Floats:
        totals = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
        return totals[:, self.window :] - totals[:, : -self.window]

    def quiet(self, chunks: Iterable[Bits]) -> Quiet:
        """The second reading."""
        step, counts = self.window * self.weights.sum() / _BINS, np.zeros(_BINS + 2, np.int64)
        overlap = self._sums(self.common[None].astype(float))[0]
        for events in chunks:
            scores = self.scores(events)[:, overlap == overlap.min()]
            counts += np.bincount(np.rint(scores.ravel() / step).astype(np.intp), minlength=len(counts))
        return Quiet(counts, step * np.arange(len(counts)), float(self.weights.mean()))


def spans(flags: NDArray[np.bool_]) -> list[list[int]]:
    """The start and end of each run of True."""
    return list(np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist())
