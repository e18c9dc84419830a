"""Matches each shot with its own weights, from what its controller believed.

Beliefs are rounded to levels. The arcs of a round depend only on its level and on its place in the run, so they are
precomputed for every level, and a shot's graph is assembled from them. A long shot is cut into windows, each
matched with a buffer on both sides.
"""

import math
from typing import Any

import numpy as np

from qectempo.circuits import InputError, PhenomenologicalNoise
from qectempo.sinter_tasks.error_models import Array, Errors, poisson_mean

from ._round_model import RoundModel
from ._waits import PAULIS

_FIRST, _BULK, _READOUT = range(3)
# The places in a run: the kind of the round before, and of this one.
_PLACES = ((None, _FIRST), (_FIRST, _BULK), (_BULK, _BULK), (_FIRST, _READOUT), (_BULK, _READOUT))
_BULK_PLACE = _PLACES.index((_BULK, _BULK))
_HEAVIEST_WEIGHT = 32  # Of an edge with a probability of 1e-14.
_MOST_ROOM = 256
_WINDOW_DETECTORS = 40_000  # Larger windows fall out of the processor's cache.
_BUFFER_WEIGHT = 2  # A path across the buffer weighs at least this many times the lightest logical error.
_LONGEST_BUFFER = 10  # In multiples of d rounds.
_BYTES_PER_NODE = 100
_BYTES_PER_ARC = 16


