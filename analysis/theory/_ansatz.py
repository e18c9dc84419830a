"""The closed forms of Haug, Bharti and Aolita for constant noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qectempo.circuits import InputError, Schedule
from qectempo.circuits.noise import PAPER_G, PHENOMENOLOGICAL_MODELS
from qectempo.circuits.support import MAX_GRID_POINTS, check_choice, check_count, check_number

PAPER_BETA = 2.0
PAPER_THRESHOLDS = {0.5: 0.036, 1: 0.029, 2: 0.023}
PAPER_PREFACTORS = {5: 0.75, 7: 1.0, 11: 1.4, 15: 1.5, 21: 1.9}
PAPER_READOUT_FITS = {0.5: {"A": 2.7, "g": 0.85}, 2: {"A": 1.35, "g": 0.8}}  # By b_read, for all distances together.
_CODE_CAPACITY_THRESHOLD = 0.103  # Of matching with perfect measurements: Wang, Harrington and Preskill (2003).
PARAMETERS = ("A", "g", "beta", "p_th")  # Those of the ansatz.


def bisect(function: Callable[[float], float], low: float, high: float) -> float:
    """A root between two positive bounds. Importing scipy's would take longer than all of `predict` may."""
    sign = function(low) > 0
    for _ in range(100):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if (function(middle) > 0) == sign else (low, middle)
    return low


def exp(x: float) -> float:
    """`math.exp`, but infinite where that overflows."""
    return math.exp(x) if x < 709 else math.inf


def paper_threshold(b_read: float = 1, noise: str = "bitflip") -> float:
    """Gives the threshold that goes with a readout factor.

    The paper measures it at b_read = 0.5, 1 and 2. Elsewhere this is the power law through the nearest two, capped
    at the threshold for perfect measurements. Under `depolarizing` each sector is a bit-flip model with 2p/3.

    Args:
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".

    Returns:
        p_th.

    Examples:
        >>> paper_threshold(2), round(paper_threshold(1.5), 4)
        (0.023, 0.0253)
    """
    check_number("b_read", b_read, allow_zero=True)
    if check_choice("noise", noise, PHENOMENOLOGICAL_MODELS) == "depolarizing":
        return 1.5 * paper_threshold(1.5 * b_read)
    if b_read in PAPER_THRESHOLDS or b_read == 0:
        return PAPER_THRESHOLDS.get(b_read, _CODE_CAPACITY_THRESHOLD)
    other = 2 if b_read > 1 else 0.5
    power = math.log(PAPER_THRESHOLDS[other] / PAPER_THRESHOLDS[1], other)
    return min(PAPER_THRESHOLDS[1] * b_read**power, _CODE_CAPACITY_THRESHOLD)


def threshold_caveat(b_read: float, noise: str) -> str | None:
    """What to tell the user where `paper_threshold` is not one of the paper's own values."""
    if noise == "bitflip" and b_read in PAPER_THRESHOLDS:
        return None
    return (
        f"the paper gives no threshold for {noise} noise at b_read = {b_read:g}; p_th = "
        f"{paper_threshold(b_read, noise):.3g} is inferred from its three, and `qectempo threshold` measures it"
    )


def k_alpha(alpha: float) -> float:
    """Gives the lowest value of (1 + x)^α / x.

    Args:
        alpha: The exponent, 1 or more.

    Returns:
        K_α = α^α / (α - 1)^(α - 1). It tends to e α.

    Examples:
        >>> k_alpha(2)
        4.0
    """
    if check_number("alpha", alpha) < 1:
        raise InputError(f"alpha is {alpha:g}; K_alpha exists only from 1 on, so raise g or the distance.")
    return 1.0 if alpha == 1 else alpha * math.exp((alpha - 1) * math.log1p(1 / (alpha - 1)))


def mistiming_penalty(ratio: float) -> float:
    """Gives the cost of a wrong interval at large distance. It is linear for short ones, and exponential for long ones.

    Args:
        ratio: The interval over the optimal one.

    Returns:
        The rate over the lowest rate.
    """
    return exp(check_number("ratio", ratio) - 1) / ratio


