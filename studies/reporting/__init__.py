"""Recipes, and the page that reports their outcome."""

from ._about import About, share_table
from ._answer import Answer
from ._recipe import Finding, Output, Parts, Plot, Recipe, Run, Table
from ._report import Report, Section

__all__ = [
    "About",
    "Answer",
    "Finding",
    "Output",
    "Parts",
    "Plot",
    "Recipe",
    "Report",
    "Run",
    "Section",
    "Table",
    "share_table",
]
