"""Logical error probabilities, rates per unit time, and figures with their uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError
from qectempo.circuits.support import check_number

Floats = NDArray[np.float64]
Z95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """A number with its 95% confidence interval.

    Attributes:
        value: The best value.
        low: The lower end of the confidence interval.
        high: The upper end.
    """

    value: float
    low: float
    high: float

    @classmethod
    def normal(cls, value: float, sigma: float) -> "Estimate":
        """Makes an estimate whose error is normally distributed.

        Args:
            value: The best value.
            sigma: Its standard deviation.

        Returns:
            The estimate.
        """
        return cls(float(value), float(value - Z95 * sigma), float(value + Z95 * sigma))

    @classmethod
    def lognormal(cls, log_value: float, sigma: float) -> "Estimate":
        """Makes an estimate whose logarithm is normally distributed.

        Args:
            log_value: The natural logarithm of the best value.
            sigma: The standard deviation of that logarithm.

        Returns:
            The estimate.
        """
        with np.errstate(over="ignore"):
            return cls(*(float(np.exp(log_value + z * sigma)) for z in (0, -Z95, Z95)))

    @classmethod
    def from_draws(cls, value: float, draws: Floats) -> "Estimate":
        """Makes an estimate from a sample of its distribution.

        Args:
            value: The best value.
            draws: The sample.

        Returns:
            An estimate whose interval holds the middle 95% of the sample, and the best value.
        """
        low, high = np.quantile(draws, [0.025, 0.975], method="nearest")
        return cls(float(value), float(min(low, value)), float(max(high, value)))

    @property
    def log_sigma(self) -> float:
        """The standard deviation of the logarithm; infinite if the interval reaches zero or infinity."""
        return math.log(self.high / self.low) / (2 * Z95) if self.low > 0 else math.inf

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """The ratio of two independent, positive estimates."""
        return Estimate.lognormal(math.log(self.value / other.value), math.hypot(self.log_sigma, other.log_sigma))

    def __str__(self) -> str:
        width = self.high - self.low
        resolved = math.isfinite(width) and width > 0 and self.value != 0
        digits = min(6, max(3, 2 + math.floor(math.log10(abs(self.value) / width)))) if resolved else 3
        style = f".{digits - 1}e" if 0 < abs(self.value) < 0.01 else f"#.{digits}g"
        value, low, high = (format(x, style).rstrip(".") for x in (self.value, self.low, self.high))
        return f"{value} [{low}, {high}]"


def json_pair(name: str, estimate: Estimate | None) -> dict[str, Any]:
    """An estimate as the JSON keys `name` and `name_interval`."""
    if estimate is None:
        return {name: None, f"{name}_interval": None}
    return {name: estimate.value, f"{name}_interval": [estimate.low, estimate.high]}


def budget_json(budget: Mapping[str, Estimate]) -> dict[str, Any]:
    """An error budget as the JSON keys `budget` and `budget_interval`."""
    return {
        "budget": {source: excess.value for source, excess in budget.items()},
        "budget_interval": {source: [excess.low, excess.high] for source, excess in budget.items()},
    }


def error_probability(*, rate: float, total_time: float) -> float:
    """Converts a logical error rate to the probability that a run ends flipped.

    Args:
        rate: The logical errors per unit time, R.
        total_time: The length of a run, T.

    Returns:
        p_L = (1 - exp(-2 R T)) / 2.

    Examples:
        >>> error_probability(rate=1e-20, total_time=100)
        9.999999999999999e-19
    """
    return -math.expm1(-2 * check_number("rate", rate, allow_zero=True) * check_number("total_time", total_time)) / 2


def error_rate(*, probability: float, total_time: float) -> float:
    """Converts a run's logical error probability to a rate.

    Args:
        probability: The fraction of shots that fail, p_L.
        total_time: The length of a run, T.

    Returns:
        R = -ln(1 - 2 p_L) / (2 T). It is infinite from p_L = 1/2 on.

    Examples:
        >>> round(error_rate(probability=0.25, total_time=10), 6)
        0.034657
    """
    if check_number("probability", probability, allow_zero=True) > 1:
        raise InputError(f"probability is {probability}; give a number from 0 to 1.")
    check_number("total_time", total_time)
    return math.inf if probability >= 0.5 else -math.log1p(-2 * probability) / (2 * total_time)


def binomial_estimate(hits: int, trials: int) -> Estimate:
    """A fraction with Wilson's interval, which stays sound at zero hits."""
    fraction, z2 = hits / trials, Z95**2 / trials
    centre = (fraction + z2 / 2) / (1 + z2)
    half = math.sqrt(z2 * fraction * (1 - fraction) + z2**2 / 4) / (1 + z2)
    return Estimate(fraction, max(0.0, centre - half) if hits else 0.0, min(1.0, centre + half))
