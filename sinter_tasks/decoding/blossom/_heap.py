"""A binary heap for Dijkstra's algorithm. An entry has a length in its high half and a node in its low one."""

from qectempo.sinter_tasks.compiling import helper
from qectempo.sinter_tasks.error_models import Array

LOW_HALF = 2**32 - 1


@helper
def push(heap: Array, size: int, entry: int) -> None:
    """Adds an entry to a heap that has `size` of them."""
    while size and heap[(size - 1) >> 1] > entry:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = entry


@helper
def pop(heap: Array, size: int) -> int:
    """Takes out the smallest entry, which leaves `size` of them."""
    smallest, last, hole = heap[0], heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[hole], hole = heap[child], child
    heap[hole] = last
    return smallest
