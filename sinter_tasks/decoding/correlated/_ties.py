"""Finds where the first pass has a choice between equally light corrections.

The choice changes what the second pass is told, and so some 5% of the logical errors. Any choice is as good as any
other, but those events go to PyMatching, so that the two make the same errors.
"""

from qectempo.sinter_tasks.compiling import helper
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, NONE

from ._paths import length_to_mate
from ._shot import Shot

MOST_SWAPS = 6  # Longer cycles of equal weight are rare.
_MOST_TRIES = 100
# PyMatching's choice depends on how the regions around a tie grew, even those that end up apart. So it gets them too.
_LARGEST_GROUP = 128
_TO_BOUNDARY = -3  # As a link to try: the one to the boundary, which comes first.


@helper
def _is_moved(shot: Shot, depth: int, v: int) -> bool:
    """Whether an event has already lost its mate in the first swaps."""
    for k in range(depth + 1):
        free = shot.swaps[k].free
        if v == free or v == shot.regions[free].mate:
            return True
    return False


@helper
def can_swap(shot: Shot, u: int) -> bool:
    """Whether event u has another mate in a matching that is as light. It tries chains of regions that touch."""
    step = shot.swaps[0]
    step.free, step.waiting, step.added, step.link = u, shot.regions[u].mate, -length_to_mate(shot, u), _TO_BOUNDARY
    depth = 0
    for _ in range(_MOST_TRIES):
        step = shot.swaps[depth]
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
            if _is_moved(shot, depth, v):
                continue
            added, free = added - length_to_mate(shot, v), shot.regions[v].mate
        if free == BOUNDARY:  # This end of the chain is settled, so it goes on from the other.
            free, waiting = waiting, BOUNDARY
        if free == BOUNDARY and added == 0:
            return True
        if free != BOUNDARY and depth + 1 < MOST_SWAPS:
            depth += 1
            step = shot.swaps[depth]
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
def mark_group(shot: Shot, u: int) -> None:
    """Sets `tied` on event u, its mate, and the nearest pairs that a chain of links leads to."""
    size, done = _mark_pair(shot, u, 0), 0
    while done < size < _LARGEST_GROUP:
        k = shot.events[shot.queue[done]].link
        done += 1
        while k != NONE:
            size = _mark_pair(shot, shot.links[k].other, size)
            k = shot.links[k].next
