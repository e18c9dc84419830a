"""The graph of a window with one shot's weights."""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import helper, record
from qectempo.sinter_tasks.decoding.blossom import FAR, NONE, empty_matching
from qectempo.sinter_tasks.decoding.sieve import DETECTOR, PATH
from qectempo.sinter_tasks.error_models import Array

ARC = record("head", "length")  # An edge as it leaves a detector. The boundary is one more detector, after the last.
# The shortest path to a detector so far: its length, its last arc and detector, and whether another is as short.
VISIT = record("length", "arc", "tail", "tied")
# A step in re-pairing some events: the one that needs a new mate, another that is waiting for one or else BOUNDARY,
# the length that has been added so far, and the next link to try.
SWAP = record("free", "waiting", "added", "link")


class Shot(NamedTuple):
    """The graph of a window with this shot's weights, and room to match the shot in it."""

    first_arcs: Array  # Where each detector's arcs begin.
    arcs: Array
    arc_edges: Array  # The number of each arc's edge.
    lightest: Array  # For each detector, the length of its shortest edge.
    detectors: Array  # The sieve's tables of shortest paths, which hold until an edge is shortened.
    paths: Array
    candidates: Array  # The arcs of one detector that are worth following.
    shortened: Array  # The edges that are shorter than usual.
    visits: Array
    visited: Array  # The detectors that the present search has reached.
    heap: Array
    swaps: Array
    slots: Array  # For each detector, its event or NONE. The boundary's is BOUNDARY.
    events: Array
    links: Array
    regions: Array
    queue: Array
    tally: Array


def blank_shot(*, nodes: int, arcs: int, degree: int, events: int, room: int) -> Shot:
    """Room for a graph that is yet to be written, with no tables and at most `degree` arcs at a node."""
    visits, none = np.zeros(nodes, VISIT), np.zeros(0, np.int32)
    visits["length"] = FAR
    return Shot(
        first_arcs=np.zeros(nodes + 1, np.int32),
        arcs=np.zeros(arcs, ARC),
        arc_edges=none,
        lightest=np.zeros(nodes, np.int32),
        detectors=np.zeros(0, DETECTOR),
        paths=np.zeros(0, PATH),
        candidates=np.zeros(degree + 1, np.int32),
        shortened=none,
        visits=visits,
        visited=np.zeros(nodes + 1, np.int32),
        heap=np.zeros(arcs + 1, np.int64),
        swaps=np.zeros(0, SWAP),
        **empty_matching(events, room=room) | {"slots": np.full(nodes, NONE, np.int32)},
    )


@helper
def flip_bit(words: Array, bit: int) -> None:
    """Flips one bit of a row of 64-bit words."""
    words[bit >> 6] ^= np.uint64(1) << np.uint64(bit & 63)
