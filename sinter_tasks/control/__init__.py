"""Closed loops: controllers, and the loop that runs them against a simulated memory."""

from ._built_in import BUILT_IN, RESERVED, load_controllers
from ._closed_loop import ClosedLoop, Controllers, trace
from ._controller import Briefing, Controller, Plan, Round
from ._controllers import BayesController, LlrController
from ._planner import PlannerController
from ._sectors import Sector, round_cost, sectors_of

__all__ = [
    "BUILT_IN",
    "RESERVED",
    "BayesController",
    "Briefing",
    "ClosedLoop",
    "Controller",
    "Controllers",
    "LlrController",
    "Plan",
    "PlannerController",
    "Round",
    "Sector",
    "load_controllers",
    "round_cost",
    "sectors_of",
    "trace",
]
