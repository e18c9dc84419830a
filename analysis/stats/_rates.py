"""Logical error probabilities, and rates per unit time."""

import math

from qectempo.circuits import InputError
from qectempo.circuits.support import check_number

from ._estimate import Z95, Estimate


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
