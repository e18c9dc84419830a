"""The rate per round and the suppression factor Λ, which need no sweep of the interval."""

import collections
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.showing import Block, Table, notes
from qectempo.analysis.stats import (
    ONE_LENGTH,
    SATURATED,
    Estimate,
    Group,
    Point,
    Result,
    Results,
    StatsLike,
    as_stats,
    bulk_points,
    describe,
    flag_notes,
    flatten,
    group_stats,
    json_pair,
    shows_bulk_rate,
    total_groups,
    with_interval,
    without_short_runs,
)
from qectempo.circuits.records import is_size, key_of, kind_of

from ._likelihood import Goodness, fit_log_rate, for_each_group

if TYPE_CHECKING:
    import sinter


@dataclass(frozen=True, kw_only=True, repr=False)
class Suppression(Result):
    """The fit of rate per round = `prefactor` / Λ^((d+1)/2) to tasks that differ only in size.

    Attributes:
        group: One point for each distance, from all its run lengths, with the metadata that they share.
        factor: Λ. None without two distances that have errors and are unsaturated.
        prefactor: The fit's other parameter.
        steps: For each such distance but the first, the Λ from it and the one before alone.
        goodness: How well the fit passes through them.
        notes: What a reader of these numbers should know.
        runs: Each run alone. Its rate a round includes its start and its final readout.
    """

    group: Group
    factor: Estimate | None = None
    prefactor: float = math.nan
    steps: dict[float, Estimate]
    goodness: Goodness | None = None
    notes: tuple[str, ...]
    runs: Sequence[Point] = ()

    _SHOWN = ("d", "r", "rate_per_round", "Lambda_step", "flag")
    _ROWS = "results"

    def fitted_rate(self, distance: float) -> float:
        """Evaluates the fit.

        Args:
            distance: The code distance, d.

        Returns:
            The rate per round, or NaN if there is no fit.
        """
        return float(self.prefactor / self.factor.value ** ((distance + 1) / 2)) if self.factor else math.nan

    def _blocks(self) -> Iterator[Block]:
        rows = self.to_json()["results"]
        columns = {
            "d": [f"{row['d']:g}" for row in rows],
            "rounds": [f"{row['r']:g}" for row in rows],
            "rate per round": [with_interval(row, "rate_per_round") for row in rows],
            "Lambda from the d before": [with_interval(row, "Lambda_step") for row in rows],
            "flag": [row["flag"] for row in rows],
        }
        yield Table.of_columns(f"Suppression for {describe(self.group.labels)}", columns)
        if self.factor:
            yield f"Lambda = {self.factor}"
        yield from self.goodness._blocks() if self.goodness else ()
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo fit --json` prints under "suppression".
        """

        def counts(point: Point) -> dict[str, Any]:
            return {"d": point["d"], "r": point["r"], "shots": point.shots, "errors": point.errors, "flag": point.flag}

        rows = [
            counts(point)
            | json_pair("rate_per_round", point.rate("r") if _has_a_rate(point) else None)
            | json_pair("Lambda_step", self.steps.get(point["d"]))
            for point in self.group.points
        ]
        runs = [
            counts(run) | json_pair("rate_per_round", None if run.flag == SATURATED else run.rate("r"))
            for run in self.runs
        ]
        fit = json_pair("Lambda", self.factor) | (self.goodness.to_json() if self.goodness else {})
        return fit | {"group": dict(self.group.labels), "results": rows, "runs": runs, "notes": list(self.notes)}


def _is_ours(point: Point) -> bool:
    return key_of("cycle_time") in point.values


def _has_a_rate(point: Point) -> bool:
    """Other people's single runs are taken as they are, as their papers take them. Of our own, the bulk is wanted."""
    is_long_enough = point["r"] >= point["d"]
    return point.flag != SATURATED and is_long_enough and (shows_bulk_rate(point) or not _is_ours(point))


def _one_at_each_distance(runs: Sequence[Point]) -> list[Point]:
    """Runs that also differ in their count of qubits or their time are of one setting."""
    ranked = sorted(bulk_points(runs), key=lambda point: (point["d"], point.flag != SATURATED, point["r"]))
    return list({point["d"]: point for point in ranked}.values())


def _fit(group: Group) -> Suppression:
    runs = sorted(group.points, key=lambda run: (run["d"], run["r"]))
    group = Group(group.labels, _one_at_each_distance(runs))
    long_enough, notes = without_short_runs([point for point in group.points if point.flag != SATURATED])
    points = list(filter(_has_a_rate, long_enough))
    notes += flag_notes(runs)
    if len(points) < len(long_enough):
        notes.append(ONE_LENGTH)
    if any(point.is_corrected for point in points):
        notes.append("the rate a round is the slope over all run lengths, and its interval holds their scatter")
    if not all(map(shows_bulk_rate, points)):
        notes.append("where a distance has one run length, its rate a round is that of the whole run, with its ends")
    steps = {}
    for small, large in itertools.pairwise(point for point in points if point.flag is None):
        ratio, power = small.rate("r") / large.rate("r"), 2 / (large["d"] - small["d"])
        steps[large["d"]] = Estimate.lognormal(power * math.log(ratio.value), power * ratio.log_sigma)
    if not steps:
        notes.append("Lambda needs two distances that have a rate")
        return Suppression(group=group, steps=steps, notes=tuple(notes), runs=runs)
    if group.points[-1].flag == SATURATED:
        notes.append(f"Lambda is for d = {points[-1]['d']:g} and below, since the larger distances saturate")
    fit = fit_log_rate(points, np.array([[1, -(point["d"] + 1) / 2] for point in points]), per="r")
    return Suppression(
        group=group,
        factor=Estimate.lognormal(fit.coefficients[1], fit.sigmas[1]),
        prefactor=math.exp(fit.coefficients[0]),
        steps=steps,
        goodness=fit.goodness,
        notes=(*notes, *fit.goodness.notes()),
        runs=runs,
    )


def fit_suppression(stats: StatsLike, *, totals: bool = False) -> Results[Suppression]:
    """Fits Λ to the rates per round: the slope of -ln(1 - 2 p_L) / 2 over the run lengths at each distance.

    Args:
        stats: The tasks, from `collect` or sinter, or the path of their file.
        totals: Whether to add a result for R_X + R_Z after those of each pair of an X and a Z memory.

    Returns:
        One fit for each group of tasks that differ only in d and r.
    """
    stats = as_stats(stats)
    groups = group_stats(stats, swept=("d",), needs=("d", "r"))
    return Results(for_each_group(groups + total_groups(groups, per="r") if totals else groups, _fit))


def without_interval_sweeps(stats: Iterable["sinter.TaskStats"]) -> list["sinter.TaskStats"]:
    """The tasks under constant noise that no other task joins in a sweep of the interval."""
    families = collections.defaultdict(list)
    for stat in stats:
        metadata = flatten(stat.json_metadata)
        if kind_of(metadata).has_constant_noise:
            rest = {key: value for key, value in metadata.items() if key not in ("d", "dt") and not is_size(key, value)}
            families[json.dumps([stat.decoder, rest], sort_keys=True)].append((str(metadata.get("dt")), stat))
    return [stat for family in families.values() if len({dt for dt, _ in family}) == 1 for _, stat in family]
