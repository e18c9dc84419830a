"""Edmonds' blossom algorithm, one alternating tree at a time, on the regions of a `Matching`.

J. Edmonds, "Maximum matching and a polyhedron with 0,1-vertices" (1965). The picture of growing regions is that of
O. Higgott and C. Gidney, "Sparse Blossom" (2023).
"""

from collections.abc import Callable
from typing import Any

from qectempo.sinter_tasks.compiling import helper, unsigned

from ._state import BOUNDARY, FAR, NONE, SOLVED, TOO_HARD, Matching

# Links an event to more of its neighbours, as far as a region of some radius needs. False if it has them all.
Explore = Callable[[Any, int, int], bool]

_GROWS, _SHRINKS = 1, -1


@helper
def _join_tree(shot: Matching, u: int, label: int) -> None:
    """Adds the outermost region around event u to the tree."""
    region, tally = shot.regions[unsigned(shot.events[unsigned(u)].top)], shot.tally[0]
    region.label, member = label, region.first
    while True:
        shot.queue[tally.queue] = member
        tally.queue += 1
        if member == region.last:
            return
        member = shot.events[member].next


@helper
def _clear_tree(shot: Matching) -> None:
    for k in range(shot.tally[0].queue):
        shot.regions[shot.events[shot.queue[k]].top].label = 0
    shot.tally[0].queue = 0


@helper
def _make_outermost(shot: Matching, r: int) -> None:
    member = shot.regions[r].first
    while True:
        shot.events[member].top = r
        if member == shot.regions[r].last:
            return
        member = shot.events[member].next


