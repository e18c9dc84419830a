"""The built-in controllers, by name."""

from collections.abc import Mapping

from qectempo.circuits.records import POLICY_SETTINGS
from qectempo.circuits.support import InputError

from ._controller import Controller
from ._controllers import BayesController, LlrController
from ._planner import PlannerController
from ._references import Blind, CausalLimit, Steady

BUILT_IN: dict[str, type[Controller]] = {
    "llr": LlrController,
    "bayes": BayesController,
    "planner": PlannerController,
    "causal": CausalLimit,
    "steady": Steady,
    "blind": Blind,
}
# A task's id holds only the name of its policy, so a user's controller may have none of ours.
RESERVED = tuple(POLICY_SETTINGS)


def check_names(controllers: Mapping[str, type[Controller]]) -> None:
    """Refuses a user's controller under the name of a built-in policy."""
    if taken := [name for name, own in controllers.items() if name in RESERVED and own is not BUILT_IN.get(name)]:
        raise InputError(f"{taken[0]} is a built-in policy, whose stats yours would join; give yours another name.")
