"""The intervals and policies that are used where the user names none."""

import itertools
from collections.abc import Mapping, Sequence

from qectempo.circuits import Code, Feedback, Fixed, IdleProfile, InputError, Listed, Oracle, Patch, Policy
from qectempo.circuits.records import ONE_SPEED, POLICY_SETTINGS
from qectempo.circuits.support import check_choice, check_count, check_grid, check_number, warn

from ._ansatz import Ansatz

_MOST_POINTS = 1000


def at_least(intervals: Sequence[float], min_interval: float) -> list[float]:
    """The intervals, with any below the minimum raised to it, and a warning if there were some."""
    check_number("min_interval", min_interval, allow_zero=True)
    if short := sum(check_number("interval", dt) < min_interval for dt in intervals):
        warn(f"{short} of the intervals are below the minimum, and are raised to {min_interval:g}.")
    return [max(dt, min_interval) for dt in intervals]


def intervals_above_cycle(shortest: float, *, points: int = 7, span: float = 3) -> list[float]:
    """Lays a grid of intervals for a circuit-level memory, which cannot be faster than its cycle.

    Args:
        shortest: The first interval.
        points: The number of intervals.
        span: The last interval is `span` squared times the first.

    Returns:
        Intervals that are evenly spaced in the logarithm, to three digits.

    Examples:
        >>> intervals_above_cycle(2, points=3)
        [2, 6.0, 18.0]
    """
    check_number("shortest", shortest)
    count, span = check_count("points", points, most=_MOST_POINTS), check_number("span", span)
    return [shortest, *(float(f"{shortest * span ** (2 * k / (count - 1)):.3g}") for k in range(1, count))]


def policy_grid(
    policy: str,
    *,
    distance: int | None,
    profile: IdleProfile,
    total_time: float,
    interval: Sequence[float] = (),
    intervals: Sequence[float] = (),
    dt_low: Sequence[float] = (),
    dt_high: Sequence[float] = (),
    latency: Sequence[float] = (),
    window: Sequence[int] = (),
    threshold: Sequence[float] = (),
    settings: Mapping[str, float] | None = None,
    assumed_rate: float | None = None,
    assumed_duration: float | None = None,
    min_interval: float = 0,
    code: Code | None = None,
) -> list[Policy]:
    """Lists one kind of timing policy at every combination of its parameters. Those of other kinds are ignored.

    Args:
        policy: "fixed", "oracle", "list", or the name of a built-in controller, as `Feedback` has them.
        distance: With a distance, the ideal schedule's two intervals default to the ansatz's optima. Give None at
            circuit level, where the ansatz does not apply.
        profile: The true idle rate. A controller assumes its lowest rate, and its `typical_burst`.
        total_time: The length of the run.
        interval: For "fixed", "steady" and "blind": one policy for each.
        intervals: For "list": the intervals of the one policy.
        dt_low: Intervals for when the noise is low.
        dt_high: Intervals for when it is high.
        latency: For "oracle": times that it takes to react. The default is 0.
        window: For "llr": numbers of rounds to average, W.
        threshold: For "llr": means that start a hold, θ.
        settings: For "bayes" and "planner": their other parameters.
        assumed_rate: The burst rate that a controller assumes, in place of the true one.
        assumed_duration: The same for the burst's duration.
        min_interval: Shorter intervals are raised to this, with a warning.
        code: The code, if it is not the square patch of `distance`. A controller needs it under a local burst.

    Returns:
        The policies.
    """
    check_choice("policy", policy, POLICY_SETTINGS)
    quiet_rate, burst_rate = min(profile.rates), max(profile.rates)

    def needed(name: str, values: Sequence[float]) -> list[float]:
        if not values:
            raise InputError(f"`{name}` is missing, which the policy {policy} needs; give it.")
        return list(values)

    def speeds(name: str, values: Sequence[float], rate: float) -> list[float]:
        if values or policy != "oracle" or distance is None:
            return at_least(needed(name, values), min_interval)
        best = Ansatz().optimal_interval(distance=distance, idle_rate=rate)
        return [max(min_interval, float(f"{min(best, total_time):.3g}"))]

    if policy == "fixed":
        return [Fixed(dt) for dt in at_least(needed("interval", interval), min_interval)]
    if policy == "list":
        return [Listed(tuple(needed("intervals", intervals)))]
    if policy in ONE_SPEED:
        axes = {"dt_low": at_least(needed("interval", interval), min_interval)}
    else:
        axes = {"dt_low": speeds("dt_low", dt_low, quiet_rate), "dt_high": speeds("dt_high", dt_high, burst_rate)}
    if policy == "oracle":
        axes["latency"] = list(latency or [0])
    elif policy == "llr":
        axes |= {"W": needed("window", window), "theta": needed("threshold", threshold)}
    check_grid(**axes)
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    if policy == "oracle":
        return [Oracle(**point) for point in grid]

    if not (distance or code) and any(burst.radius for burst in profile.shaped):
        raise InputError("`code` is missing, which a controller needs under a local burst; give it.")
    burst_rate, duration = profile.typical_burst(code or Patch(distance or 3)) or (burst_rate, None)
    if assumed_duration is None:
        if duration is None:
            raise InputError("`assumed_duration` is missing, which a controller needs when there is no burst; give it.")
        assumed_duration = min(duration, total_time)
    return [
        Feedback(
            controller=policy,
            dt_low=point["dt_low"],
            dt_high=point.get("dt_high", point["dt_low"]),
            quiet_rate=quiet_rate,
            burst_rate=burst_rate if assumed_rate is None else assumed_rate,
            burst_duration=assumed_duration,
            settings=_settings(policy, point, settings or {}),
        )
        for point in grid
    ]


def _settings(policy: str, point: Mapping[str, float], given: Mapping[str, float]) -> Mapping[str, float]:
    if policy == "llr":
        return {key: point[key] for key in ("W", "theta")}
    # One list of settings serves both kinds that have any, and each leaves out those that only the other knows.
    others = {key for name in ("bayes", "planner") for key in POLICY_SETTINGS[name]} - POLICY_SETTINGS[policy].keys()
    return {key: value for key, value in given.items() if key not in others} if POLICY_SETTINGS[policy] else {}
