"""From sinter stats to rates with their uncertainty, in groups that may be compared."""

from ._bulk import bulk_points, end_rounds, total_groups, total_points
from ._point import SATURATED, SATURATION, DerivedPoint, Point
from ._points import Group, as_number, describe, flag_notes, flatten, group_stats
from ._rates import Estimate, Floats, error_probability, error_rate, json_pair
from ._relabel import relabel
from ._stats_file import read_stats

__all__ = [
    "SATURATED",
    "SATURATION",
    "DerivedPoint",
    "Estimate",
    "Floats",
    "Group",
    "Point",
    "as_number",
    "bulk_points",
    "describe",
    "end_rounds",
    "error_probability",
    "error_rate",
    "flag_notes",
    "flatten",
    "group_stats",
    "json_pair",
    "read_stats",
    "relabel",
    "total_groups",
    "total_points",
]
