"""Loops of circuits, sampling and analysis."""

from qectempo.circuits import Problem

from .choosing import CodeChoice, CodeRate, choice_recipe
from .estimating import Failure, Failures, estimate
from .generating import ExperimentPlan, Exported, Grid, Timing, design_experiment, export, generate
from .learning import Learned, learn
from .levers import Candidate, Ladder, Rung, ladder_recipe
from .mapping import Map
from .optimizing import find_best_schedule, optimize, optimize_circuit, optimize_circuit_level, optimize_experiment
from .paper import RECIPES, reproduce
from .placing import Places, RatedPlace, place
from .reporting import Finding, Output, Parts, Plot, Recipe, Report, Run, Section, Table
from .search import Answer, Recommendation, Target
from .tuning import Scenario, Tuning, tune

# The manual uses these names where it states a problem first, and then searches.
find_best_interval = optimize
CircuitLevelProblem = PhenomenologicalProblem = OwnCircuitProblem = OwnExperimentProblem = Problem

__all__ = [
    "RECIPES",
    "Answer",
    "Candidate",
    "CircuitLevelProblem",
    "CodeChoice",
    "CodeRate",
    "ExperimentPlan",
    "Exported",
    "Failure",
    "Failures",
    "Finding",
    "Grid",
    "Ladder",
    "Learned",
    "Map",
    "Output",
    "OwnCircuitProblem",
    "OwnExperimentProblem",
    "Parts",
    "PhenomenologicalProblem",
    "Places",
    "Plot",
    "RatedPlace",
    "Recipe",
    "Recommendation",
    "Report",
    "Run",
    "Rung",
    "Scenario",
    "Section",
    "Table",
    "Target",
    "Timing",
    "Tuning",
    "choice_recipe",
    "design_experiment",
    "estimate",
    "export",
    "find_best_interval",
    "find_best_schedule",
    "generate",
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
