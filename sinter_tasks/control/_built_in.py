"""The controllers that need no introduction to the sampler."""

import functools

from qectempo.sinter_tasks.rounds import load_live_code

from ._controller import Controller
from ._controllers import BayesController, LlrController
from ._planner import PlannerController
from ._yardsticks import Blind, CausalLimit, Steady

BUILT_IN: dict[str, type[Controller]] = {
    "llr": LlrController,
    "bayes": BayesController,
    "planner": PlannerController,
    "causal": CausalLimit,
    "steady": Steady,
    "blind": Blind,
}
RESERVED = ("llr", "bayes")  # A user's controller with any other of these names takes the place of ours.


@functools.cache
def load_controllers() -> None:
    """Compiles the inner loops of closed loops, or loads them from disk."""
    from ._evidence import load_sweep
    from ._phase_filter import load_filter

    load_sweep()
    load_filter()
    load_live_code()
