"""A circuit's detector error model, as sinter derives it."""

import re

import stim

from qectempo.circuits.support import InputError, first_line

_THREE_DETECTORS = re.compile(r"D\d+ (?:L\d+ )*D\d+ (?:L\d+ )*D")


def error_model(circuit: stim.Circuit, name: str = "the circuit") -> stim.DetectorErrorModel:
    """The error model that sinter gives a task: decomposed for matching where that is possible, and else whole."""
    for options in ({"decompose_errors": True}, {}, {"flatten_loops": True}):
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except (ValueError, IndexError) as error:
            reason = first_line(error)
    raise InputError(
        f"{name} has no error model ({reason}); give a memory with deterministic detectors and observables."
    )


def is_graphlike(model: stim.DetectorErrorModel) -> bool:
    """Whether every error is split into parts of one or two detectors. Matching ignores any other part."""
    return _THREE_DETECTORS.search(str(model.without_tags())) is None
