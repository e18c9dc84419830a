"""Recipes, and the page that reports their outcome."""

from ._recipe import Finding, Output, Parts, Plot, Recipe, Run, Table
from ._report import Report, Section

__all__ = ["Finding", "Output", "Parts", "Plot", "Recipe", "Report", "Run", "Section", "Table"]
