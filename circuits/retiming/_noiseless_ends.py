"""Takes the noise out of the preparation and the final readout of someone's memory, where it would hide the rounds."""

import re

import stim

# The ends may flip the observable as often as this many rounds do. The presets and SI1000 have at most 1.2.
MOST_END_ROUNDS = 1.5
_FLIP_OF_AN_OBSERVABLE = re.compile(r"error(?:\[.*\])?\((.*)\).* L\d+$", re.MULTILINE)


def observable_flips(circuit: stim.Circuit) -> float:
    """The expected number of faults in a run that flip an observable."""
    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    return sum(map(float, _FLIP_OF_AN_OBSERVABLE.findall(str(model))))


def _entangles(op: stim.CircuitInstruction | stim.CircuitRepeatBlock) -> bool:
    if isinstance(op, stim.CircuitRepeatBlock):
        return any(map(_entangles, op.body_copy()))
    gate = stim.gate_data(op.name)
    has_two_qubits = gate.is_two_qubit_gate and (gate.is_unitary or gate.produces_measurements)
    return op.name == "MPP" or (has_two_qubits and all(target.is_qubit_target for target in op.targets_copy()))


def _without_noise(circuit: stim.Circuit) -> stim.Circuit:
    """Leakage stays, since its tags also hold the settings of the whole run."""
    kept = stim.Circuit()
    for index, op in enumerate(circuit):
        kept += circuit[index : index + 1] if op.name == "I_ERROR" else circuit[index : index + 1].without_noise()
    return kept


def with_noiseless_ends(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit without the noise before its first entangling gate, or after the noise of its last one."""
    entangling = [index for index, op in enumerate(circuit) if _entangles(op)]
    if not entangling:
        return circuit
    start, end = entangling[0], entangling[-1] + 1
    while end < len(circuit) and circuit[end].name in ("DEPOLARIZE2", "PAULI_CHANNEL_2"):
        end += 1
    return _without_noise(circuit[:start]) + circuit[start:end] + _without_noise(circuit[end:])


def has_heavy_ends(circuit: stim.Circuit, rounds: int) -> bool:
    """Whether the noise that `with_noiseless_ends` takes out is worth more than `MOST_END_ROUNDS` of the rounds."""
    in_rounds = observable_flips(with_noiseless_ends(circuit))
    return in_rounds > 0 and observable_flips(circuit) - in_rounds > MOST_END_ROUNDS * in_rounds / rounds
