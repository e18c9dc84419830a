"""The faults of each round, read off the error model of a short memory with no waits.

A fault belongs to the round of its earliest detector. Detectors are numbered by their check: those of the memory's
basis first, then the others, and then all of them again for each later round. A check that a round does not measure has
no detector there. Whatever would fire after the last round fires in the final readout instead.
"""

import functools
from dataclasses import dataclass

import numpy as np
import stim

from qectempo.circuits import Check, Code, InputError, Noise, PhenomenologicalNoise, Schedule, memory_circuit
from qectempo.circuits.codes import error_model
from qectempo.circuits.noise import without_soft_errors
from qectempo.circuits.timing import EVERY_CHECK, Pattern
from qectempo.sinter_tasks.error_models import Array, Errors, NotWindowableError, parse_errors

from ._waits import PAULIS, Waits


@dataclass(frozen=True)
class RoundFaults:
    """What can happen in one round with no wait, or in the final readout.

    Attributes:
        faults: With their detectors counted from the round's first.
        edges: The same as a matching graph. It has only the checks of the memory's basis, and is numbered by them.
        has_detector: For each check.
    """

    faults: Errors
    edges: Errors
    has_detector: Array


@dataclass(frozen=True, kw_only=True)
class RoundModel:
    """A memory's noise, in the pieces from which any schedule can be put together."""

    code: Code
    noise: Noise
    basis: str
    reset: bool = True
    pattern: Pattern = EVERY_CHECK
    noiseless_ends: bool = False
    has_soft_errors: bool = True  # Whether those of soft readouts are among its faults.

    @functools.cached_property
    def checks(self) -> tuple[Check, ...]:
        """Those that the circuit measures."""
        is_one_sided = isinstance(self.noise, PhenomenologicalNoise) and self.noise.model == "bitflip"
        bases = self.basis if is_one_sided else self.basis + "".join(self.pattern)
        return tuple(check for basis in dict.fromkeys(bases) for check in self.code.checks(basis))

    @functools.cached_property
    def own(self) -> int:
        """How many of them are of the memory's basis."""
        return len(self.code.checks(self.basis))

    @property
    def reach(self) -> int:
        """How many rounds apart the detectors of one fault may be."""
        return len(self.pattern) * (1 if self.reset else 2)

    @functools.cached_property
    def waits(self) -> Waits:
        """How often a wait faults each qubit that holds a state."""
        return Waits(self.noise, self.code, self.basis, reset=self.reset)

    def measures(self, basis: str, number: int) -> bool:
        """Whether a round, counted from 0, measures the checks of a basis."""
        return basis in self.pattern[number % len(self.pattern)]

    def kind(self, number: int | Array, *, earlier: int = 0) -> Array:
        """The first round that is like this one, and so are so many rounds before each."""
        unlike = 2 * self.reach + earlier  # The second of a check's detectors also sees faults of the first round.
        return np.minimum(number, unlike + (number - unlike) % len(self.pattern))

    def detectors_of(self, circuit: stim.Circuit) -> tuple[Array, Array]:
        """The check and the round of each detector in a circuit of this memory."""
        numbers = {(check.x, check.y): k for k, check in enumerate(self.checks)}
        coordinates = [place for _, place in sorted(circuit.get_detector_coordinates().items())]
        checks, times = np.array([(numbers[x, y], time) for x, y, time in coordinates], int).reshape(-1, 2).T
        return checks, times

    def _read_rounds(self, rounds: int) -> list[RoundFaults]:
        """Those of a memory with so many rounds, and its final readout."""
        no_wait = self.noise.cycle_time or 1
        schedule = Schedule.constant(
            interval=no_wait, idle_rate=0, rounds=rounds, reset=self.reset, pattern=self.pattern
        )
        circuit = memory_circuit(
            code=self.code, schedule=schedule, noise=self.noise, basis=self.basis, noiseless_ends=self.noiseless_ends
        )
        checks, times = self.detectors_of(circuit)
        circuit = circuit if self.has_soft_errors else without_soft_errors(circuit)
        try:
            faults, edges, _ = parse_errors(error_model(circuit), with_pairs=False)
        except NotWindowableError as reason:
            raise InputError(f"this noise cannot run in a closed loop, because {reason}; lower it.") from None
        width = len(self.checks)
        faults = faults.renumbered(times * width + checks)
        edges = edges.renumbered(np.where(checks < self.own, times * self.own + checks, -1))
        return [
            RoundFaults(
                faults[faults.detectors[:, 0] // width == time].shifted(-time * width),
                edges[edges.detectors[:, 0] // self.own == time].shifted(-time * self.own),
                np.isin(np.arange(width), checks[times == time]),
            )
            for time in range(rounds + 1)
        ]

    @functools.cached_property
    def rounds(self) -> list[RoundFaults]:
        """Each kind of round. The last ones are one period of the pattern."""
        kinds = 2 * self.reach + len(self.pattern)
        rounds = self._read_rounds(kinds + self.reach)[:kinds]
        if any((each.faults.detectors >= (self.reach + 1) * len(self.checks)).any() for each in rounds):
            raise InputError(
                "a fault of this noise outlasts the next measurement, which a closed loop cannot simulate."
            )
        return rounds

    @functools.cached_property
    def _readouts(self) -> dict[int, RoundFaults]:
        return {}

    def readout(self, last_round: int) -> RoundFaults:
        """The final readout after a round."""
        if (kind := int(self.kind(last_round))) not in self._readouts:
            self._readouts[kind] = self._read_rounds(kind + 1)[-1]
        return self._readouts[kind]

    def _next_detectors(self, number: int) -> Array:
        """A row for each check, with its next two detectors from a round on."""
        ahead = range(2 * len(self.pattern))
        rounds = [[k for k in ahead if self.measures(check.basis, number + k)][:2] for check in self.checks]
        return np.array(rounds) * len(self.checks) + np.arange(len(self.checks))[:, None]

    def ancilla_flips(self, number: int) -> Errors:
        """What it does to flip each check's ancilla before a round."""
        width = len(self.checks)
        return Errors(np.zeros(width), self._next_detectors(number), np.zeros(width, np.uint64))

    def wait_faults(self, number: int) -> Errors:
        """What the faults of the wait before a round do: a row for each Pauli of each qubit that holds a state."""
        code, count = self.code, len(PAULIS) * len(self.waits.places)
        seen: list[list[int]] = [[] for _ in range(count)]
        flips = np.zeros((count // len(PAULIS), len(PAULIS)), np.uint64)
        for offset, pauli in enumerate(PAULIS):
            for check, (first, second) in zip(self.checks, self._next_detectors(number).tolist(), strict=True):
                for qubit in check.qubits if check.basis != pauli else ():
                    seen[len(PAULIS) * qubit + offset].append(first)
                if not self.reset and number and pauli != "Z":
                    seen[len(PAULIS) * code.places.index((check.x, check.y)) + offset] += first, second
            for index, logical in enumerate(code.logicals(self.basis) if pauli != self.basis else ()):
                flips[list(logical), offset] |= np.uint64(1 << index)
        width = max(map(len, seen))
        detectors = np.array([sorted(row) + [-1] * (width - len(row)) for row in seen])
        return Errors(np.zeros(count), detectors, flips.ravel())
