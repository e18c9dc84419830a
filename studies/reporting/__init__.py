"""Recipes, and the page that reports their outcome."""

from ._about import About, sentence, share_table
from ._answer import Answer
from ._page import element, figures_html, list_html, table_html, write_page
from ._recipe import Finding, Output, Parts, Plot, Recipe, Run, Table
from ._report import Report, Section
from ._sharing import shared_command, shared_path
