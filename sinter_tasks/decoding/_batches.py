"""What samples a task in a worker, whatever its shots come from and however they are decoded."""

import collections
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sinter

from qectempo.circuits.records import OBSERVABLE_ERRORS, OBSERVED_SHOTS, SQUARED_ERRORS
from qectempo.sinter_tasks.error_models import Array

_QUICK_SECONDS = 0.1  # A batch of an unknown decoder grows until it takes this long.


class Counts(NamedTuple):
    """What became of some shots."""

    errors: int
    custom: collections.Counter[str]
    discards: int = 0


def count_mistakes(mistakes: Array) -> Counts:
    """The shots with an error, and custom counts for each observable if there are several.

    Args:
        mistakes: Zeros and ones, with a row for each shot and a column for each observable.
    """
    counts: collections.Counter[str] = collections.Counter()
    if mistakes.shape[1] <= 1:
        return Counts(int(np.count_nonzero(mistakes)), counts)
    in_shot = mistakes.sum(axis=1, dtype=np.int64)
    counts[OBSERVED_SHOTS] = len(mistakes)
    counts[SQUARED_ERRORS] = int(in_shot @ in_shot)
    for observable, errors in enumerate(mistakes.sum(axis=0, dtype=np.int64).tolist()):
        counts[f"{OBSERVABLE_ERRORS}{observable}"] = errors
    return Counts(int(np.count_nonzero(in_shot)), +counts)


class BatchedSampler(sinter.CompiledSampler):
    """Runs a function that samples and decodes some shots, in batches that grow up to a fixed size.

    sinter's own throttle would go down to one shot a call on long memories, where a window's overhead is no longer
    shared. So only a sampler whose first batch is one shot stops growing once its batches are slow.
    """

    def __init__(self, run: Callable[[int, np.random.Generator], Counts], *, first: int, most: int) -> None:
        self._run, self._shots, self._most, self._may_be_slow = run, first, most, first == 1
        self._rng = np.random.default_rng()

    def handles_throttling(self) -> bool:
        return True

    def _batch(self, shots: int, rng: np.random.Generator) -> sinter.AnonTaskStats:
        start = time.monotonic()
        errors, custom, discards = self._run(shots, rng)
        seconds = time.monotonic() - start
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=discards, seconds=seconds, custom_counts=custom
        )

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        stats = self._batch(max(1, min(suggested_shots, self._shots, self._most)), self._rng)
        if not self._may_be_slow or stats.seconds < _QUICK_SECONDS:
            self._shots = min(2 * self._shots, self._most)
        return stats

    def sample_from(self, seed: np.random.SeedSequence, shots: int) -> sinter.AnonTaskStats:
        """Exactly so many shots, which depend on nothing but the seed."""
        rng = np.random.default_rng(seed)
        batches = (self._batch(min(self._most, shots - done), rng) for done in range(0, shots, self._most))
        return sum(batches, sinter.AnonTaskStats())
