"""The graph of a window with one shot's weights, and room to match the shot in it."""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import record
from qectempo.sinter_tasks.decoding.blossom import NONE, empty_matching
from qectempo.sinter_tasks.error_models import Array

CLOSED = -3  # The slot of a detector that no path may enter.
_MARKS_PER_NODE = 4

ARC = record("head", "length")  # An edge as it leaves a detector.
MARK = record(  # The end of a path from an event. Mark u is on the detector of event u.
    "event",
    "node",
    "length",
    "parent",  # The mark before it on the path,
    "arc",  # and the arc from there.
    "onwards",  # The length of the path with the shortest arc from here that has not been followed.
    "below",  # The previous mark on this detector, or NONE.
    "next",  # Another mark of this event, or NONE.
)
# How a link or a path to the boundary runs: to one mark, along an arc, and back from another mark.
MEETING = record("near", "arc", "far")
# An arc from an event's own detector that ends on another's, or on the boundary.
CONTACT = record("event", "arc")


class Shot(NamedTuple):
    """The graph of a window with this shot's weights, and room to match the shot in it."""

    first_arcs: Array  # Where each detector's arcs begin.
    arcs: Array
    slots: Array  # For each node: its newest mark, or NONE, BOUNDARY or CLOSED.
    marks: Array
    meetings: Array  # For each two links.
    exits: Array  # For each event, the MEETING of its shortest known path to the boundary.
    contacts: Array
    to_follow: Array  # Some arcs of one detector,
    to_inspect: Array  # and some of the next.
    events: Array
    links: Array
    regions: Array
    queue: Array
    tally: Array


def blank_shot(*, nodes: int, arcs: int, degree: int, events: int, room: int) -> Shot:
    """Room for a graph that is yet to be written, with at most `degree` arcs at a node."""
    matching = empty_matching(events + 1, room=room) | {"slots": np.full(nodes, NONE, np.int32)}
    return Shot(
        first_arcs=np.zeros(nodes + 1, np.int32),
        arcs=np.zeros(arcs, ARC),
        marks=np.zeros(_MARKS_PER_NODE * nodes * room, MARK),
        meetings=np.zeros(len(matching["links"]) // 2 + 1, MEETING),
        exits=np.zeros(events, MEETING),
        contacts=np.zeros(arcs + 1, CONTACT),
        to_follow=np.zeros(degree + 1, np.int32),
        to_inspect=np.zeros(degree + 1, np.int32),
        **matching,
    )
