"""Rates without the effect of a run's two ends, and the total of the two bases.

A run of r rounds has f (r + r₀) logical flips: f in each round of its bulk, and r₀ rounds' worth from its start and
its final readout. r₀ changes with the interval, so it moves the optimum unless it is removed. Runs of two lengths
at one interval give f alone.
"""

import collections
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qectempo.circuits.records import TOTAL_BASIS, basis_key

from ._ends import end_rounds, has_light_ends
from ._estimate import Z95, Estimate, Floats
from ._point import SATURATED, DerivedPoint, Point, Slope
from ._points import Group, setting_of
from ._replicas import EstimatedPoint

# Below this many errors, a run's own count is too poor a guide to its variance. It then corrects another run only where
# nothing else is known of the ends, and with the variance of this many.
_FEWEST_ERRORS = 5
_SURPRISING_SIGMAS = 2.5  # From here on, the runs themselves say what their ends add.
_SCATTER_SIGMAS = 3  # From here on, runs scatter about a line by more than their counts explain.
_UNKNOWN_ENDS = 100  # Ends that may be worth this many times the runs themselves are in effect left to the fit.


def _surprising_ends(lengths: Floats, flips: Floats, variances: Floats, *, expected: float) -> float:
    """The flips that the ends add by a plain fit of a line, if they are clearly more than expected, and else 0."""
    design = np.column_stack([np.ones(len(lengths)), lengths]) / np.sqrt(variances)[:, None]
    fit = np.linalg.pinv(design)[0]
    ends, variance = abs(fit @ (flips / np.sqrt(variances))), fit @ fit
    return float(ends) if ends > _SURPRISING_SIGMAS * math.sqrt(variance + expected**2) else 0.0


def _scatter(lengths: Floats, flips: Floats, variances: Floats) -> float:
    """The relative scatter of runs about a line, beyond that of their counts. A real machine's runs drift apart."""
    freedom = len(lengths) - 2
    if freedom < 1:
        return 0.0

    def chi2(scatter: float) -> float:
        sigmas = np.sqrt(variances + (scatter * flips) ** 2)
        line = np.polyfit(lengths, flips, 1, w=1 / sigmas)
        return float(np.sum(((np.polyval(line, lengths) - flips) / sigmas) ** 2))

    if chi2(0) < freedom + _SCATTER_SIGMAS * math.sqrt(2 * freedom):
        return 0.0
    from scipy.optimize import brentq
    from scipy.special import stdtrit

    scatter = brentq(lambda each: chi2(each) - freedom, 0, 1) if chi2(1) < freedom else 1.0
    return float(scatter * stdtrit(freedom, 0.975)) / Z95  # Few runs may show too little of it.


def _length(run: Point) -> float:
    """In intervals. A user's circuit has a first round with no wait."""
    is_timed = run.values.get("dt") and "T" in run.values
    return run["T"] / run["dt"] if is_timed else run["r"]


def _variance(run: Point) -> float:
    """That of its flips."""
    return run.flips_sigma**2 * max(1, _FEWEST_ERRORS / max(1, run.errors))


def _summed_estimates(runs: Sequence[Point], shares: Floats) -> dict[str, Any]:
    """The slope and the budget of a weighted sum of estimates, to which each run contributes this share."""
    estimated = [run for run in runs if isinstance(run, EstimatedPoint)]

    def combined(values: Sequence[float], sigmas: Sequence[float]) -> tuple[float, float]:
        mean = float(shares @ values)
        from_rates = [(value - mean) * run.sigma / run.mean for value, run in zip(values, estimated, strict=True)]
        return mean, float(np.linalg.norm(shares * np.hypot(sigmas, from_rates)))

    budget = {}
    for source in estimated[0].budget:
        excesses = [run.budget[source] for run in estimated]
        sigmas = [(excess.high - excess.value) / Z95 for excess in excesses]
        budget[source] = Estimate.normal(*combined([excess.value for excess in excesses], sigmas))
    slopes = [run.slope for run in estimated if run.slope]
    return {
        "slope": Slope(*combined(*zip(*slopes, strict=True))) if len(slopes) == len(runs) else None,
        "budget": budget,
        "notes": tuple(dict.fromkeys(note for run in estimated for note in run.notes)),
    }


