"""Population annealing: from noise at which failures are common, down to the noise that is asked about.

All fault rates are raised by one factor, the *scale*, while the decoder keeps its weights. Failures are counted at
that scale, and kept as a population. The scale then falls in steps, by dropping faults at random. The members that
still fail go on, so faults far from the failure add no noise. The manual shows why this is unbiased.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._population import Change, Population, Problem

_SIZE = 256
# Under a slow decoder a population has this many members, or the second for each step if that is more.
_SLOW_SIZE, _MEMBERS_PER_STEP = 40, 6
_FEWEST_PILOT_FAILURES = 6  # With fewer, a small pilot would often stop by luck where failures are still slow to count.
_LIGHT_BACKGROUND = 10  # With fewer faults than this in a mean shot, the lightest failure shows how many are needed.
_PILOT_BATCHES, _PILOT_FAILURES = 3, 20  # The top scale is the first with this many failures in this many batches.
_FAST_RISE, _SLOW_RISE = 1.15, 1.05  # Of the scale in the pilot, while it sees no failure and once it does.
_HOPELESS_SHOTS = 4096
_FEWEST_FAULTS = 0.01  # With fewer faults than this in a mean shot, too few shots can fail for the pilot to stop.
_SATURATED_FAULTS_PER_KIND = 3  # With this many times as many faults as there are kinds, more noise changes nothing.
_SURVIVAL = 0.3  # The share of the members that a step is meant to leave failing.
_CHILDREN = 3  # So each member takes a step so many times.
_NEEDED_FAULTS_DROPPED_PER_MOVE = 1.0  # A move also shifts as many of the faults that a failure needs.
# The budget is a mean over some last sweeps, each of which draws a slab with this share of the faults anew.
_FINAL_SWEEPS, _SLAB = 8, 0.3


class NeverFailsError(Exception):
    """Shots do not fail, however far the noise is raised."""


class Failures(NamedTuple):
    """Failing sets of faults at the true noise.

    Attributes:
        sets: A row for each, padded with -1.
        weights: The probability that each stands for. Their sum is an unbiased estimate of that of all failures.
    """

    sets: Array
    weights: Array


NO_FAILURES = Failures(np.zeros((0, 0), int), np.zeros(0))


class Annealer:
    """Gives independent, unbiased estimates. A pilot fixes the sequence of noise scales first, and is then thrown away.

    Attributes:
        top: The scale at which failures are counted.
        members_per_probability: How many members a way to fail has at the top, for each unit of its probability there.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator, *, size: int = _SIZE) -> None:
        self._problem, self._rng, self._size = problem, rng, _SLOW_SIZE if problem.shots.is_slow else size
        self.top = self._find_top()
        population, probability = self._count_failures()
        self._needed = _needed_faults(population)
        if self.top * problem.model.mean < _LIGHT_BACKGROUND and not problem.planted:
            self._needed = max(self._needed, float((population.fault_sets() >= 0).sum(axis=1).min()))
        self._steps = math.ceil(self._needed * math.log(self.top) / -math.log(_SURVIVAL))
        if problem.shots.is_slow:
            self._size = max(_SLOW_SIZE, _MEMBERS_PER_STEP * self._steps)
        self.members_per_probability = self._size / probability

    def _population(self, scale: float) -> Population:
        population = Population(self._problem, self._rng, size=_CHILDREN * self._size, scale=scale)
        population.resample(np.ones(1), self._size)
        return population

    def _pilot_failures(self, scale: float) -> int:
        """The failures in the pilot's batches at a scale. If the first has none, the others are saved."""
        population = self._population(scale)
        counts = (int(population.fresh_shots_fail(scale).sum()) for _ in range(_PILOT_BATCHES))
        first = next(counts)
        return first + sum(counts) if first else 0

    def _find_top(self) -> float:
        model = self._problem.model
        if not (model.mean and model.faults.observables.any()):
            raise NeverFailsError
        scale = 1.0 if self._problem.planted else max(1.0, _FEWEST_FAULTS / model.mean)
        while scale * model.mean < _SATURATED_FAULTS_PER_KIND * np.count_nonzero(model.means):
            failures = self._pilot_failures(scale)
            if failures >= max(_FEWEST_PILOT_FAILURES, _PILOT_FAILURES * self._size / _SIZE):
                return scale
            scale *= _SLOW_RISE if failures else _FAST_RISE
        raise NeverFailsError

    def _count_failures(self) -> tuple[Population, float]:
        """A population of failures at the top scale, and an unbiased estimate of their probability."""
        population = self._population(self.top)
        found = shots = 0
        while found < self._size:
            if not found and shots >= _HOPELESS_SHOTS:  # The coins of this replica leave no way to fail.
                return population, 0.0
            failures = np.flatnonzero(population.fresh_shots_fail(self.top))[: self._size - found]
            population.keep(failures, found + np.arange(len(failures)))
            found += len(failures)
            shots += self._size if found < self._size else int(failures[-1]) + 1
        return population, (self._size - 1) / (shots - 1)  # Haldane's estimate, for a count that stops at a failure.

    def _mix(self, population: Population, scale: float) -> None:
        """Moves the members apart, and leaves the distribution of failures at this scale as it is."""
        share = min(0.4, _NEEDED_FAULTS_DROPPED_PER_MOVE / self._needed)
        population.move(Change(drop=share, hop=share, arrive=share * scale))

    def failures(self) -> Failures:
        """One replica: the population after each of the last sweeps. It is empty if every member was lost."""
        population, probability = self._count_failures()
        if not probability:
            return NO_FAILURES
        scales = np.geomspace(self.top, 1, self._steps + 1)
        for higher, lower in itertools.pairwise(scales):
            probability *= _step_down(population, higher, lower)
            if not probability:
                return NO_FAILURES
            self._mix(population, lower)
        return self.swept(population, probability)

    def swept(self, population: Population, probability: float, *, count: int = _FINAL_SWEEPS) -> Failures:
        """Failures at the true noise, after each of so many sweeps."""
        sweeps = []
        for _ in range(count):
            population.move(Change(slab=_SLAB, drop=1, arrive=1))
            self._mix(population, 1)
            sweeps.append(population.fault_sets())
        sets = stack_sets(sweeps)
        return Failures(sets, np.full(len(sets), probability / len(sets)))


