"""The state of Edmonds' matching algorithm for one shot: a region around each detection event.

The regions are the dual of minimum-weight matching. No two overlap, none crosses the boundary, and a matching is
lightest exactly when it pairs only regions that touch. A blossom is an odd cycle of regions, inside one more.

Each event searches twice as far as its region reaches, so of two that touch, the larger has found the other.
"""

from typing import Any, NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import helper, record
from qectempo.sinter_tasks.error_models import Array

from ._distances import TIE

NONE, BOUNDARY = -1, -2
SOLVED, OUT_OF_REACH, TOO_HARD, TIED = range(4)
_LINKS_PER_DETECTOR = 8

EVENT = record(
    "node",  # Its detector.
    "radius",  # How far its region reaches, with the blossoms around it.
    "exit",  # Its distance from the boundary.
    "path",  # The first of its paths that it has not searched,
    "horizon",  # and that path's length.
    "link",  # The newest of its links.
    "top",  # The outermost region that holds it.
    "next",  # The next event in that region.
    "side",  # The observables that flip on the way here from the first event of its cluster.
)
LINK = record("other", "length", "flips", "next")  # A path from one event to another, in a list for each.
REGION = record(  # Region k is that of event k. Blossoms come after the last event.
    "first",  # Its events, from here
    "last",  # to here.
    "port",  # The one of them that is matched,
    "mate",  # and the event outside that it is matched to, or BOUNDARY, or NONE.
    "label",  # Whether it grows (1), shrinks (-1), or is not in the tree (0).
    "entry",  # If it shrinks, the one of its events that touches its parent in the tree,
    "parent",  # and the parent's event there.
    "width",  # How far it reaches beyond the regions inside it. The widths add up to the matching's length.
    "child",  # If it is a blossom, a region in its cycle.
    "sibling",  # If it is in a cycle, the next region,
    "tail",  # its own event that touches that region,
    "head",  # and that region's event there.
)
TALLY = record("links", "regions", "queue", "outcome")


class Shot(NamedTuple):
    """The tables of a window, and room to match one shot in it."""

    detectors: Array
    paths: Array
    slots: Array  # For each detector, its event or NONE.
    events: Array
    links: Array
    regions: Array
    queue: Array  # The events of the tree that is growing, or of the cluster that is being walked.
    tally: Array  # One TALLY: how much of the above is in use, and whether the shot had to be given up.


def empty_shot(detectors: Array, paths: Array) -> Shot:
    """Room for a shot in which every detector fires."""
    size = len(detectors)
    return Shot(
        detectors=detectors,
        paths=paths,
        slots=np.full(size, NONE, np.int32),
        events=np.zeros(size, EVENT),
        links=np.zeros(_LINKS_PER_DETECTOR * size, LINK),
        regions=np.zeros(2 * size, REGION),
        queue=np.zeros(size, np.int32),
        tally=np.zeros(1, TALLY),
    )


@helper
def _link(shot: Shot, u: int, v: int, path: Any) -> None:
    tally = shot.tally[0]
    if tally.links == len(shot.links):
        tally.outcome = TOO_HARD
        return
    link = shot.links[tally.links]
    link.other, link.length, link.flips, link.next = v, path.length, path.flips, shot.events[u].link
    shot.events[u].link = tally.links
    tally.links += 1


@helper
def explore(shot: Shot, u: int, radius: int) -> bool:
    """Searches on from event u to the next event, as far as a region of this radius needs. True if there was one."""
    event = shot.events[u]
    k, node, v = event.path, event.node, NONE
    while v == NONE and shot.paths[np.uint32(k)].length <= 2 * radius + TIE:
        v = shot.slots[np.uint32(node + shot.paths[np.uint32(k)].step)]  # Unsigned, an index needs no test of its sign.
        k += 1
    if v == u:
        shot.tally[0].outcome = OUT_OF_REACH
        return False
    if v != NONE and shot.events[v].horizon <= shot.paths[k - 1].length:
        _link(shot, u, v, shot.paths[k - 1])
        _link(shot, v, u, shot.paths[k - 1])
    event.path, event.horizon = k, shot.paths[k].length
    return v != NONE


@helper
def start(shot: Shot, count: int) -> None:
    """Grows each region halfway to the nearest event, and pairs those that then touch. That matches most of them."""
    tally = shot.tally[0]
    tally.links, tally.regions, tally.queue, tally.outcome = 0, count, 0, SOLVED
    for u in range(count):
        event, region = shot.events[u], shot.regions[u]
        event.path, event.exit = shot.detectors[event.node].row, shot.detectors[event.node].exit
        event.horizon, event.link, event.top, event.side = 0, NONE, u, NONE
        region.first, region.last, region.port, region.mate, region.label, region.child = u, u, u, NONE, 0, NONE
    for u in range(count):
        event = shot.events[u]
        event.radius = event.exit
        while explore(shot, u, event.radius):
            event.radius = min(event.radius, shot.paths[event.path - 1].length // 2)
        shot.regions[u].width, k = event.radius, event.link
        while k != NONE:
            link = shot.links[k]
            v, k = link.other, link.next
            if v < u and shot.regions[v].mate == NONE and link.length == event.radius + shot.events[v].radius:
                shot.regions[u].mate, shot.regions[v].mate = v, u
                break
