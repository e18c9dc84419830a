"""Streams of detection events, a few layers at a time: freshly drawn, or from recorded shots."""

import collections
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ._flat_model import Array, Errors
from ._layers import Layer, LayeredModel

_SLOTS_PER_FAULT = 16
_POINTS_AT_ONCE = 8000  # Few enough that the work arrays stay in the processor's cache.


class EventStream(Protocol):
    """The detection events of a batch of shots, read once from first layer to last."""

    shots: int

    def read(self, layers: Sequence[Layer]) -> Array:
        """The next layers' kept detectors, a byte each and a row for each shot."""


def poisson_mean(probability: Array | float) -> Array:
    """The mean of the Poisson count that is odd with this probability."""
    return np.asarray(-np.log1p(-2 * np.asarray(probability)) / 2)


class _FaultTable:
    """Draws a layer's faults in time proportional to how many happen.

    A fault is exactly the parity of a Poisson count. All the counts together are one Poisson process along a line
    on which each fault owns a length equal to its mean. The line is cut into equal slots, so that a look-up finds a
    point's owner; the unused end of a fault's last slot belongs to nobody.
    """

    def __init__(self, faults: Errors) -> None:
        means = poisson_mean(faults.probabilities)
        slot = means.mean() / _SLOTS_PER_FAULT
        counts = np.ceil(means / slot).astype(np.intp)
        self._slots = int(counts.sum())
        self._mean = self._slots * slot
        # One spare slot takes a point that rounding puts on the very end.
        self._owner = np.append(np.repeat(np.arange(len(means)), counts), 0)
        self._ends = np.cumsum(counts) - counts + means / slot
        # One spare fault, which flips nothing, takes the points that belong to nobody.
        detectors = np.pad(faults.detectors, ((0, 1), (0, 0)), constant_values=-1)
        self._columns = [(np.maximum(c, 0), (c >= 0).astype(np.uint8)) for c in detectors.T if c.max() >= 0]
        self._observables = np.append(faults.observables, np.uint64(0))
        self._is_logical = self._observables != 0
        self.reach = int(detectors.max()) + 1

    def draw(self, rng: np.random.Generator, events: Array, observables: Array, starts: Sequence[int]) -> None:
        """Adds to `events` (whose parities count) and `observables` the faults of a copy of the layer at each start."""
        shots, width = events.shape
        origins = (np.arange(shots)[:, None] * width + starts).ravel()
        step = max(1, int(_POINTS_AT_ONCE / self._mean))
        for first in range(0, len(origins), step):
            fault, origin = self._points(rng, origins[first : first + step])
            for detectors, present in self._columns:
                np.add.at(events.reshape(-1), origin + detectors[fault], present[fault])
            logical = np.flatnonzero(self._is_logical[fault])
            np.bitwise_xor.at(observables, origin[logical] // width, self._observables[fault[logical]])

    def _points(self, rng: np.random.Generator, origins: Array) -> tuple[Array, Array]:
        points = np.cumsum(rng.standard_exponential(rng.poisson(self._mean * len(origins)) + 1))
        points = points[:-1] * (len(origins) / points[-1])  # Uniform and in order, which keeps the writes local.
        copy = points.astype(np.intp)
        points -= copy
        points *= self._slots
        fault = self._owner[points.astype(np.intp)]
        np.putmask(fault, points >= self._ends[fault], len(self._ends))
        return fault, origins.take(copy, mode="clip")


class FaultSampler:
    """Makes streams of fresh shots from an error model."""

    def __init__(self, model: LayeredModel, rng: np.random.Generator) -> None:
        self.rng = rng
        self.tables = {layer: _FaultTable(layer.faults) for layer in model.layers if len(layer.faults)}
        self.reach = max((table.reach for table in self.tables.values()), default=0)


class SampledEvents:
    """Fresh shots. Once every layer is read, `observables` has each shot's true flips as a bit mask."""

    def __init__(self, sampler: FaultSampler, shots: int) -> None:
        self.shots = shots
        self.observables = np.zeros(shots, np.uint64)
        self._sampler = sampler
        self._spill = np.zeros((shots, sampler.reach), np.uint8)

    def read(self, layers: Sequence[Layer]) -> Array:
        starts, size = collections.defaultdict(list), 0
        for layer in layers:
            starts[layer].append(size)
            size += layer.size
        events = np.zeros((self.shots, size + self._sampler.reach), np.uint8)
        events[:, : self._sampler.reach] = self._spill
        for layer, copies in starts.items():
            if table := self._sampler.tables.get(layer):
                table.draw(self._sampler.rng, events, self.observables, copies)
        events &= 1
        self._spill = events[:, size:]
        return events[:, :size]


class RecordedEvents:
    """Shots in Stim's bit-packed layout."""

    def __init__(self, packed: Array) -> None:
        self.shots = len(packed)
        self._packed = packed
        self._position = 0

    def read(self, layers: Sequence[Layer]) -> Array:
        starts = np.cumsum([self._position, *(layer.width for layer in layers)])
        first, self._position = starts[0] // 8, int(starts[-1])
        bits = np.unpackbits(self._packed[:, first : -(-self._position // 8)], axis=1, bitorder="little")
        kept = [layer.kept + start for layer, start in zip(layers, starts, strict=False)]
        return bits[:, np.concatenate([np.zeros(0, np.intp), *kept]) - 8 * first]
