"""A population of sets of faults, and the decoder's verdict on changes to them."""

import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._faults import FaultModel
from ._judges import Judge

_ROOM_SIGMAS, _SPARE_ROOM = 12, 200  # A set has room for so many more faults than its mean that it never fills.


class Change(NamedTuple):
    """A random change to a set of faults.

    Attributes:
        slab: Faults are dropped and added only in a random stretch of time that holds this share of them.
        drop: The probability that a fault is dropped.
        hop: The probability that a fault tries to move to one that shares a detector.
        arrive: New faults arrive with this multiple of their means.
    """

    slab: float = 1.0
    drop: float = 0.0
    hop: float = 0.0
    arrive: float = 0.0


class Population:
    """Sets of faults, which start empty. A change is first tried on copies, and those can then be kept.

    Args:
        scale: The largest multiple of the faults' means that will arrive.
    """

    def __init__(self, model: FaultModel, judge: Judge, rng: np.random.Generator, *, size: int, scale: float) -> None:
        self._model, self._judge, self._rng = model, judge, rng
        self.everyone = np.arange(size)
        room = int(scale * model.mean + _ROOM_SIGMAS * math.sqrt(scale * model.mean) + _SPARE_ROOM)
        self._sets, self._copies = (np.zeros((size, room), np.int32) for _ in range(2))
        self._counts, self._copy_counts = (np.zeros(size, np.int64) for _ in range(2))
        self._events = np.zeros((size, -(-model.detector_count // 8)), np.uint8)
        self._flips = np.zeros(size, np.uint64)

    def _copy(self, change: Change, members: Array) -> None:
        from ._moves import propose

        sets, copies = (self._sets, self._counts), (self._copies, self._copy_counts)
        slab, drop, hop, arrive = map(float, change)
        propose(
            self._model.faults, self._rng, (slab, drop, hop, arrive), members, *sets, *copies, self._events, self._flips
        )

    def fails_after(self, change: Change, members: Array) -> Array:
        """Changes a copy of each of these members, and says whether the decoder fails on it."""
        self._copy(change, members)
        return self._judge.predict(self._events[: len(members)]) != self._flips[: len(members)]

    def keep(self, copies: Array, members: Array) -> None:
        """Puts some of the last copies in the place of these members."""
        self._sets[members] = self._copies[copies]
        self._counts[members] = self._copy_counts[copies]

    def move(self, change: Change) -> Array:
        """Changes every member that still fails afterwards, and returns those."""
        members = np.flatnonzero(self.fails_after(change, self.everyone))
        self.keep(members, members)
        return members

    def resample(self, weights: Array) -> None:
        """Copies each member in proportion to its weight, with as little chance as can be."""
        edges = np.cumsum(weights) * (len(weights) / weights.sum())
        parents = np.searchsorted(edges, self._rng.random() + self.everyone, side="right")
        parents = np.minimum(parents, np.flatnonzero(weights)[-1])  # Against rounding at the last edge.
        self._sets, self._counts = self._sets[parents], self._counts[parents]

    def excess(self) -> Array:
        """For each column of the model's shares, what a member has beyond an average shot."""
        faults = self._sets[np.arange(self._sets.shape[1]) < self._counts[:, None]]
        return self._model.shares[faults].sum(axis=0) / len(self._sets) - self._model.expected
