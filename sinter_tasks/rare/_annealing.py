"""Population annealing: from noise at which failures are common, down to the noise that is asked about.

All fault rates are raised by one factor, the *scale*, while the decoder keeps its weights. Failures are counted at
that scale, and kept as a population. The scale then falls in steps, by dropping faults at random. The members that
still fail go on, so faults far from the failure add no noise. docs/rare.md shows why this is unbiased.
"""

import itertools
import math

import numpy as np

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._faults import FaultModel
from ._judges import Judge
from ._population import Change, Population

_SIZE = 256
_PILOT_BATCHES, _PILOT_FAILURES = 3, 20  # The top scale is the first with this many failures in this many batches.
_FAST_RISE, _SLOW_RISE = 1.15, 1.05  # Of the scale in the pilot, while it sees no failure and once it does.
_SATURATED = 3  # With this many times as many faults as there are kinds, more noise changes nothing.
_SURVIVAL = 0.6  # The share of the members that a step is meant to leave failing.
_STIRRED = 0.7  # A move drops this many of the faults that a failure needs, and shifts as many.
# The budget is a mean over some last sweeps, each of which draws a slab with this share of the faults anew.
_FINAL_SWEEPS, _SLAB = 8, 0.3


class Annealer:
    """Gives independent, unbiased estimates. A pilot fixes the ladder of scales first, and is then thrown away.

    Attributes:
        top: The scale at which failures are counted.
        members_per_probability: How many members a way to fail has at the top, for each unit of its probability there.
    """

    def __init__(self, model: FaultModel, judge: Judge, rng: np.random.Generator) -> None:
        self._model, self._judge, self._rng = model, judge, rng
        self.top = self._find_top()
        population, probability = self._count_failures()
        self.members_per_probability = _SIZE / probability
        self._needed = _needed_faults(population)
        self._steps = math.ceil(self._needed * math.log(self.top) / -math.log(_SURVIVAL))

    def _population(self, scale: float) -> Population:
        return Population(self._model, self._judge, self._rng, size=_SIZE, scale=scale)

    def _pilot_failures(self, scale: float) -> int:
        """The failures in the pilot's batches at a scale. If the first has none, the others are saved."""
        empty = self._population(scale)
        counts = (int(empty.fails_after(Change(arrive=scale), empty.everyone).sum()) for _ in range(_PILOT_BATCHES))
        first = next(counts)
        return first + sum(counts) if first else 0

    def _find_top(self) -> float:
        scale = 1.0
        while self._model.faults.observables.any() and scale * self._model.mean < _SATURATED * len(self._model.shares):
            failures = self._pilot_failures(scale)
            if failures >= _PILOT_FAILURES:
                return scale
            scale *= _SLOW_RISE if failures else _FAST_RISE
        raise InputError(
            "the circuit does not fail even with all its noise raised, so there is nothing to estimate; "
            "check that it has noise which can flip an observable."
        )

    def _count_failures(self) -> tuple[Population, float]:
        """A population of failures at the top scale, and an unbiased estimate of their probability."""
        population, fresh = self._population(self.top), Change(drop=1, arrive=self.top)
        found = shots = 0
        while found < _SIZE:
            failures = np.flatnonzero(population.fails_after(fresh, population.everyone))[: _SIZE - found]
            population.keep(failures, found + np.arange(len(failures)))
            found += len(failures)
            shots += _SIZE if found < _SIZE else int(failures[-1]) + 1
        return population, (_SIZE - 1) / (shots - 1)  # Haldane's estimate, for a count that stops at a failure.

    def _stir(self, population: Population, scale: float) -> None:
        """Moves the members apart, and leaves the distribution of failures at this scale as it is."""
        share = min(0.4, _STIRRED / self._needed)
        population.move(Change(drop=share, hop=share, arrive=share * scale))

    def replica(self) -> tuple[float, Array]:
        """The probability of failure, and a failure's excess in each column of the model's shares."""
        population, probability = self._count_failures()
        scales = np.geomspace(self.top, 1, self._steps + 1)
        for higher, lower in itertools.pairwise(scales):
            probability *= _step_down(population, higher, lower)
            self._stir(population, lower)
        excesses = []
        for _ in range(_FINAL_SWEEPS):
            population.move(Change(slab=_SLAB, drop=1, arrive=1))
            self._stir(population, 1)
            excesses.append(population.excess())
        return probability, np.mean(excesses, axis=0)


def _needed_faults(population: Population) -> float:
    """About how many of a failure's faults it cannot do without: k, if a share q of all faults leaves q^k failing."""
    drop = 0.5
    while (survival := population.fails_after(Change(drop=drop), population.everyone).mean()) < _SURVIVAL / 2:
        drop /= 2
    return max(1.0, math.log(survival) / math.log(1 - drop))


def _step_down(population: Population, higher: float, lower: float) -> float:
    """Takes the population to a lower scale, and estimates by what factor the probability of failure falls."""
    waiting = population.move(Change(drop=1 - lower / higher))
    if not len(waiting):
        raise InputError("the annealing lost all its failures; count this circuit's errors with `qectempo collect`.")
    # Faults can also mend a failure, so a survivor stands for 1/a sets, where a is its chance to fail with faults
    # added back. The number of tries until it does has that mean.
    weights = np.zeros(len(population.everyone))
    while len(waiting):
        weights[waiting] += 1
        waiting = waiting[~population.fails_after(Change(arrive=higher - lower), waiting)]
    population.resample(weights)
    return float(weights.mean())