@helper
def _next_collision(shot: Matching, explore: Explore) -> tuple[int, int, int]:
    """How far the tree can grow, its event that then stops it, and what that meets: NONE if its blossom runs out.

    Candidates are ranked by twice the growth, plus one unless they complete the matching of the tree.
    """
    best, at, met = 2 * FAR, NONE, NONE
    for k in range(shot.tally[0].queue - 1, NONE, -1):  # The newest tend to stop it, which spares the rest a search.
        u = shot.queue[k]
        event = shot.events[unsigned(u)]
        region = shot.regions[unsigned(event.top)]
        if region.label == _SHRINKS:
            # A single event's region cannot run out: its parent and its child would meet first.
            if region.child != NONE and 2 * region.width + 1 < best:
                best, at, met = 2 * region.width + 1, u, NONE
            continue
        seen = NONE
        while True:
            if 2 * (event.exit - event.radius) < best:
                best, at, met = 2 * (event.exit - event.radius), u, BOUNDARY
            j = event.link
            while j != seen:
                link = shot.links[unsigned(j)]
                v, j = link.other, link.next
                far = shot.regions[unsigned(shot.events[unsigned(v)].top)]
                if shot.events[unsigned(v)].top != event.top and far.label != _SHRINKS:
                    gap = link.length - event.radius - shot.events[unsigned(v)].radius  # Even, within a tree.
                    rank = gap + 1 if far.label == _GROWS else 2 * gap + (far.mate >= 0)
                    if rank < best:
                        best, at, met = rank, u, v
            seen = event.link
            if not explore(shot, u, event.radius + best // 2):
                break
    return best // 2, at, met


@helper
def _grow_tree(shot: Matching, growth: int) -> None:
    for k in range(shot.tally[0].queue):
        event = shot.events[shot.queue[k]]
        region = shot.regions[unsigned(event.top)]
        event.radius += region.label * growth
        region.width += region.label * growth * (region.first == shot.queue[k])


@helper
def _augment(shot: Matching, u: int, v: int) -> None:
    """Matches event u of the tree to v, and swaps the matches on the way from u to the root."""
    while True:
        region = shot.regions[unsigned(shot.events[unsigned(u)].top)]
        former, region.port, region.mate = region.mate, u, v
        if former == NONE:
            return
        above = shot.regions[shot.events[former].top]
        u, v = above.parent, above.entry
        above.port, above.mate = v, u


@helper
def _upward(shot: Matching, r: int) -> tuple[int, int]:
    """The two events through which a region of the tree touches its parent."""
    region = shot.regions[r]
    return (region.entry, region.parent) if region.label == _SHRINKS else (region.port, region.mate)


@helper
def _depth(shot: Matching, r: int) -> int:
    depth = 0
    while _upward(shot, r)[1] != NONE:
        r, depth = shot.events[_upward(shot, r)[1]].top, depth + 1
    return depth


@helper
def _chain(shot: Matching, tail: int, head: int) -> None:
    region = shot.regions[shot.events[tail].top]
    region.sibling, region.tail, region.head = shot.events[head].top, tail, head


@helper
def _enclose(shot: Matching, u: int, v: int) -> None:
    """Makes a blossom of the cycle that closes where two events of the tree touch."""
    tally = shot.tally[0]
    if tally.regions == len(shot.regions):
        tally.outcome = TOO_HARD
        return
    _chain(shot, u, v)
    a, b = shot.events[unsigned(u)].top, shot.events[unsigned(v)].top
    deeper = _depth(shot, a) - _depth(shot, b)
    while a != b:
        if deeper > 0:
            low, high = _upward(shot, a)
            _chain(shot, high, low)
            a, deeper = shot.events[high].top, deeper - 1
        else:
            low, high = _upward(shot, b)
            _chain(shot, low, high)
            b, deeper = shot.events[high].top, deeper + 1
    blossom, base = shot.regions[tally.regions], shot.regions[a]
    blossom.first, blossom.last, blossom.port, blossom.mate = base.first, base.last, base.port, base.mate
    blossom.label, blossom.child, blossom.width = _GROWS, a, 0
    r = base.sibling
    while r != a:
        shot.events[blossom.last].next = shot.regions[r].first
        blossom.last, r = shot.regions[r].last, shot.regions[r].sibling
    _make_outermost(shot, tally.regions)
    tally.regions += 1


@helper
def _dissolve(shot: Matching, u: int) -> None:
    """Opens the blossom around event u. One region of its cycle keeps the blossom's match, and the others pair up."""
    blossom = shot.regions[unsigned(shot.events[unsigned(u)].top)]
    r = blossom.child
    while True:
        _make_outermost(shot, r)
        shot.regions[r].label, r = 0, shot.regions[r].sibling
        if r == blossom.child:
            break
    base = shot.events[blossom.port].top
    shot.regions[base].port, shot.regions[base].mate = blossom.port, blossom.mate
    r = shot.regions[base].sibling
    while r != base:
        one, other = shot.regions[r], shot.regions[shot.regions[r].sibling]
        one.port, one.mate, other.port, other.mate = one.tail, one.head, one.head, one.tail
        r = other.sibling


@helper
def _match(shot: Matching, root: int, explore: Explore) -> None:
    """Grows a tree from an unmatched event, until it meets another, the boundary, or a region matched to that."""
    tally = shot.tally[0]
    for _ in range(tally.most_steps):
        if not tally.queue:
            _join_tree(shot, root, _GROWS)
        growth, u, v = _next_collision(shot, explore)
        if tally.outcome != SOLVED:
            return
        _grow_tree(shot, growth)
        if v == NONE:
            _clear_tree(shot)  # It grows back along regions that still touch.
            _dissolve(shot, u)
            continue
        if v != BOUNDARY:
            far = shot.regions[unsigned(shot.events[unsigned(v)].top)]
            if far.label == _GROWS:
                _enclose(shot, u, v)
                continue
            if far.mate >= 0:
                far.entry, far.parent = v, u
                _join_tree(shot, v, _SHRINKS)
                _join_tree(shot, far.mate, _GROWS)
                continue
            far.port, far.mate = v, u
        _augment(shot, u, v)
        _clear_tree(shot)
        return
    tally.outcome = TOO_HARD


@helper
def complete(shot: Matching, count: int, explore: Explore) -> None:
    """Grows the first regions of `count` events to those of a lightest matching, or sets the reason why not."""
    for u in range(count):
        if shot.regions[unsigned(shot.events[unsigned(u)].top)].mate == NONE and shot.tally[0].outcome == SOLVED:
            _match(shot, u, explore)


@helper
def open_blossoms(shot: Matching, count: int) -> None:
    """Turns the matching of regions into one of events: region u then has the mate of event u."""
    for u in range(count):
        while shot.events[unsigned(u)].top != u:
            _dissolve(shot, u)