def stack_sets(parts: list[Array]) -> Array:
    """The rows of all the parts, padded with -1 to the widest."""
    width = max(part.shape[1] for part in parts)
    return np.vstack([np.pad(part, ((0, 0), (0, width - part.shape[1])), constant_values=-1) for part in parts])


def _needed_faults(population: Population) -> float:
    """About how many of a failure's faults it cannot do without: k, if a share q of all faults leaves q^k failing."""
    drop = 0.5
    while (survival := population.fails_after(Change(drop=drop), population.everyone).mean()) < _SURVIVAL:
        drop /= 2
    return max(1.0, math.log(survival) / math.log(1 - drop))


def _step_down(population: Population, higher: float, lower: float) -> float:
    """Takes the population to a lower scale, and estimates by what factor the probability of failure falls."""
    size = len(population.everyone)
    population.resample(np.ones(size), _CHILDREN * size)
    waiting = population.move(Change(drop=1 - lower / higher))
    if not len(waiting):
        return 0.0
    # Faults can also mend a failure, so a survivor stands for 1/a sets, where a is its chance to fail with faults
    # added back. The number of tries until it does has that mean.
    weights = np.zeros(len(population.everyone))
    while len(waiting):
        weights[waiting] += 1
        waiting = waiting[~population.fails_after(Change(arrive=higher - lower), waiting)]
    population.resample(weights, size)
    return float(weights.mean())
