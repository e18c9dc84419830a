"""Lets the measured logical errors set the level of a model that was fitted to the detectors alone.

A run's logical flips are taken to be a multiple of the model's, plus flips that no detector sees and that grow with the
time waited, plus whatever its ends add. The last two count only where the runs can show them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qectempo.analysis import Estimate, Point
from qectempo.analysis.stats import SATURATED, Floats

from ._decoding import DecodedRun, Tally

# Real chips fail up to 1.4 times as often as such a model, so with few errors the factor is 1 ± this.
_PRIOR_SIGMA = 0.3
_HIDDEN_SIGMAS = 2.5
# The factor is measured on whole short runs, and is used for the bulk. So much of its logarithm, and so much in any
# case, are taken as unknown.
_UNEXPLAINED_SHARE, _LEAST_SIGMA = 0.1, 0.03


class Level(NamedTuple):
    """The factor on a model's rate and the hidden rate per microsecond, with the covariance of the two."""

    values: Floats
    covariance: Floats

    def rate(self, modelled: float) -> Estimate:
        """The machine's rate where the model has this one, with the uncertainty of the level alone."""
        terms = np.array([modelled, 1])
        rate = float(terms @ self.values)
        unexplained = math.hypot(_UNEXPLAINED_SHARE * math.log(rate / modelled), _LEAST_SIGMA)
        return Estimate.lognormal(
            math.log(rate), math.hypot(math.sqrt(terms @ self.covariance @ terms) / rate, unexplained)
        )


def _point(tally: Tally) -> Point:
    return Point(shots=tally.shots, errors=tally.errors, values={})


def _variance(flips: Floats, shots: Floats) -> Floats:
    """That of the flips which so many shots give. It is at least that of one error."""
    return np.asarray(np.expm1(4 * flips) / 4 / shots + shots**-2.0)


def level_of(runs: Sequence[DecodedRun], *, with_hidden_rate: bool = True) -> Level:
    """From the runs of one basis. Those that saturate are left out."""
    pairs = [(run, _point(run.tally), _point(run.model_tally)) for run in runs if run.decoded_shots]
    rows = [
        (own.flips, model.flips, (run.interval or 0) * (run.rounds - 1), own.shots, model.shots)
        for run, own, model in pairs
        if SATURATED not in (own.flag, model.flag)
    ]
    measured, modelled, waited, shots, model_shots = np.array(rows).reshape(-1, 5).T
    columns = {"factor": modelled}
    if len({run.rounds for run, *_ in pairs}) > 1 and len(rows) > 2:
        columns["ends"] = np.ones(len(rows))

    def solve(names: dict[str, Floats]) -> tuple[Floats, Floats]:
        design, expected = np.column_stack(list(names.values())), (measured + modelled) / 2
        prior = np.zeros((len(names), len(names)))
        prior[0, 0] = _PRIOR_SIGMA**-2
        for _ in range(2):  # A variance from a run's own count would favour those that came out low.
            weights = 1 / (_variance(expected, shots) + _variance(expected, model_shots))
            covariance = np.linalg.pinv(design.T @ (weights[:, None] * design) + prior)
            values = covariance @ (design.T @ (weights * measured) + prior[:, 0])
            expected = np.maximum(design @ values, expected / 2)
        scatter = weights @ (design @ values - measured) ** 2 / max(1, len(rows) - len(names))
        return values, covariance * max(1, scatter)

    if with_hidden_rate and len({run.interval for run, *_ in pairs}) > 1 and len(rows) > len(columns):
        values, covariance = solve(columns | {"hidden": waited})
        if values[0] > 0 and values[-1] > _HIDDEN_SIGMAS * math.sqrt(covariance[-1, -1]):
            return Level(values[[0, -1]], covariance[np.ix_([0, -1], [0, -1])])
    values, covariance = solve(columns)
    return Level(np.array([max(values[0], _LEAST_SIGMA), 0]), np.diag([covariance[0, 0], 0]))
