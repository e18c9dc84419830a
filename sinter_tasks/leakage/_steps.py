"""A circuit with leakage, as the few kinds of step that its simulator and its decoder know.

Every qubit has a value of 0 or 1 on each of the axes X, Y and Z. A step says what happens to those values.
"""

import copy
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import (
    LEAK_TAG,
    LEAKAGE,
    NOISE_SOURCES,
    REMOVAL_TAG,
    SEEP_TAG,
    is_leakage,
    label_noise,
    leakage_settings,
)

ROTATION, GATE, RESET, MEASUREMENT, MISREAD, PAULI, HERALD, LEAK, SEEP, REMOVAL, DETECTOR, OBSERVABLE = range(12)
FLAGGING = (MEASUREMENT, HERALD, REMOVAL)  # These have a flag for each of their qubits.
AXES = "XYZ"
WORD = 64  # The simulator keeps one bit of this many shots in each word.
SOURCES = (*NOISE_SOURCES, LEAKAGE)
MAX_OBSERVABLES = 32
_MOST_MEASUREMENTS = 500_000  # Outside the main loop, or in one turn of it.
_NEGLIGIBLE_LEAK_PROBABILITY = 0.01  # A leak counts as over once it has seeped back but for this probability.
_AXIS_PERIOD = 6  # One-qubit gates permute the three axes, so after so many turns each is back in its place.
_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II", "I_ERROR", "II_ERROR")
_CONTROLLED = {"CX": "ZX", "CY": "ZY", "CZ": "ZZ"} | {f"{a}C{b}": a + b for a in "XY" for b in AXES}
_LEAKAGE_STEPS = {LEAK_TAG: LEAK, SEEP_TAG: SEEP, REMOVAL_TAG: REMOVAL}
# The share of each case of a channel, in the order of PAULI_CHANNEL_1 or PAULI_CHANNEL_2.
_CASES = {
    "X_ERROR": (1, 0, 0),
    "Y_ERROR": (0, 1, 0),
    "Z_ERROR": (0, 0, 1),
    "DEPOLARIZE1": (1 / 3,) * 3,
    "DEPOLARIZE2": (1 / 15,) * 15,
}


class Step(NamedTuple):
    """One instruction.

    Attributes:
        targets: Its qubits. For a detector or an observable: how many records ago each of its results is.
        axes: A rotation has the new axis of each old one, and then whether each is inverted. A gate has the axis on
            which it acts on each of its two qubits. A reset has its axis, and a measurement also whether it is
            inverted. An observable has its number.
        cases: For noise, the probability of each of its cases.
        source: For noise, its index in `SOURCES`.
    """

    kind: int
    targets: tuple[int, ...]
    axes: tuple[int, ...] = ()
    cases: tuple[float, ...] = ()
    source: int = 0


@functools.cache
def _rotation(name: str) -> tuple[int, ...]:
    tableau = stim.Tableau.from_named_gate(name)
    images = [tableau(stim.PauliString(axis)) for axis in AXES]
    return (*(image[0] - 1 for image in images), *(int(image.sign == -1) for image in images))


def _unsupported(what: str) -> InputError:
    return InputError(
        f"leakage is not simulated in a circuit with {what}; write it with controlled gates, one-qubit Cliffords, "
        "Pauli channels, and measurements and resets of single qubits."
    )


def _readout_steps(op: stim.CircuitInstruction, source: int) -> Iterator[Step]:
    axis = AXES.index(op.name[-1] if op.name[-1] in AXES else "Z")
    targets = op.targets_copy()
    qubits = [target.value for target in targets]
    if len(set(qubits)) < len(qubits):  # Its reset, and its flips, come before the qubit's next measurement.
        for target in targets:
            yield from _readout_steps(stim.CircuitInstruction(op.name, [target], op.gate_args_copy()), source)
        return
    if op.name.startswith("M"):
        for is_inverted, alike in itertools.groupby(targets, key=lambda target: target.is_inverted_result_target):
            measured = tuple(target.value for target in alike)
            yield Step(MEASUREMENT, measured, (axis, int(is_inverted)))
            if any(op.gate_args_copy()):
                yield Step(MISREAD, measured, cases=tuple(op.gate_args_copy()), source=source)
    if "R" in op.name:
        yield Step(RESET, tuple(qubits), (axis,))


