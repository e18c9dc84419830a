"""The paper's closed forms for what adapting the interval to a burst can gain.

`fraction` (f) is the share of the time that bursts take, and `ratio` (r) is their rate over the quiet rate.
"""

import math

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.noise import PAPER_G
from qectempo.circuits.support import check_number

from ._ansatz import Ansatz, bisect, exp, k_alpha


def _check(fraction: float, ratio: float) -> None:
    if check_number("fraction", fraction, allow_zero=True) > 1 or check_number("ratio", ratio) < 1:
        raise InputError(f"the burst fraction is {fraction:g} and its ratio {ratio:g}; give at most 1, and at least 1.")


def _log_cost(x: float, fraction: float, ratio: float, alpha: float | None) -> tuple[float, float]:
    """The logarithm of the mean rate at quiet exposure x (z = α x at large distance), and its slope in ln x."""
    exposures = np.array([x, ratio * x])
    logs, slopes = (
        (exposures, exposures) if alpha is None else (alpha * np.log1p(exposures), alpha * exposures / (1 + exposures))
    )
    with np.errstate(divide="ignore"):
        logs = logs + np.log([1 - fraction, fraction])
    total = np.logaddexp(*logs)
    return float(total - math.log(x)), float(np.exp(logs - total) @ slopes - 1)


def _best_exposure(fraction: float, ratio: float, alpha: float | None) -> float:
    _check(fraction, ratio)
    if alpha is not None and alpha <= 1:
        raise InputError(f"alpha is {alpha:g}, so no interval is best; raise g or the distance.")
    quiet = 1 if alpha is None else 1 / (alpha - 1)
    return bisect(lambda x: _log_cost(x, fraction, ratio, alpha)[1], quiet / ratio / 2, quiet * 2)


def best_fixed_interval(
    *, distance: float, quiet_rate: float, burst_rate: float, fraction: float, g: float = PAPER_G
) -> float:
    """Finds the one interval that does best over quiet times and bursts together.

    Args:
        distance: The code distance, d.
        quiet_rate: The idle rate outside bursts, λ_low.
        burst_rate: The idle rate during a burst, λ_high.
        fraction: The share of the time that bursts take, f.
        g: The ansatz's share of a failure's faults that are data faults.

    Returns:
        That interval.
    """
    ratio = burst_rate / check_number("quiet_rate", quiet_rate)
    return _best_exposure(fraction, ratio, Ansatz(g=g).alpha(distance)) / quiet_rate


def adaptive_advantage(*, fraction: float, ratio: float, distance: float | None = None, g: float = PAPER_G) -> float:
    """Gives what an ideal schedule gains over the best fixed interval, from the paper's appendix on the adaptive
    advantage.

    Args:
        fraction: The share of the time that bursts take, f.
        ratio: The idle rate in a burst over the quiet one, r.
        distance: The code distance, or None for the limit of large distance.
        g: The ansatz's share of a failure's faults that are data faults.

    Returns:
        Γ_adapt, the ratio of their rates.

    Examples:
        >>> round(adaptive_advantage(fraction=best_burst_fraction(10), ratio=10), 3)
        1.857
    """
    alpha = None if distance is None else Ansatz(g=g).alpha(distance)
    fixed = _log_cost(_best_exposure(fraction, ratio, alpha), fraction, ratio, alpha)[0]
    return exp(fixed) / ((math.e if alpha is None else k_alpha(alpha)) * (1 - fraction + fraction * ratio))


def small_ratio_advantage(*, fraction: float, ratio: float, rare: bool = False) -> float:
    """Expands the large-distance `adaptive_advantage` to second order in r - 1.

    Args:
        fraction: The share of the time that bursts take, f.
        ratio: The idle rate in a burst over the quiet one, r.
        rare: Whether to expand it to first order in f too.

    Returns:
        Γ_adapt for weak bursts.
    """
    _check(fraction, ratio)
    variance = fraction * (ratio - 1) ** 2
    return 1 + (variance if rare else variance * (1 - fraction) / (1 - fraction + fraction * ratio) ** 2) / 2


def _log_ratio(ratio: float) -> float:
    if check_number("ratio", ratio) <= 1:
        raise InputError(f"the burst ratio is {ratio:g}; give one above 1.")
    return math.log(ratio)


def best_burst_fraction(ratio: float, *, asymptotic: bool = False) -> float:
    """Finds the share of time in bursts at which adapting gains most, at large distance.

    Args:
        ratio: The idle rate in a burst over the quiet one, r.
        asymptotic: Whether to give its limit for strong bursts, 1 / (r ln r).

    Returns:
        f*(r).
    """
    log = _log_ratio(ratio)
    if asymptotic:
        return 1 / (ratio * log)
    if log < 1e-3:  # The formula below cancels to nothing here.
        return 0.5 - log / 3
    return (ratio - 1 - log) / ((ratio**2 - 1) * log - (ratio - 1) ** 2)


def max_adaptive_advantage(ratio: float, *, asymptotic: bool = False) -> float:
    """Gives the most that adapting can gain at large distance, which it does at `best_burst_fraction`.

    Args:
        ratio: The idle rate in a burst over the quiet one, r.
        asymptotic: Whether to give its limit for strong bursts, r / (e ln r), as in Eq. (10).

    Returns:
        Γ_adapt at f*(r).
    """
    log = _log_ratio(ratio)
    return (ratio if asymptotic else (ratio - 1) * ratio ** (1 / (ratio - 1))) / (math.e * log)
