"""The faults of one round, read off the error model of a short memory with no waits.

A fault belongs to the round of its earliest detector, and reaches at most into the next. Detectors are numbered by
their check: those of the memory's basis first, then the others, and then all of them again for the next round.
"""

from typing import NamedTuple

import numpy as np

from qectempo.circuits import CircuitNoise, InputError, Patch, PhenomenologicalNoise, Schedule, memory_circuit
from qectempo.circuits.codes import BASES, error_model
from qectempo.circuits.experiments import circuit_level_memory
from qectempo.sinter_tasks.error_models import Errors, NotWindowableError, parse_errors

from ._waits import PAULIS, Waits

_ROUNDS = 4  # The first two are unlike the rest, and the third must have a whole round after it.


class Layers(NamedTuple):
    """The errors of each kind of round. The second has faults of the first that only its detectors see."""

    first: Errors
    second: Errors
    bulk: Errors
    readout: Errors

    def of_round(self, index: int) -> Errors:
        """Those of the round with this index."""
        return self[min(index, 2)]


class RoundModel:
    """A memory's noise, in the pieces from which any schedule can be put together.

    Attributes:
        checks: The checks that the circuit measures.
        own: How many of them are of the memory's basis.
        faults: What can happen in a round with no wait.
        edges: The same as a matching graph. It has only the checks of the memory's basis, and is numbered by them.
        waits: How often a wait faults each data qubit.
        wait_faults: What those faults do: a row for each Pauli of each qubit.
        in_first_round: Which checks have a detector in the first round.
    """

    def __init__(self, *, distance: int, noise: PhenomenologicalNoise | CircuitNoise, basis: str) -> None:
        self.patch, self.basis = Patch(distance), basis
        if isinstance(noise, CircuitNoise):
            schedule = Schedule.constant(interval=noise.cycle_time, idle_rate=0, rounds=_ROUNDS)
            circuit = circuit_level_memory(distance=distance, schedule=schedule, noise=noise, basis=basis)
        else:
            schedule = Schedule.constant(interval=1, idle_rate=0, rounds=_ROUNDS)
            circuit = memory_circuit(distance=distance, schedule=schedule, noise=noise, basis=basis)
        coordinates = np.array([place for _, place in sorted(circuit.get_detector_coordinates().items())], int)
        measured = {(x, y) for x, y, _ in coordinates.tolist()}
        ordered = sorted((check for b in BASES for check in self.patch.checks(b)), key=lambda c: c.basis != basis)
        self.checks = tuple(check for check in ordered if (check.x, check.y) in measured)
        self.own = len(self.patch.checks(basis))
        numbers = {(check.x, check.y): k for k, check in enumerate(self.checks)}
        checks, rounds = np.array([numbers[x, y] for x, y, _ in coordinates.tolist()]), coordinates[:, 2]
        self.in_first_round = np.isin(np.arange(len(self.checks)), checks[rounds == 0])

        try:
            faults, edges, _ = parse_errors(error_model(circuit), with_pairs=False)
        except NotWindowableError as reason:
            raise InputError(f"this noise cannot run in a closed loop, because {reason}; lower it.") from None
        self.faults = _layers(faults.renumbered(rounds * len(self.checks) + checks), len(self.checks))
        self.edges = _layers(edges.renumbered(np.where(checks < self.own, rounds * self.own + checks, -1)), self.own)
        self.waits = Waits(noise, distance, basis)
        self.wait_faults = self._wait_faults()

    def _wait_faults(self) -> Errors:
        count = len(PAULIS) * len(self.patch.data)
        seen: list[list[int]] = [[] for _ in range(count)]
        flips = np.zeros(count, np.uint64)
        for offset, pauli in enumerate(PAULIS):
            for index, check in enumerate(self.checks):
                for qubit in check.qubits if check.basis != pauli else ():
                    seen[len(PAULIS) * qubit + offset].append(index)
            flips[len(PAULIS) * np.array(self.patch.logical(self.basis)) + offset] = pauli != self.basis
        return Errors(np.zeros(count), np.array([[*row, -1, -1, -1, -1][:4] for row in seen]), flips)


def _layers(errors: Errors, width: int) -> Layers:
    rounds = errors.detectors[:, 0] // width
    layers = Layers(*(errors[rounds == index].shifted(-index * width) for index in (0, 1, 2, _ROUNDS)))
    if any((layer.detectors >= 2 * width).any() for layer in layers):
        raise InputError("a fault of this noise reaches past the next round, which a closed loop cannot simulate.")
    return layers