def _gate_step(op: stim.CircuitInstruction) -> Step:
    if any(target.is_measurement_record_target for target in op.targets_copy()):
        raise _unsupported("feedback from its measurements")
    # As in Stim, a sweep bit that is not given is 0.
    pairs = (pair for pair in op.target_groups() if all(target.is_qubit_target for target in pair))
    return Step(
        GATE, tuple(each.value for pair in pairs for each in pair), tuple(map(AXES.index, _CONTROLLED[op.name]))
    )


def _steps(op: stim.CircuitInstruction) -> Iterator[Step]:
    name, arguments = op.name, op.gate_args_copy()
    targets = tuple(target.value for target in op.targets_copy())
    source = SOURCES.index(op.tag) if op.tag in SOURCES else SOURCES.index(LEAKAGE)
    if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        if any(target >= 0 for target in targets):
            raise _unsupported("an observable that holds Pauli operators")
        lookbacks = tuple(-target for target in targets)
        yield Step(DETECTOR, lookbacks) if name == "DETECTOR" else Step(OBSERVABLE, lookbacks, (int(arguments[0]),))
    elif is_leakage(op) and op.tag in _LEAKAGE_STEPS:
        if len(arguments) != (op.tag != REMOVAL_TAG):
            raise InputError(
                f"{op.name}[{op.tag}] has {len(arguments)} probabilities; a removal has none, the others one."
            )
        yield Step(_LEAKAGE_STEPS[op.tag], targets, cases=tuple(arguments), source=source)
    elif name in _IGNORED:
        return
    elif name in _CASES or name.startswith("PAULI_CHANNEL"):
        cases = [share * arguments[0] for share in _CASES[name]] if name in _CASES else arguments
        yield Step(PAULI, targets, cases=tuple(cases), source=source)
    elif name.startswith("HERALDED"):  # Its cases begin with the identity.
        cases = [arguments[0] / 4] * 4 if name == "HERALDED_ERASE" else arguments
        yield Step(HERALD, targets, cases=tuple(cases), source=source)
    elif name in _CONTROLLED:
        yield _gate_step(op)
    elif name.rstrip("XY") in ("M", "R", "MR") and stim.gate_data(name).is_single_qubit_gate:
        yield from _readout_steps(op, source)
    elif (gate := stim.gate_data(name)).is_unitary and gate.is_single_qubit_gate:
        yield Step(ROTATION, targets, _rotation(name))
    else:
        raise _unsupported(name)


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of a circuit, with no loop in it."""

    circuit: stim.Circuit
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, circuit: stim.Circuit) -> "Piece":
        """Unrolls a part of a circuit."""
        if circuit.num_measurements > _MOST_MEASUREMENTS:
            raise InputError(
                f"a circuit with leakage may have {_MOST_MEASUREMENTS:,} measurements outside its main loop, and as "
                "many in a turn of that; write its rounds as one REPEAT block."
            )
        return cls(circuit, tuple(step for op in circuit.flattened() for step in _steps(op)))

    @functools.cached_property
    def is_readout(self) -> list[bool]:
        """For each flag, whether it belongs to a result, and not to a removal. That of a herald is never raised."""
        checks = (step for step in self.steps if step.kind in FLAGGING)
        return [step.kind != REMOVAL for step in checks for _ in step.targets]

    @functools.cached_property
    def detectors(self) -> int:
        """How many it has."""
        return int(self.circuit.num_detectors)

    @functools.cached_property
    def measurements(self) -> int:
        """How many it has."""
        return int(self.circuit.num_measurements)


def _check_axes(steps: Sequence[Step], qubits: int) -> None:
    """Refuses a circuit that one-qubit gates cannot turn into one of CX gates, with X and Z resets and readouts.

    Only such a circuit keeps the signs of its stabilizers when gates are left out, on which the simulator rests.
    Each axis that is used must then count as either X or Z: unlike within a qubit, and unlike across a gate.
    """
    import rustworkx

    unlike = rustworkx.PyGraph(multigraph=False)
    nodes: list[list[int | None]] = [[None, None, unlike.add_node(None)] for _ in range(qubits)]

    def node(qubit: int, axis: int) -> int:
        if (known := nodes[qubit][axis]) is not None:
            return known
        new = unlike.add_node(None)
        unlike.add_edges_from_no_data([(new, other) for other in nodes[qubit] if other is not None])
        nodes[qubit][axis] = new
        return new

    for kind, targets, axes, *_ in steps:
        if kind == GATE:
            for first, second in zip(targets[::2], targets[1::2], strict=True):
                unlike.add_edge(node(first, axes[0]), node(second, axes[1]), None)
        for qubit in targets if kind in (ROTATION, RESET, MEASUREMENT) else ():
            if kind == ROTATION:
                nodes[qubit] = [nodes[qubit][axes.index(axis)] for axis in range(len(AXES))]
                continue
            if kind == RESET:
                nodes[qubit] = [None] * len(AXES)
            node(qubit, axes[0])
    if not rustworkx.is_bipartite(unlike):
        raise InputError(
            "leakage is simulated only for CSS codes, in any local frame, and this circuit mixes X and Z more than "
            "that; sample it without leakage."
        )


def split_at_main_loop(circuit: stim.Circuit) -> tuple[stim.Circuit, stim.Circuit, stim.Circuit, int]:
    """What comes before the loop with the most measurements, its body, what comes after it, and its turns."""
    loops = [index for index, op in enumerate(circuit) if isinstance(op, stim.CircuitRepeatBlock)]
    if not loops:
        return circuit, stim.Circuit(), stim.Circuit(), 0
    main = max(loops, key=lambda index: circuit[index : index + 1].num_measurements)
    return circuit[:main], circuit[main].body_copy(), circuit[main + 1 :], int(circuit[main].repeat_count)


class LeakyCircuit:
    """A circuit as a start, the turns of its main loop, and an end."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.settings = leakage_settings(circuit)
        self.qubits, self.observables = int(circuit.num_qubits), int(circuit.num_observables)
        self.detectors = int(circuit.num_detectors)
        if self.observables > MAX_OBSERVABLES:
            raise InputError(f"a circuit with leakage may have {MAX_OBSERVABLES} observables; give it fewer.")
        start, turn, end, self.turns = split_at_main_loop(label_noise(circuit))
        self.start, self.turn, self.end = map(Piece.of, (start, turn, end))
        _check_axes(self.steps(min(self.turns, _AXIS_PERIOD + self.turns % _AXIS_PERIOD)), self.qubits)

    def pieces(self, turns: int) -> Iterator[Piece]:
        """Its pieces in their order, with so many turns of the loop."""
        return itertools.chain([self.start], itertools.repeat(self.turn, turns), [self.end])

    def steps(self, turns: int) -> list[Step]:
        """Likewise for its steps."""
        return [step for piece in self.pieces(turns) for step in piece.steps]

    def unrolled(self) -> "LeakyCircuit":
        """The same circuit with all its steps in its start."""
        whole, nothing = copy.copy(self), Piece(stim.Circuit(), ())
        whole.start = Piece(self.stim_circuit(self.turns), tuple(self.steps(self.turns)))
        whole.turn, whole.end, whole.turns = nothing, nothing, 0
        return whole

    def stim_circuit(self, turns: int) -> stim.Circuit:
        """Likewise as one circuit."""
        return self.start.circuit + self.turn.circuit * turns + self.end.circuit


def turns_of_a_leak(turn: Piece) -> float:
    """For how many turns of the loop a qubit may stay leaked. It is infinite if nothing ever restores some qubit."""
    staying = {qubit: 1.0 for step in turn.steps if step.kind == LEAK for qubit in step.targets}
    for step in turn.steps:
        if step.kind in (RESET, REMOVAL, SEEP):
            for qubit in staying.keys() & set(step.targets):
                staying[qubit] *= 1 - step.cases[0] if step.kind == SEEP else 0
    longest = max(staying.values(), default=0)
    if longest == 1:
        return math.inf
    return math.ceil(math.log(_NEGLIGIBLE_LEAK_PROBABILITY) / math.log(max(longest, _NEGLIGIBLE_LEAK_PROBABILITY)))
