"""A memory as a machine runs it: a prepared state, gates, waits of whole time steps, and readouts."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import stim

from qectempo.circuits.codes import Code
from qectempo.circuits.devices import QubitLabel
from qectempo.circuits.experiments import Experiment
from qectempo.circuits.noise import noiseless_circuit
from qectempo.circuits.records import to_terms
from qectempo.circuits.retiming import WAIT_TAG
from qectempo.circuits.support import (
    MICROSECONDS,
    InputError,
    check_kind,
    check_number,
    tidy,
)
from qectempo.circuits.timed import Gate, Layer, TimedCircuit, Wait, pattern_terms

MAX_LEARNED_DETECTORS = 20_000  # The most in one run that `learn` takes.
_CYCLE_TAG = "qectempo-run:2,cycle="  # Format 1 of a twin has no such tag.
MAX_OPERATIONS = 2_000_000  # A program has no loops, so it grows with the rounds.
STATE_NAMES: dict[str, tuple[int | str, ...]] = {"Z": (0, 1), "X": ("plus", "minus")}
# The shares of a decoupled wait before, between and after its two X pulses.
_DECOUPLED_SHARES = (0.25, 0.5, 0.25)


class Operation(NamedTuple):
    """One step of a program, on several qubits at once.

    Attributes:
        name: "R", "H", "X", "CZ", "M", "WAIT" or "BARRIER".
        qubits: Their indices in the code's `places`. CZ lists one pair after another.
        microseconds: The length of a wait.
    """

    name: str
    qubits: tuple[int, ...]
    microseconds: float = 0


def _pulsed(qubits: tuple[int, ...], stretches: Sequence[float]) -> Iterator[Operation]:
    for number, stretch in enumerate(stretches):
        if number:
            yield Operation("X", qubits)
        yield Operation("WAIT", qubits, stretch)


@dataclass(frozen=True, kw_only=True)
class Program(Experiment):
    """One run for a machine. Its `circuit` is the noiseless Stim twin, whose measurement k is classical bit k.

    Attributes:
        timed: The memory, made of CZ gates, with its times in microseconds.
        basis: The basis of the memory, "X" or "Z".
        flipped: Whether every data qubit starts in 1 or minus, and not in 0 or plus.
        labels: The chip's qubit for each of the code's places. Without them, a compiler chooses.
        decouple: Whether each wait has two X pulses, which cancel slow dephasing. One that is too short has none.
        decouple_readout: Whether the data get two such pulses while the ancillas are read out or reset.
        pulse_time: The length of such a pulse, in microseconds.
        time_step: Each stretch of a wait is a whole number of these microseconds. With 0 it is not rounded.
        unit: The unit of the interval in its name: "ns", "us", "ms" or "s".
    """

    timed: TimedCircuit
    basis: str = "Z"
    flipped: bool = False
    labels: Sequence[QubitLabel] | None = None
    decouple: bool = False
    decouple_readout: bool = False
    pulse_time: float = 0
    time_step: float = 0
    unit: str = "us"

    def __post_init__(self) -> None:
        check_kind("timed", self.timed, TimedCircuit, "a TimedCircuit")
        check_number("time_step", self.time_step, allow_zero=True)
        cycles = ((block.rounds, block.cycle) for block in self.timed.blocks)
        gates = [(rounds, gate) for rounds, cycle in cycles for layer in cycle for gate in layer.gates]
        if any(gate.name == "CX" for _, gate in gates):
            raise InputError("a program is made of CZ gates; give `timed_memory` that `gate_set`.")
        if (size := sum(rounds * len(gate.qubits) for rounds, gate in gates)) > MAX_OPERATIONS:
            raise InputError(
                f"the program has {size:,} operations, past the limit of {MAX_OPERATIONS:,}; lower `rounds`."
            )
        if self.decouple_readout and not any(map(self._stretches_alongside, self.timed.blocks[-1].cycle)):
            raise InputError("the readout is too short for two pulses; leave `decouple_readout` out.")

    @property
    def code(self) -> Code:
        """The memory's code."""
        return self.timed.code

    @property
    def numbers(self) -> list[int]:
        """The index of each of the code's qubits, in the program and in its twin."""
        return [label.number for label in self.labels] if self.labels else list(range(len(self.code.places)))

    @property
    def _resets(self) -> bool:
        return len(self.timed.blocks[-1].wait.qubits) == len(self.code.data)

    @property
    def cycle_time(self) -> float:
        """The length of a round with no wait, in microseconds."""
        return tidy(max(block.stretch.interval - block.wait.duration for block in self.timed.blocks))

    def _rounded(self, microseconds: float) -> float:
        return tidy(round(microseconds / self.time_step) * self.time_step if self.time_step else microseconds)

    def _decoupled(self, duration: float) -> list[float]:
        """The parts of a time, with a pulse between each two. There are none if it is too short."""
        # Only equal halves cancel a steady detuning.
        quarter = self._rounded((duration - 2 * self.pulse_time) * min(_DECOUPLED_SHARES))
        return [tidy(quarter * share / min(_DECOUPLED_SHARES)) for share in _DECOUPLED_SHARES] if quarter > 0 else []

    def _stretches(self, wait: Wait) -> list[float]:
        return (self.decouple and self._decoupled(wait.duration)) or [self._rounded(wait.duration)]

    def _stretches_alongside(self, layer: Layer) -> list[float]:
        """Those of the data, in a layer that only reads out or resets ancillas."""
        gate = layer.gates[0]
        is_of_ancillas = gate.name in ("M", "R") and gate.qubits and min(gate.qubits) >= len(self.code.data)
        return self._decoupled(layer.duration) if self.decouple_readout and is_of_ancillas else []

    def _length(self, step: Layer | Wait) -> float:
        if isinstance(step, Layer):
            return step.duration
        stretches = self._stretches(step)
        return sum(stretches) + (len(stretches) - 1) * self.pulse_time

    def _prepared(self) -> TimedCircuit:
        """The memory with the X gates that prepare its state, which follow the first reset."""
        if not self.flipped:
            return self.timed
        flip = Layer((Gate("X", tuple(range(len(self.code.data)))),), self.pulse_time)
        return dataclasses.replace(self.timed, start=(self.timed.start[0], flip, *self.timed.start[1:]))

    @property
    def microseconds(self) -> float:
        """How long one shot takes, without the machine's pause between shots."""
        return sum(map(self._length, self._prepared().layers()))

    def operations(self) -> Iterator[Operation]:
        """Unrolls it.

        Returns:
            Its steps. A barrier follows each layer, so that no compiler moves a gate across a wait.
        """
        barrier = Operation("BARRIER", tuple(range(len(self.code.places))))
        steps = self._prepared().layers()
        if not self._resets:  # Every machine starts a shot in 0, and some have no instruction for a reset.
            next(steps)
        for step in steps:
            if isinstance(step, Layer):
                yield from (Operation(gate.name, gate.qubits) for gate in step.gates if gate.qubits)
                if not step.gates[0].qubits and self._rounded(step.duration):
                    yield Operation("WAIT", tuple(range(len(self.code.data))), self._rounded(step.duration))
                yield from _pulsed(tuple(range(len(self.code.data))), self._stretches_alongside(step))
                yield barrier
            elif self._length(step):
                yield from _pulsed(step.qubits, self._stretches(step))
                yield barrier

    def circuit(self) -> stim.Circuit:
        """Builds its twin.

        Returns:
            The noiseless circuit. A tagged `I` gate marks each wait, with its pulses, and lists the qubits that wait.
            Another, at the start, states the `cycle_time`.
        """
        cycle = stim.Circuit(f"I[{_CYCLE_TAG}{self.cycle_time:.6g}us]")
        return cycle + noiseless_circuit(self._prepared(), self.labels, wait_tag=WAIT_TAG)

    def terms(self) -> dict[str, Any]:
        blocks = self.timed.blocks
        # The first round has no reset, but the preparation has, so every interval holds a whole cycle.
        intervals = [block.stretch.interval - block.wait.duration + self._length(block.wait) for block in blocks]
        is_constant = len({block.stretch.interval for block in blocks}) == 1
        return (
            self.code.terms()
            | pattern_terms(self.timed.pattern)
            | to_terms(
                basis=self.basis,
                interval=tidy(intervals[-1] / MICROSECONDS[self.unit]) if is_constant else "varying",
                rounds=sum(block.rounds for block in blocks),
                state=STATE_NAMES[self.basis][self.flipped],
                reset=None if self._resets else "no",
                decoupling="+".join(["XX"] * self.decouple + ["readout"] * self.decouple_readout) or None,
                unit=self.unit,
            )
        )


def stated_cycle(twin: stim.Circuit) -> float | None:
    """The length of a round with no wait in microseconds, if a twin states it."""
    found = re.search(rf"I\[{_CYCLE_TAG}([\d.e+-]+)us\]", str(twin))
    return float(found[1]) if found else None