class LiveDecoder:
    """Decodes bit-packed histories of the checks of the memory's basis. Each round takes a whole number of bytes."""

    def __init__(self, model: RoundModel, *, step: float) -> None:
        self._model, self._step = model, step
        self.checks = model.own
        self.round_bytes = -(-self.checks // 8)
        self._layers = (model.edges.first, model.edges.bulk, model.edges.readout)
        own = np.where(np.arange(len(model.checks)) < model.own, np.arange(len(model.checks)), -1)
        waits = model.wait_faults.renumbered(own)
        self._wait_rows = np.flatnonzero(waits.detectors[:, 0] >= 0)
        self._wait_edges = Errors(waits.probabilities, waits.detectors[:, :2], waits.observables)[self._wait_rows]
        self._known_arcs: dict[int, tuple[Array, ...]] = {}
        self._buffer = self._buffer_rounds()
        self._window = max(4 * self._buffer, _WINDOW_DETECTORS // self.checks)

    def _buffer_rounds(self) -> int:
        """For rounds with no wait. A wait makes a logical error lighter, and leaves the edges between rounds alone."""
        _, heads, is_inner, lengths = self._round_arcs(_BULK_PLACE, 0)
        in_time = (is_inner == 1) & ((heads < 0) | (heads >= self.checks))
        if not in_time.any():
            return 1
        rounds_per_qubit = _BUFFER_WEIGHT * lengths.max() / lengths[in_time].min()
        return math.ceil(min(rounds_per_qubit, _LONGEST_BUFFER) * self._model.patch.distance)

    @property
    def bytes(self) -> int:
        """The memory that it takes."""
        rounds = self._window + 2 * self._buffer
        return rounds * (_BYTES_PER_NODE * self.checks + _BYTES_PER_ARC * len(self._round_arcs(_BULK_PLACE, 1)[1]))

    def pack(self, events: Array) -> Array:
        """The bytes of one round, from its events with a row for each check. Both have a column for each shot."""
        from ._compiled import pack_rows

        packed = np.zeros((self.round_bytes, events.shape[1]), np.uint8)
        pack_rows(np.ascontiguousarray(events[: self.checks]), packed)
        return packed

    def levels(self, exposures: Array, rounds: Array) -> Array:
        """The table entry for each shot (row) and round, from believed exposures, and for the readout."""
        waits = self._model.waits
        levels = np.log1p(np.maximum(exposures - np.float32(waits.own), 0) / np.float32(waits.scale))
        table = np.zeros((len(rounds), exposures.shape[1] + 1), np.int32)
        table[:, :-1] = np.rint(levels / np.float32(self._step))
        table *= len(_PLACES)
        table[:, 1:] += 1
        table[:, 2:] += 1
        table[np.arange(len(rounds)), rounds] = np.where(rounds == 1, 3, 4)
        return table

    def _edges(self, kind: int, level: int) -> tuple[Array, Array, Array]:
        """The ends, flips and Poisson means of the edges that begin in a round. Some are there twice."""
        layer, waits, added = self._layers[kind], self._model.waits, self._wait_edges
        exposure = np.array(waits.own + waits.scale * math.expm1(min(level * self._step, 50)))
        means = waits.means(exposure, *np.divmod(self._wait_rows, len(PAULIS))) * (kind != _READOUT)
        return (
            np.concatenate([layer.detectors, added.detectors]),
            np.concatenate([layer.observables, added.observables]).astype(int),
            np.concatenate([poisson_mean(layer.probabilities), means]),
        )

    def _round_arcs(self, place: int, level: int) -> tuple[Array, ...]:
        from qectempo.sinter_tasks.decoding.blossom import HEAVIEST

        before, kind = _PLACES[place]
        ends, flips, means = self._edges(kind, level)
        inner, same_round = ends[:, 1] >= 0, (ends[:, 1] >= 0) & (ends[:, 1] < self.checks)
        if flips[inner & (means > 0)].any():
            raise InputError("a fault between two checks flips the observable, which a closed loop cannot decode.")
        arcs = [np.column_stack([ends[:, 0], np.where(inner, ends[:, 1], flips), inner])]
        arcs.append(np.column_stack([ends[:, ::-1], inner])[same_round])
        weights = [means, means[same_round]]
        if before is not None:
            earlier = self._layers[before][self._layers[before].detectors[:, 1] >= self.checks]
            arcs.append(np.column_stack([earlier.detectors[:, ::-1] - self.checks, np.ones(len(earlier), int)]))
            weights.append(poisson_mean(earlier.probabilities))
        merged, inverse = np.unique(np.concatenate(arcs), axis=0, return_inverse=True)
        totals = np.bincount(inverse.ravel(), np.concatenate(weights))
        (tails, heads, is_inner), totals = merged[totals > 0].T, totals[totals > 0]
        weight = np.minimum(-np.log(np.tanh(totals)), _HEAVIEST_WEIGHT)
        lengths = 2 * np.maximum(1, np.rint(weight * HEAVIEST / _HEAVIEST_WEIGHT / 2)).astype(int)
        return np.searchsorted(tails, np.arange(self.checks + 1)), heads, is_inner, lengths

    def _stacked(self, numbers: Array) -> Any:
        from ._compiled import RoundArcs

        for number in set(numbers.tolist()) - self._known_arcs.keys():
            level, place = divmod(number, len(_PLACES))
            self._known_arcs[number] = self._round_arcs(place, level)
        tables = []
        for column in zip(*(self._known_arcs[number] for number in numbers.tolist()), strict=True):
            table = np.zeros((len(column), max(map(len, column))), np.int32)
            for row, values in zip(table, column, strict=True):
                row[: len(values)] = values
            tables.append(table)
        return RoundArcs(*tables)

    def decode(self, history: Array, levels: Array, rounds: Array) -> Array:
        """Each shot's predicted flip. `history` has the shape of `levels` times `round_bytes`, and is used up."""
        from qectempo.sinter_tasks.decoding.correlated import blank_shot

        from ._compiled import SIDES, match_shots

        is_used = np.zeros(levels.max() + 1, bool)
        is_used[levels] = True
        table = self._stacked(np.flatnonzero(is_used))
        chosen = (np.cumsum(is_used, dtype=np.int32) - np.int32(1))[levels]
        layers = min(levels.shape[1], self._window + 2 * self._buffer)
        size = {
            "nodes": SIDES + (layers + 2) * self.checks,
            "arcs": layers * table.heads.shape[1],
            "degree": int(np.diff(table.first_arcs).max()),
            "events": layers * self.checks,
        }
        predictions, room = np.zeros(len(history), np.uint8), 1
        windows = self._window, self._buffer
        while not match_shots(blank_shot(**size, room=room), table, chosen, history, rounds, *windows, predictions):
            room *= 4
            if room > _MOST_ROOM:
                raise InputError(
                    f"a shot has more detection events close together than the decoder has room for "
                    f"({_MOST_ROOM} times the usual), so the noise is far past the threshold; lower it."
                )
        return predictions


def load_live_code() -> None:
    """Compiles the inner loops, or loads them, by running them on one quiet round."""
    from ._compiled import toggle

    model = RoundModel(distance=3, noise=PhenomenologicalNoise(p=0.01), basis="Z")
    decoder, rounds = LiveDecoder(model, step=1), np.ones(1, np.intp)
    decoder.decode(np.zeros((1, 2, 1), np.uint8), decoder.levels(np.zeros((1, 1)), rounds), rounds)
    faults, events = model.wait_faults, np.zeros((1, 1), np.uint8)
    decoder.pack(events)
    toggle(faults.detectors, faults.observables, rounds[:0], rounds[:0], events, events[0])
