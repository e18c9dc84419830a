"""One measured rate with its uncertainty: counted directly, or worked out from several counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qectempo.circuits.records import OBSERVABLE_ERRORS, key_of

from ._estimate import Z95, Estimate
from ._rates import binomial_estimate, error_rate

SATURATION = 0.45
NO_ERRORS, SATURATED = "no errors", "saturated"
_SINTER_MASK = "obs_mistake_mask="  # What `sinter collect --count_observable_error_combos` writes, before "E_E".
_POISSON_PROBABILITY = 1e-6  # A probability so small that its binomial counts are Poisson's.


class Counts(NamedTuple):
    """What a likelihood needs of a point: `errors` in `shots` runs, each `scale` times as long as the point's own."""

    shots: float
    errors: float
    scale: float


class Slope(NamedTuple):
    """How a run's logical flips grow with the interval, d ln(R Δt) / d ln Δt. It is 1 at the best interval."""

    value: float
    sigma: float


@dataclass(frozen=True, kw_only=True)
class Point:
    """One task's counts.

    Attributes:
        shots: The shots that were not discarded.
        errors: Those with a logical error.
        values: The numbers in its metadata. `point["d"]` looks one up.
        custom_counts: The task's custom counts.
        seconds: The CPU time that it took.
    """

    shots: int
    errors: int
    values: Mapping[str, float]
    custom_counts: Mapping[str, int] = field(default_factory=dict)
    seconds: float = field(default=0, compare=False)

    def __getitem__(self, key: str) -> float:
        return self.values[key]

    @property
    def probability(self) -> Estimate:
        """The logical error probability of a whole run (p_L)."""
        return binomial_estimate(self.errors, self.shots)

    @property
    def flag(self) -> str | None:
        """Why the point has no ordinary rate: "no errors" or "saturated". None if it has one."""
        if self.errors == 0:
            return NO_ERRORS
        # Of a few dozen points that are really at 1/2, one has an interval that misses it, and would look the best.
        three_sigma_below_half = (self.shots - 3 * math.sqrt(self.shots)) / 2
        by_luck = self.errors > max(0.4 * self.shots, three_sigma_below_half)
        saturated = by_luck or self.errors > SATURATION * self.shots or self.probability.high >= 0.5
        return SATURATED if saturated else None

    @property
    def flips(self) -> float:
        """The expected number of logical flips in a run, R T."""
        return error_rate(probability=self.errors / self.shots, total_time=1)

    @property
    def flips_sigma(self) -> float:
        """The standard deviation of `flips`. With no errors, it is what one error would have given."""
        probability = self.errors / self.shots
        if probability >= 0.5:
            return math.inf
        return math.sqrt(max(1, self.errors) * (1 - probability)) / self.shots / (1 - 2 * probability)

    @property
    def end_weight(self) -> float:
        """By what fraction the rate is too high if the two ends of a run are worth one more round."""
        return self["dt"] / self["T"]

    @property
    def is_corrected(self) -> bool:
        """Whether runs of more than one length lie behind it."""
        return False

    def counts(self) -> Counts:
        """Gives the point to a fit.

        Returns:
            Its shots and errors, or counts that carry as much information as it does.
        """
        return Counts(self.shots, self.errors, 1)

    def rate(self, per: str = "T") -> Estimate:
        """Converts the counts to a logical error rate, R = -ln(1 - 2 p_L) / (2 T).

        Args:
            per: "T" for a rate per unit time, or "r" for one per round.

        Returns:
            The rate with its 95% confidence interval.
        """
        p = self.probability
        return Estimate(*(error_rate(probability=x, total_time=self[per]) for x in (p.value, p.low, p.high)))


