"""A faster `Simulator` for the simplest case: bit flips, at an idle rate that the whole patch shares."""

import numpy as np

from qectempo.circuits import PhenomenologicalNoise
from qectempo.sinter_tasks.error_models import Array, poisson_mean

from ._round_model import RoundModel
from ._true_noise import TrueNoise
from ._waits import PAULIS


class BitFlipSimulator:
    """The same as `RoundSimulator`, from the code's layout in place of an error model."""

    def __init__(self, model: RoundModel, noise: TrueNoise, rng: np.random.Generator) -> None:
        assert isinstance(model.noise, PhenomenologicalNoise)
        self._truth, self._noise, self._rng = noise, model.noise, rng
        flips = model.wait_faults(0)[PAULIS.index("Y") :: len(PAULIS)]
        self._checks_of, self._masks = flips.detectors.copy(), flips.observables.copy()
        self._read_mean = float(poisson_mean(self._noise.p_read))
        self._shots = np.arange(len(noise.delays))
        self._misread = np.zeros((model.own, len(self._shots)), np.uint8)
        self.flipped = np.zeros(len(self._shots), np.uint64)

    def _flip_data(self, means: Array, shots: Array, events: Array) -> None:
        """Flips each qubit of these shots a Poisson number of times."""
        from ._compiled import toggle

        count = len(self._checks_of)
        hit = shots.repeat(self._rng.poisson(count * means))
        qubits = self._rng.integers(count, size=len(hit))
        toggle(self._checks_of, self._masks, qubits, hit, events, self.flipped)

    def measure(self, elapsed: Array, running: Array) -> Array:
        self._truth.advance(elapsed)
        events, self._misread = self._misread, np.zeros(self._misread.shape, np.uint8)
        places = self._rng.integers(events.size, size=self._rng.poisson(self._read_mean * events.size))
        np.add.at(self._misread.reshape(-1), places, np.uint8(1))
        events ^= self._misread
        self._flip_data(-np.log(self._noise.survival(self._truth.shared)) / 2 * running, self._shots, events)
        events &= running.view(np.uint8)  # This also leaves only the parity of each count.
        return events

    def read_out(self, shots: Array) -> Array:
        events = self._misread & 1
        self._flip_data(np.full(len(shots), self._read_mean), shots, events)
        return events[:, shots]
