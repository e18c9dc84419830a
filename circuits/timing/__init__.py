"""When rounds happen: schedules, idle rates that vary, and timing policies."""

from ._burst_file import write_bursts
from ._policies import Feedback, Fixed, Listed, Oracle, Policy
from ._profile import IdleProfile
from ._schedule import Hit, Schedule, Stretch, either, rounds_for_time
from ._shaped_burst import ShapedBurst
from ._time_columns import read_intervals

__all__ = [
    "Feedback",
    "Fixed",
    "Hit",
    "IdleProfile",
    "Listed",
    "Oracle",
    "Policy",
    "Schedule",
    "ShapedBurst",
    "Stretch",
    "either",
    "read_intervals",
    "rounds_for_time",
    "write_bursts",
]
