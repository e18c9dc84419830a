"""When rounds happen: schedules, idle rates that vary, and timing policies."""

from ._burst_file import write_bursts
from ._pattern import EVERY_CHECK, Pattern, PatternLike, as_pattern, pattern_text
from ._policies import Feedback, Fixed, Listed, Oracle, Policy
from ._profile import IdleProfile
from ._schedule import Hit, Schedule, Stretch, either, rounds_for_time
from ._shaped_burst import ShapedBurst
from ._time_columns import read_intervals
