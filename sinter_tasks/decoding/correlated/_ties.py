"""Finds where the first pass has a choice between equally light corrections.

The choice changes what the second pass is told, and so some 5% of the logical errors. Any choice is as good as any
other, but those events go to PyMatching, so that the two make the same errors.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import helper, rare_helper, record
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, LOW_HALF, NONE, pop, push
from qectempo.sinter_tasks.error_models import Array

from ._paths import is_first_of_pair, length_to_mate
from ._shot import Shot

_MOST_SWAPS = 6  # Longer cycles of equal weight are rare.
_MOST_TRIES = 100
# PyMatching's choice depends on how the regions around a tie grew, even those that end up apart. So it gets them too.
_LARGEST_GROUP = 128
_TO_BOUNDARY = -3  # As a link to try: the one to the boundary, which comes first.

_VISIT = record("length", "tied")  # The shortest path to a detector so far, and whether another is as short.
# A step in re-pairing some events: the one that needs a new mate, another that is waiting for one or else BOUNDARY,
# the length that has been added so far, and the next link to try.
_SWAP = record("free", "waiting", "added", "link")


class Ties(NamedTuple):
    """Room to look for ties."""

    telling: Array  # For each detector, whether its edges tell the second pass enough for a tie among them to matter.
    lightest: Array  # For each node, the length of its shortest edge.
    visits: Array
    visited: Array
    heap: Array
    swaps: Array


def room_for_ties(edges: Array, telling: Array) -> Ties:
    """For a graph with these edges, whose boundary is the node after the last detector."""
    nodes = len(telling) + 1
    visits, lightest = np.zeros(nodes, _VISIT), np.full(nodes, FAR, np.int32)
    visits["length"] = FAR
    for end in ("low", "high"):
        np.minimum.at(lightest, edges[end], edges["length"])
    heap = np.zeros(2 * len(edges) + 1, np.int64)
    return Ties(telling, lightest, visits, np.zeros(nodes + 1, np.int32), heap, np.zeros(_MOST_SWAPS, _SWAP))


@helper
def _has_other_path(shot: Shot, ties: Ties, u: int) -> bool:
    """Whether two paths from an event to its mate are as short. It is Dijkstra's algorithm, within that length."""
    source, v, length = shot.events[u].node, shot.regions[u].mate, length_to_mate(shot, u)
    target = len(shot.slots) - 1 if v == BOUNDARY else shot.events[v].node
    first, last_step = ties.visits[source], ties.lightest[target]
    first.length, first.tied, ties.visited[0], ties.heap[0] = 0, False, source, source
    count, size = 1, int(length >= ties.lightest[source] + last_step)
    while size:
        size -= 1
        entry = pop(ties.heap, size)
        reached, here = entry >> 32, ties.visits[entry & LOW_HALF]
        if reached > here.length:
            continue
        for k in range(shot.first_arcs[entry & LOW_HALF], shot.first_arcs[(entry & LOW_HALF) + 1]):
            head, through = shot.arcs[k].head, reached + shot.arcs[k].length
            if through + (0 if head == target else max(last_step, ties.lightest[head])) > length:
                continue
            there = ties.visits[head]
            there.tied |= through == there.length
            if through < there.length:
                ties.visited[count] = head
                count += there.length == FAR
                there.length, there.tied = through, here.tied
                if head != target and shot.slots[head] != BOUNDARY:
                    push(ties.heap, size, through << 32 | head)
                    size += 1
    is_tied = ties.visits[target].length == length and ties.visits[target].tied
    for k in range(count):
        ties.visits[ties.visited[k]].length = FAR
    return bool(is_tied)


@helper
def _is_moved(shot: Shot, ties: Ties, depth: int, v: int) -> bool:
    """Whether an event has already lost its mate in the first swaps."""
    for k in range(depth + 1):
        free = ties.swaps[k].free
        if v == free or v == shot.regions[free].mate:
            return True
    return False


@helper
def _can_swap(shot: Shot, ties: Ties, u: int) -> bool:
    """Whether event u has another mate in a matching that is as light. It tries chains of regions that touch."""
    step = ties.swaps[0]
    step.free, step.waiting, step.added, step.link = u, shot.regions[u].mate, -length_to_mate(shot, u), _TO_BOUNDARY
    depth = 0
    for _ in range(_MOST_TRIES):
        step = ties.swaps[depth]
        event, waiting = shot.events[step.free], step.waiting
        if step.link == NONE:
            depth -= 1
            if depth < 0:
                break
            continue
        if step.link == _TO_BOUNDARY:
            v, length, reach, step.link = BOUNDARY, event.exit, event.radius, event.link
        else:
            link = shot.links[step.link]
            v, length, reach, step.link = (
                link.other,
                link.length,
                event.radius + shot.events[link.other].radius,
                link.next,
            )
        if length > reach or v == shot.regions[step.free].mate:
            continue
        added, free = step.added + length, BOUNDARY
        if v == waiting:
            waiting = BOUNDARY
        elif v != BOUNDARY:
            if _is_moved(shot, ties, depth, v):
                continue
            added, free = added - length_to_mate(shot, v), shot.regions[v].mate
        if free == BOUNDARY:  # This end of the chain is settled, so it goes on from the other.
            free, waiting = waiting, BOUNDARY
        if free == BOUNDARY and added == 0:
            return True
        if free != BOUNDARY and depth + 1 < _MOST_SWAPS:
            depth += 1
            step = ties.swaps[depth]
            step.free, step.waiting, step.added, step.link = free, waiting, added, _TO_BOUNDARY
    return False


@helper
def _mark_pair(shot: Shot, u: int, size: int) -> int:
    if not shot.events[u].tied:
        v = shot.regions[u].mate
        shot.events[u].tied, shot.queue[size] = True, u
        size += 1
        if v != BOUNDARY:
            shot.events[v].tied, shot.queue[size] = True, v
            size += 1
    return size


@helper
def _mark_group(shot: Shot, u: int) -> None:
    """Sets `tied` on event u, its mate, and the nearest pairs that a chain of links leads to."""
    size, done = _mark_pair(shot, u, 0), 0
    while done < size < _LARGEST_GROUP:
        k = shot.events[shot.queue[done]].link
        done += 1
        while k != NONE:
            size = _mark_pair(shot, shot.links[k].other, size)
            k = shot.links[k].next


@rare_helper
def find_ties(shot: Shot, ties: Ties, count: int, tied: Array) -> None:
    """Sets `tied` on the events that are left to PyMatching, and their detectors' bits in a row of 64-bit words."""
    for u in range(count):
        event = shot.events[u]
        matters = is_first_of_pair(shot, u) and ties.telling[event.node] and not event.tied
        if matters and (_has_other_path(shot, ties, u) or _can_swap(shot, ties, u)):
            _mark_group(shot, u)
    for u in range(count):
        node = shot.events[u].node
        tied[node >> 6] |= np.uint64(shot.events[u].tied) << np.uint64(node & 63)
