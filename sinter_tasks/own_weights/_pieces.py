"""A circuit as a start, the turns of its main loop, and an end, with what each of its results flips."""

import functools

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import has_heralds, has_leakage, has_soft_readout, soft_decay, without_soft_errors
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import MAX_OBSERVABLES, LeakyCircuit, split_at_main_loop

START, TURN, END = range(3)


def uses_of_results(circuit: stim.Circuit) -> Array:
    """A row for each result in each detector, or in observable k as -1 - k. Results count from the circuit's first."""
    uses, records, detectors = [], 0, 0
    for op in circuit.flattened():
        if op.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            user = detectors if op.name == "DETECTOR" else -1 - int(op.gate_args_copy()[0])
            uses += [(user, records + x.value) for x in op.targets_copy() if x.is_measurement_record_target]
            detectors += op.name == "DETECTOR"
        records += op.num_measurements
    return np.array(uses, np.int64).reshape(-1, 2)


def soft_results(circuit: stim.Circuit) -> dict[int, tuple[float, float]]:
    """The error and the decay of each soft result, by its number."""
    found: dict[int, tuple[float, float]] = {}
    records = 0
    for op in circuit.flattened():
        if (decay := soft_decay(op)) is not None and any(op.gate_args_copy()):
            found |= dict.fromkeys(range(records, records + op.num_measurements), (op.gate_args_copy()[0], decay))
        elif op.name in ("CX", "CY", "CZ", "XCZ", "YCZ") and "rec[" in str(op):
            raise InputError("soft readout is not simulated in a circuit with feedback from its results; remove that.")
        records += op.num_measurements
    return found


class Pieces:
    """The three parts of a circuit. `START`, `TURN` and `END` index its lists.

    Attributes:
        hard: The whole circuit with its soft readouts made perfect, which is what a simulator is given.
        leaky: That as the steps of the simulator of leakage, if it has any.
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        self.observables, self.detectors = int(circuit.num_observables), int(circuit.num_detectors)
        if self.observables > MAX_OBSERVABLES:
            raise InputError(f"a circuit with leakage, heralds or soft readout may have {MAX_OBSERVABLES} observables.")
        self.is_soft, self.has_heralds = has_soft_readout(circuit), has_heralds(circuit)
        self.hard = without_soft_errors(circuit) if self.is_soft else circuit
        self.leaky = LeakyCircuit(self.hard) if has_leakage(circuit) else None
        start, turn, end, self.turns = split_at_main_loop(circuit)
        self.circuits = start, turn, end

    @functools.cached_property
    def detector_counts(self) -> list[int]:
        """Those of each part."""
        return [int(each.num_detectors) for each in self.circuits]

    @functools.cached_property
    def flag_counts(self) -> list[int]:
        """The flags of leakage in each part."""
        if not self.leaky:
            return [0, 0, 0]
        return [len(piece.is_readout) for piece in (self.leaky.start, self.leaky.turn, self.leaky.end)]

    @functools.cached_property
    def soft_counts(self) -> list[int]:
        """The soft results of each part."""
        return [len(soft_results(each)) if self.is_soft else 0 for each in self.circuits]

    def with_turns(self, turns: int) -> stim.Circuit:
        """The circuit with so many turns of its loop."""
        return self.circuits[START] + self.circuits[TURN] * turns + self.circuits[END]
