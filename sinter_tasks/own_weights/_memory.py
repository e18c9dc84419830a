"""Samples and decodes a memory whose shots have their own weights."""

import numpy as np
import stim

from qectempo.circuits.noise import READOUT
from qectempo.circuits.records import (
    FAULTS,
    FAULTS_IN_FAILURES,
    LEAKY_SHOTS,
    SQUARED_FAULTS_IN_FAILURES,
    WEIGHTED_SHOTS,
)
from qectempo.sinter_tasks.decoding import Counts, count_mistakes, mask_bits
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import BATCH_SHOTS, SOURCES, WORD, by_shot

from ._pieces import Pieces
from ._simulators import LeakySource, StimSource
from ._soft_readout import SoftReadout
from ._windows import Rows, Windows

_WHOLE_DETECTORS = 4000  # A run with no more than this is decoded at once.
_BATCH_DETECTORS = 10_000_000


class WeightedMemory:
    """A circuit with leakage, heralds or soft readout, ready to be sampled and decoded.

    Args:
        circuit: It is checked here, but its graph is built only for the first shots.
        windowed: Whether a long run is decoded in windows.
        correlated: Whether it is matched twice.

    Attributes:
        bytes: Roughly the memory that it takes.
    """

    def __init__(self, circuit: stim.Circuit, *, windowed: bool = True, correlated: bool = False) -> None:
        self._pieces = pieces = Pieces(circuit)
        self._windows = Windows(
            pieces, windowed=windowed and pieces.detectors > _WHOLE_DETECTORS, correlated=correlated
        )
        self.bytes, self._is_prepared = self._windows.bytes(pieces.turns), False

    @property
    def batch_shots(self) -> int:
        """The shots of a batch that takes a fraction of a second, or as few as fill a word."""
        return WORD * max(1, min(BATCH_SHOTS, _BATCH_DETECTORS // max(1, self._pieces.detectors)) // WORD)

    def prepare(self) -> None:
        """Builds the simulator and the graph, unless that has been done."""
        if not self._is_prepared:
            pieces = self._pieces
            self._simulator = LeakySource(pieces.leaky) if pieces.leaky else StimSource(pieces)
            self._soft = SoftReadout(pieces.circuits, pieces.observables)
            self._windows.graph(pieces.turns)
            self._is_prepared = True

    def _run(self, part: int, rows: Rows) -> None:
        self._simulator.run(part, rows.events, rows.flags)
        self._soft.run(part, rows.events, rows.doubts)

    def mistakes(self, shots: int, rng: np.random.Generator) -> Array:
        """Samples a batch. Returns a row for each shot, with a 1 for each observable that was predicted wrongly."""
        self.prepare()
        self._simulator.begin(shots, rng)
        self._soft.begin(shots, rng)
        predicted = mask_bits(self._windows.predict(self._pieces.turns, shots, self._run), self._pieces.observables)
        return np.asarray(predicted ^ by_shot(self._simulator.observables ^ self._soft.observables, shots))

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
