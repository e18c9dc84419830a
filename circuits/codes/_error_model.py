"""A circuit's detector error model, as sinter derives it."""

import re
from collections.abc import Iterator

import stim

from qectempo.circuits.support import InputError, first_line

_THREE_DETECTORS = re.compile(r"D\d+ (?:L\d+ )*D\d+ (?:L\d+ )*D")
_EXCLUSIVE = ("PAULI_CHANNEL", "HERALDED", "ELSE")


def error_model(
    circuit: stim.Circuit, name: str = "the circuit", *, may_decompose: bool = True
) -> stim.DetectorErrorModel:
    """The error model that sinter gives a task: decomposed for matching where that is possible, and else whole."""
    for options in ({"decompose_errors": True}, {}, {"flatten_loops": True})[not may_decompose :]:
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


def exclusive_channels(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """The channels whose cases exclude each other. An error model may have to take those for independent."""
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            yield from exclusive_channels(op.body_copy())
        elif op.name.startswith(_EXCLUSIVE):
            yield op


def has_exact_model(circuit: stim.Circuit) -> bool:
    """Whether Stim needs no approximation for the error model of a circuit that has one."""
    channels = {(op.name, *op.gate_args_copy()) for op in exclusive_channels(circuit)}
    probe = circuit
    if all(name == "PAULI_CHANNEL_1" for name, *_ in channels):  # Then the channels alone tell, far faster.
        probe = stim.Circuit()
        for name, *probabilities in channels:
            probe.append(name, [0], probabilities)
    try:
        probe.detector_error_model()
    except ValueError:
        return False
    return True
