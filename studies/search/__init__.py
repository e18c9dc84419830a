"""Finds the best interval by simulation, whatever the memory is."""

from ._measurers import Counting, Estimating
from ._problem import Problem, Setup, find_best_interval
from ._recommendation import ABOVE_THRESHOLD, MEASURED, TIME_RAN_OUT, Recommendation
from ._search import TYPICAL_FLIPS
from ._sweep import MIXED_BASIS, Limits, Memories, Request, Sweep
from ._target import Target, find_distance
