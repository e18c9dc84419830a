"""A faster `World` for the simplest case: bit flips, at an idle rate that the whole patch shares."""

import numpy as np

from qectempo.circuits import BurstMemory, Patch
from qectempo.sinter_tasks.error_models import Array, poisson_mean

from ._true_noise import TrueNoise


def _qubit_ends(patch: Patch, basis: str) -> Array:
    """For each data qubit, the two things that its flip changes.

    With n checks: a check's index, n for the observable, or n + 1 for nothing.
    """
    checks = patch.checks(basis)
    ends: list[list[int]] = [[] for _ in patch.data]
    for index, qubits in enumerate([*(check.qubits for check in checks), patch.logical(basis)]):
        for qubit in qubits:
            ends[qubit].append(index)
    return np.array([[*pair, len(checks) + 1][:2] for pair in ends])


class BitFlipWorld:
    """The same as `RoundWorld`, from the code's layout in place of an error model."""

    def __init__(self, memory: BurstMemory, noise: TrueNoise, rng: np.random.Generator) -> None:
        self._truth, self._noise, self._rng = noise, memory.faults, rng
        self._ends = _qubit_ends(Patch(memory.distance), memory.basis).T.copy()
        self._checks = (memory.distance**2 - 1) // 2
        self._read_mean = float(poisson_mean(self._noise.p_read))
        self.flipped = np.zeros(len(noise.delays), np.uint8)
        self._misread = np.zeros((self._checks, len(noise.delays)), np.uint8)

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
        self._truth.advance(elapsed)
        means = -np.log(self._noise.survival(self._truth.shared)) / 2 * running
        misread = np.zeros_like(self._misread)
        places = self._rng.integers(misread.size, size=self._rng.poisson(self._read_mean * misread.size))
        np.add.at(misread.reshape(-1), places, np.uint8(1))
        events = (self._data_faults(means, slice(None)) ^ misread ^ self._misread) & running.view(np.uint8)
        self._misread = misread
        return events

    def read_out(self, shots: Array) -> Array:
        return (self._data_faults(np.full(len(shots), self._read_mean), shots) ^ self._misread[:, shots]) & 1
