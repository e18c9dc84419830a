"""Looks for what annealing can miss: a way to fail that needs few faults, each of them very rare.

Raising all noise by one factor favours failures of many faults. One of few may then be absent from the population,
though it leads at the true noise. The check takes the logical error with the fewest faults, as Stim finds it.
"""

from typing import NamedTuple

import numpy as np
import stim

from qectempo.sinter_tasks.error_models import Array, parse_faults

from ._faults import FaultModel
from ._judges import Judge

_SUBSETS = 256


class ShortestError(NamedTuple):
    """Random subsets of the shortest logical error on which the decoder fails.

    Attributes:
        sizes: The faults in each.
        weights: Their sum estimates the probability of failing in this way.
    """

    sizes: Array
    weights: Array

    def probability(self, scale: float) -> float:
        """Roughly the probability of failing in this way, with all noise raised by `scale`."""
        with np.errstate(over="ignore"):
            return float((self.weights * scale ** self.sizes.astype(float)).sum())


def shortest_error(
    errors: stim.DetectorErrorModel, model: FaultModel, judge: Judge, rng: np.random.Generator
) -> ShortestError | None:
    """The failures along a shortest graphlike logical error, or None if the model has no such error."""
    try:
        path = parse_faults(str(errors.shortest_graphlike_error())).renumbered(judge.numbers)
    except ValueError:
        return None
    faults, means = model.faults, np.diff(model.faults.totals)
    events = np.zeros((len(path), model.detector_count), np.uint8)
    path_means = np.zeros(len(path))
    for k, (row, observables) in enumerate(zip(path.detectors, path.observables, strict=True)):
        detectors = row[row >= 0]
        events[k, detectors] = 1
        is_same = np.isin(faults.detectors, [*detectors, -1]).all(axis=1) & (faults.degrees == len(detectors))
        path_means[k] = means[is_same & (faults.observables == observables)].sum()
    chosen = rng.integers(2, size=(_SUBSETS, len(path)), dtype=np.uint8)
    predictions = judge.predict(np.packbits(chosen @ events % 2, axis=1, bitorder="little"))
    failing = chosen[predictions != np.bitwise_xor.reduce(chosen * path.observables, axis=1)]
    return ShortestError(failing.sum(axis=1), np.where(failing, 2 * path_means, 2).prod(axis=1) / _SUBSETS)
