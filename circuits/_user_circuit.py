"""Someone else's memory circuit, as a family of experiments that differ in their wait."""

import collections
import hashlib
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import stim

from ._checks import InputError, check_number
from ._coherence import Coherence
from ._device import Device
from ._experiment import Experiment
from ._retime import Rounds, find_rounds, instructions, retime
from ._text import first_line
from ._units import TimeUnit


def circuit_distance(circuit: stim.Circuit) -> int:
    """The fewest graphlike errors that flip an observable unseen. It refuses a circuit that matching cannot decode."""
    if not circuit.num_observables:
        raise InputError("the circuit has no observable, so it can have no logical error; add an OBSERVABLE_INCLUDE.")
    try:
        model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError as error:
        raise InputError(
            f"the circuit's errors do not decompose for matching ({first_line(error)}); "
            "give a memory with deterministic detectors whose errors are graphlike."
        ) from None
    if not model.num_errors:
        raise InputError("the circuit has no noise, so its rounds cost nothing: do not wait, or add its gates' noise.")
    try:
        return len(model.shortest_graphlike_error(ignore_ungraphlike_errors=False))
    except ValueError:
        raise InputError("none of the circuit's noise can flip its observable; add its gates' noise.") from None


@dataclass(frozen=True, kw_only=True, eq=False)
class UserCircuit:
    """Someone's noisy memory, with the T1, T2 and cycle time of their device in `unit`."""

    circuit: stim.Circuit
    coherence: Coherence
    cycle_time: float
    unit: TimeUnit = TimeUnit()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        check_number("cycle time", self.cycle_time)

    @cached_property
    def rounds(self) -> Rounds:
        """Its structure."""
        return find_rounds(self.circuit)

    @cached_property
    def distance(self) -> int:
        """Its graphlike distance."""
        return circuit_distance(self.circuit)

    def device(self) -> Device:
        """The device that the circuit suggests, for the closed forms: the median noise that follows its gates."""
        errors: dict[int, list[float]] = collections.defaultdict(list)
        last: dict[int, int] = {}  # How many qubits were in the gate that each has just come out of.
        for op, _ in instructions(self.circuit):
            gate = stim.gate_data(op.name)
            qubits = [target.value for target in op.targets_copy() if target.is_qubit_target]
            size = 2 if gate.is_two_qubit_gate else 1
            if gate.is_noisy_gate and not gate.produces_measurements:
                errors[size] += [sum(op.gate_args_copy()) for q in qubits if last.pop(q, 0) == size]
            else:
                last.update(dict.fromkeys(qubits, size if gate.is_unitary and op.name not in ("I", "II") else 0))
        if not errors[2]:
            raise InputError("no two-qubit noise follows the circuit's gates, so it has no error budget; use optimize.")
        times = {"t1": self.coherence.t1, "t2": self.coherence.t2, "cycle_time": self.cycle_time}
        return Device(name="the circuit", readout_error=0).replace(
            one_qubit_error=statistics.median(errors[1] or [0]),
            two_qubit_error=statistics.median(errors[2]),
            **{key: time * self.unit.microseconds for key, time in times.items()},
        )


@dataclass(frozen=True)
class RetimedMemory(Experiment):
    """A user's circuit with a round every `interval`. Its time is r cycles and r - 1 waits."""

    source: UserCircuit
    interval: float

    def __post_init__(self) -> None:
        if check_number("interval (dt)", self.interval) < self.source.cycle_time:
            raise InputError(
                f"the interval {self.interval:g} is shorter than the cycle of {self.source.cycle_time:g}; lengthen it."
            )

    def circuit(self) -> stim.Circuit:
        """The noisy circuit."""
        source = self.source
        return retime(source.circuit, wait=self.interval - source.cycle_time, coherence=source.coherence)

    def _terms(self) -> dict[str, Any]:
        source, rounds = self.source, self.source.rounds.count
        return {
            "noise": "retimed",
            "circuit": "h" + hashlib.sha256(str(source.circuit).encode()).hexdigest()[:10],
            "d": source.distance,
            "r": rounds,
            "dt": self.interval,
            "T": source.cycle_time + (rounds - 1) * self.interval,
            "cycle": source.cycle_time,
            "t1": source.coherence.t1,
            "t2": source.coherence.t2,
            "unit": source.unit.name,
        }
