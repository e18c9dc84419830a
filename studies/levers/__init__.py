"""Searches all the levers of a schedule together, and tells what each one adds. See docs/codes.md."""

from ._candidates import ALL_LEVERS, LEVERS, Candidate, Candidates
from ._find import search_levers
from ._ladder import Ladder, Rung
from ._recipe import ladder_recipe
