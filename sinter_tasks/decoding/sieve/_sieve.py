"""Takes out of a window the detection events about which PyMatching would have no choice.

Once the regions of a lightest matching are known, every lightest matching stays within the clusters of regions that
touch. If no cycle in a cluster flips an observable, all its matchings flip the same ones, and it is settled. A cluster
that reaches across the window's cut is left for PyMatching. So is a whole shot that has a tie, or was given up.
"""

from collections.abc import Sequence

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, is_on_disk, lowest_bit, unsigned
from qectempo.sinter_tasks.decoding.blossom import NONE, SOLVED, TIED
from qectempo.sinter_tasks.error_models import Array, Errors, Layer

from ._distances import AMBIGUOUS, TIE, Distances
from ._regions import Shot, empty_shot, solve

_FIRST_NEAREST = 64
_MOST_NEAREST = 1024
_MOST_TABLE_BYTES = 64 * 1024**2


@helper
def _walk_cluster(shot: Shot, seed: int, cut: int) -> tuple[int, int, bool]:
    """Queues the events that touch `seed`, however indirectly: their count, their flips, and whether they cross."""
    shot.queue[0], shot.events[seed].side = seed, 0
    size, done, flips, boundary_side, crosses, tied = 1, 0, 0, NONE, False, False
    while done < size:
        event = shot.events[shot.queue[done]]
        detector, reach = shot.detectors[event.node], event.radius + TIE
        done += 1
        flips ^= event.side
        crosses |= (event.node >= cut) | (reach >= detector.cut)
        if reach >= detector.exit:
            side = event.side ^ detector.exit_flips
            tied |= detector.exit_flips >= AMBIGUOUS or (boundary_side != NONE and boundary_side != side)
            boundary_side = side
        k = event.link
        while k != NONE:
            link = shot.links[k]
            other, k = shot.events[link.other], link.next
            if reach + other.radius >= link.length:
                if other.side == NONE:
                    other.side, shot.queue[size] = event.side ^ link.flips, link.other
                    size += 1
                tied |= (link.flips >= AMBIGUOUS) | (other.side != event.side ^ link.flips)
    if tied:
        shot.tally[0].outcome = TIED
    return size, flips ^ (boundary_side * (size % 2)), crosses


@helper
def _find_seeds(shot: Shot, count: int, cut: int) -> None:
    """Sets `chosen` on an event of each cluster that may flip an observable or cross the cut. No other matters."""
    for u in range(count):
        event = shot.events[u]
        detector, reach = shot.detectors[unsigned(event.node)], event.radius + TIE
        flips_at_boundary = (reach >= detector.exit) & (detector.exit_flips != 0)
        event.chosen = (reach >= detector.cut) | (flips_at_boundary & (event.node < cut))
    for k in range(0, shot.tally[0].links, 2):
        one, other = shot.events[unsigned(shot.links[k].other)], shot.events[unsigned(shot.links[k + 1].other)]
        if (shot.links[k].flips != 0) | ((one.node < cut) != (other.node < cut)):
            one.chosen |= one.node < cut
            other.chosen |= other.node < cut


@compiled
def _sift(shot: Shot, cut: int, words: Array, flips: Array, outcomes: Array, counts: Array, unsettled: Array) -> None:
    """Leaves in `words` the events that are not settled, and puts in `flips` the observables of those that are.

    Each shot also gets its outcome, the count of its events, and the count of those that are left.
    """
    for row in range(len(words)):
        count = 0
        for column in range(words.shape[1]):
            word = words[row, column]
            while word:
                node = 64 * column + lowest_bit(word)
                shot.events[count].node, shot.slots[node] = node, count
                count += 1
                word &= word - np.uint64(1)
        solve(shot, count)
        _find_seeds(shot, count, cut)
        settled = 0
        for column in range(words.shape[1]):
            words[row, column] = 0
        for u in range(count):
            event = shot.events[u]
            shot.slots[event.node] = NONE
            if event.chosen and event.side == NONE and shot.tally[0].outcome == SOLVED:
                size, flipped, crosses = _walk_cluster(shot, u, cut)
                settled ^= 0 if crosses else flipped
                unsettled[row] += size if crosses else 0
                for k in range(size if crosses else 0):
                    _fire(words, row, shot.events[shot.queue[k]].node)
        outcomes[row], counts[row] = shot.tally[0].outcome, count
        if outcomes[row] == SOLVED:
            flips[row] = settled
        else:
            unsettled[row] = count
            for u in range(count):
                _fire(words, row, shot.events[u].node)


@helper
def _fire(words: Array, row: int, node: int) -> None:
    words[row, node // 64] |= np.uint64(1) << np.uint64(node % 64)


def is_compiled() -> bool:
    """Whether an earlier run has left the sieve's machine code, which takes the longest to make."""
    return is_on_disk(_sift)


class Sieve:
    """The sieve of one window. Its tables start small, and double once searching beyond them has cost as much.

    Args:
        patience: A factor on that cost.

    Attributes:
        useful: False once most shots go to PyMatching whole.
    """

    def __init__(self, layers: Sequence[Layer], edges: Errors, *, cut: int, patience: float = 1) -> None:
        self._distances, self._cut, self._patience = Distances(layers, edges), cut, patience
        self.useful = self._distances.resolved
        self._events = np.zeros(TIED + 1)  # In the shots that had each outcome.
        self._build(_FIRST_NEAREST)

    def _build(self, nearest: int) -> None:
        self._nearest = nearest
        self._shot = empty_shot(self._distances, cut=self._cut, nearest=nearest)

    @property
    def bytes(self) -> int:
        """The size of the tables."""
        return sum(array.nbytes for array in self._shot)

    def _adapt(self) -> None:
        total, paths = self._events.sum(), self._shot.paths
        self.useful = total - self._events[SOLVED] < total / 2 + len(paths)
        has_room = self._nearest < _MOST_NEAREST and 2 * paths.nbytes <= _MOST_TABLE_BYTES
        if self.useful and has_room and self._shot.tally[0]["searched"] > self._patience * 2 * len(paths):
            self._build(2 * self._nearest)

    def sift(self, events: Array) -> tuple[Array, Array, Array]:
        """From bit-packed shots: a mask of each one's settled flips, the shots that have events left, and those."""
        shots, width = events.shape
        words = np.zeros((shots, -(-width // 8)), "<u8")
        rest = words.view(np.uint8)[:, :width]
        rest[:] = events
        flips, outcomes, counts, unsettled = np.zeros((4, shots), np.int64)
        _sift(self._shot, self._cut, words, flips, outcomes, counts, unsettled)
        self._events += np.bincount(outcomes, counts, TIED + 1)
        self._adapt()
        left = np.flatnonzero(unsettled)
        return flips, left, rest[left]
