"""Matching on a graph whose weights change from shot to shot. Events find each other by table or search."""

import numpy as np

from qectempo.sinter_tasks.compiling import helper
from qectempo.sinter_tasks.decoding.blossom import (
    BOUNDARY,
    FAR,
    LOW_HALF,
    NONE,
    SOLVED,
    add_link,
    complete,
    nearest_link,
    open_blossoms,
    pair_if_touching,
    pop,
    push,
    reset,
)

from ._shot import Shot


@helper
def _nearest_neighbour(shot: Shot, node: int, least: int) -> int:
    """The length of the shortest edge to another event, of those that are at least so long. Or FAR."""
    nearest = FAR
    for k in range(shot.first_arcs[node], shot.first_arcs[node + 1]):
        arc = shot.arcs[np.uint32(k)]  # Unsigned, an index needs no test of its sign.
        counts = (shot.slots[np.uint32(arc.head)] >= 0) & (arc.length >= least)
        nearest = min(nearest, arc.length if counts else FAR)
    return nearest


@helper
def _list_candidates(shot: Shot, node: int, room: int) -> int:
    """Lists the arcs that reach an event or the boundary within `room`, or leave room for another edge.

    It has no branch, since the processor could not foresee it.
    """
    count = 0
    for k in range(shot.first_arcs[node], shot.first_arcs[node + 1]):
        arc = shot.arcs[np.uint32(k)]
        head = np.uint32(arc.head)
        shot.candidates[np.uint32(count)] = k
        count += arc.length + shot.lightest[head] * (shot.slots[head] == NONE) <= room
    return count


@helper
def _search(shot: Shot, u: int, least: int, most: int) -> tuple[int, int]:
    """Finds the shortest paths from event u to the boundary, and to all events up to some length.

    That is the distance of the nearest new event, but within `least` and `most`. Returns it, and how many detectors
    were visited.
    """
    event = shot.events[u]
    source = event.node
    most = min(most, max(least, _nearest_neighbour(shot, source, event.horizon)))
    shot.visits[source].length, shot.visited[0], shot.heap[0] = 0, source, source
    count = size = 1
    while size:
        size -= 1
        entry = pop(shot.heap, size)
        reached, tail = entry >> 32, entry & LOW_HALF
        if reached > shot.visits[tail].length or reached + shot.lightest[tail] > most:
            continue
        for k in range(_list_candidates(shot, tail, most - reached)):
            arc = shot.arcs[np.uint32(shot.candidates[k])]
            head, length = np.uint32(arc.head), reached + arc.length
            visit, slot = shot.visits[head], shot.slots[head]
            if slot == BOUNDARY:
                if length < event.exit:
                    event.exit, event.side = length, arc.head
                most = min(most, 2 * length)
            elif length < visit.length:
                shot.visited[count] = head
                count += visit.length == FAR
                visit.length = length
                if slot != NONE and length >= event.horizon:
                    most = min(most, max(least, length))
                if length + shot.lightest[head] <= most:
                    push(shot.heap, size, length << 32 | arc.head)
                    size += 1
    return most, count


@helper
def _look_up(shot: Shot, u: int, needed: int) -> None:
    """Reads on in the event's row of the tables, as far as the next event."""
    event = shot.events[u]
    k, v = event.path, NONE
    while v == NONE and shot.paths[np.uint32(k)].length <= needed:
        v = shot.slots[np.uint32(event.node + shot.paths[np.uint32(k)].step)]
        k += 1
    if v == u:  # The row has ended.
        event.path, event.horizon = NONE, shot.paths[k - 1].length
        return
    if v != NONE and shot.events[v].horizon <= shot.paths[k - 1].length:
        add_link(shot, u, v, shot.paths[k - 1].length, 0)
    event.path, event.horizon = k, shot.paths[k].length


@helper
def explore(shot: Shot, u: int, radius: int) -> bool:
    """Links event u to more of its neighbours, as far as a region of this radius needs. False if it has them all."""
    event = shot.events[u]
    needed = min(2 * min(radius, event.exit), FAR - 1)
    if event.horizon > needed:
        return False
    if event.path != NONE:
        _look_up(shot, u, needed)
        return True
    # Each search starts afresh, so it goes a quarter farther than the last, which about doubles what it covers.
    covered, count = _search(shot, u, event.horizon + event.horizon // 4, needed)
    for k in range(count):
        node = shot.visited[k]
        visit, v = shot.visits[node], shot.slots[node]
        if k and v != NONE and max(event.horizon, shot.events[v].horizon) <= visit.length <= covered:
            add_link(shot, u, v, visit.length, 0)
        visit.length = FAR
    event.horizon = covered + 1
    return True


@helper
def _first_regions(shot: Shot, count: int, has_tables: bool) -> None:
    """Grows each region halfway to the nearest event, and pairs those that then touch."""
    for u in range(count):
        event = shot.events[u]
        event.path, event.exit = NONE, FAR
        if has_tables:
            event.path, event.exit = shot.detectors[event.node].row, shot.detectors[event.node].exit
        while True:
            event.radius = min(event.exit, nearest_link(shot, u) // 2)
            if not explore(shot, u, event.radius):
                break
        pair_if_touching(shot, u)


@helper
def match(shot: Shot, count: int, has_tables: bool) -> bool:
    """Gives each of `count` events its mate in a lightest matching. False if there was too little room for that."""
    reset(shot, count)
    _first_regions(shot, count, has_tables)
    complete(shot, count, explore)
    if shot.tally[0].outcome != SOLVED:
        return False
    open_blossoms(shot, count)
    return True
