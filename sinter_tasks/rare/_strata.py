"""Kinds of failure that are annealed apart from the rest.

Raising all noise by one factor favours failures of many faults. A failure of a few rare faults may then be absent from
the population, though it leads at the true noise. Each *stratum* here is a property of a set of faults, with an
annealing of its own in which failures with that property are common.
"""

import functools
import math
from typing import Protocol

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._annealing import Annealer, Failures, NeverFailsError
from ._population import Planted, Problem

_SATURATED_SHOTS = 32  # A part of the noise is left out if so many shots at saturation show no failure.
_SETS_AT_ONCE = 2**22  # Of shots times listed sets, to bound the memory.


class Stratum(Protocol):
    """The failures that have some property.

    Attributes:
        bound: Their probability is at most this.
    """

    bound: float

    def holds(self, sets: Array) -> Array:
        """Whether each row of faults has the property."""

    def failures(self) -> Failures:
        """One replica of them. It raises `NeverFailsError` if there are none."""


class PartOfTheNoise:
    """The shots in which some of the faults would flip some observables even if no other fault happened."""

    def __init__(self, problem: Problem, is_kept: Array, observables: np.uint64, rng: np.random.Generator) -> None:
        self._whole, self._rng = problem, rng
        self._is_kept = np.append(is_kept, False)  # The last entry serves the padding.
        self._part = Problem(problem.model.restricted_to(is_kept), problem.shots, observables)
        self._rest = problem.model.restricted_to(~is_kept)
        self.bound = self._part.model.mean

    def holds(self, sets: Array) -> Array:
        return self._part.fails_on(np.where(self._is_kept[sets], sets, -1))

    @functools.cached_property
    def _annealer(self) -> Annealer:
        kept = np.flatnonzero(self._is_kept)
        if not self.holds(np.where(self._rng.random((_SATURATED_SHOTS, len(kept))) < 0.5, kept, -1)).any():
            raise NeverFailsError
        return Annealer(self._part, self._rng)

    def failures(self) -> Failures:
        sets, weights = self._annealer.failures()
        if not len(sets):
            return Failures(sets, weights)
        sets = np.hstack([sets, self._rest.draw(len(sets), self._rng)])
        return Failures(sets, weights * self._whole.fails_on(sets))


class _WithPlantedFaults:
    """The shots that hold one of some small sets of faults.

    One such set is drawn by its probability and planted in a shot. A shot that then holds n of them could have been
    made in n ways, and so gets the weight 1/n (Karp and Luby's estimate of a union).
    """

    bound: float
    width: int

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def _ways(self, sets: Array) -> Array:
        raise NotImplementedError

    def holds(self, sets: Array) -> Array:
        return self._ways(sets) > 0

    @functools.cached_property
    def _annealer(self) -> Annealer:
        planted: Planted = self
        return Annealer(self._problem._replace(planted=planted), self._rng)

    def failures(self) -> Failures:
        sets, weights = self._annealer.failures()
        return Failures(sets, self.bound * weights / self._ways(sets) if len(sets) else weights)


class ListedSets(_WithPlantedFaults):
    """The shots that hold all the faults of some row of `listed`, which is padded with -1."""

    def __init__(self, problem: Problem, listed: Array, rng: np.random.Generator) -> None:
        super().__init__(problem, rng)
        self._listed, self.width = listed, listed.shape[1]
        self._probabilities = np.append(problem.model.means, 1)[listed].prod(axis=1)
        self.bound = float(self._probabilities.sum())

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self._listed[rng.choice(len(self._listed), count, p=self._probabilities / self.bound)]

    def _ways(self, sets: Array) -> Array:
        # Only the listed faults are counted. The first column serves the list's padding, and the last all other faults.
        listed_faults = np.union1d(self._listed, [-1])
        column_of = np.full(len(self._problem.model.means) + 1, len(listed_faults))
        column_of[listed_faults] = np.arange(len(listed_faults))
        listed_columns, ways = column_of[self._listed], np.zeros(len(sets))
        step = max(1, _SETS_AT_ONCE // self._listed.size)
        for start in range(0, len(sets), step):
            batch = sets[start : start + step]
            counts = np.zeros((len(batch), len(listed_faults) + 1), np.int16)
            np.add.at(counts, (np.arange(len(batch))[:, None], column_of[batch]), 1)
            counts[:, 0] = 1
            ways[start : start + step] = counts[:, listed_columns].prod(axis=2, dtype=np.int16).sum(axis=1)
        return ways


class SomeOfAKind(_WithPlantedFaults):
    """The shots that hold at least `count` faults of one kind."""

    def __init__(self, problem: Problem, is_of_kind: Array, count: int, rng: np.random.Generator) -> None:
        super().__init__(problem, rng)
        self._is_of_kind, self.width = np.append(is_of_kind, False), count  # The last entry serves the padding.
        self._members = np.flatnonzero(is_of_kind)
        self._means = problem.model.means[self._members]
        self.bound = float(self._means.sum()) ** count / math.factorial(count)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._members, (count, self.width), p=self._means / self._means.sum())

    def _ways(self, sets: Array) -> Array:
        from scipy.special import comb

        return np.asarray(comb(self._is_of_kind[sets].sum(axis=1), self.width))
