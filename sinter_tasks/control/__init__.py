"""Closed loops: controllers, and the loop that runs them against a simulated memory."""

from ._built_in import BUILT_IN, check_names
from ._closed_loop import ClosedLoop, Controllers, round_model, trace
from ._controller import Controller, ControllerSetup, Plan, Round
from ._controllers import BayesController, LlrController
from ._planner import PlannerController
from ._sectors import Sector, round_cost, sectors_of
