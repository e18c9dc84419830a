"""The sieve's regions. Events find their neighbours in tables of shortest paths."""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import helper
from qectempo.sinter_tasks.decoding.blossom import (
    NONE,
    OUT_OF_REACH,
    add_link,
    complete,
    empty_matching,
    pair_if_touching,
    reset,
)
from qectempo.sinter_tasks.error_models import Array

from ._distances import TIE


class Shot(NamedTuple):
    """The tables of a window, and room to match one shot in it."""

    detectors: Array
    paths: Array
    slots: Array  # For each detector, its event or NONE.
    events: Array
    links: Array
    regions: Array
    queue: Array  # The events of the tree that is growing, or of the cluster that is being walked.
    tally: Array


def empty_shot(detectors: Array, paths: Array) -> Shot:
    """Room for a shot in which every detector fires."""
    return Shot(detectors=detectors, paths=paths, **empty_matching(len(detectors)))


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
            event.radius = min(event.radius, shot.paths[event.path - 1].length // 2)
        pair_if_touching(shot, u)
    complete(shot, count, explore)
