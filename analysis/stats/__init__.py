"""From sinter stats to rates with their uncertainty, in groups that may be compared."""

from ._bulk import bulk_points, end_rounds, total_groups, total_points
from ._point import SATURATED, SATURATION, DerivedPoint, Point, Slope
from ._points import Group, as_number, describe, flag_notes, flatten, group_stats
from ._rates import Z95, Estimate, Floats, budget_json, error_probability, error_rate, json_pair
from ._relabel import relabel
from ._replicas import FEWEST_REPLICAS, Pooled, pool_replicas
from ._stats_file import read_stats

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
    "Slope",
    "as_number",
    "budget_json",
    "bulk_points",
    "describe",
    "end_rounds",
    "error_probability",
    "error_rate",
    "flag_notes",
    "flatten",
    "group_stats",
    "json_pair",
    "pool_replicas",
    "read_stats",
    "relabel",
    "total_groups",
    "total_points",
]
