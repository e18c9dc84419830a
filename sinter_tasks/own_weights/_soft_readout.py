"""Readouts that give an analog value z, whose sign is the result and whose size says how likely that is wrong.

The mean of z is 1 for the true result, and its noise is Gaussian. In a share of the readouts the qubit flips on the
way, at any time alike, so that the mean is anywhere from 1 to -1. That is the decay of T1, twirled.
"""

import functools
from collections.abc import Sequence

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import has_soft_readout
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import WORD, words_for

from ._pieces import soft_results, uses_of_results

_LEVELS = 2**14  # The size of z is known to one of so many ranges, which are equally likely.
_GRID_POINTS, _LARGEST_SIGMAS = 20_000, 7
_MOST_DECAY_SHARE = 0.9  # Of a readout's error. A qubit that is better than the typical one decays less.


@functools.cache
def wrong_by_level(error: float, decay: float) -> Array:
    """For each range of the size of z, the probability that its sign is wrong. Their mean is `error`."""
    from scipy.special import ndtr, ndtri

    if error >= 0.5:
        raise InputError(f"a soft readout errs with probability {error:g}; give one below 0.5.")
    decay = min(decay, 2 * _MOST_DECAY_SHARE * error)
    width = -1 / float(ndtri((error - decay / 2) / (1 - decay)))
    size = np.linspace(1 + _LARGEST_SIGMAS * width, 0, _GRID_POINTS)
    decayed = decay / 2 * (ndtr((1 - size) / width) - ndtr((-1 - size) / width))
    peak = (1 - decay) / (width * np.sqrt(2 * np.pi))
    right, wrong = (np.cumsum(peak * np.exp(-(((size - mean) / width) ** 2) / 2) + decayed) for mean in (1, -1))
    by_level = np.diff(np.interp(np.linspace(0, right[-1] + wrong[-1], _LEVELS + 1), right + wrong, wrong))
    return np.asarray(np.minimum(by_level * error / by_level.mean(), 0.5), np.float32)


class _Part:
    """The soft results of one part of a circuit."""

    def __init__(self, circuit: stim.Circuit) -> None:
        results = soft_results(circuit)
        self.positions, self.measurements = np.array(list(results), np.int64), int(circuit.num_measurements)
        self.uses = uses_of_results(circuit)
        kinds = {kind: number for number, kind in enumerate(dict.fromkeys(results.values()))}
        self._table = np.array([wrong_by_level(*kind) for kind in kinds], np.float32).ravel()
        self._starts = np.array([kinds[kind] * _LEVELS for kind in results.values()], np.int64)

    def draw(self, rng: np.random.Generator, wrong: Array) -> Array:
        """Fills a row for each shot with the probabilities that its results are wrong. Returns which of them are."""
        wrong[:] = drawn = self._table.take(rng.integers(_LEVELS, size=wrong.shape, dtype=np.uint16) + self._starts)
        return np.asarray(rng.random(wrong.shape, np.float32) < drawn)


class SoftReadout:
    """Adds the errors of soft readouts to shots that have none. Call `begin`, and then `run` with each part in turn.

    Attributes:
        observables: A row of words for each, with its flips so far.
        faults: How many results of each shot were wrong.
    """

    def __init__(self, circuits: Sequence[stim.Circuit], observables: int) -> None:
        self._is_soft, self._observables = any(map(has_soft_readout, circuits)), observables
        self._parts = [_Part(circuit if self._is_soft else stim.Circuit()) for circuit in circuits]
        self._kept = -min(int(part.uses[:, 1].min(initial=0)) for part in self._parts)

    def begin(self, shots: int, rng: np.random.Generator) -> None:
        """Starts a batch."""
        self._rng, self.faults = rng, np.zeros(shots, np.int64)
        self._earlier = np.zeros((self._kept, words_for(shots)), np.uint64)
        self.observables = np.zeros((self._observables, words_for(shots)), np.uint64)

    def run(self, number: int, events: Array, wrong: Array) -> None:
        """Flips the first rows of `events`, and writes those of `wrong`, which has a column for each shot."""
        if not self._is_soft:
            return
        part, words = self._parts[number], events.shape[1]
        is_wrong = part.draw(self._rng, wrong[: len(part.positions)].T)
        flips = np.vstack([self._earlier, np.zeros((part.measurements, words), np.uint64)])
        shots, results = np.divmod(np.flatnonzero(is_wrong), max(1, len(part.positions)))
        self.faults = self.faults + np.bincount(shots, minlength=len(self.faults))
        bits = np.uint64(1) << (shots % WORD).astype(np.uint64)
        np.bitwise_or.at(flips, (self._kept + part.positions[results], shots // WORD), bits)
        users, used = part.uses.T
        np.bitwise_xor.at(events, users[users >= 0], flips[self._kept + used[users >= 0]])
        self.observables = self.observables.copy()  # So that a copy of this can run on by itself.
        np.bitwise_xor.at(self.observables, -1 - users[users < 0], flips[self._kept + used[users < 0]])
        self._earlier = flips[part.measurements :]
