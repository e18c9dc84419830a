"""Windowed matching in which each shot has its own weights, from what its controller believed.

Beliefs are rounded to levels, and a window's graph is cached under its pattern of levels. Each shot places its own
cuts, so that a change of level always falls at the same place in a window. That leaves few distinct patterns.
"""

import collections
import math
import threading
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qectempo.circuits import Patch, PhenomenologicalNoise
from qectempo.sinter_tasks.decoding import BUFFER_WEIGHT, Window, WindowCache
from qectempo.sinter_tasks.error_models import Array, Errors, Layer, logical_weight

from ._world import qubit_ends

CACHE_BYTES = 600 * 1024**2
_READOUT = -1
_COMMIT_BUFFERS = 5
_STRIDE = 8
_local = threading.local()


def shared_cache() -> WindowCache:
    """One cache for all of a worker's tasks: while a controller is tuned, they all need the same graphs."""
    return _local.__dict__.setdefault("cache", WindowCache(CACHE_BYTES))


class BeliefDecoder:
    """Decodes bit-packed histories, in which each round takes a whole number of bytes."""

    def __init__(
        self, *, distance: int, basis: str, noise: PhenomenologicalNoise, step: float, sieve: bool = True
    ) -> None:
        self._identity = distance, basis, noise, step, sieve
        self._sieve = sieve
        self._noise, self._step = noise, step
        self.checks = (distance**2 - 1) // 2
        self.round_bytes = -(-self.checks // 8)
        self._pairs, self._copies = np.unique(qubit_ends(Patch(distance), basis), axis=0, return_counts=True)
        self._layers: dict[int, Layer] = {}
        quietest = self._layer(0)
        self._buffer = max(1, math.ceil(BUFFER_WEIGHT * logical_weight([quietest]) / quietest.toll))
        self._commit = _STRIDE * math.ceil(_COMMIT_BUFFERS * self._buffer / _STRIDE)
        self.padding = self._commit + self._buffer

    def _layer(self, level: int) -> Layer:
        if level not in self._layers:
            noise, width = self._noise, 8 * self.round_bytes
            if level == _READOUT:
                survival = 1 - 2 * noise.p_read
            else:
                survival = max(1e-3, float(noise.survival(math.expm1(min(level * self._step, 50)))))
            onward = np.arange(self.checks if level != _READOUT else 0)
            edges = Errors(
                np.concatenate([(1 - survival**self._copies) / 2, np.full(len(onward), noise.p_read)]),
                np.concatenate(
                    [np.where(self._pairs < self.checks, self._pairs, -1), np.column_stack([onward, onward + width])]
                ),
                np.concatenate([self._pairs[:, 1] == self.checks, 0 * onward]).astype(np.uint64),
            )
            toll = math.log(1 / noise.p_read - 1) if noise.p_read else math.inf
            self._layers[level] = Layer(width, np.arange(width), edges[edges.probabilities > 0], edges[:0], toll)
        return self._layers[level]

    def levels(self, exposures: Array, rounds: Array) -> Array:
        """The level of each shot (row) and round, from believed exposures, then the readout and `padding` more."""
        levels = np.full((len(rounds), exposures.shape[1] + 1 + self.padding), _READOUT, np.int16)
        rounded = np.minimum(np.rint(np.log1p(exposures) / self._step), 2**15 - 1)
        np.copyto(
            levels[:, : exposures.shape[1]], rounded, "unsafe", where=np.arange(exposures.shape[1]) < rounds[:, None]
        )
        return levels

    def _window(self, pattern: Array) -> Window:
        commit, length, *levels = pattern.tolist()
        return Window(
            [self._layer(level) for level in levels[:length]], commit=commit, observables=1, sieve=self._sieve
        )

    def _patterns(self, ahead: Array, left: Array) -> Array:
        """Each shot's next window, as a row of (layers to commit, layers, their levels, zeros)."""
        changed = ahead != ahead[:, :1]
        first_change = np.where(changed.any(axis=1), changed.argmax(axis=1), ahead.shape[1])
        steady = first_change - self._buffer
        commit = np.where(steady > _STRIDE, steady - steady % _STRIDE, steady)  # Whole strides leave few patterns.
        commit[steady <= 0] = 2 * self._buffer  # A change lies within the buffer, so the window steps across it.
        length = np.minimum(commit + self._buffer, left)
        commit = np.where(length == left, left, commit)
        return np.column_stack([commit, length, ahead * (np.arange(ahead.shape[1]) < length[:, None])]).astype(np.int32)

    def decode(self, history: Array, levels: Array, rounds: Array) -> Array:
        """Each shot's predicted logical flip.

        `history` has the shape of `levels` times `round_bytes`, and is used up.
        """
        cache, size = shared_cache(), self.round_bytes
        flat = history.reshape(len(history), -1)
        level_windows = sliding_window_view(levels, self.padding, axis=1)
        event_windows = sliding_window_view(flat, self.padding * size, axis=1)
        predictions, position = np.zeros(len(history), np.uint8), np.zeros(len(history), np.intp)
        while (shots := np.flatnonzero(position <= rounds)).size:
            start = position[shots]
            patterns = self._patterns(level_windows[shots, start], rounds[shots] + 1 - start)
            events = event_windows[shots, start * size]
            groups = collections.defaultdict(list)
            for row, key in enumerate(patterns.view(f"V{patterns.strides[0]}")[:, 0].tolist()):
                groups[key].append(row)
            flips, crossed = np.zeros(len(shots), np.uint8), np.zeros((len(shots), 8 * size), np.uint8)
            for key, members in groups.items():
                rows = np.array(members)
                window = cache.get((self._identity, key), partial(self._window, patterns[rows[0]]))
                observable, targets = window.decode(events[rows, : window.size // 8])
                flips[rows], crossed[rows, : targets.shape[1]] = observable[:, 0], targets
            predictions[shots] ^= flips
            position[shots] += patterns[:, 0]
            history[shots, position[shots]] ^= np.packbits(crossed, bitorder="little").reshape(-1, size)
        return predictions
