"""Someone's circuit as a list of steps that can be followed in order, however long its loops are.

A long loop is followed through its first and last few turns, and through one more that stands for all the rest.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import stim

from qectempo.circuits.noise import ANNOTATIONS
from qectempo.circuits.support import InputError

MAX_NESTING = 6
_END_TURNS = 6  # Followed one by one, at each end of a long loop.
_MAX_ADDED_STEPS = 1_000_000
# Gates that undo a measurement's outcome when that outcome controls them, so that the two together are a reset.
_ACTIVE_RESETS = {("M", "CX"), ("M", "CY"), ("MX", "CZ"), ("MX", "CY")}


@dataclass(frozen=True)
class Action:
    """What one instruction does to its qubits.

    Attributes:
        touched: The qubits that it acts on. Noise and annotations act on none.
        joined: The groups of qubits that it entangles, by a gate or by measuring their product.
        swapped: The pairs of qubits whose states it exchanges.
        measured: The qubits that it measures one by one.
        noisy: The qubits on which it has noise.
        readouts: The qubits behind each measurement result. Heralds and padding have none.
    """

    op: stim.CircuitInstruction
    touched: frozenset[int] = frozenset()
    joined: tuple[tuple[int, ...], ...] = ()
    swapped: tuple[tuple[int, ...], ...] = ()
    measured: frozenset[int] = frozenset()
    reset: frozenset[int] = frozenset()
    noisy: frozenset[int] = frozenset()
    readouts: tuple[tuple[int, ...], ...] = ()

    @property
    def entangled(self) -> set[int]:
        """The qubits of all the groups in `joined`."""
        return set(itertools.chain.from_iterable(self.joined))

    @functools.cached_property
    def circuit(self) -> stim.Circuit:
        """The instruction alone. Stim adds a circuit to another far faster than it appends an instruction."""
        alone = stim.Circuit()
        alone.append(self.op)
        return alone


@dataclass(frozen=True)
class Step:
    """One run of an instruction.

    Attributes:
        record: How many measurement results come before it in the whole circuit.
        weight: How many runs it stands for: 1, but in the middle turn of a long loop.
    """

    action: Action
    record: int
    weight: int

    def records(self) -> list[int]:
        """The measurement results that it refers to, counted from the start of the circuit."""
        return [self.record + t.value for t in self.action.op.targets_copy() if t.is_measurement_record_target]


@dataclass(frozen=True)
class _Loop:
    body: list["Action | _Loop"]
    count: int
    tag: str
    results_per_turn: int

    def weights(self) -> list[int]:
        """How many turns each followed turn stands for."""
        middle = self.count - 2 * _END_TURNS
        if middle <= 1:
            return [1] * self.count
        return [1] * _END_TURNS + [middle] + [1] * _END_TURNS


def _action(op: stim.CircuitInstruction) -> Action:
    if op.name in ANNOTATIONS or op.name == "MPAD":
        return Action(op)
    gate = stim.gate_data(op.name)
    groups = [tuple(t.qubit_value for t in group if t.qubit_value is not None) for group in op.target_groups()]
    qubits = frozenset(itertools.chain.from_iterable(groups))
    noisy = qubits if gate.is_noisy_gate and any(op.gate_args_copy()) else frozenset()
    measures = gate.produces_measurements and not op.name.startswith("HERALDED")
    if not (gate.is_unitary or gate.is_reset or measures):
        return Action(op, noisy=noisy)
    several = tuple(group for group in groups if len(group) > 1)
    return Action(
        op,
        touched=qubits,
        joined=() if op.name in ("II", "SWAP") else several,
        swapped=several if op.name == "SWAP" else (),
        measured=frozenset(group[0] for group in groups if measures and len(group) == 1),
        reset=qubits if gate.is_reset else frozenset(),
        noisy=noisy,
        readouts=tuple(groups) if measures else (),
    )


def _parse(circuit: stim.Circuit, depth: int = 0) -> list[Action | _Loop]:
    if depth > MAX_NESTING:
        raise InputError(f"the circuit nests REPEAT more than {MAX_NESTING} deep; flatten the inner loops.")
    nodes: list[Action | _Loop] = []
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            body = op.body_copy()
            nodes.append(_Loop(_parse(body, depth + 1), op.repeat_count, op.tag, body.num_measurements))
        else:
            nodes.append(_action(op))
    return nodes


def _added_steps(nodes: list[Action | _Loop]) -> int:
    loops = (node for node in nodes if isinstance(node, _Loop))
    return sum(
        (len(loop.weights()) - 1) * len(loop.body) + len(loop.weights()) * _added_steps(loop.body) for loop in loops
    )


def _follow(nodes: list[Action | _Loop], record: int, weight: int) -> Iterator[Step]:
    for node in nodes:
        if isinstance(node, Action):
            yield Step(node, record, weight)
            record += node.op.num_measurements
            continue
        for turns in node.weights():
            yield from _follow(node.body, record, weight * turns)
            record += turns * node.results_per_turn


def _with_active_resets(steps: Iterator[Step]) -> Iterator[Step]:
    """Counts a flip that is controlled by the qubit's own latest result as the reset that it is."""
    latest: dict[int, tuple[str, int]] = {}  # The gate and result of each qubit that was last touched by a readout.
    for step in steps:
        action = step.action
        if action.touched and step.records():
            undone = set()
            for control, target in (group for group in action.op.target_groups() if len(group) == 2):
                gate, result = latest.get(target.value, ("", -1))
                is_own_result = control.is_measurement_record_target and step.record + control.value == result
                if is_own_result and (gate, action.op.name) in _ACTIVE_RESETS:
                    undone.add(target.value)
            step = dataclasses.replace(step, action=dataclasses.replace(action, reset=frozenset(undone)))
        for qubit in action.touched:
            latest.pop(qubit, None)
        for offset, qubits in enumerate(action.readouts):
            latest[qubits[0]] = action.op.name, step.record + offset
        yield step


