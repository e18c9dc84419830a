"""What a Stim circuit tells a decoder besides its checks: the analog value of each readout, and heralds of erasures."""

import re

import stim

from qectempo.circuits.support import InputError

from ._leakage_pass import has_leakage

SOFT_FORMAT = 1
_SOFT_TAG = "qectempo-soft"
_NOISY_READOUT = re.compile(r"(?m)^(\s*M(?:R?[XY]?|PP|XX|YY|ZZ))(?:\[[^\]]*\])?\(")
_SOFT_READOUT = re.compile(rf"\[{_SOFT_TAG}[^\]]*\](\([^)]*\))?")
_FORMAT_1 = re.compile(rf"{_SOFT_TAG}:{SOFT_FORMAT}(?:,decay=(0(?:\.\d+)?|\d(?:\.\d+)?e-\d+))?")


def with_soft_readout(circuit: stim.Circuit, decay: float = 0) -> stim.Circuit:
    """Tags each noisy measurement as soft. `decay` is the share of them in which the qubit flips on the way."""
    tag = f"{_SOFT_TAG}:{SOFT_FORMAT}" + (f",decay={decay:.6g}" if decay else "")
    return stim.Circuit(_NOISY_READOUT.sub(rf"\1[{tag}](", str(circuit)))


def has_soft_readout(circuit: stim.Circuit) -> bool:
    """Whether any measurement of a circuit gives an analog value."""
    return f"[{_SOFT_TAG}" in str(circuit)


def without_soft_errors(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with its soft measurements made perfect."""
    return stim.Circuit(_SOFT_READOUT.sub("", str(circuit)))


def soft_decay(op: stim.CircuitInstruction) -> float | None:
    """The `decay` of a soft measurement, or None for any other instruction."""
    if not op.tag.startswith(_SOFT_TAG):
        return None
    if not (found := _FORMAT_1.fullmatch(op.tag)) or not op.num_measurements or op.name.startswith("HERALDED"):
        raise InputError(
            f"{op.name}[{op.tag}] is unclear or too new; write it like M[{_SOFT_TAG}:1](0.01), or upgrade qectempo."
        )
    return float(found[1] or 0)


def herald_detectors(circuit: stim.Circuit) -> dict[int, int]:
    """For each herald that has a detector to itself: the number of that detector, by that of its record."""
    heralds: set[int] = set()
    found, records, detectors = {}, 0, 0
    for op in circuit.flattened():
        if op.name.startswith("HERALDED"):
            heralds.update(range(records, records + op.num_measurements))
        elif op.name == "DETECTOR":
            own = [records + target.value for target in op.targets_copy()]
            if len(own) == 1 and own[0] in heralds:
                found[own[0]] = detectors
            detectors += 1
        records += op.num_measurements
    return found


def _shortened(circuit: stim.Circuit) -> stim.Circuit:
    short = stim.Circuit()
    for index, op in enumerate(circuit):
        is_loop = isinstance(op, stim.CircuitRepeatBlock)
        short += _shortened(op.body_copy()) * min(2, op.repeat_count) if is_loop else circuit[index : index + 1]
    return short


def has_heralds(circuit: stim.Circuit) -> bool:
    """Whether a detector announces one of its heralded errors. Without one, no decoder would be told."""
    return "HERALDED" in str(circuit) and bool(herald_detectors(_shortened(circuit)))


def has_own_weights(circuit: stim.Circuit) -> bool:
    """Whether its shots need more than Stim and one error model: it has leakage, soft readout or heralds."""
    return has_leakage(circuit) or has_soft_readout(circuit) or has_heralds(circuit)
