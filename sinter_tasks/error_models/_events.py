"""Streams of detection events, a few layers at a time: freshly drawn, or from recorded shots."""

import collections
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ._flat_model import Array, Errors
from ._layers import Layer, LayeredModel

_SLOTS_PER_FAULT = 16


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
        self._mean = float(counts.sum() * slot)
        self._owners = np.repeat(np.arange(len(means), dtype=np.int32), counts)
        self._ends = np.cumsum(counts) - counts + means / slot
        self._detectors = np.ascontiguousarray(faults.detectors[:, (faults.detectors >= 0).any(axis=0)])
        self._masks = np.ascontiguousarray(faults.observables)
        self.reach = int(faults.detectors.max()) + 1

    def draw(self, rng: np.random.Generator, events: Array, observables: Array, starts: Sequence[int]) -> None:
        """Flips `events` and `observables` by the faults of a copy of the layer at each start."""
        from ._draw import flip

        copies = len(events) * len(starts)
        points = rng.random(rng.poisson(self._mean * copies))
        flip(points, self._owners, self._ends, self._detectors, self._masks, np.array(starts), events, observables)


class FaultSampler:
    """Makes streams of fresh shots from an error model."""

    def __init__(self, model: LayeredModel) -> None:
        self.tables = {layer: _FaultTable(layer.faults) for layer in model.layers if len(layer.faults)}
        self.reach = max((table.reach for table in self.tables.values()), default=0)


class SampledEvents:
    """Fresh shots. Once every layer is read, `observables` has each shot's true flips as a bit mask."""

    def __init__(self, sampler: FaultSampler, shots: int, rng: np.random.Generator) -> None:
        self.shots = shots
        self.observables = np.zeros(shots, np.uint64)
        self._sampler, self._rng = sampler, rng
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
                table.draw(self._rng, events, self.observables, copies)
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
