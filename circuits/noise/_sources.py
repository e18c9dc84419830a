"""Labels each noise of a circuit with its source, for an error budget."""

import itertools

import stim

from ._leakage_pass import is_leakage

WAITING, GATES, READOUT, RESET = NOISE_SOURCES = ("waiting", "gates", "readout", "reset")
LEAKAGE = "leakage"  # One more source, which no error model holds.
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")
_WHOLE = ("E", "ELSE_CORRELATED_ERROR", "HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")  # These cannot be split up.


def _is_channel(op: stim.CircuitInstruction) -> bool:
    gate = stim.gate_data(op.name)
    return bool(gate.is_noisy_gate and (op.name in _WHOLE or not gate.produces_measurements))


def _effects(op: stim.CircuitInstruction) -> dict[int, str]:
    """For each qubit of an operation, the source of a noise that follows it there."""
    gate = stim.gate_data(op.name)
    if _is_channel(op) or op.name == "MPAD" or not (gate.is_unitary or gate.is_reset or gate.produces_measurements):
        return {}
    effects: dict[int, str] = {}
    for group in op.target_groups():
        qubits = [target.qubit_value for target in group if target.qubit_value is not None]
        if gate.is_reset:
            source = RESET
        elif gate.produces_measurements:
            source = READOUT if len(qubits) == 1 else WAITING
        else:
            source = WAITING if op.name in ("I", "II") else GATES
        effects |= dict.fromkeys(qubits, source)
    return effects


def _measured_next(
    ops: list[stim.CircuitInstruction | stim.CircuitRepeatBlock], effects: list[dict[int, str]]
) -> dict[int, set[int]]:
    """For each flip among these instructions, its qubits whose next operation is a measurement of them alone."""
    ahead: set[int] = set()
    found = {}
    for index, op in reversed(list(enumerate(ops))):
        if isinstance(op, stim.CircuitRepeatBlock):
            ahead = set()
        elif op.name in _FLIPS:
            found[index] = ahead.intersection(target.value for target in op.targets_copy())
        else:
            ahead -= effects[index].keys()
            if op.num_measurements:
                ahead.update(qubit for qubit, source in effects[index].items() if source != WAITING)
    return found


def _last_moment(circuit: stim.Circuit) -> stim.Circuit:
    """From the last TICK on, or all of it."""
    ticks = (index for index in reversed(range(len(circuit))) if circuit[index].name == "TICK")
    return circuit[next(ticks, 0) :]


def _label(circuit: stim.Circuit, pending: dict[int, str]) -> stim.Circuit:
    """`pending` has the source for each qubit whose last operation has not had its noise yet."""
    ops, result = list(circuit), stim.Circuit()
    effects = [{} if isinstance(op, stim.CircuitRepeatBlock) else _effects(op) for op in ops]
    measured_next = _measured_next(ops, effects)
    for index, op in enumerate(ops):
        if isinstance(op, stim.CircuitRepeatBlock):
            _label(_last_moment(op.body_copy()), pending)  # A turn is labelled as it follows another turn.
            result.append(stim.CircuitRepeatBlock(op.repeat_count, _label(op.body_copy(), pending)))
            continue
        if is_leakage(op):
            result += circuit[index : index + 1]
            continue
        if op.name == "TICK":
            pending.clear()
        if not _is_channel(op):
            pending |= effects[index]
            is_noisy = op.num_measurements and op.gate_args_copy() and op.tag not in NOISE_SOURCES
            if is_noisy:
                result.append(_tagged(op, op.targets_copy(), READOUT))
            else:
                result += circuit[index : index + 1]  # This is many times faster than `append`.
            continue
        groups = [op.targets_copy()] if op.name in _WHOLE else op.target_groups()
        sources = []
        for group in groups:
            causes = [pending.pop(target.value, WAITING) for target in group]
            source = causes[0] if causes else WAITING
            if len(group) > 1 and op.name not in _WHOLE:
                source = GATES
            elif source != RESET and group and group[0].value in measured_next.get(index, ()):
                source = READOUT
            sources.append(op.tag if op.tag in NOISE_SOURCES else source)
        for source, alike in itertools.groupby(zip(sources, groups, strict=True), key=lambda pair: pair[0]):
            result.append(_tagged(op, [target for _, group in alike for target in group], source))
    return result


def _tagged(op: stim.CircuitInstruction, targets: list[stim.GateTarget], tag: str) -> stim.CircuitInstruction:
    return stim.CircuitInstruction(op.name, targets, op.gate_args_copy(), tag=tag)


def label_noise(circuit: stim.Circuit) -> stim.Circuit:
    """The same circuit, with each noise tagged as one of `NOISE_SOURCES`. One that has such a tag keeps it.

    The first noise after a gate, reset or measurement, with no TICK between, belongs to that operation. A flip just
    before a measurement is its readout error. All other noise is waiting, whether between rounds or within one.
    """
    return _label(circuit, {})
