"""The state of Edmonds' matching algorithm for one shot: a region around each detection event.

The regions are the dual of minimum-weight matching. No two overlap, none crosses the boundary, and a matching is
lightest exactly when it pairs only regions that touch. A blossom is an odd cycle of regions, inside one more.

Events are linked as they find each other, and any two whose regions touch must have a link by then.
"""

from typing import Protocol

import numpy as np

from qectempo.sinter_tasks.compiling import helper, record, unsigned
from qectempo.sinter_tasks.error_models import Array

# Lengths are even integers, and the heaviest edge has this one. PyMatching rounds 16 times more finely.
HEAVIEST = 2**20
FAR = 2**29
NONE, BOUNDARY = -1, -2
SOLVED, TOO_HARD, TIED = range(3)
_LINKS_PER_DETECTOR = 8

EVENT = record(
    "node",  # Its detector.
    "radius",  # How far its region reaches, with the blossoms around it.
    "exit",  # Its distance from the boundary.
    "path",  # For the sieve: the first of its paths in the tables that it has not searched, or NONE beyond them.
    "horizon",  # It has looked at every detector that is nearer than this.
    "link",  # The newest of its links.
    "top",  # The outermost region that holds it.
    "next",  # The next event in that region.
    # For the sieve: the observables that flip on the way here from the first event of its cluster. For a search: the
    # node of the boundary that is nearest.
    "side",
    "tied",  # For correlated matching: whether it is left to PyMatching.
    "chosen",  # For the sieve: whether its cluster must be walked.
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
TALLY = record("links", "regions", "queue", "outcome", "most_steps", "searched")


class Matching(Protocol):
    """Room to match one shot. It is a named tuple, whose other fields say how events find each other."""

    @property
    def events(self) -> Array:
        """An EVENT for each detector that fired."""

    @property
    def links(self) -> Array:
        """The LINKs that have been found."""

    @property
    def regions(self) -> Array:
        """The REGIONs."""

    @property
    def queue(self) -> Array:
        """The events of the tree that is growing."""

    @property
    def tally(self) -> Array:
        """One TALLY: how much of the above is in use, and whether the shot had to be given up."""


def empty_matching(size: int, *, room: int = 1) -> dict[str, Array]:
    """The fields of a `Matching` in which all of `size` detectors may fire, and `slots`: each one's event, or NONE."""
    tally = np.zeros(1, TALLY)
    tally["most_steps"] = 2000 * room
    return {
        "slots": np.full(size, NONE, np.int32),
        "events": np.zeros(size, EVENT),
        "links": np.zeros(_LINKS_PER_DETECTOR * size * room, LINK),
        "regions": np.zeros((1 + room) * size, REGION),
        "queue": np.zeros(size, np.int32),
        "tally": tally,
    }


@helper
def reset(shot: Matching, count: int) -> None:
    """Makes each of the first `count` events a region of its own, with no links and no mate."""
    tally = shot.tally[0]
    tally.links, tally.regions, tally.queue, tally.outcome = 0, count, 0, SOLVED
    for u in range(count):
        event, region = shot.events[u], shot.regions[u]
        event.horizon, event.link, event.top, event.side = 0, NONE, u, NONE
        region.first, region.last, region.port, region.mate, region.label, region.child = u, u, u, NONE, 0, NONE


@helper
def add_link(shot: Matching, u: int, v: int, length: int, flips: int) -> None:
    """Records a path between two events, in the lists of both."""
    tally = shot.tally[0]
    if tally.links + 2 > len(shot.links):
        tally.outcome = TOO_HARD
        return
    out, back = shot.links[tally.links], shot.links[tally.links + 1]
    out.other, out.length, out.flips, out.next = v, length, flips, shot.events[u].link
    back.other, back.length, back.flips, back.next = u, length, flips, shot.events[v].link
    shot.events[u].link, shot.events[v].link = tally.links, tally.links + 1
    tally.links += 2


@helper
def nearest_link(shot: Matching, u: int) -> int:
    """The length of the shortest link of event u, or twice FAR if it has none."""
    nearest, k = 2 * FAR, shot.events[u].link
    while k != NONE:
        nearest, k = min(nearest, shot.links[k].length), shot.links[k].next
    return nearest


@helper
def pair_touching(shot: Matching) -> None:
    """Matches free events whose regions touch. It has no branch, since the processor could not foresee it."""
    for k in range(0, shot.tally[0].links, 2):
        u, v = shot.links[k].other, shot.links[k + 1].other
        one, other = shot.regions[unsigned(u)], shot.regions[unsigned(v)]
        touch = shot.events[unsigned(u)].radius + shot.events[unsigned(v)].radius == shot.links[k].length
        is_pair = touch & (one.mate == NONE) & (other.mate == NONE)
        one.mate += is_pair * (v - NONE)
        other.mate += is_pair * (u - NONE)
