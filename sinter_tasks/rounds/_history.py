"""The rounds of a batch of closed-loop shots, kept for their decoder."""

from typing import Protocol

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._beliefs import BeliefWeights
from ._log import RoundLog
from ._simulator import Simulator

_DECODED_ROUNDS = 400_000  # Shots are decoded in groups with this many rounds in all, whose working copies are small.


class History(Protocol):
    """A simulator that keeps what its decoder will need."""

    def measure(self, elapsed: Array, running: Array) -> Array:
        """As for a `Simulator`."""

    def finish(self, shots: Array) -> None:
        """Measures the data of the shots whose last round was the latest one."""

    def decode(self, ends: Array, rates: Array, rounds: Array) -> tuple[Array, Array]:
        """Each shot's predicted and true flips. The tables of times and believed rates have a row for each round."""


def interval_lengths(ends: Array) -> Array:
    """From the times at which the rounds end, which are along the first axis."""
    lengths = ends.astype(np.float32)
    np.subtract(ends[1:], ends[:-1], out=lengths[1:], casting="same_kind")
    return lengths


def _transpose(events: Array, *, into: Array) -> None:
    """Moves the shots from the last axis to the first. Blocks stay in the cache, which is several times faster."""
    for k in range(0, len(into), 64):
        into[k : k + 64] = events[..., k : k + 64].copy().transpose(2, 0, 1)


class PackedHistory:
    """A `History` of the checks of the memory's basis, which is all that plain matching needs."""

    def __init__(self, decoder: BeliefWeights, simulator: Simulator, expected_rounds: int) -> None:
        self._decoder, self._simulator, shots = decoder, simulator, len(simulator.flipped)
        self._events = RoundLog((decoder.round_bytes, shots), np.uint8, expected_rounds)
        self._readouts = np.zeros((decoder.checks, shots), np.uint8)

    def measure(self, elapsed: Array, running: Array) -> Array:
        events = self._simulator.measure(elapsed, running)
        self._events.add(self._decoder.pack(events))
        return events

    def finish(self, shots: Array) -> None:
        self._readouts[:, shots] = self._simulator.read_out(shots)

    def _decode(self, events: Array, readouts: Array, ends: Array, rates: Array, rounds: Array) -> Array:
        """The predictions of some shots, which are along the last axis of each array."""
        longest = rounds.max()
        layers = self._decoder.layers((interval_lengths(ends[:longest]) * rates[:longest]).T, rounds)
        history = np.zeros((*layers.shape, self._decoder.round_bytes), np.uint8)
        _transpose(events[:longest], into=history[:, :longest])
        history[np.arange(len(rounds)), rounds] = readouts.T
        return self._decoder.decode(history, layers, rounds)

    def decode(self, ends: Array, rates: Array, rounds: Array) -> tuple[Array, Array]:
        inputs = self._events.finished(), self._decoder.pack(self._readouts), ends, rates, rounds
        size = max(1, _DECODED_ROUNDS // len(ends))
        predictions = [self._decode(*(each[..., k : k + size] for each in inputs)) for k in range(0, len(rounds), size)]
        return np.concatenate(predictions), self._simulator.flipped
