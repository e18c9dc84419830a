"""A population of sets of faults, and the decoder's verdict on changes to them."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._faults import FaultModel
from ._shots import GivenShots

ALL_OBSERVABLES = ~np.uint64(0)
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


class Planted(Protocol):
    """Faults that are put into every shot, whatever the noise.

    Attributes:
        width: The most that one shot gets.
    """

    width: int

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Those of so many shots, each as a row that is padded with -1."""


class Problem(NamedTuple):
    """The failures whose probability is wanted.

    Attributes:
        observables: A bit mask. A shot fails if the decoder gets one of these wrong.
        planted: Faults that every shot has besides those of the model.
    """

    model: FaultModel
    shots: GivenShots
    observables: np.uint64 = ALL_OBSERVABLES
    planted: Planted | None = None

    def fails(self, first: Array, listed: Array) -> Array:
        """Whether each shot does. `listed` has the faults of one after another, and `first` where each one's begin."""
        return (self.shots.mistakes(first, listed) & self.observables) != 0

    def fails_on(self, sets: Array) -> Array:
        """The same for rows of faults that are padded with -1."""
        return self.fails(np.append(0, np.cumsum((sets >= 0).sum(axis=1))), sets[sets >= 0].astype(np.int32))


def drawn_evenly(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """So many indices, each in proportion to its weight, with as little chance as can be."""
    edges = np.cumsum(weights) * (count / weights.sum())
    drawn = np.searchsorted(edges, rng.random() + np.arange(count), side="right")
    return np.asarray(np.minimum(drawn, np.flatnonzero(weights)[-1]))  # Against rounding at the last edge.


class Population:
    """Sets of faults, which start empty. A change is first tried on copies, and those can then be kept.

    Args:
        scale: The largest multiple of the faults' means that will arrive.
        more_room: For so many faults in a set besides those.
    """

    def __init__(
        self, problem: Problem, rng: np.random.Generator, *, size: int, scale: float, more_room: int = 0
    ) -> None:
        self._problem, self._rng = problem, rng
        self.everyone = np.arange(size)
        mean = scale * problem.model.mean
        room = int(mean + _ROOM_SIGMAS * math.sqrt(mean) + _SPARE_ROOM) + more_room
        width = problem.planted.width if problem.planted else 0
        self._sets, self._copies = (np.zeros((size, room), np.int32) for _ in range(2))
        self._counts, self._copy_counts = (np.zeros(size, np.int64) for _ in range(2))
        self._planted, self._copy_planted = (np.zeros((size, width), np.int32) for _ in range(2))
        self._first, self._listed = np.zeros(size + 1, np.int64), np.empty(size * (room + width), np.int32)

    @classmethod
    def of(cls, problem: Problem, rng: np.random.Generator, sets: Array) -> "Population":
        """A population at the true noise, whose members start with these rows of faults, padded with -1."""
        population = cls(problem, rng, size=len(sets), scale=1, more_room=sets.shape[1])
        population._sets[:, : sets.shape[1]] = np.sort(sets, axis=1)[:, ::-1]
        population._counts[:] = (sets >= 0).sum(axis=1)
        return population

    def _copies_fail(self, change: Change, members: Array) -> Array:
        from ._moves import propose

        sets, copies = (self._sets, self._counts, self._copy_planted), (self._copies, self._copy_counts)
        slab, drop, hop, arrive = map(float, change)
        faults, first = self._problem.model.faults, self._first[: len(members) + 1]
        propose(faults, self._rng, (slab, drop, hop, arrive), members, *sets, *copies, first, self._listed)
        return self._problem.fails(first, self._listed[: first[-1]])

    def fails_after(self, change: Change, members: Array) -> Array:
        """Changes a copy of each of these members, and says whether the decoder fails on it."""
        self._copy_planted[: len(members)] = self._planted[members]
        return self._copies_fail(change, members)

    def fresh_shots_fail(self, scale: float) -> Array:
        """Fills the copies with new shots at this scale, and says whether the decoder fails on each."""
        if planted := self._problem.planted:
            self._copy_planted[: len(self.everyone)] = planted.draw(len(self.everyone), self._rng)
        return self._copies_fail(Change(drop=1, arrive=scale), self.everyone)

    def keep(self, copies: Array, members: Array) -> None:
        """Puts some of the last copies in the place of these members."""
        self._sets[members] = self._copies[copies]
        self._counts[members] = self._copy_counts[copies]
        self._planted[members] = self._copy_planted[copies]

    def move(self, change: Change) -> Array:
        """Changes every member that still fails afterwards, and returns those."""
        members = np.flatnonzero(self.fails_after(change, self.everyone))
        self.keep(members, members)
        return members

    def resample(self, weights: Array, count: int) -> None:
        """Makes it so many members, up to its first size, by copying each in proportion to its weight."""
        parents, self.everyone = drawn_evenly(weights, count, self._rng), np.arange(count)
        self._sets, self._counts, self._planted = self._sets[parents], self._counts[parents], self._planted[parents]

    def fault_sets(self) -> Array:
        """The faults of each member, planted ones included, as a row that is padded with -1."""
        sets = self._sets[:, : self._counts.max()]
        is_filled = np.arange(sets.shape[1]) < self._counts[:, None]
        return np.hstack([np.where(is_filled, sets, -1), self._planted])
