"""Wrong and doubtful analog values as faults.

The values of a soft readout are ranked from the most wrong to the most right, and cut into ranges. Each range but the
last is a fault, and a result that has several takes the first. Each replica draws the values within the ranges.
"""

import functools

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import READOUT
from qectempo.sinter_tasks.error_models import Array, Errors
from qectempo.sinter_tasks.own_weights import as_errors, result_effects, soft_results, wrong_by_level

from ._faults import FaultList
from ._shots import Signs

# The ends of the ranges, in standard deviations from the value 0. Failures need values within about one of it.
_ENDS = np.array([-1.5, -0.8, -0.35, 0, 0.35, 0.75, 1.2, np.inf])
_FAULTS, _WRONG = len(_ENDS) - 1, int(np.count_nonzero(_ENDS <= 0))


@functools.cache
def _ranked(error: float, decay: float) -> tuple[Array, Array]:
    """For each level of a value, from the most wrong: the share up to it, and the doubt that the decoder then has."""
    doubts = wrong_by_level(error, decay).astype(float)
    return np.cumsum(np.append(doubts, 1 - doubts[::-1])) / len(doubts), np.append(doubts, doubts[::-1])


def _shares(errors: Array) -> Array:
    """A row for each result, with the share of its values up to each range, and 1."""
    from scipy.special import ndtr, ndtri

    return np.asarray(ndtr(ndtri(errors)[:, None] + np.append(-np.inf, _ENDS)))


def _means(errors: Array) -> Array:
    return -np.diff(np.log1p(-_shares(errors)[:, :-1]), axis=1).ravel()


class AnalogValues:
    """Those of a circuit, as faults that are numbered from `first` on. `numbers` has that of each detector, or -1."""

    def __init__(self, circuit: stim.Circuit, nearby: stim.Circuit | None, numbers: Array, first: int) -> None:
        results = soft_results(circuit)
        kinds = np.array(list(results.values())).reshape(-1, 2)
        nearby_errors = np.array([error for error, _ in soft_results(nearby).values()]) if nearby else kinds[:, 0]
        if len(nearby_errors) != len(kinds):
            raise InputError("a slope needs the same soft readouts at both intervals; make them the same.")
        effects = as_errors(result_effects(circuit, results), kinds[:, 0]).renumbered(numbers)
        matters = (effects.detectors[:, 0] >= 0) | (effects.observables != 0)
        self._count, self._first, self._results, self._effects = (
            len(kinds),
            first,
            np.flatnonzero(matters),
            effects[matters],
        )
        self._kinds, self._kind_of = np.unique(kinds[matters], axis=0, return_inverse=True)

        errors = self._effects.probabilities
        of_faults, is_wrong = np.arange(len(errors)).repeat(_FAULTS), np.tile(np.arange(_FAULTS) < _WRONG, len(errors))
        self._edges, self.results_of_faults = self._effects[of_faults], of_faults
        flips = Errors(
            of_faults, np.where(is_wrong[:, None], self._edges.detectors, -1), self._edges.observables * is_wrong
        )
        self.faults = FaultList.of(flips, _means(errors), _means(nearby_errors[matters]), READOUT, is_wrong)

    def _doubts(self, places: Array | float) -> Array:
        """For each result and each range: the probability of a wrong sign, so far through that range from 0 to 1."""
        shares = _shares(self._effects.probabilities)
        chosen, doubts = shares[:, :-1] + places * np.diff(shares), np.zeros((len(shares), len(_ENDS)), np.float32)
        for number, kind in enumerate(self._kinds.tolist()):
            (totals, by_level), is_own = _ranked(*kind), self._kind_of.ravel() == number
            doubts[is_own] = by_level.take(np.searchsorted(totals, chosen[is_own]), mode="clip")
        return doubts

    def signs(self) -> Signs:
        """What each fault tells the decoder of its result's edge."""
        own, edges = np.arange(len(self._edges)), self._edges
        told = Errors(self._doubts(0.5)[:, :_FAULTS].ravel().astype(float), edges.detectors, edges.observables)
        return Signs(self._first + own, own, told, own, np.zeros(len(own)))

    def usual_doubts(self) -> Errors:
        """The doubt of each result that has no fault, as the square of its mean root."""
        roots = [np.sqrt(self._doubts(place)[:, -1]) for place in np.arange(0.025, 1, 0.05)]
        return Errors(np.mean(roots, axis=0).astype(float) ** 2, self._effects.detectors, self._effects.observables)

    def toss_coins(self, rng: np.random.Generator) -> None:
        """Draws where in each range each result's value lies."""
        self._table = self._doubts(rng.random((len(self._results), len(_ENDS))))
        self._usual = np.zeros(self._count, np.float32)
        self._usual[self._results] = self._table[:, -1]

    def doubts(self, shots: int, owners: Array, listed: Array) -> Array:
        """From faults and the shot of each, of which no two are of one result: a row of doubts for each shot."""
        own, doubts = listed >= self._first, np.tile(self._usual, (shots, 1))
        results, ranges = np.divmod(listed[own] - self._first, _FAULTS)
        doubts[owners[own], self._results[results]] = self._table[results, ranges]
        return doubts
