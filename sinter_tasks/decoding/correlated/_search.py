"""A lightest matching with a shot's own weights."""

from qectempo.sinter_tasks.compiling import helper, unsigned
from qectempo.sinter_tasks.decoding.blossom import (
    BOUNDARY,
    FAR,
    NONE,
    SOLVED,
    complete,
    open_blossoms,
    pair_touching,
    reset,
)

from ._marks import clear_marks, explore, mark_events
from ._shot import Shot


@helper
def _pair_neighbours(shot: Shot, count: int) -> None:
    """Pairs the events that are each other's nearest, and whose regions then hold no other detector. Most are."""
    for u in range(count):
        shot.events[u].radius = min(shot.events[u].exit, shot.events[u].horizon - 1)
    for k in range(shot.tally[0].links):
        event = shot.events[unsigned(shot.links[k].other)]
        event.radius = min(event.radius, shot.links[k].length >> 1)
    pair_touching(shot)


@helper
def _first_region(shot: Shot, u: int) -> None:
    """Grows a region until it touches a finished one, or halfway to another event. It takes a free mate if it can.

    Choices are ranked by twice the radius, plus one unless they pair it with an event.
    """
    event = shot.events[u]
    while True:
        best, mate, k = 2 * event.exit + 1, BOUNDARY if event.exit < FAR else NONE, event.link
        while k != NONE:
            link = shot.links[unsigned(k)]
            v, k = unsigned(link.other), link.next
            is_paired = shot.regions[v].mate != NONE
            is_free = (v < u) & (not is_paired)
            rank = (2 * (link.length - shot.events[v].radius) if is_paired | is_free else link.length) + (not is_free)
            mate = (link.other if is_free else NONE) if rank < best else mate
            best = min(best, rank)
        if not explore(shot, u, best >> 1):
            break
    event.radius, shot.regions[u].mate = best >> 1, mate
    if mate >= 0:
        shot.regions[mate].mate = u


@helper
def match(shot: Shot, count: int) -> bool:
    """Gives each of `count` events its mate in a lightest matching, and empties their slots.

    False if there was too little room for that.
    """
    reset(shot, count)
    mark_events(shot, count)
    _pair_neighbours(shot, count)
    single = 0
    for u in range(count):
        shot.queue[unsigned(single)] = u
        single += shot.regions[u].mate == NONE
    for k in range(single):
        _first_region(shot, unsigned(shot.queue[k]))
    complete(shot, count, explore)
    clear_marks(shot)
    if shot.tally[0].outcome != SOLVED:
        return False
    open_blossoms(shot, count)
    return True
