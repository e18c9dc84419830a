"""Samples and decodes a memory with leakage, in memory that does not grow with its length.

The decoder has the graph of the same circuit with fewer turns of its loop. A long run moves through that graph: its
oldest turns are settled and dropped, and new ones take the place of the last.
"""

import collections
import math

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.records import FAULTS, FAULTS_IN_FAILURES, LEAKY_SHOTS, SQUARED_FAULTS_IN_FAILURES
from qectempo.sinter_tasks.decoding import Counts, count_mistakes, mask_bits
from qectempo.sinter_tasks.decoding.weighted import shots_from_words
from qectempo.sinter_tasks.error_models import Array

from ._graph import LeakyGraph
from ._simulator import BATCH_SHOTS, Simulator, by_shot, words_for
from ._steps import LEAK, MEASUREMENT, REMOVAL, RESET, SEEP, SOURCES, WORD, LeakyCircuit, Piece

MAX_WINDOW_DETECTORS = 60_000
_BYTES_PER_DETECTOR = 9000  # Most of that is needed only while the graph is built.
_WHOLE_DETECTORS = 4000  # A run with no more than this is decoded at once.
_BUFFER_DISTANCES = 2  # The rounds after those that a window settles, as a multiple of the code distance.
_COMMIT_BUFFERS = 2
_NEGLIGIBLE_LEAK_PROBABILITY = 0.01  # A leak counts as over once it has seeped back but for this probability.
_BATCH_DETECTORS = 10_000_000


def _turns_of_a_leak(turn: Piece) -> float:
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


def _rounds_in(turn: Piece) -> int:
    """How often the qubit that is measured least is measured."""
    counts = collections.Counter(qubit for step in turn.steps if step.kind == MEASUREMENT for qubit in step.targets)
    return min(counts.values(), default=1)


class LeakyMemory:
    """A circuit with leakage, ready to be sampled and decoded.

    Args:
        circuit: It is checked here, but its graph is built only for the first shots.
        windowed: Whether a long run is decoded in windows.
    """

    def __init__(self, circuit: stim.Circuit, *, windowed: bool = True) -> None:
        self._circuit = leaky = LeakyCircuit(circuit)
        self._turns = leaky.turns  # Those of the graph.
        self._lead = self._commit = 0  # Its first turns, which are settled already, and the next, which it settles.
        lifetime = _turns_of_a_leak(leaky.turn)
        if windowed and leaky.detectors > _WHOLE_DETECTORS and lifetime < leaky.turns:
            distance = LeakyGraph(leaky, 1).distance()
            buffer = math.ceil(_BUFFER_DISTANCES * distance / _rounds_in(leaky.turn)) + int(lifetime)
            self._lead, self._commit = int(lifetime) + 1, _COMMIT_BUFFERS * buffer
            self._turns = min(leaky.turns, self._lead + self._commit + buffer)
        self._detectors = (
            sum(piece.detectors for piece in (leaky.start, leaky.end)) + self._turns * leaky.turn.detectors
        )
        if self._detectors > MAX_WINDOW_DETECTORS:
            raise InputError(
                f"{self._detectors:,} detectors would have to be decoded at once, past the limit of "
                f"{MAX_WINDOW_DETECTORS:,} with leakage; remove leakage more often, or give fewer rounds or qubits."
            )
        self._graph: LeakyGraph | None = None

    @property
    def bytes(self) -> int:
        """Roughly the memory that it takes."""
        return _BYTES_PER_DETECTOR * self._detectors

    @property
    def batch_shots(self) -> int:
        """The shots of a batch that takes a fraction of a second, or as few as fill a word."""
        return WORD * max(1, min(BATCH_SHOTS, _BATCH_DETECTORS // max(1, self._circuit.detectors)) // WORD)

    def prepare(self) -> LeakyGraph:
        """Builds the simulator and the graph, unless that has been done."""
        if self._graph is None:
            self._simulator = Simulator(self._circuit)
            self._graph = LeakyGraph(self._circuit, self._turns)
        return self._graph

    def _match(self, events: Array, flags: Array, predictions: Array, *, cut: int, end: int) -> None:
        """Matches the events before the row `end`, and takes those that are settled out of `events`."""
        graph = self.prepare()
        first_open, last = np.searchsorted(graph.detectors, [cut, end]).tolist()
        shots = shots_from_words(events, graph.detectors[:last], flags, graph.usable_flags, len(predictions))
        graph.decoder.match(shots, predictions, cut=first_open, end=last)
        events[:cut] = 0
        mates = np.flatnonzero(shots.is_settled & (shots.events >= first_open))
        words, bits = np.divmod(np.searchsorted(shots.first_events, mates, side="right") - 1, WORD)
        np.bitwise_xor.at(events, (graph.detectors[shots.events[mates]], words), np.uint64(1) << bits.astype(np.uint64))

    def mistakes(self, shots: int, rng: np.random.Generator) -> Array:
        """Samples a batch. Returns a row for each shot, with a 1 for each observable that was predicted wrongly."""
        self.prepare()
        circuit, simulator = self._circuit, self._simulator
        start, turn, end = circuit.start, circuit.turn, circuit.end
        # The first row of each turn of the graph, and that of its end.
        event_rows = start.detectors + turn.detectors * np.arange(self._turns + 1)
        flag_rows = len(start.is_readout) + len(turn.is_readout) * np.arange(self._turns + 1)
        events = np.zeros((self._detectors, words_for(shots)), np.uint64)
        flags = np.zeros((flag_rows[-1] + len(end.is_readout), words_for(shots)), np.uint64)
        predictions = np.zeros(shots, np.uint64)

        simulator.begin(shots, rng)
        simulator.run(start, events, flags)
        held = 0
        for number in range(circuit.turns):
            if held == self._turns:
                self._match(events, flags, predictions, cut=event_rows[self._lead + self._commit], end=event_rows[-1])
                dropped = min(self._commit, circuit.turns - number)
                held -= dropped
                for rows, firsts in ((events, event_rows), (flags, flag_rows)):
                    rows[: firsts[0]] = 0
                    rows[firsts[0] : firsts[held]] = rows[firsts[dropped] : firsts[-1]]
            simulator.run(turn, events[event_rows[held] :], flags[flag_rows[held] :])
            held += 1
        simulator.run(end, events[event_rows[-1] :], flags[flag_rows[-1] :])
        self._match(events, flags, predictions, cut=len(events), end=len(events))
        predicted = mask_bits(predictions, circuit.observables)
        return np.asarray(predicted ^ by_shot(simulator.observables, shots))

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        """Samples a batch. Returns its errors, and custom counts from which its error budget follows."""
        mistakes = self.mistakes(shots, rng)
        errors, counts, _ = count_mistakes(mistakes)
        counts[LEAKY_SHOTS] = shots
        has_failed = mistakes.any(axis=1)
        for source, faults in zip(SOURCES, self._simulator.faults[:, :shots], strict=True):
            in_failures = faults[has_failed]
            counts[FAULTS + source] = int(faults.sum())
            counts[FAULTS_IN_FAILURES + source] = int(in_failures.sum())
            counts[SQUARED_FAULTS_IN_FAILURES + source] = int(in_failures @ in_failures)
        return Counts(errors, +counts)
