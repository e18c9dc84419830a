"""From sinter stats to rates with their uncertainty, in groups that may be compared."""

from ._bulk import bulk_points, end_rounds, total_groups, total_points
from ._counted_budget import counted_budget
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
    "html_table",
    "json_pair",
    "pool_replicas",
    "read_stats",
    "relabel",
    "total_groups",
    "total_points",
]
