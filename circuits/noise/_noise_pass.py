"""Circuit-level noise, as a pass over a noiseless circuit."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import stim

from qectempo.circuits.support import CircuitLike, InputError, as_circuit

ANNOTATIONS = frozenset({"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK"})
FLIP_AFTER_RESET = {"R": "X_ERROR", "RX": "Z_ERROR", "RY": "X_ERROR"}
Channel = tuple[str, tuple[float, ...]]


@dataclass(frozen=True, kw_only=True)
class Rule:
    """The noise of one gate. A channel is a Stim name with its probabilities, like ("DEPOLARIZE1", (0.001,)).

    Attributes:
        after: Channels on the gate's qubits.
        flip: The probability that a measurement reports the wrong result.
        idle: Channels on the qubits that no gate touches in the same moment.
    """

    after: Sequence[Channel] = ()
    flip: float = 0
    idle: Sequence[Channel] = ()


def add_channel(circuit: stim.Circuit, channel: Channel, qubits: Sequence[int]) -> None:
    """Appends a channel, to the six digits that a file keeps, unless it does nothing."""
    name, probabilities = channel
    if qubits and any(probabilities):
        arguments = ", ".join(f"{p:.6g}" for p in probabilities)
        circuit.append_from_stim_program_text(f"{name}({arguments}) {' '.join(map(str, qubits))}")


def moments(circuit: stim.Circuit) -> Iterator[list[stim.CircuitInstruction] | stim.CircuitRepeatBlock]:
    """The instructions between each two TICKs, the TICKs, and the loops."""
    moment: list[stim.CircuitInstruction] = []
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            yield from (moment, op)
            moment = []
        elif op.name == "TICK":
            yield from (moment, [op])
            moment = []
        else:
            moment.append(op)
    yield moment


def _add_gate(noisy: stim.Circuit, op: stim.CircuitInstruction, rule_for: Callable[[tuple[int, ...]], Rule]) -> None:
    """Appends a gate with its noise, in as few instructions as its qubits' rules allow."""
    groups = [tuple(group) for group in op.target_groups()]
    for rule, alike in itertools.groupby(groups, key=lambda group: rule_for(tuple(t.value for t in group))):
        targets = [target for group in alike for target in group]
        noisy.append(
            stim.CircuitInstruction(op.name, targets, [rule.flip] if rule.flip else op.gate_args_copy(), tag=op.tag)
        )
        for channel in rule.after:
            add_channel(noisy, channel, [target.value for target in targets])


def _heaviest(idles: Iterable[Sequence[Channel]]) -> Sequence[Channel]:
    return max(idles, key=lambda idle: sum(sum(probabilities) for _, probabilities in idle), default=())


def noisy_moment(
    moment: Iterable[stim.CircuitInstruction],
    known: Collection[str],
    *,
    qubits: Sequence[int],
    rule_for: Callable[[str, tuple[int, ...]], Rule],
) -> tuple[stim.Circuit, stim.Circuit]:
    """The instructions of one moment with their noise, and the noise of those of `qubits` that idle in it."""
    noisy, idling = stim.Circuit(), stim.Circuit()
    busy: set[int] = set()
    gates: dict[str, None] = {}
    for op in moment:
        if op.name in ANNOTATIONS:
            noisy.append(op)
            continue
        if op.name not in known:
            raise InputError(f"the noise model has no rule for {op.name}; add one, or use only {', '.join(known)}.")
        targets = op.targets_copy()
        if not all(target.is_qubit_target for target in targets):
            if any(all(target.is_qubit_target for target in group) for group in op.target_groups()):
                raise InputError(f"{op.name} has targets that are no qubits, so its noise is unclear; remove them.")
            noisy.append(op)  # A sweep bit or a result only chooses the Pauli frame, which takes no gate.
            continue
        _add_gate(noisy, op, partial(rule_for, op.name))
        busy.update(target.value for target in targets)
        gates[op.name] = None
    idle = {q: _heaviest(rule_for(gate, (q,)).idle for gate in gates) for q in qubits if gates and q not in busy}
    for channels, alike in itertools.groupby(idle, key=idle.__getitem__):
        resting = list(alike)
        for channel in channels:
            add_channel(idling, channel, resting)
    return noisy, idling


def add_noise(
    circuit: CircuitLike,
    rules: Mapping[str, Rule],
    *,
    qubits: Sequence[int] | None = None,
    local: Callable[[str, tuple[int, ...]], Rule] | None = None,
) -> stim.Circuit:
    """Adds each gate's noise to a circuit. TICKs separate the moments, and a gate with no rule is an error.

    Where a moment has several kinds of gate, its idle qubits get the heaviest of their `idle` noises.

    Args:
        circuit: A circuit without noise.
        rules: The noise of each gate, by its name.
        qubits: Those that can idle. The default is all up to the highest index.
        local: Gives the rule for a gate on particular qubits, in place of its entry in `rules`. For an idle qubit it is
            asked with that qubit alone.

    Returns:
        A new circuit.

    Examples:
        >>> rules = {"H": Rule(after=[("DEPOLARIZE1", (0.01,))], idle=[("Z_ERROR", (0.002,))])}
        >>> print(add_noise(stim.Circuit("H 1"), rules))
        H 1
        DEPOLARIZE1(0.01) 1
        Z_ERROR(0.002) 0
    """
    circuit = as_circuit(circuit)
    qubits = range(circuit.num_qubits) if qubits is None else qubits
    rule_for = local or (lambda gate, _: rules[gate])
    noisy = stim.Circuit()
    for moment in moments(circuit):
        if isinstance(moment, stim.CircuitRepeatBlock):
            body = add_noise(moment.body_copy(), rules, qubits=qubits, local=local)
            noisy.append(stim.CircuitRepeatBlock(moment.repeat_count, body, tag=moment.tag))
            continue
        gates, idling = noisy_moment(moment, rules, qubits=qubits, rule_for=rule_for)
        noisy += gates + idling
    return noisy
