"""From independent replicas of a rare-event estimate to a probability, a budget and a slope, with honest intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qectempo.circuits.records import Replica

from ._estimate import Z95, Estimate, Floats
from ._point import SATURATION, DerivedPoint, Point, Slope
from ._rates import error_rate

FEWEST_REPLICAS = 16  # Fewer agree by chance too often, having all missed the long tail of the estimate.
_FEWEST_EFFECTIVE = 5  # With less than this many replicas' worth of weight, their spread says little of the mean.
_HEAVY_TAILED = 1.0  # The variance of the replicas' logarithms from which a few of them carry the mean.
# Replicas have a long upper tail, so a sample that is low by chance also looks too tight. Their relative variance is
# raised by this share once it reaches the second number, and less below. The manual says how the two were found.
_TAIL_ALLOWANCE, _SKEWED_VARIANCE = 0.3, 0.06
_LEAST_LOG_SIGMA = 0.002  # Replicas can all agree, and yet miss events that are this rare among the failures.
_MOST_UNSEEN = 0.1  # A probability is withheld if it is known to leave out more than this share of itself.
_MOST_MODEL_ERROR = 0.3  # It is also withheld if an approximate error model could move its logarithm this far.


@dataclass(frozen=True, kw_only=True)
class Pooled:
    """What some replicas say together.

    Attributes:
        count: How many of them were used.
        probability: Their mean.
        log_sigma: The standard deviation of its logarithm, widened for few replicas, a heavy tail or an approximate
            error model. None if the replicas are too few or too unlike to give one.
        noise: The part of that which more replicas would shrink.
        budget: For each source of noise, the excess faults in a failure, which is d ln p_L / d ln p for that source.
        is_checked: Whether any of them looked for failures of a few rare faults.
        is_withheld: Whether the probability is known to be wrong, however many replicas there are. The notes say why.
    """

    count: int
    probability: float
    log_sigma: float | None
    noise: float | None
    budget: Mapping[str, Estimate]
    slope: Slope | None
    notes: tuple[str, ...]
    is_checked: bool = True
    is_withheld: bool = False


def _weighted_mean(values: Floats, weights: Floats, effective: float) -> tuple[float, float]:
    """A mean over failures and its standard deviation. Each replica weighs as much as the probability that it found."""
    from scipy.special import stdtrit

    mean = float(weights @ values)
    if effective < 2:
        return mean, math.inf
    variance = float(weights**2 @ (values - mean) ** 2) * effective / (effective - 1)
    return mean, math.sqrt(variance) * float(stdtrit(effective - 1, 0.975)) / Z95


def _reason_to_withhold(replicas: Sequence[Replica], probability: float, model_error: float) -> str | None:
    unseen = max(replica.unseen for replica in replicas)
    if unseen > _MOST_UNSEEN * probability:
        return (
            f"the circuit fails with probability {unseen:.0e} or more by a few very rare faults, which annealing "
            "cannot see, so no number is given; `stim.Circuit.shortest_graphlike_error` names them"
        )
    if model_error > _MOST_MODEL_ERROR:
        return (
            "the error model takes the cases of a channel for independent, though they exclude each other, and here "
            "that decides the result, so no number is given; count its errors, or write the noise as independent errors"
        )
    return None


def pool_replicas(replicas: Sequence[Replica]) -> Pooled:
    """Averages replicas, each of which is unbiased."""
    from scipy.special import stdtrit

    checked = [replica for replica in replicas if replica.stratified_share is not None]
    notes, log_sigma = [], None
    if any(replica.stratified_share for replica in checked) and len(checked) < len(replicas):
        notes.append(
            f"{len(replicas) - len(checked)} replicas from an earlier release miss rare failures, and are left out"
        )
        replicas = checked
    count = len(replicas)
    probabilities = np.array([replica.probability for replica in replicas])
    weights = probabilities / probabilities.sum()
    effective = 1 / float(weights @ weights)
    if count < FEWEST_REPLICAS:
        notes.append(f"{count} replicas are too few for a number")
    else:
        # A sample that has missed the tail looks too tight. The spread of its logarithms still shows how long that is.
        spread = float(np.log(probabilities).var(ddof=1))
        observed = float((count * weights).var(ddof=1))
        allowance = _TAIL_ALLOWANCE * min(1, observed / _SKEWED_VARIANCE)
        relative_variance = max(observed * (1 + allowance), math.expm1(min(spread, 100)))
        if count / (1 + relative_variance) < _FEWEST_EFFECTIVE:
            notes.append("the replicas disagree too much for a number; the same command adds more")
        else:
            log_sigma = math.sqrt(relative_variance / count) * float(stdtrit(effective - 1, 0.975)) / Z95
            log_sigma = max(log_sigma, _LEAST_LOG_SIGMA)
            if spread > _HEAVY_TAILED:
                notes.append("the replicas are heavy-tailed, so the confidence interval is widened")
    noise = log_sigma
    model_error = float(np.mean([replica.model_error for replica in checked or replicas]))
    if reason := _reason_to_withhold(replicas, float(probabilities.mean()), model_error):
        notes, log_sigma = [reason], None
    elif model_error and log_sigma is not None:
        log_sigma += model_error / Z95
        widening = f"{100 * model_error:.2g}%" if model_error > 0.001 else "under 0.1%"
        notes.append(f"the error model is only approximate, so the confidence interval is widened by {widening}")

    def mean(values: Sequence[float | None]) -> tuple[float, float]:
        return _weighted_mean(np.array(values, float), weights, effective)

    slopes = [replica.slope for replica in replicas]
    return Pooled(
        count=count,
        probability=float(probabilities.mean()),
        log_sigma=log_sigma,
        noise=noise,
        budget={key: Estimate.normal(*mean([each.budget[key] for each in replicas])) for key in replicas[0].budget},
        slope=None if None in slopes else Slope(*mean(slopes)),
        notes=tuple(notes),
        is_checked=bool(checked),
        is_withheld=reason is not None,
    )


@dataclass(frozen=True, kw_only=True)
class EstimatedPoint(DerivedPoint):
    """A rate from replicas. `shots` is their number, and `errors` the count that would be as precise."""

    @property
    def probability(self) -> Estimate:
        flips = Estimate.lognormal(math.log(self.mean), self.sigma / self.mean)
        return Estimate(*(-math.expm1(-2 * x) / 2 for x in (flips.value, flips.low, flips.high)))


def estimated_point(point: Point, replicas: Sequence[Replica]) -> EstimatedPoint | None:
    """A task's point from its replicas, or None if they give no confidence interval, or saturate."""
    pooled = pool_replicas(replicas)
    if pooled.log_sigma is None or pooled.probability >= SATURATION:
        return None
    flips = error_rate(probability=pooled.probability, total_time=1)
    stretch = pooled.probability / (1 - 2 * pooled.probability) / flips  # d ln(flips) / d ln p_L: 1 if errors are rare.
    return EstimatedPoint(
        shots=pooled.count,
        errors=math.ceil(pooled.log_sigma**-2),
        values=point.values,
        seconds=point.seconds,
        mean=flips,
        sigma=flips * pooled.log_sigma * stretch,
        slope=pooled.slope and Slope(pooled.slope.value * stretch, pooled.slope.sigma * stretch),
        budget=pooled.budget,
        notes=pooled.notes,
    )
