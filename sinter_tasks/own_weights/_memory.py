"""Samples and decodes a memory whose shots have their own weights, with a graph that does not grow with its length.

The decoder has the graph of the same circuit with fewer turns of its loop. A long run moves through that graph: its
oldest turns are settled and dropped, and new ones take the place of the last.
"""

import collections
import math
from collections.abc import Sequence

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import READOUT
from qectempo.circuits.records import (
    FAULTS,
    FAULTS_IN_FAILURES,
    LEAKY_SHOTS,
    SQUARED_FAULTS_IN_FAILURES,
    WEIGHTED_SHOTS,
)
from qectempo.sinter_tasks.decoding import Counts, count_mistakes, mask_bits
from qectempo.sinter_tasks.decoding.weighted import shots_from_words
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import BATCH_SHOTS, SOURCES, WORD, by_shot, turns_of_a_leak, words_for

from ._graph import WeightedGraph
from ._pieces import END, START, TURN, Pieces
from ._simulators import LeakySource, StimSource
from ._soft_readout import SoftReadout

MAX_WINDOW_DETECTORS = 60_000
_BYTES_PER_DETECTOR = 9000  # Most of that is needed only while the graph is built.
_WHOLE_DETECTORS = 4000  # A run with no more than this is decoded at once.
_BUFFER_DISTANCES = 2  # The rounds after those that a window settles, as a multiple of the code distance.
_COMMIT_BUFFERS = 2
_BATCH_DETECTORS = 10_000_000


def _rounds_in(turn: stim.Circuit) -> int:
    """How often the qubit or the product that is measured least is measured."""
    measured = (op for op in turn.flattened() if op.num_measurements and op.name.startswith("M") and op.name != "MPAD")
    counts = collections.Counter(tuple(group) for op in measured for group in op.target_groups())
    return min(counts.values(), default=1)


