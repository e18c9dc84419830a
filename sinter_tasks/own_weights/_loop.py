"""Decodes a closed loop with all that a shot knows: its controller's beliefs, flags, analog values and correlations.

The graph is that of the open loop with as many quiet rounds. Beliefs then change the edges of each wait, as the analog
value of a readout changes its own.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import stim

from qectempo.circuits import Feedback, Memory, Schedule
from qectempo.sinter_tasks.error_models import Array, Errors
from qectempo.sinter_tasks.leakage import Effect, by_word, split_at_main_loop
from qectempo.sinter_tasks.rounds import PAULIS, RoundModel, TrueNoise, interval_lengths

from ._edges import as_effects
from ._loop_simulator import Recorded, RecordingSimulator, RoundParts
from ._pieces import Pieces
from ._windows import Rows, Windows

_FLIPS = "XZ"  # A Y counts as both.
_KEPT_GRAPHS_BYTES = 200 * 1024**2


class WeightedLoop:
    """What all batches of one closed loop share.

    Attributes:
        bytes: Roughly the memory that it takes, and `round_bytes` that of each round of each shot.
    """

    def __init__(self, memory: Memory, policy: Feedback, model: RoundModel, *, correlated: bool) -> None:
        self._memory, self._policy, self._is_correlated = memory, policy, correlated
        self._model = dataclasses.replace(model, has_soft_errors=False)
        kinds = self._model.waits.kinds[: len(memory.code.data)]
        _, self._typical_qubits, self._kind_of = np.unique(kinds, return_index=True, return_inverse=True)
        self._decoders: dict[str, Windows] = {}
        self._by_rounds: dict[int, tuple[Windows, int]] = {}
        windows, turns = self._decoder(math.ceil(memory.total_time / policy.dt_high))
        self.bytes = windows.bytes(turns) + _KEPT_GRAPHS_BYTES
        self.round_bytes = 2 * (len(memory.code.places) + (1 + 4 * memory.faults.soft_readout) * len(model.checks))

    @functools.cached_property
    def _parts(self) -> RoundParts:
        return RoundParts(self._memory, self._model)

    def _wait_effects(self, circuit: stim.Circuit) -> list[list[Effect]]:
        """For each round, each kind of data qubit and each of `_FLIPS`: what that flip does on each such qubit."""
        model, width = self._model, len(self._model.checks)
        checks, times = model.detectors_of(circuit)
        rounds = times.max()
        detectors = np.full((rounds + 2 * model.reach + 1, width), -1)
        detectors[times, checks] = np.arange(len(checks))
        detectors[rounds:] = detectors[rounds]
        found = []
        for number in range(rounds):
            faults = self._wait_faults(int(model.kind(number))).renumbered(detectors[number:].ravel())
            for kind, flip in itertools.product(range(len(self._typical_qubits)), _FLIPS):
                own = faults[len(PAULIS) * np.flatnonzero(self._kind_of == kind) + PAULIS.index(flip)]
                found.append(as_effects(own))
        return found

    @functools.cached_property
    def _wait_faults(self) -> Callable[[int], Errors]:
        return functools.cache(self._model.wait_faults)

    def _flip_means(self, exposures: Array) -> Array:
        """From a row for each round, to a row for each round, kind of data qubit and one of `_FLIPS`."""
        waits, qubits = self._model.waits, self._typical_qubits[:, None, None]
        x, y, z = (waits.means(exposures[:, None, None], qubits, np.array(pauli)) for pauli in range(len(PAULIS)))
        return np.concatenate([x + y, z + y], axis=2).reshape(-1, exposures.shape[1])

    def _decoder(self, rounds: int) -> tuple[Windows, int]:
        """That of the shots with so many rounds, and the turns that its loop then has."""
        if rounds not in self._by_rounds:
            quiet = Schedule.constant(interval=self._policy.dt_low, idle_rate=self._policy.quiet_rate, rounds=rounds)
            circuit = self._memory.circuit_of(quiet)
            *parts, turns = split_at_main_loop(circuit)
            if (key := repr(parts)) not in self._decoders:
                values = len(_FLIPS) * len(self._typical_qubits)
                counts = [values * _rounds_of(part) for part in parts]
                self._decoders[key] = Windows(
                    Pieces(circuit),
                    windowed=True,
                    correlated=self._is_correlated,
                    more_values=self._wait_effects,
                    more_counts=counts,
                )
            self._by_rounds[rounds] = self._decoders[key], turns
        return self._by_rounds[rounds]

    def predict(self, recorded: Recorded, exposures: Array) -> Array:
        """The flips of some shots with equally many rounds, from the exposure that was believed of each round."""
        quiet = np.full((len(exposures), 1), self._policy.dt_low * self._policy.quiet_rate)
        beliefs = -np.expm1(-2 * (self._flip_means(exposures) - self._flip_means(quiet))) / 2
        left = [by_word(recorded.events), by_word(recorded.flags), recorded.doubts, beliefs]

        def run(_: int, rows: Rows) -> None:
            for kind, own in enumerate(rows):
                own[:], left[kind] = left[kind][: len(own)], left[kind][len(own) :]

        windows, turns = self._decoder(len(exposures))
        return windows.predict(turns, exposures.shape[1], run)

    def history(self, truth: TrueNoise, rng: np.random.Generator) -> "WeightedHistory":
        """Starts a batch."""
        return WeightedHistory(self, RecordingSimulator(self._parts, self._model, truth, rng))


def _rounds_of(part: stim.Circuit) -> int:
    """How many rounds a part of a memory's circuit has. Each moves the time of the detectors on by 1."""
    return int(
        (part + stim.Circuit("DETECTOR(0, 0, 0)")).get_detector_coordinates(part.num_detectors)[part.num_detectors][2]
    )


class WeightedHistory:
    """A `History` of all that each shot knows."""

    def __init__(self, loop: WeightedLoop, simulator: RecordingSimulator) -> None:
        self._loop, self._simulator, self.measure = loop, simulator, simulator.measure

    def finish(self, shots: Array) -> None:
        self._simulator.read_out(shots)

    def decode(self, ends: Array, rates: Array, rounds: Array) -> tuple[Array, Array]:
        simulator, predictions = self._simulator, np.zeros(len(rounds), np.uint64)
        by_kind = list(zip(*simulator.rounds, strict=True))
        tables, lasts = list(map(np.concatenate, by_kind)), [np.cumsum(list(map(len, each))) for each in by_kind]
        for count, (shots, readout) in simulator.readouts.items():
            own = (
                np.vstack([rows[: last[count - 1], shots], end])
                for rows, last, end in zip(tables, lasts, readout, strict=True)
            )
            predictions[shots] = self._loop.predict(
                Recorded(*own), interval_lengths(ends[:count, shots]) * rates[:count, shots]
            )
        return predictions, simulator.flipped
