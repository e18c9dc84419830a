"""Heralded errors whose heralds have detectors. Such a detector is a flag, and no part of the matching graph."""

import collections
from typing import NamedTuple

import stim

from qectempo.circuits.codes import error_model
from qectempo.circuits.noise import herald_detectors
from qectempo.sinter_tasks.leakage import Effect

_PROBE_TAG, _PROBE_PROBABILITY = "herald", 0.001


class Heralded(NamedTuple):
    """A circuit without the errors that are announced, and for each detector the flips that it announces."""

    circuit: stim.Circuit
    by_flag: list[dict[Effect, float]]


def _flips_if_heralded(op: stim.CircuitInstruction) -> dict[str, float]:
    """The probabilities of an X and of a Z, of which a Y is both."""
    nothing, x, y, z = op.gate_args_copy() if op.name == "HERALDED_PAULI_CHANNEL_1" else (1, 1, 1, 1)
    total = nothing + x + y + z or 1
    return {"X": (x + y) / total, "Z": (z + y) / total}


def separate_heralds(circuit: stim.Circuit) -> Heralded:
    """Stim finds what each announced error flips, from a probe in its place that has a tag of its own."""
    detector_of, records = herald_detectors(circuit), 0
    others, probes = [], []
    for op in circuit.flattened():
        if not op.name.startswith("HERALDED"):
            others.append(str(op))
            probes.append(others[-1])
        for record, target in enumerate(op.targets_copy() if op.name.startswith("HERALDED") else (), records):
            if record not in detector_of:
                others.append(str(stim.CircuitInstruction(op.name, [target], op.gate_args_copy())))
                probes.append(others[-1])
                continue
            others.append("MPAD 0")
            probes.append("MPAD 0")
            for pauli, probability in _flips_if_heralded(op).items():
                tag = f"{_PROBE_TAG} {detector_of[record]} {probability} {pauli}"
                probes.append(f"{pauli}_ERROR[{tag}]({_PROBE_PROBABILITY}) {target.value}")
        records += op.num_measurements
    by_flag: list[dict[Effect, float]] = [collections.defaultdict(float) for _ in range(circuit.num_detectors)]
    for error in error_model(stim.Circuit("\n".join(probes))):
        if error.type == "error" and error.tag.startswith(f"{_PROBE_TAG} "):
            _, detector, probability, _ = error.tag.split()
            for part in error.target_groups():
                effect = frozenset(x.val if x.is_relative_detector_id() else -1 - x.val for x in part)
                flips = by_flag[int(detector)]
                flips[effect] += float(probability) * (1 - 2 * flips[effect])
    return Heralded(stim.Circuit("\n".join(others)), by_flag)
