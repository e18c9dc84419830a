"""From sinter stats to rates with their uncertainty, in groups that may be compared."""

from ._bulk import bulk_points, total_groups, total_points, without_short_runs
from ._counted_budget import counted_budget
from ._ends import LIGHT_END_ROUNDS, ONE_LENGTH, end_rounds, has_light_ends, shows_bulk_rate
from ._estimate import Z95, Estimate, Floats, budget_json, json_pair
from ._optima import Optima, budget_table, optima_tables, size_of
from ._point import SATURATED, SATURATION, DerivedPoint, Point, Slope, slope_of
from ._points import IS_CORRELATED, Group, as_number, describe, flag_notes, flatten, group_stats
from ._rates import binomial_estimate, error_probability, error_rate
from ._relabel import Selection, relabel, selected
from ._replicas import FEWEST_REPLICAS, Pooled, pool_replicas
from ._results import Result, Results, blocks_of, with_interval
from ._stats_file import StatsLike, as_stats, read_stats
