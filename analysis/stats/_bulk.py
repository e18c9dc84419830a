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

from qectempo.circuits.records import TOTAL_BASIS, basis_key, key_of

from ._estimate import Z95, Estimate, Floats
from ._point import SATURATED, DerivedPoint, Point, Slope
from ._points import Group, setting_of
from ._replicas import EstimatedPoint

# Below this many errors, a run's own count is too poor a guide to its variance for it to correct another run.
_FEWEST_ERRORS = 5
_SURPRISING_SIGMAS = 2.5  # From here on, the runs themselves say what their ends add.


def end_rounds(point: Point) -> float:
    """The standard deviation that r₀ is given until it is measured.

    Simulated memories have from -d/6 to +1/2, and down to -0.4 d where their ends are noiseless. A pattern of
    checks may stretch that by its length.
    """
    distance = max(point.values.get(key_of(name), 0) for name in ("distance", "bit_distance", "phase_distance"))
    period = point.values.get(key_of("period"), 1)
    return period * max(0.5, distance * (0.3 if point.values.get(key_of("noiseless_ends")) else 1 / 8))


def _surprising_ends(lengths: Floats, flips: Floats, variances: Floats, *, expected: float) -> float:
    """The flips that the ends add by a plain fit of a line, if they are clearly more than expected, and else 0."""
    design = np.column_stack([np.ones(len(lengths)), lengths]) / np.sqrt(variances)[:, None]
    fit = np.linalg.pinv(design)[0]
    ends, variance = abs(fit @ (flips / np.sqrt(variances))), fit @ fit
    return float(ends) if ends > _SURPRISING_SIGMAS * math.sqrt(variance + expected**2) else 0.0


def _bulk_rate(runs: list[Point]) -> Point:
    """One point from runs that differ only in length, by least squares with r₀ as a parameter that is small."""
    unsaturated = [run for run in runs if run.flag != SATURATED]
    if not unsaturated:
        return min(runs, key=lambda run: run["T"])
    # The flips grow linearly only once a run has room for the (d + 1) / 2 faults of a failure, one in each round.
    linear = [run for run in unsaturated if 2 * run["r"] > run["d"]] or unsaturated
    best = max(linear, key=lambda run: (run.errors, run.shots * run["T"]))
    usable = [run for run in linear if run is best or (run.errors >= _FEWEST_ERRORS and 2 * run["r"] > run["d"])]
    if len(usable) == 1:
        return best
    longest = max(usable, key=lambda run: run["T"])
    lengths = np.array([run["T"] / run["dt"] for run in usable])
    flips = np.array([run.flips for run in usable])
    variances = np.array([run.flips_sigma**2 for run in usable])
    ends = end_rounds(best) * best.flips * best.end_weight
    ends = max(ends, _surprising_ends(lengths, flips, variances, expected=ends))
    weights = np.linalg.solve(np.diag(variances) + ends**2, lengths)
    weights /= weights @ lengths
    if weights @ flips <= 0:
        return best
    length = longest["T"] / longest["dt"]
    return DerivedPoint(
        shots=sum(run.shots for run in usable),
        errors=sum(run.errors for run in usable),
        values=longest.values,
        mean=float(weights @ flips) * length,
        sigma=math.sqrt(weights**2 @ variances) * length,
        ends=float(weights.sum()),
    )


def bulk_points(points: Iterable[Point]) -> list[Point]:
    """One point for each setting. Where it was run at several lengths, the effect of the ends is removed."""
    settings = collections.defaultdict(list)
    for point in points:
        settings[setting_of(point)].append(point)
    found = []
    for runs in settings.values():
        has_lengths = all({"d", "dt", "r"} <= run.values.keys() for run in runs) and len({r["T"] for r in runs}) > 1
        found += [_bulk_rate(runs)] if has_lengths else runs
    return found


def _add_bases(parts: Sequence[Point], per: str) -> DerivedPoint:
    """The sum of two rates per unit time ("T") or per round ("r"), as a run as long as the shorter."""
    shortest = min(parts, key=lambda part: part[per])
    scales = [shortest[per] / part[per] for part in parts]
    flips = [part.flips * scale for part, scale in zip(parts, scales, strict=True)]
    sigmas = [part.flips_sigma * scale for part, scale in zip(parts, scales, strict=True)]
    ends = None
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
        **_estimated_sums(parts, flips),
    )


def _estimated_sums(parts: Sequence[Point], flips: Sequence[float]) -> dict[str, Any]:
    """The slope, budget and notes of a total, if both its parts were estimated."""
    x, z = parts
    if not (isinstance(x, EstimatedPoint) and isinstance(z, EstimatedPoint)):
        return {}
    share = flips[0] / sum(flips)
    share_sigma = share * (1 - share) * math.hypot(x.sigma / x.mean, z.sigma / z.mean)

    def mix(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
        """Two values, each with its standard deviation, weighted by the share of its basis."""
        sigma = math.hypot(share * a[1], (1 - share) * b[1], share_sigma * (a[0] - b[0]))
        return share * a[0] + (1 - share) * b[0], sigma

    def pair(excess: Estimate) -> tuple[float, float]:
        return excess.value, (excess.high - excess.value) / Z95

    return {
        "slope": Slope(*mix(x.slope, z.slope)) if x.slope and z.slope else None,
        "budget": {
            source: Estimate.normal(*mix(pair(x.budget[source]), pair(z.budget[source]))) for source in x.budget
        },
        "notes": tuple(dict.fromkeys(x.notes + z.notes)),
    }


def _best_of_each_setting(points: Iterable[Point], per: str) -> dict[object, Point]:
    """The longest unsaturated run of each setting. The two bases need not have the same number of qubits."""
    ranked = sorted(points, key=lambda point: (point.flag != SATURATED, point[per], point.shots))
    return {setting_of(point): point for point in ranked}


def total_points(x: Iterable[Point], z: Iterable[Point], *, per: str = "T") -> list[Point]:
    """R_X + R_Z at each setting that both bases have."""
    if per == "T":
        x, z = bulk_points(x), bulk_points(z)
    in_x, in_z = _best_of_each_setting(x, per), _best_of_each_setting(z, per)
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
