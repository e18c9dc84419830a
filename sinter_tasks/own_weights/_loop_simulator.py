"""The rounds of a closed loop with leakage or soft readout, from pieces of the memory's own circuit.

Each piece ends with the detectors of a round, and a last one has the final readout. A wait is a piece with no noise of
its own, since each shot is given those faults for its own interval.
"""

import copy
import itertools
import math
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import CircuitNoise, Memory, Schedule, timed_memory
from qectempo.circuits.noise import WAIT_MARK, circuit_with_marked_waits, without_soft_errors
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import (
    LEAK,
    PAULI,
    SEEP,
    LeakyCircuit,
    Piece,
    Simulator,
    Step,
    by_shot,
    site_codes,
    words_for,
)
from qectempo.sinter_tasks.rounds import PAULIS, RoundModel, RoundSimulator, TrueNoise

from ._pieces import soft_results
from ._soft_readout import SoftReadout


class Recorded(NamedTuple):
    """What a part of a circuit gave, with a column for each shot. `events` has a row for each of its detectors."""

    events: Array
    flags: Array
    doubts: Array


def _cut_after_rounds(circuit: stim.Circuit) -> list[stim.Circuit]:
    flat = stim.Circuit(str(circuit).replace("SHIFT_COORDS(0, 0, 1)", "I[round]")).flattened()
    cuts = [0, *(index + 1 for index, op in enumerate(flat) if op.tag == "round"), len(flat)]
    return [flat[begin:end] for begin, end in itertools.pairwise(cuts)]


def _around_wait(circuit: stim.Circuit) -> list[Piece]:
    """What comes before a part's wait, the wait, and what comes after it. Or the whole part, if it has none."""
    hard = without_soft_errors(circuit)
    if (index := next((k for k, op in enumerate(hard) if op.tag == WAIT_MARK), None)) is None:
        return [Piece.of(hard)]
    qubits = tuple(target.value for target in hard[index].targets_copy())
    wait = tuple(
        Step(kind, qubits, cases=(0.0,) * cases) for kind, cases in ((SEEP, 1), (LEAK, 1), (PAULI, len(PAULIS)))
    )
    return [Piece.of(hard[:index]), Piece(stim.Circuit(), wait), Piece.of(hard[index + 1 :])]


class RoundParts:
    """Each kind of round of a memory, and then the final readout after each.

    Attributes:
        checks: For each part, the check of each of its detectors.
        pieces: For each part, its pieces for the simulator of leakage, if there is any.
    """

    def __init__(self, memory: Memory, model: RoundModel) -> None:
        self._memory, self.leakage = memory, memory.faults.leakage
        self._unlike, self._period = (
            2 * model.reach + 1,
            math.lcm(len(memory.pattern), self.leakage.leakage_removal or 1),
        )
        self.kinds = self._unlike + self._period
        circuits = [self._circuit(rounds) for rounds in range(1, self.kinds + 1)]
        parts = [*_cut_after_rounds(circuits[-1])[:-1], *(_cut_after_rounds(each)[-1] for each in circuits)]
        self.checks = [model.detectors_of(part)[0] for part in parts]
        self.soft, self.soft_counts = (
            SoftReadout(parts, circuits[0].num_observables),
            [len(soft_results(x)) for x in parts],
        )
        self.pieces = [_around_wait(part) if self.leakage else [] for part in parts]
        self.flag_counts = [sum(len(piece.is_readout) for piece in pieces) for pieces in self.pieces]
        if self.leakage:
            self.simulator = Simulator(
                LeakyCircuit(without_soft_errors(circuits[-1])), list(itertools.chain(*self.pieces))
            )

    def _circuit(self, rounds: int) -> stim.Circuit:
        memory, noise = self._memory, self._memory.faults
        schedule = Schedule.constant(
            interval=noise.cycle_time or 1, idle_rate=0, rounds=rounds, reset=memory.reset, pattern=memory.pattern
        )
        if not isinstance(noise, CircuitNoise):
            return memory.circuit_of(schedule)
        timed = timed_memory(
            memory.code, schedule, durations=noise.durations, basis=memory.basis, gate_set=noise.gate_set
        )
        return circuit_with_marked_waits(timed, noise, noiseless_ends=memory.noiseless_ends)

    def kind(self, number: int) -> int:
        """The first round that is like this one."""
        return min(number, self._unlike + (number - self._unlike) % self._period)


