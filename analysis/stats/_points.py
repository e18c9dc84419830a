"""From sinter stats to points with physical meaning, in groups that may be compared."""

import collections
import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qectempo.circuits import InputError
from qectempo.circuits.records import LEAKY_SHOTS, Kind, is_size, key_of, kind_of, replicas_in
from qectempo.circuits.support import warn

from ._ends import MOST_END_ROUNDS, most_end_rounds
from ._point import BlockPoint, Point, observable_count, slope_of
from ._replicas import EstimatedPoint, estimated_point, pool_replicas
from ._stats_file import StatsLike, as_stats

if TYPE_CHECKING:
    import sinter

IS_CORRELATED = "is_correlated"  # A key among the values of an estimate whose decoder is.
TASK_LABEL, _SHOWN_ID = "strong_id", 12
_TOO_FEW_REPLICAS = "their replicas are too few, or too unlike, for a confidence interval (estimate for longer)"


@dataclass(frozen=True)
class Group:
    """Points that differ only in the parameters that were swept.

    Attributes:
        labels: The decoder, and the metadata that they share.
        points: One for each task.
    """

    labels: Mapping[str, Any]
    points: Sequence[Point]

    def by(self, key: str) -> dict[float, list[Point]]:
        """Splits the points by one parameter.

        Args:
            key: Its metadata key, such as "d".

        Returns:
            The points at each of its values, in rising order.
        """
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
    if kind_of(metadata) is Kind.CONSTANT and values.get("dt", 0) > 0:
        if "r" in values:
            values["T"] = values["r"] * values["dt"]  # The time really run, whatever was asked for.
        elif "T" in values:
            values["r"] = values["T"] / values["dt"]
    return values


def _unusable(point: Point, metadata: Mapping[str, Any], needs: Iterable[str]) -> str | None:
    values = point.values
    if point.shots <= 0:
        return "no shots"
    if kind_of(metadata) is Kind.CLOSED_LOOP and not point.custom_counts.get("rounds"):
        return (
            "a closed-loop circuit was sampled by a decoder that ignores its controller, which gives open-loop numbers "
            "(collect it with the qectempo decoder)"
        )
    is_always_ours = isinstance(point, EstimatedPoint) or kind_of(metadata) is Kind.CLOSED_LOOP
    if key_of("leakage") in metadata and not is_always_ours and point.custom_counts.get(LEAKY_SHOTS, 0) < point.shots:
        return (
            "a circuit with leakage was sampled by a decoder that ignores it, which gives too low a rate "
            "(collect it with the qectempo decoder)"
        )
    if "lam" in needs and not kind_of(metadata).has_constant_noise:
        return "the idle rate varies, and this is for constant noise (use `qectempo compare`)"
    for key in needs:
        if key not in metadata and key not in values:
            hint = "r" if key == "T" else key
            remedy = f"map one with `keys` {hint}=NAME, or supply it with `constants` {hint}=VALUE"
            return f"no {hint} in the metadata ({remedy})"
        if key not in values or values[key] < 0 or (values[key] == 0 and key != "lam"):
            return f"{key} is not a positive number"
    return None


def _labels(stat: "sinter.TaskStats", metadata: Mapping[str, Any], swept: Collection[str]) -> dict[str, Any]:
    labels = {key: value for key, value in sorted(metadata.items()) if key not in swept and not is_size(key, value)}
    if "decoder" in labels:
        labels["metadata.decoder"] = labels.pop("decoder")
    return {"decoder": stat.decoder} | labels


def _split(group: Group, label: str, value_of: Callable[[Point], Any]) -> list[Group]:
    """The group as one for each value, or whole if there is only one."""
    parts = collections.defaultdict(list)
    for point in group.points:
        parts[value_of(point)].append(point)
    if len(parts) == 1:
        return [group]
    return [Group({**group.labels, label: value}, parts[value]) for value in sorted(parts, key=str)]


def _split_false_size(group: Group, key: str) -> list[Group]:
    """Splits by `key` if it alone tells two tasks apart. Then it is no measure of size, whatever its name."""
    rests = collections.defaultdict(set)
    for point in group.points:
        if "r" in point.values or key == "q":
            rests[tuple(sorted((k, x) for k, x in point.values.items() if k != key))].add(point.values.get(key))
    if all(len(values) == 1 for values in rests.values()):
        return [group]
    return _split(group, key, lambda point: point.values.get(key))


def _split_unlike(group: Group, swept: Collection[str]) -> list[Group]:
    groups = [part for each in _split_false_size(group, "q") for part in _split_false_size(each, "T")]
    if "d" not in swept:
        return groups
    # An even distance corrects no more errors than the odd one below it, so the two lie on different curves.
    return [
        part
        for each in groups
        for part in _split(each, "distances", lambda point: "odd" if point.values.get("d", 1) % 2 else "even")
    ]


