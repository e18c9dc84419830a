"""Failures of a matching decoder, by importance sampling along logical paths.

Matching fails only where the faults outweigh the rest of some logical path, which adds at least 1 to the shot's sum S
over the paths. Shots with faults planted along a path therefore show nearly every failure, at the true noise. The few
with a small S come from a small annealing, so the estimate is unbiased for any decoder and any graph.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._annealing import NO_FAILURES, Annealer, Failures, stack_sets
from ._gains import gains_of
from ._population import Change, Population, Problem, drawn_evenly

if TYPE_CHECKING:
    from ._logical_paths import LogicalPaths

SMALL_POPULATION = 32
_LEAST_SUM = 0.1  # A failure with a smaller S is left to the annealing. This bounds the weights.
_MOST_ANNEALED = 0.2  # The paths are not used if the pilot has a larger share of such failures.
# Those are annealed in a share of the replicas: so many times their own share in the pilot, and at least the second.
_ANNEALINGS_PER_SHARE, _FEWEST_ANNEALINGS = 10, 0.08
_FEWEST_IF_CORRELATED = 0.5  # Correlated matching has about 5% of such failures, and its pilot often meets none.
_FEWEST_SHOTS, _MOST_SHOTS, _BATCH = 2048, 100_000, 1024
# One failure with a small S can make the pilot ask for ten times too many shots. So past this many, a replica need only
# be as good as a count of so many failures. If the pilot was right, their spread then calls for more replicas.
_AMPLE_SHOTS, _FEWEST_FAILURES = 4096, 2
_MOST_PILOTS = 7
_MOST_DISTRUST = 3  # Nor is the spread of the pilot's own weights taken to flatter it by more than this factor.
_PILOT_FAILURES = 5  # The paths are not used unless the most shots are as good as a count of so many failures.


class _Effort(NamedTuple):
    """A replica aims to be as good as a count of so many failures. So many of them are then swept, so many times."""

    failures: int
    members: int
    sweeps: int


_FOR_A_RATE, _FOR_A_SLOPE = _Effort(12, 96, 3), _Effort(6, 96, 24)


def logical_paths(problem: Problem) -> "LogicalPaths | None":
    """None unless the watched detectors make one graph with two boundaries."""
    from ._logical_paths import LogicalPaths

    gains = gains_of(problem.shots)
    return gains and LogicalPaths.of(gains, problem.model.means)


class _Pilot(NamedTuple):
    """What one annealing found: the probability of failure, and the sum S of each failure."""

    probability: float
    sums: Array

    @property
    def small_share(self) -> float:
        """The share of these failures that would be left to the annealing. It is all of them if none was found."""
        return float(np.mean(self.sums < _LEAST_SUM)) if len(self.sums) else 1.0


class AlongPaths:
    """Gives independent, unbiased estimates, as an `Annealer` does. Its pilots are thrown away.

    Attributes:
        pays: Whether it does better than annealing alone. If not, it is not to be used.
    """

    def __init__(self, problem: Problem, paths: "LogicalPaths", annealer: Annealer, rng: np.random.Generator) -> None:
        self._problem, self._paths, self._annealer, self._rng = problem, paths, annealer, rng
        self.pays = False
        pilot = self._median_pilot()
        sums, self._annealed_share = pilot.sums, pilot.small_share
        if self._annealed_share > _MOST_ANNEALED:
            return
        # This over the probability is the number of shots that are as good as one counted failure.
        cost = paths.total * float(np.mean(1 / sums[sums >= _LEAST_SUM]))
        shots, found, weights = 0, 0.0, np.zeros(0)
        while found < _PILOT_FAILURES and shots < _MOST_SHOTS:
            shots, weights = shots + _BATCH, np.append(weights, _BATCH * self._sampled(_BATCH).weights / cost)
            by_spread = weights.sum() ** 2 / (weights @ weights) if weights.any() else 0
            found = max(weights.sum(), by_spread / _MOST_DISTRUST)
        self._effort = _FOR_A_SLOPE if problem.model.has_slope else _FOR_A_RATE
        self.pays = found >= _PILOT_FAILURES
        shots_per_failure = shots / max(found, 1)
        most = max(_AMPLE_SHOTS, _FEWEST_FAILURES * shots_per_failure)
        self._shots = int(np.clip(self._effort.failures * shots_per_failure, _FEWEST_SHOTS, most))

    def _pilot(self) -> _Pilot:
        sets, weights = self._annealer.failures()
        return _Pilot(float(weights.sum()), self._paths.sums(sets) if len(sets) else np.zeros(0))

    def _median_pilot(self) -> _Pilot:
        """A small population often descends from one failure. If that seems unusual, the median of several decides.

        In a large code many of them end on failures that are far too unlikely to matter. So only the likelier count.
        """
        pilots = [self._pilot()]
        while True:
            likelier = sorted(pilots, key=lambda pilot: pilot.probability)[len(pilots) // 2 :]
            median = sorted(likelier, key=lambda pilot: pilot.small_share)[(len(likelier) - 1) // 2]
            if len(pilots) == _MOST_PILOTS or _ANNEALINGS_PER_SHARE * median.small_share <= _FEWEST_ANNEALINGS:
                return median
            pilots += [self._pilot(), self._pilot()]

    def holds(self, sets: Array) -> Array:
        """Whether the paths give each row of faults often enough."""
        return np.asarray(self._paths.sums(sets) >= _LEAST_SUM)

    def _sampled(self, shots: int) -> Failures:
        found, weights = [], []
        batches = -(-shots // _BATCH)
        for _ in range(batches):
            planted, multiples = self._paths.draw(_BATCH, self._rng)
            population = Population.of(self._problem, self._rng, planted)
            failing = population.move(Change(arrive=1))
            found.append(population.fault_sets()[failing])
            sums = self._paths.sums(found[-1])
            weights.append(multiples[failing] * (sums >= _LEAST_SUM) / np.maximum(sums, _LEAST_SUM))
        return Failures(stack_sets(found), np.concatenate(weights) * self._paths.total / (batches * _BATCH))

    def _annealed(self) -> Failures:
        """The failures with a small S. A replica that has them stands in for those that do not."""
        fewest = _FEWEST_IF_CORRELATED if self._problem.shots.is_correlated else _FEWEST_ANNEALINGS
        chance = min(1, max(fewest, _ANNEALINGS_PER_SHARE * self._annealed_share))
        sets, weights = self._annealer.failures() if self._rng.random() < chance else NO_FAILURES
        if not len(sets):
            return NO_FAILURES
        is_left = ~self.holds(sets)
        return Failures(sets[is_left], weights[is_left] / chance)

    def failures(self) -> Failures:
        """One replica. Its failures are drawn by their weights and then swept, which steadies the error budget."""
        parts = self._sampled(self._shots), self._annealed()
        sets, weights = stack_sets([part.sets for part in parts]), np.concatenate([part.weights for part in parts])
        if not weights.any():
            return NO_FAILURES
        population = Population.of(
            self._problem, self._rng, sets[drawn_evenly(weights, self._effort.members, self._rng)]
        )
        return self._annealer.swept(population, float(weights.sum()), count=self._effort.sweeps)
