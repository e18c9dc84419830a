"""The edges of a matching's paths."""

from qectempo.sinter_tasks.compiling import helper, unsigned
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, NONE
from qectempo.sinter_tasks.error_models import Array

from ._shot import Shot


@helper
def is_first_of_pair(shot: Shot, u: int) -> bool:
    """True for one end of each path."""
    return bool((shot.regions[u].mate > u) | (shot.regions[u].mate == BOUNDARY))


@helper
def _link_to_mate(shot: Shot, u: int) -> int:
    v, k, best, shortest = shot.regions[u].mate, shot.events[u].link, 0, FAR
    while k != NONE:
        link = shot.links[unsigned(k)]
        length = link.length if link.other == v else FAR
        best, shortest, k = k if length < shortest else best, min(shortest, length), link.next
    return best


@helper
def length_to_mate(shot: Shot, u: int) -> int:
    """The length of the path from an event to its mate."""
    if shot.regions[u].mate == BOUNDARY:
        return int(shot.events[u].exit)
    return int(shot.links[_link_to_mate(shot, u)].length)


@helper
def list_path(shot: Shot, u: int, arc_edges: Array, edges: Array, count: int) -> int:
    """Lists the edges from an event to its mate, after the first `count` of `edges`. Returns their new number."""
    meeting = shot.exits[u] if shot.regions[u].mate == BOUNDARY else shot.meetings[_link_to_mate(shot, u) >> 1]
    edges[count] = arc_edges[unsigned(meeting.arc)]
    count += 1
    for end in (meeting.near, meeting.far):
        mark = shot.marks[unsigned(end)]
        while mark.length:
            edges[count] = arc_edges[unsigned(mark.arc)]
            count += 1
            mark = shot.marks[unsigned(mark.parent)]
    return count