def setting_of(point: Point) -> tuple[tuple[str, float], ...]:
    """What is equal for runs that differ only in size. One with a slope tells more than a count, and is kept apart."""
    own = sorted((key, value) for key, value in point.values.items() if not is_size(key, value))
    return *own, ("has a slope", slope_of(point) is not None)


def _counted_or_estimated(points: list[Point]) -> list[Point]:
    """Where a setting was both counted and estimated, only the kind that is more precise there."""
    best: dict[object, Point] = {}
    for point in sorted(points, key=lambda point: (point.flag is None, point.errors)):
        best[setting_of(point)] = point
    return [x for x in points if isinstance(x, EstimatedPoint) == isinstance(best[setting_of(x)], EstimatedPoint)]


def _grouped(
    tasks: Sequence[tuple["sinter.TaskStats", dict[str, Any], Point]],
) -> dict[str, tuple[dict[str, Any], list[Point]]]:
    """The labels and the points of each group, under a key that sorts them."""

    def key_of_group(labels: Mapping[str, Any], point: Point) -> str:
        return json.dumps({key: point.values.get(key, value) for key, value in labels.items()}, default=str)

    def description(labels: Mapping[str, Any], point: Point) -> object:
        """A count, an estimate and an estimate with a slope have three ids, though they are of one circuit."""
        method = "counted" if not isinstance(point, EstimatedPoint) else ("estimated", point.slope is None)
        return key_of_group(labels, point), method, *sorted(point.values.items())

    ids = collections.defaultdict(set)
    for stat, labels, point in tasks:
        ids[description(labels, point)].add(stat.strong_id)
    if twins := sum(len(each) for each in ids.values() if len(each) > 1):
        warn(
            f"{twins} tasks have another's metadata but not its id, so each is kept apart, under its {TASK_LABEL}; "
            f"give them metadata that tells them apart, or pool them with `ignore` {TASK_LABEL}."
        )
    groups: dict[str, tuple[dict[str, Any], list[Point]]] = {}
    for stat, labels, point in tasks:
        if len(ids[description(labels, point)]) > 1:
            labels = labels | {TASK_LABEL: stat.strong_id[:_SHOWN_ID]}
        groups.setdefault(key_of_group(labels, point), (labels, []))[1].append(point)
    return groups


def group_stats(stats: StatsLike, *, swept: Collection[str], needs: Sequence[str]) -> list[Group]:
    """Sorts tasks into groups that may be compared.

    A group shares its decoder and all its metadata, but for what is swept and the size of a run: `r`, `T`, and `q`
    where that counts qubits. Even and odd distances are kept apart.

    Args:
        stats: Any tasks.
        swept: The keys that may differ within a group.
        needs: The keys that a task must have a number for. The others are counted and explained in a warning.

    Returns:
        The groups. A task with several observables has the rate at which any of them fails. Tasks that have the
        same metadata and different ids are different circuits, and each has a group of its own.
    """
    stats = as_stats(stats)
    usable: list[tuple[sinter.TaskStats, dict[str, Any], Point]] = []
    skipped: collections.Counter[str] = collections.Counter()
    for stat in stats:
        metadata = flatten(stat.json_metadata)
        values = numeric_values(metadata)
        if (most := most_end_rounds(metadata, values)) is not None:
            values[MOST_END_ROUNDS] = most
        point = Point(
            shots=int(stat.shots - stat.discards),
            errors=int(stat.errors),
            values=values,
            custom_counts=stat.custom_counts,
            seconds=stat.seconds,
        )
        if replicas := replicas_in(stat.custom_counts):
            values |= {IS_CORRELATED: 1} if "correlated" in stat.decoder else {}
            if (estimated := estimated_point(point, replicas)) is None:
                pooled = pool_replicas(replicas)
                skipped[pooled.notes[0] if pooled.is_withheld else _TOO_FEW_REPLICAS] += 1
                continue
            point = estimated
        if reason := _unusable(point, metadata, needs):
            skipped[reason] += 1
            continue
        if not replicas and (observables := observable_count(point)) > 1:
            point = BlockPoint.of(point, observables)
        usable.append((stat, _labels(stat, metadata, swept), point))
    groups = _grouped(usable)
    problems = [f"{count:,} tasks skipped: {reason}" for reason, count in skipped.most_common()]
    if not groups:
        raise InputError(f"the stats have no usable task; {'; '.join(problems) or 'collect some shots first'}.")
    for problem in problems:
        warn(f"{problem}.")
    found = (Group(groups[key][0], _counted_or_estimated(groups[key][1])) for key in sorted(groups))
    return [part for group in found for part in _split_unlike(group, swept)]


def flag_notes(points: Iterable[Point], *, zeros: str = "count only as upper limits") -> list[str]:
    """What was done with the points that have no ordinary rate."""
    flags = collections.Counter(point.flag for point in points)
    notes = {"saturated": "saturated points (p_L near 1/2) are left out", "no errors": f"points with no errors {zeros}"}
    return [f"{flags[flag]} {note}" for flag, note in notes.items() if flags[flag]]
