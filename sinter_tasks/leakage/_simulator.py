"""Samples a circuit with leakage exactly, a piece at a time, for a batch of shots at once.

A gate that does not happen is no Pauli error, so Stim's frames cannot follow it. But in a circuit of CX gates with X
and Z resets and readouts, a qubit may as well have a definite value on both axes, with the one that is not known drawn
at random. That holds whichever gates are left out, and in any local frame.
"""

import copy
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._steps import AXES, DETECTOR, OBSERVABLE, SOURCES, WORD, LeakyCircuit, Piece, Step

if TYPE_CHECKING:
    from ._compiled_steps import Program

BATCH_SHOTS = 31 * WORD  # With the word of noiseless shots, a row is 256 bytes.
_NO_FAULTS = np.zeros(0, np.int64)


def words_for(shots: int) -> int:
    """How many words hold one bit of so many shots."""
    return -(-shots // WORD)


def by_word(table: Array) -> Array:
    """A table of zeros and ones that has a column for each shot, as rows of words."""
    words = np.zeros((len(table), words_for(table.shape[1])), "<u8")
    words.view(np.uint8)[:, : -(-table.shape[1] // 8)] = np.packbits(table, axis=1, bitorder="little")
    return words


def by_shot(rows: Array, shots: int) -> Array:
    """Rows of words, as a table of zeros and ones that has a row for each shot."""
    return np.unpackbits(rows.astype("<u8").view(np.uint8), axis=1, count=shots, bitorder="little").T


def _program(steps: Sequence[Step]) -> "Program":
    from ._compiled_steps import STEP, Program

    table, axes = np.zeros(len(steps), STEP), np.zeros((len(steps), 2 * len(AXES)), np.int64)
    table["kind"], table["source"] = [step.kind for step in steps], [step.source for step in steps]
    for name, counts in (("target", [len(x.targets) for x in steps]), ("case", [len(x.cases) for x in steps])):
        table[f"end_{name}"] = np.cumsum(counts)
        table[f"first_{name}"] = table[f"end_{name}"] - counts
    for row, step in zip(axes, steps, strict=True):
        row[: len(step.axes)] = step.axes
    targets = np.array([target for step in steps for target in step.targets], np.int64)
    cases = np.array([total for step in steps for total in itertools.accumulate(step.cases)], np.float64)
    return Program(table, axes, targets, cases)


def _furthest_lookback(piece: Piece) -> int:
    return max((max(x.targets, default=0) for x in piece.steps if x.kind in (DETECTOR, OBSERVABLE)), default=0)


class Simulator:
    """Call `begin`, and then `run` with each of the circuit's pieces in turn, or with the `pieces` that are given."""

    def __init__(self, circuit: LeakyCircuit, pieces: Sequence[Piece] = ()) -> None:
        self._circuit = circuit
        pieces = pieces or (circuit.start, circuit.turn, circuit.end)
        self._programs = {piece: _program(piece.steps) for piece in pieces}
        self._kept_records = max(map(_furthest_lookback, pieces))
        self._most_records = max(piece.measurements for piece in pieces)
        try:
            circuit.stim_circuit(circuit.turns).without_noise().detector_error_model()
        except (ValueError, IndexError):
            raise InputError("the circuit's detectors or observables are not deterministic; mend them.") from None

    def begin(self, shots: int, rng: np.random.Generator, *, shares_coins: bool = False) -> None:
        """Starts a batch, with every qubit in 0.

        Args:
            shares_coins: Whether all shots toss the same coins, and have no faults but those that they are given. Each
                then depends only on those and on `rng`. The circuit must be unrolled.
        """
        from ._compiled_steps import State

        circuit, words = self._circuit, words_for(shots)
        if not shares_coins:
            values = rng.integers(2**WORD, size=(circuit.qubits, len(AXES), 1 + words), dtype=np.uint64)
        else:
            values = -rng.integers(2, size=(circuit.qubits, len(AXES), 1), dtype=np.uint64).repeat(1 + words, axis=2)
        values[:, AXES.index("Z")] = 0
        self._recorded = 0
        self._state = State(
            values=values,
            leaked=np.zeros((circuit.qubits, 1 + words), np.uint64),
            records=np.zeros((self._kept_records + self._most_records, 1 + words), np.uint64),
            observables=np.zeros((circuit.observables, words), np.uint64),
            faults=np.zeros((len(SOURCES), WORD * words), np.int64),
            random=rng.integers(2**WORD, size=1, dtype=np.uint64),
            shares_coins=shares_coins,
        )

    def run(self, piece: Piece, events: Array, flags: Array, given: Array = _NO_FAULTS) -> Array:
        """Writes the first rows of `events` and of `flags`, and returns the results, which the next call overwrites.

        Args:
            given: More faults, each as the code of a site of this piece plus its shot.
        """
        from ._compiled_steps import run_piece

        records, kept = self._state.records, self._kept_records
        records[:kept] = records[self._recorded : self._recorded + kept]
        self._recorded = piece.measurements
        run_piece(
            self._programs[piece], self._state, kept, self._circuit.settings.scrambles, np.sort(given), events, flags
        )
        return records[kept : kept + piece.measurements, 1:]

    def branch(self) -> "Simulator":
        """A copy of the batch as it stands, which runs on by itself."""
        other = copy.copy(self)
        other._state = copy.deepcopy(self._state)._replace(random=self._state.random)
        return other

    @property
    def observables(self) -> Array:
        """A row of words for each, with its flips so far."""
        return self._state.observables

    @property
    def faults(self) -> Array:
        """For each of `SOURCES` and each shot, the faults so far."""
        return self._state.faults
