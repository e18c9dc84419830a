"""From a code and a schedule to a timed circuit."""

import functools
from collections.abc import Iterable, Iterator, Mapping

from qectempo.circuits.codes import Check, Code
from qectempo.circuits.support import InputError, check_choice, check_kind
from qectempo.circuits.timing import Schedule

from ._checks_in_time import ChecksInTime, fitted_pattern
from ._circuit import DATA, Durations, Gate, Layer, Result, RoundBlock, TimedCircuit, Wait

GATE_SETS = ("CZ", "CX")
_KEPT_MEMORIES = 32  # A search asks for the same layers at many intervals, in two bases and at several distances.
_ROUNDING = 1e-7


def _gate(name: str, qubits: Iterable[int]) -> Gate:
    return Gate(name, tuple(qubits))


def _ancillas(code: Code) -> dict[int, Check]:
    return dict(enumerate(code.all_checks, len(code.data)))


def _entangling_gate(code: Code, name: str, step: int) -> Gate:
    """An X check's ancilla is the control, and a Z check's the target."""
    qubits: list[int] = []
    for ancilla, check in _ancillas(code).items():
        if (qubit := check.corners[step]) is not None:
            qubits += (ancilla, qubit) if check.basis == "X" else (qubit, ancilla)
    return _gate(name, qubits)


def _cx_gates(code: Code) -> Iterator[Gate]:
    turn = _gate("H", (ancilla for ancilla, check in _ancillas(code).items() if check.basis == "X"))
    yield _gate("I", range(len(code.data)))  # It marks where a model puts the data's noise of a whole round.
    yield turn
    yield from (_entangling_gate(code, "CX", step) for step in range(len(code.all_checks[0].corners)))
    yield turn


def _cz_gates(code: Code) -> Iterator[Gate]:
    rotated = code.rotated_qubits()
    yield _gate("H", [*sorted(rotated[0]), *_ancillas(code)])
    for step, now in enumerate(rotated):
        if step:
            yield _gate("H", sorted(now ^ rotated[step - 1]))
        yield _entangling_gate(code, "CZ", step)
    yield _gate("H", [*sorted(rotated[-1]), *_ancillas(code)])


@functools.lru_cache(_KEPT_MEMORIES)
def _unitary_gates(code: Code, gate_set: str) -> tuple[Gate, ...]:
    """Those of one cycle, each of which is a layer."""
    code.check_steps()
    return tuple(gate for gate in (_cx_gates if gate_set == "CX" else _cz_gates)(code) if gate.qubits)


def layer_counts(code: Code) -> tuple[int, int]:
    """The layers of one-qubit gates, and of two-qubit gates, in a cycle that is made of CZ gates."""
    names = [gate.name for gate in _unitary_gates(code, "CZ")]
    return names.count("H"), names.count("CZ")


def _gates_of_one_kind(code: Code, gate_set: str, ancillas: Mapping[int, Check]) -> Iterator[Gate]:
    """The layers of a cycle in which only these checks are measured. A layer may be left with no qubits."""
    gates = _unitary_gates(code, gate_set)
    turned = {qubit for check in ancillas.values() if check.basis == "X" for qubit in check.qubits}
    for number, gate in enumerate(gates):
        if gate.name in GATE_SETS:
            pairs = zip(gate.qubits[::2], gate.qubits[1::2], strict=True)
            yield _gate(gate.name, (qubit for pair in pairs if max(pair) in ancillas for qubit in pair))
        elif gate.name == "I":
            yield gate
        elif gate_set == "CX":
            yield _gate("H", (qubit for qubit in gate.qubits if qubit in ancillas))
        else:  # The data need not be turned between their gates.
            yield _gate("H", [*sorted(turned), *ancillas] if number in (0, len(gates) - 1) else ())