def _as_masks(observables: Array, shots: int) -> Array:
    return np.asarray(by_shot(observables, shots) @ (np.uint64(1) << np.arange(len(observables), dtype=np.uint64)))


class RecordingSimulator(RoundSimulator):
    """It also keeps the flags and the analog values.

    Attributes:
        rounds: What each round gave.
        readouts: By their number of rounds: the shots that have ended, and what their final readout gave.
    """

    def __init__(self, parts: RoundParts, model: RoundModel, noise: TrueNoise, rng: np.random.Generator) -> None:
        super().__init__(model, noise, rng)
        self._parts, self._shots = parts, len(noise.delays)
        self.rounds: list[Recorded] = []
        self.readouts: dict[int, tuple[Array, Recorded]] = {}
        parts.soft.begin(self._shots, rng)
        if parts.leakage:
            parts.simulator.begin(self._shots, rng)

    def _given(self, wait: Piece, running: Array) -> Array:
        """The seepage, the leaks and the Pauli faults of each shot's wait, as the simulator of leakage takes them."""
        count, leakage, intervals = len(wait.steps[0].targets), self._parts.leakage, self._noise.intervals * running
        given = []
        for step, lifetime in enumerate((leakage.seepage_time, leakage.leakage_time)):
            shots = np.arange(self._shots).repeat(self._rng.poisson(count * intervals / lifetime))
            given.append(site_codes(step * count + self._rng.integers(count, size=len(shots))) + shots)
        rows, shots = self._wait_faults(running)
        qubits, paulis = np.divmod(rows, len(PAULIS))
        return np.concatenate([*given, (site_codes(2 * count + qubits, paulis) + shots)[qubits < count]])

    def _run(self, part: int, soft: SoftReadout, simulator: Simulator | None, running: Array, events: Array) -> None:
        """Adds to the events of each check all that the pieces simulate, and keeps their flags and doubts."""
        parts, words = self._parts, words_for(self._shots)
        fired = np.zeros((len(parts.checks[part]), words), np.uint64)
        flags, flag = np.zeros((parts.flag_counts[part], words), np.uint64), 0
        for piece in parts.pieces[part]:
            assert simulator  # There are no pieces without leakage.
            given = (self._given(piece, running),) if piece.steps and not piece.circuit else ()
            simulator.run(piece, fired, flags[flag:], *given)  # Only the last piece has detectors.
            flag += len(piece.is_readout)
        self._doubts = np.zeros((self._shots, parts.soft_counts[part]), np.float32).T
        soft.run(part, fired, self._doubts)
        events[parts.checks[part]] ^= by_shot(fired, self._shots).T
        self._part, self._flags = part, by_shot(flags, self._shots).T

    def _round_faults(self, kind: int, running: Array, events: Array) -> None:
        parts = self._parts
        if not parts.leakage:
            super()._round_faults(kind, running, events)
        self._run(parts.kind(self._round), parts.soft, parts.simulator if parts.leakage else None, running, events)

    def _readout_faults(self, shots: Array, events: Array) -> None:
        parts = self._parts
        soft, simulator = copy.copy(parts.soft), parts.simulator.branch() if parts.leakage else None
        if not simulator:
            super()._readout_faults(shots, events)
        self._run(parts.kinds + parts.kind(self._round - 1), soft, simulator, np.zeros(0), events)
        flips = soft.observables ^ simulator.observables if simulator else soft.observables
        self.flipped[shots] ^= _as_masks(flips, self._shots)[shots]

    def measure(self, elapsed: Array, running: Array) -> Array:
        events = super().measure(elapsed, running)
        self.rounds.append(Recorded(events[self._parts.checks[self._part]], self._flags, self._doubts))
        return events

    def read_out(self, shots: Array) -> Array:
        events = super().read_out(shots)
        own = Recorded(events[self._parts.checks[self._part]], self._flags[:, shots], self._doubts[:, shots])
        self.readouts[self._round] = shots, own
        return events
