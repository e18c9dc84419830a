"""From sinter stats to points with physical meaning, in groups that may be compared."""

import collections
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qectempo.circuits import InputError
from qectempo.circuits._checks import warn

from ._rates import Estimate, binomial_estimate, error_rate

if TYPE_CHECKING:
    import sinter

SATURATION = 0.45
# These say how large a run is, so tasks that differ in them are still alike.
_SIZE_KEYS = frozenset({"r", "T", "q"})


@dataclass(frozen=True, kw_only=True)
class Point:
    """One task's counts. `shots` leaves out discarded shots. `values` has its numeric metadata."""

    shots: int
    errors: int
    values: Mapping[str, float]
    custom_counts: Mapping[str, int] = field(default_factory=dict)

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
            return "no errors"
        # Of a few dozen points that are really at 1/2, one has an interval that misses it, and would look the best.
        by_luck = self.errors > max(0.4 * self.shots, (self.shots - 3 * math.sqrt(self.shots)) / 2)
        saturated = by_luck or self.errors > SATURATION * self.shots or self.probability.high >= 0.5
        return "saturated" if saturated else None

    def rate(self, per: str = "T") -> Estimate:
        """The logical error rate per unit time (R), or with `per="r"` per round."""
        p = self.probability
        return Estimate(*(error_rate(probability=x, total_time=self[per]) for x in (p.value, p.low, p.high)))


@dataclass(frozen=True)
class Group:
    """Points that differ only in swept parameters. `labels` is the decoder and the metadata that they share."""

    labels: Mapping[str, Any]
    points: Sequence[Point]

    def by(self, key: str) -> dict[float, list[Point]]:
        """The points at each value of `key`, in rising order."""
        split = collections.defaultdict(list)
        for point in self.points:
            split[point[key]].append(point)
        return dict(sorted(split.items()))


def describe(labels: Mapping[str, Any]) -> str:
    """Labels as one line of key=value terms."""
    return " ".join(f"{key}={value}" for key, value in labels.items())


def flatten(metadata: Any, prefix: str = "") -> dict[str, Any]:
    """Nested metadata under dotted keys."""
    if not isinstance(metadata, dict):
        return {prefix[:-1]: metadata} if prefix else {}
    return {k: v for key, value in metadata.items() for k, v in flatten(value, f"{prefix}{key}.").items()}


def as_number(value: Any) -> float | None:
    """A finite number, perhaps written as text; otherwise None."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def numeric_values(metadata: Mapping[str, Any]) -> dict[str, float]:
    """The numbers in flat metadata, with rounds like "3d" resolved, and T or r derived from the other."""
    values = {key: number for key, value in metadata.items() if (number := as_number(value)) is not None}
    multiple = re.fullmatch(r"(\d*)\*?d|d\*(\d+)", str(metadata.get("r")).replace(" ", "").lower())
    if multiple and "d" in values:
        values["r"] = int(multiple[1] or multiple[2] or 1) * values["d"]
    if "lam_high" not in metadata and metadata.get("noise") != "retimed" and values.get("dt", 0) > 0:
        if "r" in values:
            values["T"] = values["r"] * values["dt"]  # The time really run, whatever was asked for.
        elif "T" in values:
            values["r"] = values["T"] / values["dt"]
    return values


def _unusable(
    stat: "sinter.TaskStats", metadata: Mapping[str, Any], values: Mapping[str, float], needs: Iterable[str]
) -> str | None:
    if stat.shots <= stat.discards:
        return "no shots"
    if metadata.get("loop") == "closed" and not stat.custom_counts["rounds"]:
        return (
            "a closed-loop circuit was sampled by a decoder that ignores its controller, which gives open-loop numbers "
            "(collect it with the qectempo decoder)"
        )
    if "lam" in needs and "lam_high" in metadata:
        return "the idle rate varies, and this is for constant noise (use `qectempo compare`)"
    for key in needs:
        if key not in metadata and key not in values:
            hint = "r" if key == "T" else key
            return f"no {hint} in the metadata (map one with --key {hint}=NAME, or supply it with --set {hint}=VALUE)"
        if key not in values or values[key] < 0 or (values[key] == 0 and key != "lam"):
            return f"{key} is not a positive number"
    return None


def group_stats(stats: Iterable["sinter.TaskStats"], *, swept: Collection[str], needs: Sequence[str]) -> list[Group]:
    """Sorts tasks into groups that share their decoder and all metadata but `swept` and the run's size (r, T, q).

    Tasks without a number for each key in `needs` are counted and explained in a `QectempoWarning`.
    """
    groups: dict[str, tuple[dict[str, Any], list[Point]]] = {}
    skipped: collections.Counter[str] = collections.Counter()
    for stat in stats:
        metadata = flatten(stat.json_metadata)
        values = numeric_values(metadata)
        if reason := _unusable(stat, metadata, values, needs):
            skipped[reason] += 1
            continue
        labels = {k: v for k, v in sorted(metadata.items()) if k not in swept and k not in _SIZE_KEYS}
        if "decoder" in labels:
            labels["metadata.decoder"] = labels.pop("decoder")
        labels = {"decoder": stat.decoder} | labels
        key = json.dumps({k: values.get(k, v) for k, v in labels.items()}, default=str)
        point = Point(
            shots=int(stat.shots - stat.discards),
            errors=int(stat.errors),
            values=values,
            custom_counts=stat.custom_counts,
        )
        groups.setdefault(key, (labels, []))[1].append(point)
    for labels, points in groups.values():
        if twins := len(points) - len({tuple(sorted(point.values.items())) for point in points}):
            warn(f"{describe(labels)}: {twins} tasks have another's metadata but not its id, and are fitted beside it.")
    problems = [f"{count:,} tasks skipped: {reason}" for reason, count in skipped.most_common()]
    if not groups:
        raise InputError(f"the stats have no usable task; {'; '.join(problems) or 'collect some shots first'}.")
    for problem in problems:
        warn(f"{problem}.")
    return [Group(*groups[key]) for key in sorted(groups)]


def flag_notes(points: Iterable[Point], *, zeros: str = "count only as upper limits") -> list[str]:
    """What was done with the points that have no ordinary rate."""
    flags = collections.Counter(point.flag for point in points)
    notes = {"saturated": "saturated points (p_L near 1/2) are left out", "no errors": f"points with no errors {zeros}"}
    return [f"{flags[flag]} {note}" for flag, note in notes.items() if flags[flag]]
