"""One unbiased estimate of a failure probability: the sum over its strata, and over the failures in none of them."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._along_paths import SMALL_POPULATION, AlongPaths, logical_paths
from ._annealing import NO_FAILURES, Annealer, Failures, NeverFailsError
from ._candidates import along_shortest_error, candidate_strata
from ._population import Problem
from ._strata import Stratum

_NEGLIGIBLE_SHARE = 0.002  # A stratum with less than this share of the probability is not annealed apart.
_IMPORTANT = 0.02  # One with more than this share always is, since the pilot may have met it by luck.
_MISSED_FACTOR = 3  # In between, its own annealing must find this many times what the pilot has of it.


class Outcome(NamedTuple):
    """One replica.

    Attributes:
        excess: For each column of the model's shares, what a failure has beyond an average shot.
        stratified_share: The share of the probability that was annealed apart.
    """

    probability: float
    excess: Array
    stratified_share: float


def _outside(failures: Failures, strata: Sequence[Stratum]) -> Failures:
    """Without the failures that one of these strata counts."""
    sets, weights = failures
    for stratum in strata if len(sets) else ():
        weights = weights * ~stratum.holds(sets)
    return Failures(sets, weights)


class Estimator:
    """Gives independent replicas. A failure counts in the first stratum that holds it, so any choice is unbiased.

    Args:
        errors: The decoder's error model.

    Attributes:
        unseen: The probability of failures that are known to exist, and that no annealing would hold. It is set by the
            first replica.
    """

    def __init__(self, problem: Problem, errors: stim.DetectorErrorModel, rng: np.random.Generator) -> None:
        self._problem, self._errors, self._rng = problem, errors, rng
        self._strata: list[Stratum] | None = None
        self._annealer: Annealer | None = None
        self._along_paths: AlongPaths | None = None
        self.unseen = 0.0
        paths = logical_paths(problem)
        for _ in range(problem.shots.tosses):
            problem.shots.toss_coins(rng)
            with contextlib.suppress(NeverFailsError):
                if paths:
                    small = Annealer(problem, rng, size=SMALL_POPULATION)
                    if (along_paths := AlongPaths(problem, paths, small, rng)).pays:
                        self._annealer, self._along_paths = small, along_paths
                self._annealer = self._annealer or Annealer(problem, rng)
                break

    def _choose_strata(self, pilot: Failures) -> list[Stratum]:
        """Those that matter. The pilot is one replica of the annealing of all the noise at once."""
        strata: list[Stratum] = []
        total = pilot.weights.sum()
        for stratum in candidate_strata(self._problem, self._annealer, self._rng):
            if stratum.bound < _NEGLIGIBLE_SHARE * total:
                continue
            try:
                own = _outside(stratum.failures(), strata).weights.sum()
            except NeverFailsError:
                continue
            rest = _outside(pilot, [stratum])
            seen = pilot.weights.sum() - rest.weights.sum()
            if own > min(_IMPORTANT * total, _NEGLIGIBLE_SHARE * total + _MISSED_FACTOR * seen):
                strata.append(stratum)
                pilot, total = rest, total + own - seen
        return strata

    def _unseen(self, strata: Sequence[Stratum]) -> float:
        sets, weights = _outside(along_shortest_error(self._errors, self._problem, self._rng), strata)
        if self._along_paths and len(sets):
            weights = weights * ~self._along_paths.holds(sets)
        if self._annealer:
            with np.errstate(over="ignore"):
                at_top = weights @ self._annealer.top ** (sets >= 0).sum(axis=1).astype(float)
            if at_top * self._annealer.members_per_probability >= 1:
                return 0.0
        return float(weights.sum())

    def _failures(self) -> list[Failures]:
        """Those of each stratum and then all others, with one toss of the coins. The first also chooses the strata."""
        if self._strata is not None:
            self._problem.shots.toss_coins(self._rng)
        source = self._along_paths or self._annealer
        common = source.failures() if source else NO_FAILURES
        if self._strata is None:
            strata = self._choose_strata(common)
            self.unseen, self._strata = self._unseen(strata), strata
            if self._problem.shots.tosses > 1:  # The pilot's coins were chosen for their failures.
                return self._failures()
        if not (self._annealer or self._strata):
            raise InputError(
                "the circuit does not fail even with all its noise raised, so there is nothing to estimate; "
                "check that it has noise which can flip an observable."
            )
        apart = [_outside(stratum.failures(), self._strata[:k]) for k, stratum in enumerate(self._strata)]
        return [*apart, _outside(common, self._strata)]

    def replica(self) -> Outcome:
        """One more estimate."""
        by_toss = [self._failures() for _ in range(self._problem.shots.tosses)]
        parts, apart = list(itertools.chain(*by_toss)), [part for found in by_toss for part in found[:-1]]
        probability = float(sum(part.weights.sum() for part in parts))
        if not probability:
            raise InputError(
                "the annealing lost all its failures; count this circuit's errors with `qectempo collect`."
            )
        excess = np.sum([self._problem.model.excess(*part) for part in parts], axis=0) / probability
        return Outcome(
            probability / len(by_toss), excess, float(sum(part.weights.sum() for part in apart)) / probability
        )
