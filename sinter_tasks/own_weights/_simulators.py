"""Two sources of a circuit's detection events and flags, one part after another: ours for leakage, and else Stim."""

import numpy as np

from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import WORD, LeakyCircuit, Simulator, words_for

from ._pieces import Pieces


def _by_word(packed: Array, bits: int) -> Array:
    """From a row of bytes for each shot to a row of words for each bit."""
    rows = np.empty((8 * packed.shape[1], len(packed) // 8), np.uint8)
    columns = np.ascontiguousarray(packed.T)
    for bit in range(8):
        rows[bit::8] = np.packbits(columns & (1 << bit), axis=1, bitorder="little")
    return rows[:bits].view("<u8")


class StimSource:
    """It samples whole shots, and so holds a bit for each detector of each."""

    faults = None

    def __init__(self, pieces: Pieces) -> None:
        self._pieces = pieces

    def begin(self, shots: int, rng: np.random.Generator) -> None:
        """Starts a batch."""
        pieces, self._row = self._pieces, 0
        sampler = pieces.hard.compile_detector_sampler(seed=int(rng.integers(2**63)))
        events, flips = sampler.sample(WORD * words_for(shots), bit_packed=True, separate_observables=True)
        events[shots:] = 0
        self._events, self.observables = _by_word(events, pieces.detectors), _by_word(flips, pieces.observables)

    def run(self, part: int, events: Array, flags: Array) -> None:
        """Writes the first rows of `events`. It has no flags."""
        count = self._pieces.detector_counts[part]
        events[:count] = self._events[self._row : self._row + count]
        self._row += count


class LeakySource:
    """The same from the simulator of leakage, which also counts each shot's faults."""

    def __init__(self, circuit: LeakyCircuit) -> None:
        self._simulator, self._pieces = Simulator(circuit), (circuit.start, circuit.turn, circuit.end)

    def begin(self, shots: int, rng: np.random.Generator) -> None:
        """Starts a batch."""
        self._simulator.begin(shots, rng)
        self.observables, self.faults = self._simulator.observables, self._simulator.faults

    def run(self, part: int, events: Array, flags: Array) -> None:
        """Writes the first rows of `events` and of `flags`."""
        self._simulator.run(self._pieces[part], events, flags)
