"""How well the paper's log-likelihood statistic tells a burst from quiet."""

import collections
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError, Patch, PhenomenologicalNoise
from qectempo.circuits.noise import click_scores
from qectempo.circuits.support import check_count, check_number

_ENDLESS_WINDOW = 10**12
_NEIGHBOURS = 6  # A detector shares faults with four in its round, and one in the round before and after.


@dataclass(frozen=True, kw_only=True)
class BurstDetection:
    """The statistic ℓ of Eq. (11) in a bit-flip memory, from the paper's appendix on the burst controller.

    Attributes:
        distance: The code distance, d.
        p: The probability that a round of measurement faults a data qubit.
        quiet_rate: The idle rate outside bursts, λ_low.
        burst_rate: The idle rate during a burst, λ_high.
        interval: The time between rounds, Δt.
        b_read: Measurements flip with probability `b_read * p`.

    Examples:
        >>> detection = BurstDetection(distance=7, p=0.01, quiet_rate=0.03, burst_rate=2, interval=1.7)
        >>> print(f"{detection.mean(burst=False):.3f} {detection.mean(burst=True):.3f}")
        -0.045 0.061
    """

    distance: int
    p: float
    quiet_rate: float
    burst_rate: float
    interval: float
    b_read: float = 1

    def __post_init__(self) -> None:
        if check_number("burst_rate", self.burst_rate) <= check_number("idle_rate", self.quiet_rate, allow_zero=True):
            raise InputError(f"the burst rate {self.burst_rate:g} is not above the quiet rate; raise it.")
        self._noise.data_fault(self.burst_rate * check_number("interval", self.interval))

    @cached_property
    def _noise(self) -> PhenomenologicalNoise:
        return PhenomenologicalNoise(p=self.p, b_read=self.b_read)

    @cached_property
    def _checks(self) -> list[tuple[int, ...]]:
        return [check.qubits for check in Patch(self.distance).checks("Z")]

    def _exposure(self, burst: bool) -> float:
        return (self.burst_rate if burst else self.quiet_rate) * self.interval

    def click_probabilities(self, *, burst: bool) -> Floats:
        """Gives the probability that each check's detector fires in a round.

        Args:
            burst: Whether the truth is a burst, or quiet noise.

        Returns:
            q_c, in the order of `Patch.checks`.
        """
        return self._noise.click_probability([len(qubits) for qubits in self._checks], self._exposure(burst))

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        """What each check adds to the sum when it is silent, and how much more when it clicks."""
        return click_scores(self.click_probabilities(burst=False), self.click_probabilities(burst=True))

    def mean(self, *, burst: bool) -> float:
        """Gives the expected statistic.

        Args:
            burst: Whether the truth is a burst, or quiet noise.

        Returns:
            μ₁ in a burst, and else μ₀.
        """
        silent, extra = self._scores
        return float(np.mean(silent + extra * self.click_probabilities(burst=burst)))

    @property
    def separation(self) -> float:
        """Δμ = μ₁ - μ₀, the checks' mean symmetrised KL divergence."""
        return self.mean(burst=True) - self.mean(burst=False)

    def variance(self, *, burst: bool, window: int = 1, independent: bool = False) -> float:
        """Gives the variance of the statistic's mean over a window.

        Args:
            burst: Whether the truth is a burst, or quiet noise.
            window: The number of rounds that are averaged, W.
            independent: Whether to ignore that one fault fires two detectors.

        Returns:
            The variance.
        """
        window = check_count("window", window)
        q = self.click_probabilities(burst=burst)
        extra = self._scores[1]
        total = float(extra**2 @ (q * (1 - q)))
        if not independent:
            # Two detectors of bias e and e' that share a fault of bias s have covariance e e' (1/s² - 1) / 4.
            weighted = extra * (1 - 2 * q)
            sharing = collections.defaultdict(list)
            for value, qubits in zip(weighted, self._checks, strict=True):
                for qubit in qubits:
                    sharing[qubit].append(value)
            in_space = sum(math.prod(pair) for pair in sharing.values() if len(pair) == 2)
            total += in_space * (float(self._noise.survival(self._exposure(burst))) ** -2 - 1) / 2
            total += float(weighted @ weighted) * ((1 - 2 * self._noise.p_read) ** -2 - 1) / 2 * (1 - 1 / window)
        return total / (window * len(q) ** 2)

    def _tail(self, burst: bool, window: int, threshold: float) -> float:
        margin = (self.mean(burst=burst) - threshold) * (1 if burst else -1)
        return math.erfc(margin / math.sqrt(2 * self.variance(burst=burst, window=window))) / 2

    def false_positive(self, *, window: int, threshold: float) -> float:
        """Estimates how often a quiet window reaches the threshold.

        The true tail is heavier, far more so when it is small.

        Args:
            window: The number of rounds that are averaged, W.
            threshold: The mean at which a burst is declared, θ.

        Returns:
            The tail of a Gaussian. The true tail is heavier, and far more so when it is small.
        """
        return self._tail(False, window, threshold)

    def false_negative(self, *, window: int, threshold: float) -> float:
        """Estimates how often a window inside a burst stays below the threshold.

        Args:
            window: The number of rounds that are averaged, W.
            threshold: The mean at which a burst is declared, θ.

        Returns:
            The tail of a Gaussian.
        """
        return self._tail(True, window, threshold)

    def kappa(self, *, burst: bool, conservative: bool = False) -> float:
        """Gives the constant for which the variance is at most κ / (W N_c), with N_c checks.

        Args:
            burst: Whether the truth is a burst, or quiet noise.
            conservative: Whether to give the paper's worst case, 4 (ν + 1) L_η², in place of the least κ that holds.

        Returns:
            κ.
        """
        if conservative:
            eta = self.click_probabilities(burst=False).min()
            return 4 * (_NEIGHBOURS + 1) * math.log((1 - eta) / eta) ** 2
        return self.variance(burst=burst, window=_ENDLESS_WINDOW) * _ENDLESS_WINDOW * len(self._checks)

    def chebyshev_bound(self, *, burst: bool, window: int, threshold: float, conservative: bool = False) -> float:
        """Bounds the probability of a wrong verdict: a false negative in a burst, and else a false positive.

        Args:
            burst: Whether the truth is a burst, or quiet noise.
            window: The number of rounds that are averaged, W.
            threshold: The mean at which a burst is declared, θ.
            conservative: Whether to use the paper's worst-case constant κ, in place of the least one that holds.

        Returns:
            Chebyshev's bound, or 1 where that says nothing.
        """
        margin = (self.mean(burst=burst) - threshold) * (1 if burst else -1)
        spread = self.kappa(burst=burst, conservative=conservative) / (
            check_count("window", window) * len(self._checks)
        )
        return min(1.0, spread / margin**2) if margin > 0 else 1.0

    def sufficient_window(self, *, error: float, conservative: bool = False) -> int:
        """Finds a window that is certainly long enough, with θ midway between the two means.

        Args:
            error: The most that either kind of wrong verdict may have for its probability.
            conservative: Whether to use the paper's worst-case constant κ, in place of the least one that holds.

        Returns:
            The window, W.
        """
        kappa = max(self.kappa(burst=burst, conservative=conservative) for burst in (False, True))
        return math.ceil(4 * kappa / (check_number("error", error) * len(self._checks) * self.separation**2))
