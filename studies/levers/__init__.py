"""Searches all the levers of a schedule together, and tells what each one adds. See docs/schedules.md."""

from ._candidates import LEVERS, Candidate, Candidates
from ._find import climb, find_best_schedule
from ._ladder import Ladder, Rung, draw_ladder, rungs_of
from ._rates import Rates

__all__ = [
    "LEVERS",
    "Candidate",
    "Candidates",
    "Ladder",
    "Rates",
    "Rung",
    "climb",
    "draw_ladder",
    "find_best_schedule",
    "rungs_of",
]
