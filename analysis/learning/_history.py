"""How often each check fires from the first shots of a run to its last, and whether that steps or drifts."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qectempo.analysis.recordings import Bits
from qectempo.analysis.stats import Floats

_FIRST_BLOCK_SHOTS, _MOST_BLOCKS = 8, 2048
_STEP_SIGMAS, _LEAST_STEP = 8, 0.15  # A step is so clear, and changes the firing by this share of the higher level.
_LEAST_SIDE = 0.05  # Each side of a step has this share of the shots. A shorter spell is a burst, for `scan`.
_DRIFT_SPANS, _DRIFT_SIGMAS, _LEAST_DRIFT = 16, 5, 0.03
# Shots are not in the order of their taking if neighbours are so much more often equal than distant ones, or if some
# detector is so strongly correlated with itself a shot later.
_EQUAL_EXCESS, _SORTED_CORRELATION = 0.02, 0.5
_ORDER_SHOTS = 4096  # So many of each chunk are compared with their neighbours.
_NAMED_SHARE = 0.5  # A check is named if it changes by this share of what the one that changes most does.


class Step(NamedTuple):
    """A sudden change, with the share of the detectors that fire on each side, and the ancillas that show it most."""

    shot: int
    before: float
    after: float
    ancillas: list[int]


class History:
    """Counts each check's events in blocks of consecutive shots. The blocks grow, so that their number stays small.

    Args:
        checks: The detectors of each ancilla.
    """

    def __init__(self, checks: Mapping[int, Sequence[int]]) -> None:
        self._checks, self._block, self.shots = checks, _FIRST_BLOCK_SHOTS, 0
        self._counts = np.zeros((_MOST_BLOCKS, len(checks)))
        self._equal = np.zeros(3)  # The shots that equal their neighbour, those that equal any other, and all.
        self._repeats: list[Floats] = []  # For each chunk, how often each detector differs from those two.

    def add(self, events: Bits) -> None:
        """Takes the next shots."""
        while self.shots + len(events) > self._block * _MOST_BLOCKS:
            merged = self._counts.reshape(_MOST_BLOCKS // 2, 2, -1).sum(axis=1)
            self._counts, self._block = np.vstack([merged, np.zeros_like(merged)]), 2 * self._block
        blocks, starts = np.unique((self.shots + np.arange(len(events))) // self._block, return_index=True)
        sums = np.array([part.sum(axis=0, dtype=np.int32) for part in np.split(events, starts[1:])])
        for column, detectors in enumerate(self._checks.values()):
            self._counts[blocks, column] += sums[:, detectors].sum(axis=1)
        self.shots += len(events)
        sample = events[:_ORDER_SHOTS]
        others = events[np.random.default_rng(0).integers(len(events), size=len(sample))]
        self._equal += (sample[1:] == sample[:-1]).all(axis=1).sum(), (sample == others).all(axis=1).sum(), len(sample)
        self._repeats.append(np.array([(sample[1:] != sample[:-1]).sum(axis=0), (sample != others).sum(axis=0)]))

    @property
    def is_in_order(self) -> bool:
        """Whether the shots may be in the order of their taking, and not sorted or expanded from counts."""
        (neighbours, strangers, compared), (changes, by_chance) = self._equal, np.sum(self._repeats, axis=0)
        is_sorted = (changes + _STEP_SIGMAS * np.sqrt(by_chance) < (1 - _SORTED_CORRELATION) * by_chance).any()
        excess = max(_EQUAL_EXCESS * compared, _STEP_SIGMAS * math.sqrt(strangers))
        return not (is_sorted or neighbours > strangers + excess or neighbours == compared - len(self._repeats))

    def _firing(self) -> Floats:
        """The share of each check's detectors that fire in each whole block."""
        return self._counts[: self.shots // self._block] / self._block / list(map(len, self._checks.values()))

    def in_spans(self, count: int) -> tuple[Floats, Floats]:
        """The middle shot of each of so many spans, and the share of each check's detectors that fire in it."""
        firing = self._firing()
        spans = np.array_split(np.arange(len(firing)), min(count, len(firing)))
        return np.array([(x.mean() + 0.5) * self._block for x in spans]), np.array(
            [firing[x].mean(axis=0) for x in spans]
        )

    @property
    def ancillas(self) -> list[int]:
        """In the order of the columns."""
        return list(self._checks)

    def _named(self, changes: Floats) -> list[int]:
        return [x for x, change in zip(self._checks, changes, strict=True) if change >= _NAMED_SHARE * changes.max()]

    def step(self) -> Step | None:
        """The clearest step, if there is one."""
        if not (self._checks and self.is_in_order):
            return None
        firing = self._firing()
        series, count = firing.mean(axis=1), len(firing)
        margin = math.ceil(_LEAST_SIDE * count)
        splits = np.arange(margin, count - margin + 1)
        before = np.cumsum(series)[splits - 1] / splits
        after = (series.sum() - before * splits) / (count - splits)
        sigmas = max(np.diff(series).std() / math.sqrt(2), 1e-12) * np.sqrt(1 / splits + 1 / (count - splits))
        best = int(np.argmax(np.abs(before - after) / sigmas))
        low, high, split = *sorted((before[best], after[best])), splits[best]
        if high - low <= max(_STEP_SIGMAS * sigmas[best], _LEAST_STEP * high):
            return None
        changes = np.abs(firing[:split].mean(axis=0) - firing[split:].mean(axis=0))
        return Step(int(split * self._block), float(before[best]), float(after[best]), self._named(changes))

    def drift(self) -> tuple[float, list[int]] | None:
        """The relative spread of the firing over the run beyond chance, and the ancillas that show it most."""
        if not (self._checks and self.is_in_order):
            return None
        series, (_, spans) = self._firing().mean(axis=1), self.in_spans(_DRIFT_SPANS)
        by_chance = np.diff(series).var() / 2 * len(spans) / len(series)
        excess = spans.mean(axis=1).var(ddof=1) - by_chance
        if excess <= max(_DRIFT_SIGMAS * by_chance * math.sqrt(2 / len(spans)), (_LEAST_DRIFT * series.mean()) ** 2):
            return None
        return math.sqrt(excess) / series.mean(), self._named(spans.std(axis=0))
