"""Writes memories out: as Stim circuits over a grid, or as programs for a machine."""

from ._design import ExperimentPlan, design_experiment
from ._export import Exported, export
from ._generate import Grid, generate
from ._timing import Timing
