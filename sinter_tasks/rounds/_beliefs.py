"""Turns what a controller believed into each shot's own weights, and has the shots matched with those.

Beliefs are rounded to levels. The arcs of a round depend only on its level and on its place in the run, so they are
precomputed, and a shot names those of each of its rounds. A long shot is cut into windows, each matched with a buffer
on both sides.
"""

import math

import numpy as np

from qectempo.sinter_tasks.decoding.weighted import (
    Layers,
    WeightedDecoder,
    layer_arcs,
    no_flags,
    shots_from_rounds,
    stacked_layers,
)
from qectempo.sinter_tasks.error_models import Array, Errors, join_errors, poisson_mean

from ._round_model import RoundModel
from ._waits import PAULIS

_WINDOW_DETECTORS = 40_000  # Larger windows fall out of the processor's cache.
_BUFFER_WEIGHT = 2  # A path across the buffer weighs at least this many times the lightest logical error.
_LONGEST_BUFFER = 10  # In multiples of d rounds.
_HIGHEST_LEVEL = 50  # In the logarithm of the exposure. It keeps the exposure finite.
_BYTES_PER_NODE = 100
_BYTES_PER_ARC = 16


class BeliefWeights:
    """Decodes bit-packed histories of the checks of the memory's basis. Each round takes a whole number of bytes.

    Args:
        step: The distance between two levels, in the logarithm of the exposure.
        usual_exposure: That of a quiet round. The flips of ancillas that wait have its weights in every round.
    """

    def __init__(self, model: RoundModel, *, step: float, usual_exposure: float) -> None:
        self._model, self._step, self._usual_exposure = model, step, usual_exposure
        self.checks = model.own
        self.round_bytes = -(-self.checks // 8)
        self._kinds = len(model.rounds) + model.reach
        self._distances_to_end = model.reach + 2  # From 0 for the readout, up to one that no fault reaches across.
        self._known: dict[int, Layers] = {}
        self._data_edges, self._data_rows = self._wait_edges(0, ancillas=False)
        in_bulk = range(self._kinds - len(model.pattern), self._kinds)
        self._bulk = self._layer(next(k for k in in_bulk if model.measures(model.basis, k)), model.reach + 1, 0)
        self._buffer = self._buffer_rounds()
        self._window = max(4 * self._buffer, _WINDOW_DETECTORS // self.checks)

    def _buffer_rounds(self) -> int:
        """For rounds with no wait. A wait makes a logical error lighter, and leaves the edges between rounds alone."""
        model, (_, heads, is_inner, lengths, _) = self._model, self._bulk
        in_time = (is_inner == 1) & ((heads < 0) | (heads >= self.checks))
        if not in_time.any():
            return model.reach
        rounds_per_qubit = min(_BUFFER_WEIGHT * lengths.max() / lengths[in_time].min(), _LONGEST_BUFFER)
        return model.reach * math.ceil(rounds_per_qubit * model.code.distances[model.basis])

    @property
    def bytes(self) -> int:
        """The memory that it takes."""
        rounds = self._window + 2 * self._buffer
        return rounds * (_BYTES_PER_NODE * self.checks + _BYTES_PER_ARC * len(self._bulk.heads))

    def pack(self, events: Array) -> Array:
        """The bytes of one round, from its events with a row for each check. Both have a column for each shot."""
        from ._compiled import pack_rows

        packed = np.zeros((self.round_bytes, events.shape[1]), np.uint8)
        pack_rows(np.ascontiguousarray(events[: self.checks]), packed)
        return packed

    def layers(self, exposures: Array, rounds: Array) -> Array:
        """The kind of layer for each shot (row) and round, from believed exposures, and for the readout."""
        model, waits = self._model, self._model.waits
        waited = np.zeros((len(rounds), exposures.shape[1] + 1), np.float32)
        waited[:, :-1] = np.maximum(exposures - np.float32(waits.own), 0)
        for number in range(exposures.shape[1] if len(model.pattern) > 1 else 0):
            if not model.measures(model.basis, number):  # Then the next measurement sees this wait's faults too.
                waited[:, number + 1] += waited[:, number]
        table = np.rint(np.log1p(waited / np.float32(waits.scale)) / np.float32(self._step)).astype(np.int32)
        kinds = model.kind(np.arange(table.shape[1], dtype=np.int32), earlier=model.reach)
        table *= self._kinds * self._distances_to_end
        table += (kinds + 1) * self._distances_to_end - 1
        for to_end in range(model.reach + 1):
            shots = np.flatnonzero(rounds >= to_end)
            table[shots, rounds[shots] - to_end] -= model.reach + 1 - to_end
        return table

    def _wait_edges(self, number: int, *, ancillas: bool) -> tuple[Errors, Array]:
        """The edges of a wait's faults on the data or on the ancillas, counted from the round that first sees them."""
        model, width = self._model, len(self._model.checks)
        rounds, checks = np.divmod(np.arange(2 * model.reach * width), width)
        faults = model.wait_faults(number).renumbered(np.where(checks < model.own, rounds * model.own + checks, -1))
        is_ancilla = np.arange(len(faults)) >= len(PAULIS) * len(model.code.data)
        rows = np.flatnonzero((faults.detectors[:, 0] >= 0) & (is_ancilla == ancillas))
        ends = np.pad(faults.detectors, ((0, 0), (0, 1)), constant_values=-1)[rows, :2]
        first_round = ends[:, 0].min(initial=2**30) // model.own
        return Errors(faults.probabilities[rows], ends, faults.observables[rows]).shifted(
            -first_round * model.own
        ), rows

    def _with_wait(self, edges: Errors, rows: Array, exposure: float, times: int = 1) -> Errors:
        means = times * self._model.waits.means(np.array(exposure), *np.divmod(rows, len(PAULIS)))
        return Errors(-np.expm1(-2 * means) / 2, edges.detectors, edges.observables)

    def _round_edges(self, number: int) -> Errors:
        """Those that begin in a round, but for the faults of the data in its wait."""
        model = self._model
        edges = model.rounds[model.kind(number)].edges
        if model.reset or not number or not model.measures(model.basis, number):
            return edges
        waits = next((k for k in range(1, number) if model.measures(model.basis, number - k)), number)
        flips, rows = self._wait_edges(number, ancillas=True)
        return join_errors([edges, self._with_wait(flips, rows, self._usual_exposure, waits)])

    def _layer(self, number: int, to_end: int, level: int) -> Layers:
        """The arcs that leave the detectors of a round, which is so many rounds before the readout."""
        model, waits, width = self._model, self._model.waits, self.checks
        parts = [self._round_edges(number) if to_end else model.readout(number - 1).edges]
        if not to_end or model.measures(model.basis, number):
            exposure = waits.own + waits.scale * math.expm1(min(level * self._step, _HIGHEST_LEVEL))
            parts.append(self._with_wait(self._data_edges, self._data_rows, exposure))
        earlier = range(1, min(number, model.reach) + 1)
        rounds_back = [0] * len(parts) + list(earlier)
        parts += [self._round_edges(number - k) for k in earlier]
        edges = join_errors(parts)
        begins = -np.repeat(rounds_back, list(map(len, parts)))
        low, high = edges.detectors.T
        is_inner = high >= 0
        high_round = np.minimum(begins + high // width, to_end)
        low, high = low + begins * width, high_round * width + high % width
        forwards, backwards = begins == 0, is_inner & (high_round == 0)
        arcs = np.column_stack([low, high * is_inner, is_inner, edges.observables.view(np.int64)])
        arcs = np.concatenate([arcs[forwards], arcs[backwards][:, [1, 0, 2, 3]]])
        means = poisson_mean(np.concatenate([edges.probabilities[forwards], edges.probabilities[backwards]]))
        merged, inverse = np.unique(arcs, axis=0, return_inverse=True)
        totals = np.bincount(inverse.ravel(), means)
        tails, heads, inner, flips = merged[totals > 0].T
        return layer_arcs(tails, heads, inner, flips, np.exp(-2 * totals[totals > 0]), width=width)

    def _table(self, numbers: list[int]) -> Layers:
        for number in set(numbers) - self._known.keys():
            rest, to_end = divmod(number, self._distances_to_end)
            level, kind = divmod(rest, self._kinds)
            self._known[number] = self._layer(kind, to_end, level)
        return stacked_layers([self._known[number] for number in numbers])

    def decode(self, history: Array, layers: Array, rounds: Array) -> Array:
        """Each shot's predicted flips, as a bit mask. `history` has the shape of `layers` times `round_bytes`."""
        is_used = np.zeros(layers.max() + 1, bool)
        is_used[layers] = True
        rows = (np.cumsum(is_used, dtype=np.int32) - np.int32(1))[layers]
        shots, total = shots_from_rounds(history, self.checks, rows, rounds + 1), layers.shape[1]
        decoder = WeightedDecoder(
            self._table(np.flatnonzero(is_used).tolist()),
            no_flags(),
            most_layers=min(total, self._window + 2 * self._buffer),
            reach=self._model.reach,
        )
        predictions = np.zeros(len(history), np.uint64)
        for start in range(0, total, self._window):
            cut, end = start + self._window, min(start + self._window + self._buffer, total)
            first = max(0, start - self._buffer)
            decoder.match(shots, predictions, first_layer=first, cut=cut * self.checks, end=end * self.checks)
        return predictions
