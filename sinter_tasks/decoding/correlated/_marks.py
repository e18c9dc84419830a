"""How events find each other on a graph whose weights change from shot to shot, so that no table of paths holds.

Each event marks the detectors that its region could cover. Two regions can touch only across an edge whose ends they
have marked. So each new mark looks at its neighbours, and links its event to those that have marked them.

Loops over arcs only list the few that matter, with no branch, since the processor could not foresee it.
"""

from qectempo.sinter_tasks.compiling import helper, unsigned
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, NONE, TOO_HARD, add_link

from ._shot import Shot

_STEP = 4  # An event's marks spread by one part in so many at a time.


@helper
def _link(shot: Shot, near: int, arc: int, far: int, length: int) -> None:
    """Links the events of two marks across an arc."""
    meeting = shot.meetings[unsigned(shot.tally[0].links >> 1)]
    meeting.near, meeting.arc, meeting.far = near, arc, far
    add_link(shot, unsigned(shot.marks[near].event), unsigned(shot.marks[far].event), length, 0)


@helper
def _reach_boundary(shot: Shot, near: int, arc: int) -> None:
    u = unsigned(shot.marks[near].event)
    event, meeting, length = shot.events[u], shot.exits[u], shot.marks[near].length + shot.arcs[arc].length
    if length < event.exit:
        event.exit = length
        meeting.near, meeting.arc, meeting.far = near, arc, u


@helper
def _is_shortest(shot: Shot, u: int, v: int, length: int) -> bool:
    """Whether every link between two events is longer than this."""
    k, is_shortest = shot.events[u].link, True
    while k != NONE:
        link = shot.links[unsigned(k)]
        is_shortest &= (link.other != v) | (link.length > length)
        k = link.next
    return is_shortest


@helper
def _look_around(shot: Shot, near: int) -> None:
    """Links a new mark to the other events' marks beside it, and finds its shortest way onwards."""
    mark, count, shortest = shot.marks[near], 0, FAR
    node, u, back = unsigned(mark.node), unsigned(mark.event), shot.marks[unsigned(mark.parent)].node
    for k in range(shot.first_arcs[node], shot.first_arcs[node + 1]):
        arc = shot.arcs[unsigned(k)]
        shot.to_inspect[unsigned(count)] = k
        count += (arc.head != back) & (shot.slots[unsigned(arc.head)] != NONE)
        shortest = min(shortest, arc.length if arc.head != back else FAR)
    mark.onwards = min(FAR, mark.length + shortest)
    for j in range(count):
        across = unsigned(shot.to_inspect[j])
        far = shot.slots[unsigned(shot.arcs[across].head)]
        if far == BOUNDARY:
            _reach_boundary(shot, near, across)
        while far >= 0:
            other = shot.marks[unsigned(far)]
            length = mark.length + shot.arcs[across].length + other.length
            if other.event != u and _is_shortest(shot, u, other.event, length):
                _link(shot, near, across, unsigned(far), length)
            far = other.below


@helper
def _add_mark(shot: Shot, parent: int, arc: int) -> None:
    """Marks the head of an arc, unless the event has reached it already by a path as short."""
    start, tally = shot.marks[parent], shot.tally[0]
    head, length = unsigned(shot.arcs[arc].head), start.length + shot.arcs[arc].length
    there = shot.slots[head]
    while there >= 0 and (shot.marks[there].event != start.event or shot.marks[there].length > length):
        there = shot.marks[there].below
    if there != NONE:
        return
    if tally.searched == len(shot.marks):
        tally.outcome = TOO_HARD
        return
    new = unsigned(tally.searched)
    tally.searched += 1
    mark = shot.marks[new]
    mark.event, mark.node, mark.length, mark.parent, mark.arc = start.event, head, length, parent, arc
    mark.below, shot.slots[head] = shot.slots[head], new
    mark.next, start.next = start.next, new
    _look_around(shot, new)


@helper
def _spread(shot: Shot, parent: int, reach: int) -> None:
    """Follows the arcs from a mark that end within this distance of its event, and have not been followed yet."""
    mark, count, shortest = shot.marks[parent], 0, FAR
    node, least, most = unsigned(mark.node), mark.onwards - mark.length, reach - mark.length
    for k in range(shot.first_arcs[node], shot.first_arcs[node + 1]):
        length = shot.arcs[unsigned(k)].length
        shot.to_follow[unsigned(count)] = k
        count += (least <= length) & (length <= most)
        shortest = min(shortest, length if length > most else FAR)
    mark.onwards = min(FAR, mark.length + shortest)
    for j in range(count):
        _add_mark(shot, parent, unsigned(shot.to_follow[j]))


@helper
def explore(shot: Shot, u: int, radius: int) -> bool:
    """Marks more of the detectors that a region of this radius around event u covers. False if it has them all."""
    event = shot.events[u]
    needed = min(radius, event.exit, FAR - 1)
    if event.horizon > needed:
        return False
    reach, horizon, m = min(needed, event.horizon + event.horizon // _STEP), FAR, u
    while m != NONE:
        mark = shot.marks[unsigned(m)]
        if mark.onwards <= reach:
            _spread(shot, unsigned(m), reach)
        horizon, m = min(horizon, mark.onwards), mark.next
    event.horizon = horizon
    return True


@helper
def mark_events(shot: Shot, count: int) -> None:
    """Marks each event's own detector, and links those that one edge joins to each other or to the boundary."""
    shot.tally[0].searched, contacts = count, 0
    for u in range(count):
        event, mark, shortest = shot.events[u], shot.marks[u], FAR
        node = unsigned(event.node)
        for k in range(shot.first_arcs[node], shot.first_arcs[node + 1]):
            arc, contact = shot.arcs[unsigned(k)], shot.contacts[unsigned(contacts)]
            v = shot.slots[unsigned(arc.head)]
            contact.event, contact.arc = u, k
            contacts += (v == BOUNDARY) | (v > u)
            shortest = min(shortest, arc.length)
        mark.event, mark.node, mark.length, mark.parent, mark.below, mark.next = u, node, 0, u, NONE, NONE
        event.exit, event.horizon, mark.onwards = FAR, shortest, shortest
    for j in range(contacts):
        near, across = unsigned(shot.contacts[j].event), unsigned(shot.contacts[j].arc)
        far = shot.slots[unsigned(shot.arcs[across].head)]
        if far == BOUNDARY:
            _reach_boundary(shot, near, across)
        else:
            _link(shot, near, across, unsigned(far), shot.arcs[across].length)


@helper
def clear_marks(shot: Shot) -> None:
    """Empties the slots, those of the events too."""
    for m in range(shot.tally[0].searched):
        shot.slots[unsigned(shot.marks[m].node)] = NONE
