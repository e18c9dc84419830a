"""Counts how often each detector, and just one of each pair, fires. The memory needed does not grow with the shots."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from qectempo.analysis.recordings import Bits, Recording
from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError

from ._history import History
from ._statistics import Design, Indices

# The shots are dealt into this many batches. Every result is worked out again without each batch in turn, and its
# spread over those gives its uncertainty (the jackknife).
BATCHES = 32
FEWEST_SHOTS = 4 * BATCHES
_WORD = 64
_PAIRS_AT_ONCE = 2048
_CLEAR_SIGMAS = 5  # A mean of z must be this far from 0 for its logarithm to be used.


def jackknife_sigma(values: Floats) -> Floats:
    """The standard deviation of results whose last axis has the whole, and then one without each batch."""
    return np.sqrt((BATCHES - 1) * np.var(values[..., 1:], axis=-1))


def _packed_by_batch(events: Bits, rng: np.random.Generator) -> tuple[np.ndarray, Indices]:
    """For each detector and batch, words with a bit for each shot; and the shots in each batch.

    Each shot's batch is drawn at random. Dealt in turn, sorted shots would give batches that are all alike.
    """
    shots, detectors = events.shape
    sizes = rng.multinomial(shots, np.full(BATCHES, 1 / BATCHES))
    rows = np.concatenate([batch + BATCHES * np.arange(size) for batch, size in enumerate(sizes)])
    words = -(-sizes.max() // _WORD)
    padded = np.zeros((words * _WORD * BATCHES, detectors), dtype=np.uint8)
    padded[rng.permutation(rows)] = events
    bits = padded.reshape(words * _WORD // 8, 8, BATCHES, detectors)  # Row k is in batch k mod BATCHES.
    packed = np.zeros_like(bits[:, 0])
    for bit in range(8):
        packed |= bits[:, bit] << bit
    return np.ascontiguousarray(packed.transpose(2, 1, 0)).view(np.uint64), sizes


@dataclass(frozen=True)
class Moments:
    """What the fit needs of one run's shots.

    Attributes:
        means: ⟨z⟩ for each detector, and ⟨z z'⟩ for each pair. The columns are the whole, and it without each batch.
        raw_flips: The share of shots in which an observable flipped, before any decoding. It is 0 if that is unknown.
        distant: Like `means`, ⟨z z'⟩ for each pair of the design's exposures.
        history: How the checks fire in the course of the run.
    """

    design: Design
    shots: int
    means: Floats
    raw_flips: float
    distant: Floats
    history: History

    @property
    def firing(self) -> Floats:
        """The share of the shots in which each detector fires."""
        return (1 - self.means[: self.design.detectors, 0]) / 2

    @functools.cached_property
    def statistics(self) -> tuple[Floats, np.ndarray]:
        """Each statistic, with the same columns as `means`, and whether it can be used.

        One that rests on a mean near 0 cannot, and nor can one that would need the logarithm of a negative number.
        """
        count, (first, second) = self.design.detectors, self.design.pairs.T
        whole = self.means[:, 0]
        is_clear = np.abs(whole) > _CLEAR_SIGMAS / np.sqrt(self.shots)
        logs = np.log(np.maximum(np.abs(self.means), 1 / self.shots))
        values = np.vstack([-logs[:count] / 2, (logs[count:] - logs[first] - logs[second]) / 4])
        bias = (BATCHES - 1) * (values[:, 1:].mean(axis=1) - values[:, 0])
        is_positive = np.concatenate([whole[:count], whole[count:] * whole[first] * whole[second]]) > 0
        is_clear[count:] &= is_clear[first] & is_clear[second]
        return values - bias[:, None], is_clear & is_positive

    def without(self, other: "Moments", strength: Floats) -> "Moments":
        """Takes out an independent noise: that of other shots of the same circuit, times a strength for each column."""
        own, theirs = (np.vstack([each.means, each.distant]) for each in (self, other))
        means, distant = np.split(own / np.maximum(theirs, 1 / other.shots) ** strength, [len(self.means)])
        return dataclasses.replace(self, means=means, distant=distant)

    def unsteadiness(self) -> float:
        """The χ² of the statistics about the means of their groups, within which Pauli noise makes them equal."""
        values, is_usable = self.statistics
        expected = (self.design.averaging @ values[:, 0])[self.design.groups]
        squares = (values[:, 0] - expected) ** 2 / self.variances(expected[self.design.detectors :])
        return float(squares[is_usable].sum())

    def variances(self, shared: Floats) -> Floats:
        """Those of the statistics, given the value that the model expects of each pair's.

        A variance from a pair's own count would give less weight to whatever came out high, and bias the fit.
        """
        singles = np.maximum(np.abs(self.means[: self.design.detectors, 0]), 1 / self.shots)
        a, b = singles[self.design.pairs.T]
        both = np.minimum(a * b * np.exp(4 * np.clip(shared, 0, 10)), np.minimum(a / b, b / a))
        of_pairs = both**-2 + a**-2 + b**-2 - 2 * (a / b + b / a) / both + 2 * both / (a * b) - 1
        a_shot = np.concatenate([(singles**-2 - 1) / 4, np.maximum(of_pairs, 0) / 16])
        return a_shot / self.shots + self.shots**-2.0  # No statistic is known to better than one event.


def count_moments(recording: Recording, design: Design) -> Moments:
    """Reads all the shots of a run once."""
    pairs = np.vstack([design.pairs, design.exposures.pairs])
    counts = np.zeros((design.detectors + len(pairs), BATCHES), dtype=np.int64)
    sizes, flips = np.zeros(BATCHES, dtype=np.int64), 0
    history, rng = History(design.sited.checks), np.random.default_rng(0)
    for events, observables in recording.detection_events():
        history.add(events)
        words, added = _packed_by_batch(events, rng)
        sizes += added
        flips += 0 if observables is None else int(observables.any(axis=1).sum())
        counts[: design.detectors] += np.bitwise_count(words).sum(axis=2, dtype=np.int64)
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            first, second = pairs[start : start + _PAIRS_AT_ONCE].T
            odd = np.bitwise_count(words[first] ^ words[second]).sum(axis=2, dtype=np.int64)
            counts[design.detectors + start :][: len(odd)] += odd
    shots = int(sizes.sum())
    if shots < FEWEST_SHOTS:
        raise InputError(f"{recording.name} has only {shots} shots; give each run {FEWEST_SHOTS} or more.")
    total = counts.sum(axis=1, keepdims=True)
    fired = np.hstack([total / shots, (total - counts) / (shots - sizes)])
    means, distant = np.split(1 - 2 * fired, [design.detectors + len(design.pairs)])
    return Moments(design, shots, means, flips / shots, distant, history)
