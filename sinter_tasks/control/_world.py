"""The hidden side of a closed loop: the true idle rate, the faults that it causes, and the detectors that they fire."""

import numpy as np

from qectempo.circuits import BurstMemory, Patch
from qectempo.sinter_tasks.error_models import Array, poisson_mean


def qubit_ends(patch: Patch, basis: str) -> Array:
    """For each data qubit, the two things that its flip changes.

    With n checks: a check's index, n for the observable, or n + 1 for nothing.
    """
    checks = patch.checks(basis)
    ends: list[list[int]] = [[] for _ in patch.data]
    for index, qubits in enumerate([*(check.qubits for check in checks), patch.logical(basis)]):
        for qubit in qubits:
            ends[qubit].append(index)
    return np.array([[*pair, len(checks) + 1][:2] for pair in ends])


class World:
    """A batch of memories. Events have a row for each check and a column for each shot.

    Attributes:
        delays: How much later than in the profile each shot's bursts come.
        flipped: Whether each shot's logical qubit has flipped so far.
    """

    def __init__(self, memory: BurstMemory, shots: int, rng: np.random.Generator) -> None:
        self._memory, self._noise, self._rng = memory, memory.faults, rng
        self._ends = qubit_ends(Patch(memory.distance), memory.basis).T.copy()
        self._checks = (memory.distance**2 - 1) // 2
        self._read_mean = float(poisson_mean(self._noise.p_read))
        self.delays = rng.uniform(0, memory.profile.jitter, shots)
        self.flipped = np.zeros(shots, np.uint8)
        self._exposed = memory.profile.integral(-self.delays)
        self._misread = np.zeros((self._checks, shots), np.uint8)

    def _data_faults(self, means: Array, shots: Array | slice) -> Array:
        """Flips each qubit a Poisson number of times; returns counts whose parities are the changes of the checks."""
        qubits = self._ends.shape[1]
        column = np.repeat(np.arange(len(means)), self._rng.poisson(qubits * means))
        qubit = self._rng.integers(qubits, size=len(column))
        changes = np.zeros((self._checks + 2, len(means)), np.uint8)
        for ends in self._ends:
            np.add.at(changes.reshape(-1), ends[qubit] * len(means) + column, np.uint8(1))
        self.flipped[shots] ^= changes[self._checks] & 1
        return changes[: self._checks]

    def measure(self, elapsed: Array, running: Array) -> Array:
        """Runs a round up to the time `elapsed` in each shot that is still running, and returns its events."""
        exposed = self._memory.profile.integral(elapsed - self.delays)
        means = -np.log(self._noise.survival(exposed - self._exposed)) / 2 * running
        misread = np.zeros_like(self._misread)
        places = self._rng.integers(misread.size, size=self._rng.poisson(self._read_mean * misread.size))
        np.add.at(misread.reshape(-1), places, np.uint8(1))
        events = (self._data_faults(means, slice(None)) ^ misread ^ self._misread) & running.view(np.uint8)
        self._exposed, self._misread = exposed, misread
        return events

    def read_out(self, shots: Array) -> Array:
        """Measures the data of the shots whose last round was the latest one, and returns the final events."""
        return (self._data_faults(np.full(len(shots), self._read_mean), shots) ^ self._misread[:, shots]) & 1
