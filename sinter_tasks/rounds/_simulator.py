"""The hidden side of a closed loop: the faults that the true idle rate causes, and the detectors that they fire."""

from typing import Protocol

import numpy as np

from qectempo.sinter_tasks.error_models import Array, Errors, poisson_mean

from ._round_model import RoundModel
from ._true_noise import TrueNoise
from ._waits import PAULIS


class Simulator(Protocol):
    """A batch of memories. Events have a row for each check and a column for each shot.

    Attributes:
        flipped: For each shot, the observables that have flipped so far, as a bit mask.
    """

    flipped: Array

    def measure(self, elapsed: Array, running: Array) -> Array:
        """Runs a round up to the time `elapsed` in each shot that is still running, and returns its events."""

    def read_out(self, shots: Array) -> Array:
        """Measures the data of the shots whose last round was the latest one, and returns the final events."""


class RoundSimulator:
    """A `Simulator` under any noise. A fault happens a Poisson number of times, which is odd with its probability."""

    def __init__(self, model: RoundModel, noise: TrueNoise, rng: np.random.Generator) -> None:
        self._model, self._noise, self._rng = model, noise, rng
        self._places = np.array(model.waits.places)
        self._ancillas = np.array([(check.x, check.y) for check in model.checks])
        self._wait_effects = [model.wait_faults(kind) for kind in range(len(model.rounds))]
        self._totals: dict[int, Array] = {}
        self._round = 0
        self._later = np.zeros((model.reach * len(model.checks), len(noise.delays)), np.uint8)
        self.flipped = np.zeros(len(noise.delays), np.uint64)

    def _apply(self, faults: Errors, rows: Array, shots: Array, events: Array) -> None:
        from ._compiled import toggle

        toggle(faults.detectors, faults.observables, rows, shots, events, self.flipped)

    def _cycle(self, faults: Errors, shots: Array, events: Array) -> None:
        if id(faults) not in self._totals:
            self._totals[id(faults)] = np.cumsum(poisson_mean(faults.probabilities))
        totals = self._totals[id(faults)]
        if len(totals) and len(shots):
            count = self._rng.poisson(totals[-1] * len(shots))
            rows = np.searchsorted(totals[:-1], np.sort(self._rng.uniform(0, totals[-1], count)), side="right")
            self._apply(faults, rows, shots[self._rng.integers(len(shots), size=count)], events)

    def _wait_faults(self, running: Array) -> tuple[Array, Array]:
        """The rows of `RoundModel.wait_faults` that happen, and their shots.

        It draws every fault at the rate of the likeliest, and keeps its own share of those.
        """
        waits, faults = self._model.waits, self._wait_effects[0]
        bounds = waits.bound(self._noise.highest_exposure()) * running
        shots = np.repeat(np.arange(len(bounds)), self._rng.poisson(len(faults) * bounds))
        rows = self._rng.integers(len(faults), size=len(shots))
        qubits, paulis = np.divmod(rows, len(PAULIS))
        means = waits.means(self._noise.exposure_at(shots, self._places[qubits]), qubits, paulis)
        kept = self._rng.random(len(shots)) * bounds[shots] < means
        return rows[kept], shots[kept]

    def _round_faults(self, kind: int, running: Array, events: Array) -> None:
        self._apply(self._wait_effects[kind], *self._wait_faults(running), events)
        self._cycle(self._model.rounds[kind].faults, np.flatnonzero(running), events)

    def _readout_faults(self, shots: Array, events: Array) -> None:
        self._cycle(self._model.readout(self._round - 1).faults, shots, events)

    def measure(self, elapsed: Array, running: Array) -> Array:
        self._noise.advance(elapsed)
        model, width = self._model, len(self._model.checks)
        kind = int(model.kind(self._round))
        events = np.concatenate([self._later, np.zeros_like(self._later[:width])])
        self._round_faults(kind, running, events)
        for shots, checks in self._noise.misreads(self._ancillas, self._rng):
            flips = model.ancilla_flips(kind)
            is_measured = flips.detectors[checks, 0] < width
            self._apply(flips, checks[is_measured], shots[is_measured], events)
        now, self._later = np.split(events, [width])
        now[~model.rounds[kind].has_detector] = 0
        self._round += 1
        return np.asarray(now & running.view(np.uint8))

    def read_out(self, shots: Array) -> Array:
        events = np.bitwise_xor.reduce(np.split(self._later, self._model.reach))
        self._readout_faults(shots, events)
        return np.asarray(events[: self._model.own, shots])