class Program:
    """A circuit that can be followed step by step, and written back with additions.

    Attributes:
        steps: Its instructions in the order in which they run, with long loops cut short.
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        self._nodes = _parse(circuit)
        if _added_steps(self._nodes) > _MAX_ADDED_STEPS:
            raise InputError("the circuit's nested loops are too large to follow; merge them into one REPEAT.")
        self.steps = list(_with_active_resets(_follow(self._nodes, 0, 1)))

    def with_insertions(self, insertions: Mapping[int, stim.Circuit]) -> stim.Circuit:
        """The circuit with each piece put before the step of that index. Loops stay loops wherever turns are alike."""
        return _rewrite(self._nodes, insertions, itertools.count())

    def opening(self, *, results: int, ticks_after: set[int]) -> stim.Circuit:
        """The start of the circuit without its noise or observables, for Stim to analyse.

        Args:
            results: It ends before the first instruction that acts on a qubit once this many results exist.
            ticks_after: It has a TICK where the count of results reaches each of these, and no other.
        """
        lines, record = [], 0
        for action in _every_action(self._nodes):
            op = action.op
            if action.touched and record >= results:
                break
            if action.touched or op.num_measurements or op.name == "DETECTOR":
                lines.append(str(op))
            record += op.num_measurements
            if op.num_measurements and record in ticks_after:
                lines.append("TICK")
        return stim.Circuit("\n".join(lines)).without_noise()


def _every_action(nodes: list[Action | _Loop]) -> Iterator[Action]:
    for node in nodes:
        if isinstance(node, Action):
            yield node
        elif node.results_per_turn or any(step.action.touched for step in _follow(node.body, 0, 1)):
            for _ in range(node.count):
                yield from _every_action(node.body)


def _rewrite(nodes: list[Action | _Loop], insertions: Mapping[int, stim.Circuit], index: Iterator[int]) -> stim.Circuit:
    result = stim.Circuit()
    for node in nodes:
        if isinstance(node, _Loop):
            result += _rewrite_loop(node, insertions, index)
            continue
        if (piece := insertions.get(next(index))) is not None:
            result += piece
        result += node.circuit
    return result


def _rewrite_loop(loop: _Loop, insertions: Mapping[int, stim.Circuit], index: Iterator[int]) -> stim.Circuit:
    weights = loop.weights()
    turns = [_rewrite(loop.body, insertions, index) for _ in weights]
    if max(weights) > 1 and not turns[_END_TURNS - 1] == turns[_END_TURNS] == turns[_END_TURNS + 1]:
        raise InputError(
            "the waits differ from one turn of the circuit's REPEAT to the next; "
            "put a whole number of rounds in the loop, so that each turn leaves the data where it found them."
        )
    result = stim.Circuit()
    for turn, alike in itertools.groupby(zip(turns, weights, strict=True), key=lambda pair: pair[0]):
        count = sum(weight for _, weight in alike)
        if count > 1 or loop.count == 1:
            result.append(stim.CircuitRepeatBlock(count, turn, tag=loop.tag))
        else:
            result += turn
    return result
