"""From sinter stats to rates with their uncertainty, in groups that may be compared."""

from ._bulk import bulk_points, total_groups, total_points, without_short_runs
from ._counted_budget import counted_budget
from ._ends import LIGHT_END_ROUNDS, ONE_LENGTH, end_rounds, has_light_ends, shows_bulk_rate
from ._estimate import Z95, Estimate, Floats, budget_json, json_pair
from ._point import SATURATED, SATURATION, DerivedPoint, Point, Slope
from ._points import Group, as_number, describe, flag_notes, flatten, group_stats
from ._rates import binomial_estimate, error_probability, error_rate
from ._relabel import relabel
from ._replicas import FEWEST_REPLICAS, Pooled, pool_replicas
from ._results import Result, Results, html_table
from ._stats_file import StatsLike, as_stats, read_stats

__all__ = [
    "FEWEST_REPLICAS",
    "LIGHT_END_ROUNDS",
    "ONE_LENGTH",
    "SATURATED",
    "SATURATION",
    "Z95",
    "DerivedPoint",
    "Estimate",
    "Floats",
    "Group",
    "Point",
    "Pooled",
    "Result",
    "Results",
    "Slope",
    "StatsLike",
    "as_number",
    "as_stats",
    "binomial_estimate",
    "budget_json",
    "bulk_points",
    "counted_budget",
    "describe",
    "end_rounds",
    "error_probability",
    "error_rate",
    "flag_notes",
    "flatten",
    "group_stats",
    "has_light_ends",
    "html_table",
    "json_pair",
    "pool_replicas",
    "read_stats",
    "relabel",
    "shows_bulk_rate",
    "total_groups",
    "total_points",
    "without_short_runs",
]
