"""Loops of circuits, sampling and analysis."""

from .estimating import Failure, estimate
from .paper import RECIPES, reproduce
from .placing import RatedPlace, Survey, place
from .reporting import Answer, Finding, Output, Parts, Plot, Recipe, Report, Run, Section, Table
from .search import (
    Recommendation,
    Target,
    find_distance,
    optimize,
    optimize_circuit,
    optimize_circuit_level,
    optimize_experiment,
)
from .tuning import Scenario, Tuning, tune

__all__ = [
    "RECIPES",
    "Answer",
    "Failure",
    "Finding",
    "Output",
    "Parts",
    "Plot",
    "RatedPlace",
    "Recipe",
    "Recommendation",
    "Report",
    "Run",
    "Scenario",
    "Section",
    "Survey",
    "Table",
    "Target",
    "Tuning",
    "estimate",
    "find_distance",
    "optimize",
    "optimize_circuit",
    "optimize_circuit_level",
    "optimize_experiment",
    "place",
    "reproduce",
    "tune",
]
