"""The sieve's regions. Events find their neighbours in tables of shortest paths, and beyond those by search.

Each event searches twice as far as its region reaches, so of two that touch, the larger has found the other.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import helper, rare_helper, record, unsigned
from qectempo.sinter_tasks.decoding.blossom import (
    BOUNDARY,
    FAR,
    LOW_HALF,
    NONE,
    add_link,
    complete,
    empty_matching,
    nearest_link,
    pair_touching,
    pop,
    push,
    reset,
)
from qectempo.sinter_tasks.error_models import Array

from ._distances import AMBIGUOUS, TIE, Distances

_VISIT = record("length", "flips")


class Shot(NamedTuple):
    """The tables of a window, its graph for what lies beyond them, and room to match one shot in it."""

    detectors: Array
    paths: Array
    first_arcs: Array
    arcs: Array
    visits: Array  # The shortest path to each detector that a search has found.
    visited: Array
    heap: Array
    slots: Array  # For each detector, its event or NONE.
    events: Array
    links: Array
    regions: Array
    queue: Array  # The events of the tree that is growing, or of the cluster that is being walked.
    tally: Array


def empty_shot(distances: Distances, *, cut: int, nearest: int) -> Shot:
    """Room for a shot in which every detector fires."""
    detectors, paths = distances.tables(cut=cut, nearest=nearest)
    visits = np.zeros(len(detectors), _VISIT)
    visits["length"] = FAR
    return Shot(
        detectors=detectors,
        paths=paths,
        first_arcs=distances.first_arcs,
        arcs=distances.arcs,
        visits=visits,
        visited=np.zeros(len(detectors) + 1, np.int32),
        heap=np.zeros(len(distances.arcs) + 1, np.int64),
        **empty_matching(len(detectors)),
    )


@rare_helper
def _search_beyond_tables(shot: Shot, u: int, needed: int) -> None:
    """Dijkstra's algorithm from event u, a quarter farther than it has been. That about doubles what it covers."""
    event = shot.events[u]
    covered = min(needed, event.horizon + event.horizon // 4 + TIE)
    start = shot.visits[event.node]
    start.length, start.flips, shot.visited[0], shot.heap[0] = 0, 0, event.node, event.node
    count = size = 1
    while size:
        size -= 1
        entry = pop(shot.heap, size)
        here = shot.visits[entry & LOW_HALF]
        if entry >> 32 > here.length:
            continue
        for k in range(shot.first_arcs[entry & LOW_HALF], shot.first_arcs[(entry & LOW_HALF) + 1]):
            arc = shot.arcs[k]
            there, length, flips = shot.visits[arc.head], here.length + arc.length, here.flips ^ arc.flips
            if length > covered + TIE:
                continue
            if abs(length - there.length) <= TIE and flips != there.flips:
                there.flips = flips = flips | AMBIGUOUS
            if length < there.length:
                shot.visited[count] = arc.head
                count += there.length == FAR
                there.length, there.flips = length, flips
                push(shot.heap, size, length << 32 | arc.head)
                size += 1
    for k in range(count):
        visit, v = shot.visits[shot.visited[k]], shot.slots[shot.visited[k]]
        if k and v != NONE and max(event.horizon, shot.events[v].horizon) <= visit.length <= covered:
            add_link(shot, u, v, visit.length, visit.flips)
        visit.length = FAR
    event.horizon = covered + 1
    shot.tally[0].searched = min(FAR, shot.tally[0].searched + count)


@helper
def explore(shot: Shot, u: int, radius: int) -> bool:
    """Searches on from event u for the next event, as far as a region of this radius needs. False if it is done."""
    event = shot.events[u]
    k, node, v, needed = event.path, event.node, NONE, min(2 * radius + TIE, FAR - 1 - TIE)
    if k == NONE:
        if event.horizon > needed:
            return False
        _search_beyond_tables(shot, u, needed)
        return True
    while v == NONE and shot.paths[unsigned(k)].length <= needed:
        v = shot.slots[unsigned(node + shot.paths[unsigned(k)].step)]
        k += 1
    if v == u:  # The row has ended.
        event.path, event.horizon = NONE, shot.paths[k - 1].length
        return True
    if v != NONE and shot.events[v].horizon <= shot.paths[k - 1].length:
        add_link(shot, u, v, shot.paths[k - 1].length, shot.paths[k - 1].flips)
    event.path, event.horizon = k, shot.paths[k].length
    return v != NONE


@helper
def solve(shot: Shot, count: int) -> None:
    """Gives the shot's first `count` events the regions of a lightest matching, or sets the reason why not.

    Each region first grows halfway to the nearest event, and those that then touch pair up. That matches most of them.
    """
    reset(shot, count)
    for u in range(count):
        event = shot.events[u]
        event.path, event.exit = shot.detectors[event.node].row, shot.detectors[event.node].exit
        event.radius = event.exit
        while explore(shot, u, event.radius):
            nearest = nearest_link(shot, u) if event.path == NONE else shot.paths[event.path - 1].length
            event.radius = min(event.radius, nearest // 2)
        shot.regions[u].width = event.radius
        shot.regions[u].mate = BOUNDARY if event.radius == event.exit < FAR else NONE
    pair_touching(shot)
    complete(shot, count, explore)