@dataclass(frozen=True, kw_only=True)
class DerivedPoint(Point):
    """A rate that is a sum or difference of counted ones. `shots` and `errors` only say how much lies behind it.

    Attributes:
        mean: The expected logical flips in a run of the length that `values` gives.
        sigma: Their standard deviation.
        ends: Its `end_weight`, or None for that of a counted run.
        parts: The points that it is the sum of.
        is_total: Whether those are the X and the Z memory, in that order.
        slope: Its slope, where a rare-event estimate gave that.
        budget: From such an estimate, the excess faults in a failure from each source of noise.
        notes: What limits that estimate.
    """

    mean: float
    sigma: float
    ends: float | None = None
    parts: Sequence[Point] = ()
    is_total: bool = False
    slope: Slope | None = None
    budget: Mapping[str, Estimate] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def flag(self) -> str | None:
        if any(part.flag == SATURATED for part in self.parts):
            return SATURATED
        return None if self.mean > 0 else NO_ERRORS

    @property
    def flips(self) -> float:
        return self.mean

    @property
    def flips_sigma(self) -> float:
        return self.sigma

    @property
    def end_weight(self) -> float:
        return super().end_weight if self.ends is None else self.ends

    @property
    def is_corrected(self) -> bool:
        if not self.parts:
            return self.ends is not None
        return len({part.values.get("r") for part in self.parts}) > 1 or any(part.is_corrected for part in self.parts)

    def counts(self) -> Counts:
        if self.flag == SATURATED:
            return Counts(self.shots, self.errors, 1)
        # A Poisson count over this many runs has the same mean and variance.
        runs = self.mean / self.sigma**2 if self.mean else 1 / self.sigma
        scale = _POISSON_PROBABILITY / max(self.mean, self.sigma)
        return Counts(shots=runs / scale, errors=self.mean * runs, scale=scale)

    def rate(self, per: str = "T") -> Estimate:
        if self.flag == SATURATED:
            low = sum(part.rate(per).low for part in self.parts)
            return Estimate(max(low, self.mean / self[per]), low, math.inf)
        if self.flag == NO_ERRORS:
            return Estimate(0, 0, Z95**2 * self.sigma) * (1 / self[per])  # Wilson's limit for a count of zero.
        return Estimate.lognormal(math.log(self.mean / self[per]), self.sigma / self.mean)


def observable_count(point: Point) -> int:
    """The observables of a task, from its metadata or from its counts of each. It is 1 if neither tells."""
    counts = [int(point.values.get(key_of("observables"), 1))]
    for key in point.custom_counts:
        if key.startswith(_SINTER_MASK):
            counts.append(len(key.removeprefix(_SINTER_MASK)))
        elif key.startswith(OBSERVABLE_ERRORS) and (index := key.removeprefix(OBSERVABLE_ERRORS)).isdecimal():
            counts.append(int(index) + 1)
    return max(counts)


@dataclass(frozen=True, kw_only=True)
class BlockPoint(DerivedPoint):
    """The rate at which a block of several logical qubits fails, which it does when any observable is wrong.

    Attributes:
        ceiling: The probability that a long run fails, m = 1 - 2^-k. A run has -m ln(1 - p_L / m) logical flips.
    """

    ceiling: float

    @classmethod
    def of(cls, point: Point, observables: int) -> "BlockPoint":
        """From a task's counts."""
        ceiling, probability = 1 - 2.0**-observables, point.errors / point.shots
        survival = 1 - probability / ceiling
        count_sigma = math.sqrt(max(1, point.errors) * (1 - probability)) / point.shots
        sigma = count_sigma / survival if survival > 0 else math.inf
        return cls(**vars(point), ceiling=ceiling, mean=_block_flips(probability, ceiling), sigma=sigma)

    @property
    def flag(self) -> str | None:
        if self.errors == 0:
            return NO_ERRORS
        is_near_the_ceiling = self.errors > 2 * SATURATION * self.ceiling * self.shots
        return SATURATED if is_near_the_ceiling or self.probability.high >= self.ceiling else None

    def counts(self) -> Counts:
        return Counts(self.shots, self.errors, 1) if self.flag else super().counts()

    def rate(self, per: str = "T") -> Estimate:
        p = self.probability
        return Estimate(*(_block_flips(x, self.ceiling) / self[per] for x in (p.value, p.low, p.high)))


def _block_flips(probability: float, ceiling: float) -> float:
    return -ceiling * math.log1p(-probability / ceiling) if probability < ceiling else math.inf


def slope_of(point: Point) -> Slope | None:
    """That of an estimate, if it has one."""
    return point.slope if isinstance(point, DerivedPoint) else None
