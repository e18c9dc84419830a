"""Loops of circuits, sampling and analysis."""

from .paper import RECIPES, reproduce
from .reporting import Finding, Output, Parts, Plot, Recipe, Report, Run, Section, Table
from .search import Recommendation, optimize, optimize_circuit, optimize_circuit_level, optimize_experiment
from .tuning import Scenario, Tuning, tune

__all__ = [
    "RECIPES",
    "Finding",
    "Output",
    "Parts",
    "Plot",
    "Recipe",
    "Recommendation",
    "Report",
    "Run",
    "Scenario",
    "Section",
    "Table",
    "Tuning",
    "optimize",
    "optimize_circuit",
    "optimize_circuit_level",
    "optimize_experiment",
    "reproduce",
    "tune",
]
