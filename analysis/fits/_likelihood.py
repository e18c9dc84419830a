"""Binomial maximum likelihood for any model in which the logarithm of the rate is linear."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from qectempo.analysis.stats import Floats, Group, Point, describe
from qectempo.circuits import InputError
from qectempo.circuits.support import warn

MISFIT_P_VALUE = 0.01
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Goodness:
    """How well a fit passes through its points.

    Attributes:
        chi2: Pearson's χ².
        dof: Its degrees of freedom.
    """

    chi2: float
    dof: int

    @property
    def p_value(self) -> float | None:
        """None where there are no more points than parameters."""
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi2)) if self.dof > 0 else None

    @property
    def inflation(self) -> float:
        """The factor on variances: χ²/dof where the model visibly misses the points, else 1."""
        p_value = self.p_value
        return self.chi2 / self.dof if p_value is not None and p_value < MISFIT_P_VALUE else 1.0

    def notes(self) -> list[str]:
        """Describes a poor fit.

        Returns:
            One remark if the model misses the points by more than their noise, and else none.
        """
        if self.inflation == 1:
            return []
        return [
            f"the model misses the points by more than their noise (chi2/dof = {self.inflation:.3g}), "
            f"so intervals are widened {math.sqrt(self.inflation):.2g} times"
        ]

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            χ², the degrees of freedom and the p-value.
        """
        return {"chi2": self.chi2, "dof": self.dof, "p_value": self.p_value}

    def _blocks(self) -> Iterator[str]:
        if self.p_value is not None:
            yield f"chi2 = {self.chi2:.1f} on {self.dof} degrees of freedom (p = {self.p_value:.2g})"


@dataclass(frozen=True)
class LinearFit:
    """Coefficients and their covariance, which is already widened for a poor fit."""

    coefficients: Floats
    covariance: Floats
    goodness: Goodness

    @property
    def sigmas(self) -> Floats:
        """The standard deviation of each coefficient."""
        return np.sqrt(np.diag(self.covariance))

    def draws(self, count: int = 2000) -> Floats:
        """Coefficients from the sampling distribution, the same ones each time."""
        return np.random.default_rng(0).multivariate_normal(self.coefficients, self.covariance, count, method="eigh")


def undetermined(design: Floats) -> list[int]:
    """The columns whose coefficients these rows cannot tell apart."""
    scaled = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    null = vectors[:, values < 1e-12]
    return [int(k) for k in np.flatnonzero(np.abs(null).sum(axis=1) > 1e-6)]


def fit_least_squares(design: Floats, values: Floats, sigmas: Floats) -> LinearFit:
    """Weighted least squares, for values that already have normal errors."""
    weighted = design / sigmas[:, None]
    inverse = np.linalg.pinv(weighted)
    coefficients = inverse @ (values / sigmas)
    goodness = Goodness(float(np.sum((weighted @ coefficients - values / sigmas) ** 2)), len(values) - design.shape[1])
    return LinearFit(coefficients, inverse @ inverse.T * goodness.inflation, goodness)


def fit_log_rate(
    points: Sequence[Point], design: Floats, offset: Floats | float = 0, *, per: str = "T", last_sigma: float = math.inf
) -> LinearFit:
    """Fits ln(rate) = design @ coefficients + offset to the counts, one row for each point, by Fisher scoring.

    Saturated points are left out. A point with no errors enters through its exact likelihood, which can only push
    the rate down; it adds no degree of freedom. The ordinary points alone must determine the coefficients, but for
    the last one if it is known to lie within about `last_sigma` of zero.
    """
    keep = np.array([point.flag != "saturated" for point in points])
    shots, errors, scales = np.array([point.counts() for point in points], dtype=float)[keep].T
    offset = (offset + np.log([point[per] for point in points]))[keep] + np.log(scales)
    design = design[keep]
    # What is known of the last coefficient counts as one more observation, of zero.
    prior = np.eye(design.shape[1])[-1:] / last_sigma if last_sigma < math.inf else design[:0]
    seen = errors > 0

    def probabilities(coefficients: Floats) -> tuple[Floats, Floats]:
        flips = np.exp(np.clip(design @ coefficients + offset, -300, 5))
        return -np.expm1(-2 * flips) / 2, flips * np.exp(-2 * flips)

    def log_likelihood(coefficients: Floats) -> float:
        p, _ = probabilities(coefficients)
        return float(errors @ np.log(p) + (shots - errors) @ np.log1p(-p) - np.sum((prior @ coefficients) ** 2) / 2)

    observed = np.log(-np.log1p(-2 * errors[seen] / shots[seen]) / 2) - offset[seen]
    coefficients = fit_least_squares(
        np.vstack([design[seen], prior]),
        np.append(observed, np.zeros(len(prior))),
        np.append(errors[seen] ** -0.5, np.ones(len(prior))),
    ).coefficients
    for _ in range(200):
        p, slope = probabilities(coefficients)
        spread = np.sqrt(shots * p * (1 - p))
        residuals = np.append((errors - shots * p) / spread, -prior @ coefficients)
        weighted = np.vstack([design * (shots * slope / spread)[:, None], prior])
        inverse = np.linalg.pinv(weighted)
        step = inverse @ residuals
        if np.linalg.norm(weighted @ step) < 1e-3:  # In standard deviations.
            break
        before = log_likelihood(coefficients)
        while log_likelihood(coefficients + step) < before - 1e-12 * abs(before):
            step = step / 2
        coefficients = coefficients + step
    else:
        raise InputError("the fit does not converge, so the model is far from these data; free more parameters.")
    informative = np.append(seen | (shots * p > 1), np.ones(len(prior), bool))
    goodness = Goodness(float(np.sum(residuals[informative] ** 2)), int(informative.sum()) - design.shape[1])
    return LinearFit(coefficients, inverse @ inverse.T * goodness.inflation, goodness)


def for_each_group(groups: Iterable[Group], analyse: Callable[[Group], _Result]) -> list[_Result]:
    """Analyses each group. One that cannot be analysed is a warning, unless none can."""
    results, problems = [], []
    for group in groups:
        try:
            results.append(analyse(group))
        except InputError as error:
            problems.append(f"{describe(group.labels)}: {error}")
    if problems and not results:
        raise InputError(problems[0] + (f" ({len(problems) - 1} more groups fail too.)" if problems[1:] else ""))
    for problem in problems:
        warn(problem)
    return results
