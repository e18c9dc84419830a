"""A memory's bulk rate at one interval, from its runs."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sinter

from qectempo.analysis import Estimate, Point
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.stats import SATURATED, Z95, bulk_points, end_rounds, total_points
from qectempo.circuits import InputError
from qectempo.circuits.records import Kind, key_of, kind_of


def _point(stat: sinter.TaskStats) -> Point | None:
    metadata = stat.json_metadata
    if kind_of(metadata) is Kind.CLOSED_LOOP:  # Its rounds vary, so its length is counted in the longest interval.
        interval, total_time = metadata[key_of("dt_low")], metadata[key_of("total_time")]
        values = {"d": metadata["d"], "dt": interval, "T": total_time, "r": total_time / interval}
        return Point(shots=stat.shots, errors=stat.errors, values=values) if stat.shots else None
    try:
        return sweep_groups([stat])[0].points[0]
    except InputError:  # It has no shots yet, or too few replicas.
        return None


@dataclass(frozen=True)
class Rate:
    """The logical errors per unit time in the bulk of a run, with both bases added if there are two.

    Attributes:
        stats: For each basis, its long run, and then any short one that shows what the ends of a run add.
        is_complete: Whether they all have the errors that were asked for, and are to keep their lengths.
        is_resized: Whether a run turned out too long or too short, so that the next measurement has another.
    """

    stats: Mapping[str, Sequence[sinter.TaskStats]]
    is_complete: bool = True
    is_resized: bool = False

    @functools.cached_property
    def runs(self) -> dict[str, list[Point | None]]:
        """The same as points, with None for a run of which nothing is known."""
        return {basis: list(map(_point, stats)) for basis, stats in self.stats.items()}

    @property
    def long_runs(self) -> dict[str, Point]:
        """Those of which something is known, by basis."""
        return {basis: runs[0] for basis, runs in self.runs.items() if runs and runs[0]}

    @property
    def known_stats(self) -> list[sinter.TaskStats]:
        """Those of which something is known."""
        pairs = (zip(self.stats[basis], runs, strict=True) for basis, runs in self.runs.items())
        return [stat for each in pairs for stat, run in each if run]

    @functools.cached_property
    def point(self) -> Point | None:
        """The rate with the ends removed and the bases added. It may be flagged, and is None if a basis has no run."""
        by_basis = [list(filter(None, runs)) for runs in self.runs.values()]
        return next(iter(total_points(*by_basis) if len(by_basis) == 2 else bulk_points(by_basis[0])), None)

    @property
    def is_saturated(self) -> bool:
        """Whether any of its runs is."""
        return any(run and run.flag == SATURATED for runs in self.runs.values() for run in runs)

    @property
    def value(self) -> float:
        """The rate, or NaN if it has no errors yet or saturates."""
        return self.point.flips / self.point["T"] if self.point and not self.point.flag else math.nan

    @property
    def sampling_sigma(self) -> float:
        """The standard deviation of its logarithm, as far as more shots would narrow that."""
        return self.point.flips_sigma / self.point.flips if self.point and not self.point.flag else math.inf

    @property
    def _ends_sigma(self) -> float:
        return end_rounds(self.point) * self.point.end_weight if self.point else 0

    @property
    def at_most(self) -> float:
        """The rate, or the most that its ends allow if a long run saturated and left only the short one."""
        return self.value * math.exp(Z95 * self._ends_sigma) if self.is_saturated else self.value

    @property
    def estimate(self) -> Estimate | None:
        """The rate with a confidence interval that allows for what is not known of the ends, if there is a rate."""
        if math.isnan(self.value):
            return None
        return Estimate.lognormal(math.log(self.value), math.hypot(self.sampling_sigma, self._ends_sigma))
