"""Closed forms for the logical flips a round, calibrated on simulations under matching.

Matching fails along a path between two boundaries if the faults on it outweigh the rest. Summed over the shortest
paths, that gives the rate up to a factor which changes slowly with the noise and the distance. The logarithm of that
factor is a polynomial that is fitted to simulated memories. Outside their range the flips are NaN.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qectempo.analysis.stats import Floats
from qectempo.circuits.placing import PathSum, path_factor

from ._coefficients import Calibration

_NUDGE = 1e-4  # The step over which a sum's derivative gives the mean weight of its edges.
_LEAST_PROBABILITY = 1e-12


class Paths(NamedTuple):
    """What the logical paths of a memory are like, with an entry for each interval.

    Attributes:
        log_sum: The logarithm of the closed form before its calibration.
        data_flip: The probability of a typical edge on those paths.
        readout_flip: That of a typical edge between two readouts of one check.
        detours: The sum over the paths of d + 1 edges, over that of the shortest, for each unit of distance.
    """

    distance: int
    log_sum: Floats
    data_flip: Floats
    readout_flip: Floats
    detours: Floats

    def terms(self) -> Floats:
        """Those of the polynomial, in a row for each interval."""
        data, readout = np.sqrt(self.data_flip), np.sqrt(self.readout_flip)
        readout_share = self.readout_flip / (self.readout_flip + self.data_flip)
        of_the_noise = [np.ones_like(data), data, readout, data**2, readout**2, data * readout]
        imbalance = np.abs(np.log(readout / data))  # Where the two kinds of edge weigh the same, more matchings tie.
        of_the_noise += [np.log(data), readout_share, imbalance, self.detours, self.detours**2]
        faults = (self.distance + 1) / 2
        return np.column_stack([term * power for term in of_the_noise for power in (1 / faults, 1, faults, faults**2)])

    def _is_covered(self, calibration: Calibration) -> NDArray[np.bool_]:
        data, readout = self.data_flip, self.readout_flip
        is_covered = np.zeros(len(data), bool)
        for distance, most_data, most_readout in calibration.noisiest:
            is_covered |= (self.distance <= distance) & (data <= most_data) & (readout <= most_readout)
        is_covered &= (data >= calibration.least_data_flip) & (readout >= calibration.least_readout_flip)
        low, high = calibration.readout_over_data
        is_covered &= (low <= readout / data) & (readout / data <= high)
        return is_covered

    def flips(self, calibration: Calibration) -> Floats:
        """The logical flips a round."""
        log_flips = self.log_sum + self.terms() @ calibration.coefficients
        return np.exp(np.where(self._is_covered(calibration), log_flips, np.nan))


def phenomenological_paths(distance: int, data_flips: Sequence[float] | Floats, readout_flip: float) -> Paths:
    """Those of a square patch. Each step of a shortest path has two ways to go on, and a detour may be in time."""
    data = np.clip(np.asarray(data_flips), _LEAST_PROBABILITY, 0.49)
    readout = np.full_like(data, max(readout_flip, _LEAST_PROBABILITY))
    detours = path_factor(data) + 2 * path_factor(readout)
    weight = np.log((1 - data) / data)
    log_sum = distance * np.log(2 * path_factor(data)) + np.log1p(distance * detours) - np.log(weight)
    return Paths(distance, log_sum, data, readout, detours)


def circuit_level_paths(path_sum: PathSum, noises: Floats) -> Paths:
    """Those of a memory with gates, under each column of `noises`."""
    edges = np.clip(path_sum.probabilities(noises), _LEAST_PROBABILITY, 0.49)
    weights = np.log((1 - edges) / edges)
    (distance, shortest), (_, longer) = path_sum.by_length(path_factor(edges)).items()
    total = shortest + longer
    tilted = sum(path_sum.by_length(path_factor(edges) * np.exp(_NUDGE * weights)).values())
    mean_length = distance + longer / total
    mean_weight = np.log(tilted / total) / _NUDGE / mean_length
    return Paths(
        distance=distance,
        log_sum=np.log(total / mean_weight / np.sqrt(mean_length)),
        data_flip=1 / (1 + np.exp(mean_weight)),
        readout_flip=edges[path_sum.is_in_time].mean(axis=0),
        detours=longer / shortest / distance,
    )