class _Layers:
    """The layers of one kind of memory, which all its schedules share."""

    def __init__(self, checks: ChecksInTime, gate_set: str, durations: Durations) -> None:
        self.checks, self._code = checks, checks.code
        self._gate_set, self._durations = gate_set, durations
        self._has_reset_layer = checks.reset and gate_set == "CZ"  # With CX gates, the readout resets the ancillas.
        self._unitary_layers = {"XZ": tuple(map(self._layer, _unitary_gates(self._code, gate_set)))}
        others = sum(layer.duration for layer in self._unitary_layers["XZ"]) + durations.reset * self._has_reset_layer
        if others > durations.cycle * (1 + _ROUNDING):
            raise InputError(f"the gates and resets of a round take {others:g}, longer than its cycle; lengthen that.")
        self._readout_time = max(0.0, durations.cycle - others)
        self.start = self._layer(self._on_data("R"), _gate("R", _ancillas(self._code))), *self._rotation()
        self._cycles: dict[int, tuple[Layer, ...]] = {}
        self._ends: dict[int, tuple[Layer, ...]] = {}
        self._resets: dict[str, Layer] = {}

    def _layer(self, *gates: Gate) -> Layer:
        times = self._durations
        known = {"H": times.one_qubit, "CX": times.two_qubit, "CZ": times.two_qubit, "I": 0}
        return Layer(gates, known.get(gates[0].name, times.reset))

    def _rotation(self) -> tuple[Layer, ...]:
        """What turns the data to the X basis and back, where resets and readouts are in Z alone."""
        is_needed = self.checks.basis == "X" and self._gate_set == "CZ"
        return (self._layer(_gate("H", range(len(self._code.data)))),) if is_needed else ()

    def _on_data(self, name: str) -> Gate:
        is_in_x = self.checks.basis == "X" and self._gate_set == "CX"
        return _gate(f"{name}X" if is_in_x else name, range(len(self._code.data)))

    def cycle(self, number: int) -> tuple[Layer, ...]:
        """That of a round, counted from 0."""
        checks, number = self.checks, self.checks.first_alike(number)
        if number not in self._cycles:
            kinds, ancillas = checks.kinds(number), checks.ancillas(number)
            if kinds not in self._unitary_layers:
                gates = _gates_of_one_kind(self._code, self._gate_set, ancillas)
                self._unitary_layers[kinds] = tuple(map(self._layer, gates))
            reset = self._resets.setdefault(kinds, self._layer(_gate("R", ancillas)))
            measure = _gate("MR" if checks.reset and self._gate_set == "CX" else "M", ancillas)
            readout = Layer(
                (measure,), self._readout_time, checks.readout(number), tuple(checks.round_detectors(number))
            )
            first = (reset,) if number and self._has_reset_layer else ()
            self._cycles[number] = (*first, *self._unitary_layers[kinds], readout)
        return self._cycles[number]

    def end(self, rounds: int) -> tuple[Layer, ...]:
        """The end of a memory of so many rounds."""
        last = self.checks.first_alike(rounds - 1)
        if last not in self._ends:
            logicals = self._code.logicals(self.checks.basis)
            observables = tuple(tuple(Result(DATA, qubit) for qubit in logical) for logical in logicals)
            detectors = tuple(self.checks.final_detectors(last))
            readout = Layer((self._on_data("M"),), self._readout_time, DATA, detectors, observables)
            self._ends[last] = (*self._rotation(), readout)
        return self._ends[last]


_shared_layers = functools.lru_cache(_KEPT_MEMORIES)(_Layers)


def timed_memory(
    code: Code, schedule: Schedule, *, durations: Durations, basis: str = "Z", gate_set: str = "CZ"
) -> TimedCircuit:
    """Lays a memory out in time. Each round is a wait, and then a cycle that measures the checks of its pattern.

    Args:
        code: The code.
        schedule: The rounds, the checks that each measures, and whether the ancillas are reset. A round that measures
            one kind of check takes the whole cycle.
        durations: How long the parts of a cycle take, in the unit of the schedule.
        basis: The basis of the memory, "X" or "Z".
        gate_set: "CZ" for H, CZ, M and R. Or "CX" for H, CX and MR, with RX and MX on the data.

    Returns:
        The noiseless circuit.

    Examples:
        >>> from qectempo.circuits import RepetitionCode
        >>> schedule = Schedule.constant(interval=3, idle_rate=1, rounds=10)
        >>> timed = timed_memory(RepetitionCode(3), schedule, durations=Durations(cycle=1, two_qubit=0.125))
        >>> rounds = timed.blocks[-1]
        >>> rounds.wait.duration, [(layer.gates[0].name, layer.duration) for layer in rounds.cycle]
        (2, [('R', 0), ('H', 0), ('CZ', 0.125), ('CZ', 0.125), ('H', 0), ('M', 0.75)])
    """
    check_kind("code", code, Code, "a Code, such as Patch(5)")
    check_kind("schedule", schedule, Schedule, "a Schedule")
    code.check_basis(basis)
    checks = ChecksInTime(code, basis, schedule.reset, fitted_pattern(schedule.pattern, code, basis))
    layers = _shared_layers(checks, check_choice("gate_set", gate_set, GATE_SETS), durations)
    data, everyone = tuple(range(len(code.data))), tuple(range(len(code.places)))
    blocks: list[RoundBlock] = []
    done = 0
    for stretch in schedule.stretches:
        if stretch.interval < durations.cycle * (1 - _ROUNDING):
            raise InputError(f"the interval {stretch.interval:g} is shorter than the cycle; lengthen it.")
        end = done + stretch.rounds
        while done < end:
            rounds = 1 if done < checks.unlike_rounds or len(checks.pattern) > 1 else end - done
            waiting = everyone if done and not schedule.reset else data
            wait = Wait(waiting, max(0, stretch.interval - durations.cycle))
            blocks.append(RoundBlock(rounds, wait, layers.cycle(done), stretch))
            done += rounds
    return TimedCircuit(
        code=code, start=layers.start, blocks=tuple(blocks), end=layers.end(done), pattern=checks.pattern
    )
