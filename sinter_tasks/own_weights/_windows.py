"""Decodes shots that have their own weights, with a graph that does not grow with their length.

The decoder has the graph of the same circuit with fewer turns of its loop. A long run moves through that graph: its
oldest turns are settled and dropped, and new ones take the place of the last.
"""

import collections
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.decoding.weighted import shots_from_words
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import WORD, turns_of_a_leak, words_for

from ._graph import MoreValues, WeightedGraph
from ._pieces import END, START, TURN, Pieces

MAX_WINDOW_DETECTORS = 60_000
_BYTES_PER_DETECTOR = 9000  # Most of that is needed only while the graph is built.
_BUFFER_DISTANCES = 2  # The rounds after those that a window settles, as a multiple of the code distance.
_COMMIT_BUFFERS = 2


class Rows(NamedTuple):
    """What a part of a circuit gives. The first two have words of 64 shots, and the others a column for each shot."""

    events: Array
    flags: Array  # Those of leakage.
    doubts: Array  # For each soft result, the probability that it is wrong.
    more_values: Array


def _rounds_in(turn: stim.Circuit) -> int:
    """How often the qubit or the product that is measured least is measured."""
    measured = (op for op in turn.flattened() if op.num_measurements and op.name.startswith("M") and op.name != "MPAD")
    counts = collections.Counter(tuple(group) for op in measured for group in op.target_groups())
    return min(counts.values(), default=1)


def _match(graph: WeightedGraph, rows: Rows, predictions: Array, *, cut: int, end: int) -> None:
    """Matches the events before the row `end`, and takes those that are settled out. `doubts` has all the values."""
    first_open, last = np.searchsorted(graph.detectors, [cut, end]).tolist()
    shots = shots_from_words(rows.events, graph.detectors[:last], rows.flags, graph.usable_flags, rows.doubts.T)
    graph.decoder.match(shots, predictions, cut=first_open, end=last)
    rows.events[:cut] = 0
    mates = np.flatnonzero(shots.is_settled & (shots.events >= first_open))
    words, bits = np.divmod(np.searchsorted(shots.first_events, mates, side="right") - 1, WORD)
    masks = np.uint64(1) << bits.astype(np.uint64)
    np.bitwise_xor.at(rows.events, (graph.detectors[shots.events[mates]], words), masks)


class Windows:
    """The decoder of a circuit, whatever the turns of its loop.

    Args:
        windowed: Whether a long run is decoded in windows.
        correlated: Whether it is matched twice.
        more_values: As for `WeightedGraph`, and `more_counts` how many each part of the circuit has.
    """

    def __init__(
        self,
        pieces: Pieces,
        *,
        windowed: bool,
        correlated: bool,
        more_values: MoreValues | None = None,
        more_counts: Sequence[int] = (0, 0, 0),
    ) -> None:
        self._pieces, self._is_correlated, self._more_values = pieces, correlated, more_values
        self._graphs: dict[int, WeightedGraph] = {}
        self._counts = pieces.detector_counts, pieces.flag_counts, pieces.soft_counts, more_counts
        self._most_turns = math.inf  # Those of the graph,
        self._lead = self._commit = 0  # its first, which are settled already, and the next, which it settles.
        lifetime = turns_of_a_leak(pieces.leaky.turn) if pieces.leaky else 1
        if windowed and pieces.turns and lifetime < math.inf:
            distance = WeightedGraph(pieces, 1 if pieces.leaky else 2).distance()
            buffer = math.ceil(_BUFFER_DISTANCES * distance / _rounds_in(pieces.circuits[TURN])) + int(lifetime)
            self._lead, self._commit = int(lifetime) + 1, _COMMIT_BUFFERS * buffer
            self._most_turns = self._lead + self._commit + buffer

    def _first_rows(self, turns: int) -> Array:
        """For each kind of `Rows`: the first of each turn of the graph, that of its end, and one past the last."""
        counts, held = np.array(self._counts), int(min(turns, self._most_turns))
        firsts = counts[:, [START]] + counts[:, [TURN]] * np.arange(held + 1)
        return np.column_stack([firsts, firsts[:, -1] + counts[:, END]])

    def bytes(self, turns: int) -> int:
        """Roughly the memory that it takes for runs of so many turns. It refuses those that would take too much."""
        if (detectors := int(self._first_rows(turns)[0, -1])) > MAX_WINDOW_DETECTORS:
            raise InputError(
                f"{detectors:,} detectors would have to be decoded at once, past the limit of "
                f"{MAX_WINDOW_DETECTORS:,} with a shot's own weights; write the rounds as a loop, "
                "remove leakage more often, or give fewer rounds or qubits."
            )
        return _BYTES_PER_DETECTOR * detectors

    def graph(self, turns: int) -> WeightedGraph:
        """That for runs of so many turns. It is built once."""
        if (held := int(min(turns, self._most_turns))) not in self._graphs:
            self.bytes(turns)
            self._graphs[held] = WeightedGraph(
                self._pieces, held, correlated=self._is_correlated, more_values=self._more_values
            )
        return self._graphs[held]

    def predict(self, turns: int, shots: int, run: Callable[[int, Rows], None]) -> Array:
        """The flips of some shots, as bit masks. `run` fills the rows of each part of the circuit in turn."""
        pieces, graph, firsts = self._pieces, self.graph(turns), self._first_rows(turns)
        detectors, leak_flags, results, more = firsts[:, -1]
        events = np.zeros((detectors, words_for(shots)), np.uint64)
        flags = np.zeros((leak_flags + detectors * pieces.has_heralds, words_for(shots)), np.uint64)
        values = np.zeros((shots, results + more), np.float32).T
        own, heralds = Rows(events, flags[:leak_flags], values[:results], values[results:]), flags[leak_flags:]
        tables = [*zip(own, firsts, strict=True), *[(heralds, firsts[0])] * pieces.has_heralds]
        every, predictions = Rows(events, flags, values, values[:0]), np.zeros(shots, np.uint64)

        def fill(part: int, begins: Array, ends: Array) -> None:
            run(part, Rows(*(rows[begin:end] for rows, begin, end in zip(own, begins, ends, strict=True))))
            if pieces.has_heralds:
                heralds[begins[0] : ends[0]] = events[begins[0] : ends[0]]

        fill(START, 0 * firsts[:, 0], firsts[:, 0])
        held = 0
        for number in range(turns):
            if held == self._most_turns:
                _match(graph, every, predictions, cut=firsts[0, self._lead + self._commit], end=firsts[0, held])
                dropped = min(self._commit, turns - number)
                for rows, first in tables:
                    rows[: first[0]] = 0
                    rows[first[0] : first[held - dropped]] = rows[first[dropped] : first[held]]
                held -= dropped
            fill(TURN, firsts[:, held], firsts[:, held + 1])
            held += 1
        fill(END, firsts[:, -2], firsts[:, -1])
        _match(graph, every, predictions, cut=detectors, end=detectors)
        return predictions
