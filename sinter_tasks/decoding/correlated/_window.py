"""One time window of correlated matching: its graph, and what it hands to the next window."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qectempo.circuits import InputError
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, HEAVIEST
from qectempo.sinter_tasks.error_models import (
    BYTES_PER_EDGE,
    Array,
    Layer,
    join_edges,
    join_pairs,
    matching_graph,
)

from ._graph import EdgeNumbers, build_graph, telling_detectors
from ._passes import Batch, EdgeLists, commit, run_pass
from ._shot import blank_shot
from ._ties import room_for_ties

_MOST_ROOM = 256


class Carry(NamedTuple):
    """What is known of the next window's first layers, with a row for each shot.

    Attributes:
        flipped: For each of the two passes, the detectors that its committed edges touch.
        lengths: The edges' lengths, as the first pass's committed edges imply them.
    """

    flipped: Array
    lengths: Array


def _packed(bits: Array) -> Array:
    """Bits along the last axis, in words of 64."""
    words = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64)), "<u8")
    packed = np.packbits(bits, axis=-1, bitorder="little")
    words.view(np.uint8)[..., : packed.shape[-1]] = packed
    return words


class CorrelatedWindow:
    """The graph of some layers, with its correlations. Edges that lead past the last layer end on the boundary.

    Args:
        commit: The number of layers whose correction is final.
        heaviest: The weight of the heaviest edge in any window, so that all of them round alike.
        shares_ties: Whether PyMatching breaks the first pass's ties. Our own choice is faster, and fails as often.

    Attributes:
        size: The number of detectors.
        cut: The number in the committed layers.
    """

    def __init__(self, layers: Sequence[Layer], *, commit: int, heaviest: float, shares_ties: bool = True) -> None:
        self.size = sum(layer.size for layer in layers)
        self.cut = sum(layer.size for layer in layers[:commit])
        self._edges, unit = join_edges(layers), heaviest / HEAVIEST
        watched = np.concatenate([layer.watched for layer in layers if layer.watched is not None])
        self._watched = _packed(watched)
        self._graph = graph = build_graph(self._edges, join_pairs(layers), watched, cut=self.cut, unit=unit)
        self._shares_ties, self._ties = shares_ties, room_for_ties(graph.edges[:-1], telling_detectors(graph))

        far_ends = graph.edges["high"][: graph.committed]
        self._later_detectors = int(np.max(far_ends[far_ends < self.size] + 1 - self.cut, initial=0))
        partners = graph.partners["edge"][: graph.edges["first_partner"][graph.committed]]
        self._later_edges = int(np.max(partners + 1 - graph.committed, initial=0))
        self._make_room(1)

    def _make_room(self, room: int) -> None:
        self._room, graph = room, self._graph
        degree = int(np.diff(graph.first_arcs).max())
        self._shot = shot = blank_shot(
            nodes=self.size + 1, arcs=len(graph.arcs), degree=degree, events=self.size, room=room
        )
        shot.first_arcs[:], shot.arcs[:], shot.slots[-1] = graph.first_arcs, graph.arcs, BOUNDARY

    @property
    def bytes(self) -> int:
        """The memory that the window takes now."""
        return BYTES_PER_EDGE * len(self._edges) + sum(
            array.nbytes
            for array in (self._graph.edges, self._graph.partners, self._graph.arcs, *self._shot, *self._ties)
        )

    @cached_property
    def _pymatching(self) -> Any:
        return matching_graph(self._edges, self.size)

    @cached_property
    def _numbers(self) -> EdgeNumbers:
        ends = self._edges.detectors
        return EdgeNumbers(np.where(ends < self.size, ends, -1), self._edges.probabilities)

    def _pass(self, batch: Batch, *, is_second: bool) -> None:
        done = 0
        while (done := run_pass(self._graph, self._shot, self._ties, batch, is_second, done)) < len(batch.events):
            if self._room >= _MOST_ROOM:
                raise InputError(
                    "a window has more detection events close together than the decoder has room for; "
                    "use the `decoder` pymatching-correlated."
                )
            self._make_room(4 * self._room)

    def _empty_lists(self, shots: int) -> EdgeLists:
        """A lightest correction has no cycle, and so no more edges than there are detectors."""
        return EdgeLists(np.empty(shots * self.size, np.int32), np.zeros(shots + 1, np.int64))

    def _with_ties_settled(self, batch: Batch) -> EdgeLists:
        """The first pass's edges, with PyMatching's for the events that it left out."""
        used, rows = batch.used, np.flatnonzero(batch.tied.any(axis=1))
        if not len(rows):
            return used
        events = np.unpackbits(batch.tied[rows].view(np.uint8), axis=1, count=self.size, bitorder="little")
        found = [self._pymatching.decode_to_edges_array(shot) for shot in events]
        ends = np.concatenate(found)
        ends = np.where(ends.min(axis=1, keepdims=True) < 0, -np.sort(-ends, axis=1), np.sort(ends, axis=1))
        added = np.zeros(len(used.first), np.int64)
        added[rows + 1] = [len(each) for each in found]
        edges = np.insert(used.edges[: used.first[-1]], np.repeat(used.first, added), self._numbers.of(ends))
        return EdgeLists(edges, used.first + np.cumsum(added))

    def decode(self, packed: Array, carry: Carry | None = None) -> tuple[Array, Carry]:
        """From bit-packed events: a mask of each shot's committed flips of the observables, and the next carry."""
        shots, width = packed.shape
        carry = carry or Carry(np.zeros((2, shots, 0), np.uint8), np.zeros((shots, 0), np.int32))
        events = np.zeros((2, shots, len(self._watched)), "<u8")
        events.view(np.uint8)[:, :, :width] = packed
        flipped = _packed(carry.flipped)
        events[:, :, : flipped.shape[2]] ^= flipped
        crossed = np.zeros((2, shots, self._later_detectors), np.uint8)
        lengths = np.full((shots, self._later_edges), FAR, np.int32)

        tied = np.zeros((shots, len(self._watched) if self._shares_ties else 0), "<u8")
        used = self._empty_lists(shots)
        first = Batch(events[0], used, tied, used, carry.lengths, lengths)
        self._pass(first, is_second=False)
        causes = self._with_ties_settled(first)
        second = first._replace(events=events[1] & self._watched, used=self._empty_lists(shots), causes=causes)
        self._pass(second, is_second=True)
        flips = np.zeros((2, shots), np.uint64)
        if self._later_detectors:
            commit(self._graph, causes, crossed[0], flips[0])
        commit(self._graph, second.used, crossed[1], flips[1])
        return flips[1], Carry(crossed, lengths)
