"""The edges of a matching's paths."""

from qectempo.sinter_tasks.compiling import helper
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, LOW_HALF, NONE, pop, push
from qectempo.sinter_tasks.error_models import Array

from ._shot import Shot, flip_bit


@helper
def length_to_mate(shot: Shot, u: int) -> int:
    """The length of the path from an event to its mate."""
    event, v = shot.events[u], shot.regions[u].mate
    if v == BOUNDARY:
        return int(event.exit)
    k = event.link
    while shot.links[k].other != v:
        k = shot.links[k].next
    return int(shot.links[k].length)


@helper
def _trace(shot: Shot, source: int, target: int, length: int, edges: Array) -> bool:
    """Dijkstra's algorithm, over the paths that could still reach the target within this length."""
    first = shot.visits[source]
    first.length, first.tied, shot.visited[0], shot.heap[0] = 0, False, source, source
    count = size = 1
    last_step = shot.lightest[target]
    while size:
        size -= 1
        entry = pop(shot.heap, size)
        reached, tail = entry >> 32, entry & LOW_HALF
        if reached > shot.visits[tail].length:
            continue
        for k in range(shot.first_arcs[tail], shot.first_arcs[tail + 1]):
            head, through = shot.arcs[k].head, reached + shot.arcs[k].length
            is_target = head == target
            if through + (0 if is_target else max(last_step, shot.lightest[head])) > length:
                continue
            visit = shot.visits[head]
            visit.tied |= through == visit.length
            if through < visit.length:
                shot.visited[count] = head
                count += visit.length == FAR
                visit.length, visit.arc, visit.tail, visit.tied = through, k, tail, shot.visits[tail].tied
                if not is_target and shot.slots[head] != BOUNDARY:
                    push(shot.heap, size, through << 32 | head)
                    size += 1
    node = target
    while node != source:
        flip_bit(edges, shot.arc_edges[shot.visits[node].arc])
        node = shot.visits[node].tail
    for k in range(count):
        shot.visits[shot.visited[k]].length = FAR
    return bool(shot.visits[target].tied)


@helper
def flip_path(shot: Shot, u: int, edges: Array) -> bool:
    """Flips the bit of each edge on a shortest path from an event to its mate. True if another path is as short."""
    source, v, length = shot.events[u].node, shot.regions[u].mate, length_to_mate(shot, u)
    target = len(shot.slots) - 1 if v == BOUNDARY else shot.events[v].node
    direct = NONE
    for k in range(shot.first_arcs[source], shot.first_arcs[source + 1]):
        direct = k if (shot.arcs[k].head == target) & (shot.arcs[k].length == length) else direct
    if direct == NONE:
        return _trace(shot, source, target, length, edges)
    flip_bit(edges, shot.arc_edges[direct])
    return False