@dataclass(frozen=True, kw_only=True)
class Ansatz:
    """The paper's Eq. (5): R = (A / d^β) (p / p_th)^((d+1)/2) (1 + λ Δt)^α / Δt, with α = g (d+1) / 2.

    Attributes:
        A: The prefactor.
        g: The share of a failure's faults that are data faults.
        beta: The power of the distance, β.
        p_th: The threshold.

    Examples:
        >>> ansatz = Ansatz()
        >>> round(ansatz.optimal_interval(distance=3, idle_rate=0.31), 3)
        5.376
        >>> round(ansatz.gain(distance=3, idle_rate=0.31, baseline=1), 3)
        1.724
    """

    A: float = 1.0
    g: float = PAPER_G
    beta: float = PAPER_BETA
    p_th: float = PAPER_THRESHOLDS[1]

    def __post_init__(self) -> None:
        check_number("A", self.A)
        check_number("p_th", self.p_th)
        if not math.isfinite(self.g + self.beta):
            raise InputError(f"g is {self.g} and beta is {self.beta}; give finite numbers.")

    @classmethod
    def paper(cls, *, distance: int, b_read: float = 1, noise: str = "bitflip") -> "Ansatz":
        """Gives the paper's parameters for one code and noise model.

        Args:
            distance: The code distance, d.
            b_read: Measurements flip with probability `b_read * p`.
            noise: "bitflip" or "depolarizing".

        Returns:
            For bit flips at b_read = 0.5 and 2, the paper's own fits. For all else, an ansatz whose A is interpolated
            between its fits at distances 5 to 21, which are for bit flips at b_read = 1.
        """
        if noise == "bitflip" and b_read in PAPER_READOUT_FITS:
            return cls(**PAPER_READOUT_FITS[b_read], p_th=paper_threshold(b_read))
        prefactor = np.interp(distance, list(PAPER_PREFACTORS), list(PAPER_PREFACTORS.values()))
        return cls(A=float(prefactor), p_th=paper_threshold(b_read, noise))

    def alpha(self, distance: float) -> float:
        """Gives the exponent of the idle term.

        Args:
            distance: The code distance, d.

        Returns:
            α = g (d + 1) / 2.
        """
        return self.g * (check_number("distance", distance) + 1) / 2

    def _log_prefactor(self, distance: float, p: float) -> float:
        suppression = (distance + 1) / 2 * math.log(check_number("p", p) / self.p_th)
        return math.log(self.A) - self.beta * math.log(distance) + suppression

    def _log_timing(self, distance: float, idle_rate: float, interval: float) -> float:
        """ln[(1 + λ Δt)^α / Δt], with its limit at an infinite interval."""
        alpha = self.alpha(distance)
        check_number("idle_rate", idle_rate, allow_zero=True)
        if interval == math.inf:
            return -math.inf if alpha < 1 or idle_rate == 0 else math.log(idle_rate) if alpha == 1 else math.inf
        return alpha * math.log1p(idle_rate * check_number("interval", interval)) - math.log(interval)

    def rate(self, *, distance: float, p: float, idle_rate: float, interval: float) -> float:
        """Evaluates Eq. (5).

        Args:
            distance: The code distance, d.
            p: The probability that a round of measurement faults a data qubit.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            interval: The time between rounds, Δt.

        Returns:
            The logical error rate per unit time, R.
        """
        return exp(self._log_timing(distance, idle_rate, interval) + self._log_prefactor(distance, p))

    def probability(self, *, distance: float, p: float, schedule: Schedule) -> float:
        """Sums Eq. (5) over the rounds of a run, each with its own interval and idle rate.

        Args:
            distance: The code distance, d.
            p: The probability that a round of measurement faults a data qubit.
            schedule: The rounds, as the `schedule` method of an experiment gives them.

        Returns:
            The logical error probability, p_L = (1 - exp(-2 Σ R Δt)) / 2.
        """
        if any(each.hits for each in schedule.stretches):
            raise InputError("the ansatz knows only steps over the whole patch; simulate a burst of any other shape.")
        flips = 0.0
        for each in schedule.stretches:
            rate = self.rate(distance=distance, p=p, idle_rate=each.exposure / each.interval, interval=each.interval)
            flips += each.rounds * each.interval * rate
        return -math.expm1(-2 * flips) / 2

    def optimal_interval(self, *, distance: float, idle_rate: float, min_interval: float = 0) -> float:
        """Finds the interval with the lowest rate, Eq. (6).

        Args:
            distance: The code distance, d.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            min_interval: The shortest interval that the hardware allows.

        Returns:
            Δt* = 1 / (λ (α - 1)), or `min_interval` if that is longer. It is infinite if α ≤ 1 or λ = 0.
        """
        slope = check_number("idle_rate", idle_rate, allow_zero=True) * (self.alpha(distance) - 1)
        return max(1 / slope if slope > 0 else math.inf, check_number("min_interval", min_interval, allow_zero=True))

    def optimal_rate(self, *, distance: float, p: float, idle_rate: float, min_interval: float = 0) -> float:
        """Evaluates the rate at the optimal interval.

        Args:
            distance: The code distance, d.
            p: The probability that a round of measurement faults a data qubit.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            min_interval: The shortest interval that the hardware allows.

        Returns:
            The lowest rate per unit time, R*.
        """
        best = self.optimal_interval(distance=distance, idle_rate=idle_rate, min_interval=min_interval)
        return self.rate(distance=distance, p=p, idle_rate=idle_rate, interval=best)

    def gain(self, *, distance: float, idle_rate: float, baseline: float, min_interval: float = 0) -> float:
        """Compares a fixed interval with the optimal one.

        Args:
            distance: The code distance, d.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            baseline: The interval that gains are measured against.
            min_interval: The shortest interval that the hardware allows.

        Returns:
            Γ_opt, the rate at `baseline` over the lowest rate.
        """
        best = self.optimal_interval(distance=distance, idle_rate=idle_rate, min_interval=min_interval)
        return exp(self._log_timing(distance, idle_rate, baseline) - self._log_timing(distance, idle_rate, best))

    def near_optimal_range(
        self, *, distance: float, idle_rate: float, tolerance: float = 0.05, min_interval: float = 0
    ) -> tuple[float, float]:
        """Finds how far the interval may stray from its optimum.

        Args:
            distance: The code distance, d.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            tolerance: The fraction by which the rate may exceed the lowest.
            min_interval: The shortest interval that the hardware allows.

        Returns:
            The shortest and the longest such interval.
        """
        best = self.optimal_interval(distance=distance, idle_rate=idle_rate, min_interval=min_interval)
        if best == math.inf:
            return best, best
        level = self._log_timing(distance, idle_rate, best) + math.log1p(check_number("tolerance", tolerance))

        def excess(interval: float) -> float:
            return self._log_timing(distance, idle_rate, interval) - level

        high = bisect(excess, best, best * 1e30) if excess(best * 1e30) > 0 else math.inf
        return max(bisect(excess, best * 1e-30, best), min_interval), high

    def asymptotic_interval(self, *, distance: float, idle_rate: float) -> float:
        """Gives the limit of the optimal interval at large distance.

        Args:
            distance: The code distance, d.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.

        Returns:
            2 / (λ g d).
        """
        return 2 / (check_number("idle_rate", idle_rate) * self.g * check_number("distance", distance))

    def asymptotic_rate(self, *, distance: float, p: float, idle_rate: float) -> float:
        """Gives the limit of the optimal rate at large distance.

        Args:
            distance: The code distance, d.
            p: The probability that a round of measurement faults a data qubit.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.

        Returns:
            e α λ times the factors of Eq. (5) that do not depend on the interval.
        """
        return math.e * self.alpha(distance) * idle_rate * exp(self._log_prefactor(distance, p))

    def asymptotic_gain(self, *, distance: float, idle_rate: float, baseline: float) -> float:
        """Gives the paper's limit of the gain at large distance, Eq. (7).

        It takes d + 1 for d in the exponent, so `gain` tends to (1 + λ Δt)^(g/2) times this.

        Args:
            distance: The code distance, d.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            baseline: The interval that gains are measured against.

        Returns:
            2 (1 + λ Δt)^(g d / 2) / (e λ Δt g d).
        """
        exposure = check_number("idle_rate", idle_rate) * check_number("baseline", baseline)
        half = self.g * check_number("distance", distance) / 2
        return exp(half * math.log1p(exposure) - 1) / (exposure * half)

    def suppression_factor(self, *, p: float, idle_rate: float = 0, interval: float = 0) -> float:
        """Gives Λ, the factor by which the rate falls from d to d + 2 at large distance.

        Args:
            p: The probability that a round of measurement faults a data qubit.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            interval: A fixed interval. With 0, each distance has its optimal one.

        Returns:
            p_th / (p (1 + λ Δt)^g).
        """
        return self.p_th / check_number("p", p) / self.suppression_gain(idle_rate=idle_rate, interval=interval)

    def suppression_gain(self, *, idle_rate: float, interval: float) -> float:
        """Gives the factor by which optimal timing raises Λ over a fixed interval.

        Args:
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            interval: The time between rounds, Δt.

        Returns:
            Λ_opt / Λ_fixed = (1 + λ Δt)^g.
        """
        check_number("idle_rate", idle_rate, allow_zero=True)
        return (1 + idle_rate * check_number("interval", interval, allow_zero=True)) ** self.g

    def distance_saving(
        self, *, distance: float, p: float, idle_rate: float, interval: float, asymptotic: bool = False
    ) -> float:
        """Finds how much smaller a code can be with optimal timing, for the same rate.

        The result is continuous; a real code saves the next even number below it. It counts only distances with
        α ≥ 1, where an optimum exists. With `asymptotic`, powers of d are dropped, which flatters small codes.

        Args:
            distance: The distance of the code that runs at a fixed interval.
            p: The probability that a round of measurement faults a data qubit.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            interval: That interval.
            asymptotic: Whether to drop the powers of d, as the paper's limit does. That overstates the saving of small
                codes.

        Returns:
            The distance that is saved, as a continuous number. A real code saves the next even number below it.
        """
        fixed = self.suppression_factor(p=p, idle_rate=check_number("idle_rate", idle_rate), interval=interval)
        if fixed <= 1:
            raise InputError(f"at p = {p:g} and dt = {interval:g} distance does not suppress errors; lower p or dt.")
        if asymptotic:
            return (distance + 1) * (1 - math.log(fixed) / math.log(self.suppression_factor(p=p)))
        if self.alpha(distance) <= 1:
            raise InputError(f"alpha <= 1 at distance {distance}, so no interval is best; raise g or the distance.")
        target = self._log_timing(distance, idle_rate, interval) + self._log_prefactor(distance, p)

        def excess(d: float) -> float:
            return math.log(k_alpha(max(1, self.alpha(d))) * idle_rate) + self._log_prefactor(d, p) - target

        smallest = max(1, 2 / self.g - 1)
        return distance - (bisect(excess, smallest, distance) if excess(smallest) > 0 else smallest)


def intervals_around_optimum(distance: int, idle_rate: float, *, points: int = 7, span: float = 3) -> list[float]:
    """Lays a grid of intervals around the optimum that the ansatz predicts.

    Args:
        distance: The code distance, d.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        points: The number of intervals.
        span: The grid reaches from the optimum over this factor to the optimum times it.

    Returns:
        Intervals that are evenly spaced in the logarithm, to three digits.

    Examples:
        >>> intervals_around_optimum(5, 1, points=3, span=2)
        [0.357, 0.714, 1.43]
    """
    check_count("points", points, most=MAX_GRID_POINTS)
    if check_number("span", span) <= 1:
        raise InputError(f"span is {span:g}; give a factor above 1.")
    best = Ansatz().optimal_interval(distance=distance, idle_rate=idle_rate)
    if best == math.inf:
        raise InputError("with an idle rate of 0 no interval is best; give each `interval` yourself.")
    powers = np.linspace(-1, 1, points) if points > 1 else np.zeros(1)
    return sorted({float(f"{best * span**power:.3g}") for power in powers})
