"""Closed loops: controllers, the world that they act on, and decoding by their beliefs."""

from ._closed_loop import ClosedLoop, Controllers, trace
from ._controller import Briefing, Controller, Plan, Round
from ._controllers import BUILT_IN, BayesController, LlrController, load_controllers

__all__ = [
    "BUILT_IN",
    "BayesController",
    "Briefing",
    "ClosedLoop",
    "Controller",
    "Controllers",
    "LlrController",
    "Plan",
    "Round",
    "load_controllers",
    "trace",
]