def _bulk_rate(runs: list[Point]) -> Point:
    """One point from runs that differ only in length, by least squares with r₀ as a parameter."""
    unsaturated = [run for run in runs if run.flag != SATURATED]
    if not unsaturated:
        return min(runs, key=_length)
    # The flips grow linearly only once a run has room for the (d + 1) / 2 faults of a failure, one in each round.
    linear = [run for run in unsaturated if 2 * run["r"] > run["d"]] or unsaturated
    best = max(linear, key=lambda run: (run.errors, run.shots * _length(run)))
    needs_every_run = not has_light_ends(best) and best.errors >= _FEWEST_ERRORS
    fewest_errors = 0 if needs_every_run and not isinstance(best, EstimatedPoint) else _FEWEST_ERRORS
    usable = [run for run in linear if run is best or (run.errors >= fewest_errors and 2 * run["r"] > run["d"])]
    if len({_length(run) for run in usable}) == 1:
        return best

    longest = max(usable, key=_length)
    lengths = np.array([_length(run) for run in usable])
    flips = np.array([run.flips for run in usable])
    variances = np.array([_variance(run) for run in usable])
    scatter = _scatter(lengths, flips, variances)
    if scatter:  # It is taken in proportion to the line, since a run's own count would give the low ones more weight.
        variances += (scatter * lengths * np.mean(flips / lengths)) ** 2
    # Ends that are known to be light, or that the scatter hides, count in full only where the runs show them clearly.
    ends = _UNKNOWN_ENDS * flips.max()
    if has_light_ends(best) or scatter:
        ends = end_rounds(best) * best.flips / _length(best)
        ends = max(ends, _surprising_ends(lengths, flips, variances, expected=ends))
    inverse = 1 / variances
    mean_length = (inverse @ lengths) / (inverse.sum() + ends**-2)
    weights = inverse * (lengths - mean_length)
    weights /= weights @ lengths
    per_round, sigma = float(weights @ flips), math.sqrt(weights**2 @ variances)
    if per_round <= 0 and has_light_ends(best):
        return best
    is_estimated = per_round > 0 and all(isinstance(run, EstimatedPoint) for run in usable)
    return (EstimatedPoint if is_estimated else DerivedPoint)(
        shots=(min if is_estimated else sum)(run.shots for run in usable),
        errors=sum(run.errors for run in usable),
        values=longest.values,
        mean=max(per_round, 0) * _length(longest),
        sigma=sigma * _length(longest),
        ends=float(weights.sum()),
        **(_summed_estimates(usable, weights * flips / per_round) if is_estimated else {}),
    )


def bulk_points(points: Iterable[Point]) -> list[Point]:
    """One point for each setting. Where it was run at several lengths, the effect of the ends is removed."""
    settings = collections.defaultdict(list)
    for point in points:
        settings[setting_of(point)].append(point)
    found = []
    for runs in settings.values():
        has_lengths = all({"d", "r"} <= run.values.keys() for run in runs) and len(set(map(_length, runs))) > 1
        found += [_bulk_rate(runs)] if has_lengths else runs
    return found


def _add_bases(parts: Sequence[Point], per: str) -> DerivedPoint:
    """The sum of two rates per unit time ("T") or per round ("r"), as a run as long as the shorter."""
    shortest = min(parts, key=lambda part: part[per])
    scales = [shortest[per] / part[per] for part in parts]
    flips = [part.flips * scale for part, scale in zip(parts, scales, strict=True)]
    sigmas = [part.flips_sigma * scale for part, scale in zip(parts, scales, strict=True)]
    ends, is_estimated = None, all(isinstance(part, EstimatedPoint) for part in parts)
    if per == "T" and 0 < sum(flips) < math.inf and "dt" in shortest.values:
        ends = sum(part.end_weight * each for part, each in zip(parts, flips, strict=True)) / sum(flips)
    return DerivedPoint(
        shots=sum(part.shots for part in parts),
        errors=sum(part.errors for part in parts),
        values=shortest.values,
        mean=sum(flips),
        sigma=math.hypot(*sigmas),
        ends=ends,
        parts=tuple(parts),
        is_total=True,
        **(_summed_estimates(parts, np.array(flips) / sum(flips)) if is_estimated else {}),
    )


def _best_of_each_setting(points: Iterable[Point], per: str) -> dict[object, Point]:
    """The longest unsaturated run of each setting. The two bases need not have the same number of qubits."""
    ranked = sorted(points, key=lambda point: (point.flag != SATURATED, point[per], point.shots))
    return {setting_of(point): point for point in ranked}


def total_points(x: Iterable[Point], z: Iterable[Point], *, per: str = "T") -> list[Point]:
    """R_X + R_Z at each setting that both bases have."""
    in_x, in_z = (_best_of_each_setting(bulk_points(points), per) for points in (x, z))
    return [_add_bases([point, in_z[setting]], per) for setting, point in in_x.items() if setting in in_z]


def total_groups(groups: Iterable[Group], *, per: str = "T") -> list[Group]:
    """For each two groups that differ only in being the X and the Z memory, the group of their totals."""
    pairs: dict[str, dict[str, Group]] = collections.defaultdict(dict)
    for group in groups:
        if key := basis_key(group.labels):
            labels = {**group.labels, key: TOTAL_BASIS}
            pairs[json.dumps(labels, default=str)][str(group.labels[key]).upper()] = Group(labels, group.points)
    totals = (
        Group(pair["X"].labels, total_points(pair["X"].points, pair["Z"].points, per=per))
        for pair in pairs.values()
        if len(pair) == 2
    )
    return [group for group in totals if group.points]


def without_short_runs(points: Sequence[Point]) -> tuple[list[Point], list[str]]:
    """The points from runs of d rounds or more, and a note on any others. A shorter run is mostly its ends."""
    long_enough = [point for point in points if point["r"] >= point["d"]]
    short = len(points) - len(long_enough)
    return long_enough, [f"{short} points ran fewer than d rounds, and are left out"] if short else []
