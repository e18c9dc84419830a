"""The best interval and the gain at each distance of some stats, and how they depend on the distance."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.predicting import resolve_baseline
from qectempo.analysis.showing import Block, Text, notes
from qectempo.analysis.stats import (
    ONE_LENGTH,
    Estimate,
    Group,
    Result,
    Results,
    StatsLike,
    as_stats,
    bulk_points,
    describe,
    group_stats,
    json_pair,
    optima_tables,
    total_groups,
)
from qectempo.circuits import InputError
from qectempo.circuits.support import check_number, warn

from ._likelihood import fit_least_squares, for_each_group
from ._optimum import Optimum, find_optimum, shows_bulk_rates

if TYPE_CHECKING:
    import sinter


@dataclass(frozen=True, kw_only=True, repr=False)
class DistanceScan(Result):
    """The optima of one noise model across distances.

    Attributes:
        group: The rates at each distance and interval, with the metadata that they share.
        optima: The optimum at each distance that has one.
        line: (η, z) of 1/Δt* = η d + z, from the optima that lie inside their grids. None with fewer than two.
        growth: (γ, ln Γ₀) of gain = Γ₀ exp(γ d). None with fewer than two gains.
        notes: What a reader of these numbers should know.
        line_notes: Those of the notes that concern `line`.
    """

    group: Group
    optima: tuple[Optimum, ...]
    line: tuple[Estimate, Estimate] | None
    growth: tuple[Estimate, Estimate] | None
    notes: tuple[str, ...]
    line_notes: tuple[str, ...] = ()

    _SHOWN = ("d", "dt_opt", "rate", "gain")
    _ROWS = "results"

    def _blocks(self) -> Iterator[Block]:
        yield Text(f"Measured optima for {describe(self.group.labels)}", "h2")
        yield from optima_tables([optimum.to_json() for optimum in self.optima])
        if self.line:
            yield f"1/dt* = eta*d + z with eta = {self.line[0]}, z = {self.line[1]}"
        if self.growth:
            yield f"gain grows as exp(gamma*d) with gamma = {self.growth[0]}"
        for optimum in self.optima:
            yield from notes(optimum.notes, f"d={optimum.distance}")
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo fit --json` prints under "optima".
        """
        eta, z = self.line or (None, None)
        return {
            "group": dict(self.group.labels),
            "results": [optimum.to_json() for optimum in self.optima],
            **json_pair("eta", eta),
            **json_pair("z", z),
            **json_pair("gamma", self.growth and self.growth[0]),
            "notes": list(self.notes),
        }


def _line(rows: list[tuple[float, float, float]], name: str, notes: list[str]) -> tuple[Estimate, Estimate] | None:
    rows = [row for row in rows if 0 < row[2] < math.inf]
    if len(rows) < 2:
        return None
    x, y, sigma = np.array(rows).T
    fit = fit_least_squares(np.vander(x, 2), y, sigma)
    notes += [f"{name}: {note}" for note in fit.goodness.notes()]
    return Estimate.normal(fit.coefficients[0], fit.sigmas[0]), Estimate.normal(fit.coefficients[1], fit.sigmas[1])


def scan_distances(group: Group, optima: Sequence[Optimum]) -> DistanceScan:
    """Fits how the best interval and the gain depend on the distance."""
    line_notes: list[str] = []
    growth_notes: list[str] = []
    inside = [o for o in optima if o.edge is None and not o.at_minimum]
    inverse = [(float(o.distance), 1 / o.interval.value, o.interval.log_sigma / o.interval.value) for o in inside]
    gains = [(float(o.distance), math.log(o.gain.value), o.gain.log_sigma) for o in optima if o.gain and not o.edge]
    line, growth = _line(inverse, "1/dt* against d", line_notes), _line(gains, "the gain against d", growth_notes)
    return DistanceScan(
        group=group,
        optima=tuple(optima),
        line=line,
        growth=growth,
        notes=(*line_notes, *growth_notes),
        line_notes=tuple(line_notes),
    )


def sweep_groups(stats: Iterable["sinter.TaskStats"], *, totals: bool = False) -> list[Group]:
    """Groups in which only the distance and the interval vary; with `totals`, also R_X + R_Z where both are there."""
    groups = group_stats(stats, swept=("d", "dt"), needs=("d", "dt", "T"))
    return groups + total_groups(groups) if totals else groups


def measure_group(group: Group, *, baseline: float | None = None, min_interval: float = 0) -> DistanceScan:
    """The optimum at each distance of one group. A distance that has none is a warning, unless none has."""
    cycle = group.points[0].values.get("cycle", 0)
    min_interval = max(min_interval, cycle)
    baseline = resolve_baseline(baseline, min_interval, cycle=cycle)
    group = Group(group.labels, bulk_points(group.points))
    optima, problems = [], []
    for distance, points in group.by("d").items():
        try:
            optimum = find_optimum(points, baseline=baseline, min_interval=min_interval)
            if not shows_bulk_rates(points, optimum.interval.value):
                raise InputError(f"{ONE_LENGTH}.")
            optima.append(optimum)
        except InputError as error:
            problems.append(f"no optimum at d = {distance:g}: {error}")
    if not optima:
        raise InputError(problems[0])
    for problem in problems:
        warn(f"{describe(group.labels)}: {problem}")
    return scan_distances(group, optima)


def measure_optima(
    stats: StatsLike, *, baseline: float | None = None, min_interval: float = 0, totals: bool = False
) -> Results[DistanceScan]:
    """Finds the best interval at each distance, without using the ansatz's parameters.

    Args:
        stats: The tasks, from `collect` or sinter, or the path of their file.
        baseline: The interval that gains are measured against. The default is the tasks' `cycle`, or else 1, or
            `min_interval` if that is longer.
        min_interval: The shortest interval that the hardware allows. It is at least the tasks' `cycle`.
        totals: Whether to add a result for R_X + R_Z after those of each pair of an X and a Z memory.

    Returns:
        One scan for each group of tasks that differ only in distance and interval.
    """
    stats = as_stats(stats)
    if baseline is not None:
        check_number("baseline", baseline)
    check_number("min_interval", min_interval, allow_zero=True)
    groups = sweep_groups(stats, totals=totals)
    return Results(
        for_each_group(groups, lambda group: measure_group(group, baseline=baseline, min_interval=min_interval))
    )
