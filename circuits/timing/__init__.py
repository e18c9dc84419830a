"""When rounds happen: schedules, idle rates that vary, and timing policies."""

from ._policies import Feedback, Fixed, Listed, Oracle, Policy
from ._profile import IdleProfile, read_intervals
from ._schedule import Schedule, Stretch, rounds_for_time

__all__ = [
    "Feedback",
    "Fixed",
    "IdleProfile",
    "Listed",
    "Oracle",
    "Policy",
    "Schedule",
    "Stretch",
    "read_intervals",
    "rounds_for_time",
]
