"""Loops of circuits, sampling and analysis."""

from .estimating import Failure, estimate
from .learning import ExperimentPlan, Learned, design_experiment, learn
from .levers import Candidate, Ladder, Rung, find_best_schedule, ladder_recipe
from .paper import RECIPES, reproduce
from .placing import RatedPlace, Survey, place
from .problems import (
    CircuitLevelProblem,
    OwnCircuitProblem,
    OwnExperimentProblem,
    PhenomenologicalProblem,
    optimize,
    optimize_circuit,
    optimize_circuit_level,
    optimize_experiment,
)
from .reporting import Answer, Finding, Output, Parts, Plot, Recipe, Report, Run, Section, Table
from .search import Recommendation, Target, find_best_interval, find_distance
from .tuning import Scenario, Tuning, tune

__all__ = [
    "RECIPES",
    "Answer",
    "Candidate",
    "CircuitLevelProblem",
    "ExperimentPlan",
    "Failure",
    "Finding",
    "Ladder",
    "Learned",
    "Output",
    "OwnCircuitProblem",
    "OwnExperimentProblem",
    "Parts",
    "PhenomenologicalProblem",
    "Plot",
    "RatedPlace",
    "Recipe",
    "Recommendation",
    "Report",
    "Run",
    "Rung",
    "Scenario",
    "Section",
    "Survey",
    "Table",
    "Target",
    "Tuning",
    "design_experiment",
    "estimate",
    "find_best_interval",
    "find_best_schedule",
    "find_distance",
    "ladder_recipe",
    "learn",
    "optimize",
    "optimize_circuit",
    "optimize_circuit_level",
    "optimize_experiment",
    "place",
    "reproduce",
    "tune",
]
