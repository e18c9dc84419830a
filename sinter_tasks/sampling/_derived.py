"""A task's error model, and what is known of it without deriving it again."""

import sinter
import stim

from qectempo.circuits.codes import error_model, has_exact_model


class DerivedTask(sinter.Task):
    """A task with its circuit's own error model, decomposed for matching. Users get none, so nobody alters it."""


def plain(task: sinter.Task) -> sinter.Task:
    """A task that has no options, as one that may be handed out and altered."""
    keys = ("circuit", "decoder", "detector_error_model", "json_metadata")
    return sinter.Task(**{key: getattr(task, key) for key in keys})


def model_of(task: sinter.Task) -> stim.DetectorErrorModel:
    """The error model that the decoder is given."""
    return error_model(task.circuit) if task.detector_error_model is None else task.detector_error_model


def is_exact(task: sinter.Task) -> bool:
    """Whether the decoder's error model is the circuit's own, with no approximation, and so fit to sample from."""
    if isinstance(task, DerivedTask):
        return has_exact_model(task.circuit)
    try:
        exact = task.circuit.detector_error_model(decompose_errors=True)
    except ValueError:
        return False
    return task.detector_error_model is None or bool(exact.approx_equals(task.detector_error_model, atol=1e-12))
