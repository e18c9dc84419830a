"""Closes the loop with a machine: which runs to make, and what their shots say."""

from ._design import ExperimentPlan, design_experiment
from ._learn import learn
from ._learned import Learned
