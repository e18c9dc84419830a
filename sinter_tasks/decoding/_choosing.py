"""Which kind of decoder the names `qectempo` and `qectempo-correlated` stand for in a task."""

import sinter

from qectempo.circuits.codes import error_model
from qectempo.sinter_tasks.error_models import suits_matching

_KNOWN = "qectempo_suits_matching"  # An attribute of a task, so that the answer goes with it to the workers.


def is_matched(task: sinter.Task, known: bool | None = None) -> bool:
    """Whether matching is right for it. If not, it gets belief propagation. The answer may be `known` already."""
    if _KNOWN not in vars(task):
        model = task.detector_error_model
        vars(task)[_KNOWN] = suits_matching(model or error_model(task.circuit)) if known is None else known
    return bool(vars(task)[_KNOWN])
