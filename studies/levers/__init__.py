"""Searches all the levers of a schedule together, and tells what each one adds. See docs/schedules.md."""

from ._candidates import LEVERS, Candidate, Candidates
from ._find import find_best_schedule
from ._ladder import Ladder, Rung
from ._rates import Rates
from ._recipe import ladder_recipe