class WeightedMemory:
    """A circuit with leakage, heralds or soft readout, ready to be sampled and decoded.

    Args:
        circuit: It is checked here, but its graph is built only for the first shots.
        windowed: Whether a long run is decoded in windows.
        correlated: Whether it is matched twice.
    """

    def __init__(self, circuit: stim.Circuit, *, windowed: bool = True, correlated: bool = False) -> None:
        self._pieces = pieces = Pieces(circuit)
        self._turns, self._is_correlated = pieces.turns, correlated  # The turns are those of the graph.
        self._lead = self._commit = 0  # Its first turns, which are settled already, and the next, which it settles.
        lifetime = turns_of_a_leak(pieces.leaky.turn) if pieces.leaky else 1
        if windowed and pieces.detectors > _WHOLE_DETECTORS and lifetime < pieces.turns:
            distance = WeightedGraph(pieces, 1 if pieces.leaky else 2).distance()
            buffer = math.ceil(_BUFFER_DISTANCES * distance / _rounds_in(pieces.circuits[TURN])) + int(lifetime)
            self._lead, self._commit = int(lifetime) + 1, _COMMIT_BUFFERS * buffer
            self._turns = min(pieces.turns, self._lead + self._commit + buffer)
        self._detectors = int(self._first_rows(pieces.detector_counts)[-1]) + pieces.detector_counts[END]
        if self._detectors > MAX_WINDOW_DETECTORS:
            raise InputError(
                f"{self._detectors:,} detectors would have to be decoded at once, past the limit of "
                f"{MAX_WINDOW_DETECTORS:,} with a shot's own weights; write the rounds as a loop, "
                "remove leakage more often, or give fewer rounds or qubits."
            )
        self._graph: WeightedGraph | None = None

    def _first_rows(self, counts: Sequence[int]) -> Array:
        """The first row of each turn of the graph, and that of its end, where each part has so many."""
        return np.asarray(counts[START] + counts[TURN] * np.arange(self._turns + 1))

    @property
    def bytes(self) -> int:
        """Roughly the memory that it takes."""
        return _BYTES_PER_DETECTOR * self._detectors

    @property
    def batch_shots(self) -> int:
        """The shots of a batch that takes a fraction of a second, or as few as fill a word."""
        return WORD * max(1, min(BATCH_SHOTS, _BATCH_DETECTORS // max(1, self._pieces.detectors)) // WORD)

    def prepare(self) -> WeightedGraph:
        """Builds the simulator and the graph, unless that has been done."""
        if self._graph is None:
            pieces = self._pieces
            self._simulator: LeakySource | StimSource = (
                LeakySource(pieces.leaky) if pieces.leaky else StimSource(pieces)
            )
            self._soft = SoftReadout(pieces)
            self._graph = WeightedGraph(pieces, self._turns, correlated=self._is_correlated)
        return self._graph

    def _match(self, events: Array, flags: Array, wrong: Array, predictions: Array, *, cut: int, end: int) -> None:
        """Matches the events before the row `end`, and takes those that are settled out of `events`."""
        graph = self.prepare()
        first_open, last = np.searchsorted(graph.detectors, [cut, end]).tolist()
        shots = shots_from_words(events, graph.detectors[:last], flags, graph.usable_flags, wrong.T)
        graph.decoder.match(shots, predictions, cut=first_open, end=last)
        events[:cut] = 0
        mates = np.flatnonzero(shots.is_settled & (shots.events >= first_open))
        words, bits = np.divmod(np.searchsorted(shots.first_events, mates, side="right") - 1, WORD)
        np.bitwise_xor.at(events, (graph.detectors[shots.events[mates]], words), np.uint64(1) << bits.astype(np.uint64))

    def mistakes(self, shots: int, rng: np.random.Generator) -> Array:
        """Samples a batch. Returns a row for each shot, with a 1 for each observable that was predicted wrongly."""
        self.prepare()
        pieces, simulator, soft = self._pieces, self._simulator, self._soft
        counts = pieces.detector_counts, pieces.flag_counts, soft.counts
        firsts = event_rows, flag_rows, soft_rows = [self._first_rows(each) for each in counts]
        events = np.zeros((self._detectors, words_for(shots)), np.uint64)
        flags = np.zeros((flag_rows[-1] + pieces.flag_counts[END], words_for(shots)), np.uint64)
        wrong = np.zeros((shots, soft_rows[-1] + soft.counts[END]), np.float32).T
        predictions = np.zeros(shots, np.uint64)

        def run(part: int, event_row: int, flag_row: int, soft_row: int) -> None:
            simulator.run(part, events[event_row:], flags[flag_row:])
            soft.run(part, events[event_row:], wrong[soft_row:])

        simulator.begin(shots, rng)
        soft.begin(shots, rng)
        run(START, 0, 0, 0)
        held = 0
        for number in range(pieces.turns):
            if held == self._turns:
                cut = event_rows[self._lead + self._commit]
                self._match(events, flags, wrong, predictions, cut=cut, end=event_rows[-1])
                dropped = min(self._commit, pieces.turns - number)
                held -= dropped
                for rows, first in zip((events, flags, wrong), firsts, strict=True):
                    rows[: first[0]] = 0
                    rows[first[0] : first[held]] = rows[first[dropped] : first[-1]]
            run(TURN, *(first[held] for first in firsts))
            held += 1
        run(END, *(first[-1] for first in firsts))
        self._match(events, flags, wrong, predictions, cut=len(events), end=len(events))
        predicted = mask_bits(predictions, pieces.observables)
        return np.asarray(predicted ^ by_shot(simulator.observables ^ soft.observables, shots))

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        """Samples a batch. Returns its errors, and custom counts from which its error budget follows."""
        mistakes = self.mistakes(shots, rng)
        errors, counts, _ = count_mistakes(mistakes)
        if self._pieces.is_soft or self._pieces.has_heralds:
            counts[WEIGHTED_SHOTS] = shots
        if self._simulator.faults is None:
            return Counts(errors, counts)
        self._simulator.faults[SOURCES.index(READOUT), :shots] += self._soft.faults
        counts[LEAKY_SHOTS] = shots
        has_failed = mistakes.any(axis=1)
        for source, faults in zip(SOURCES, self._simulator.faults[:, :shots], strict=True):
            in_failures = faults[has_failed]
            counts[FAULTS + source] = int(faults.sum())
            counts[FAULTS_IN_FAILURES + source] = int(in_failures.sum())
            counts[SQUARED_FAULTS_IN_FAILURES + source] = int(in_failures @ in_failures)
        return Counts(errors, +counts)
