"""Loops of circuits, sampling and analysis."""

from ._optimize import optimize
from ._optimize_circuit import optimize_circuit
from ._optimize_device import optimize_circuit_level
from ._recipe import Finding, Output, Parts, Plot, Recipe, Run, Table
from ._recommendation import Recommendation
from ._report import Report, Section
from ._reproduce import RECIPES, reproduce
from ._scenario import Scenario
from ._tune import Tuning, tune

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
    "reproduce",
    "tune",
]
