"""One time window of correlated matching: its graph, and what it hands to the next window."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qectempo.circuits import InputError
from qectempo.sinter_tasks.decoding.blossom import BOUNDARY, FAR, HEAVIEST, empty_matching
from qectempo.sinter_tasks.decoding.sieve import DETECTOR, PATH, Distances
from qectempo.sinter_tasks.error_models import (
    BYTES_PER_EDGE,
    Array,
    Layer,
    join_edges,
    join_pairs,
    matching_graph,
)

from ._graph import EdgeNumbers, build_graph
from ._passes import Batch, commit, run_pass
from ._shot import SWAP, VISIT, Shot
from ._ties import MOST_SWAPS

_MOST_ROOM = 256
_NEAREST = 128  # The paths from each detector that the first pass has in tables.
_EVENTS_BEFORE_TABLES = 40  # For each detector. Searching for that many takes about as long as making the tables.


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
        self._layers, self._edges, self._unit = layers, join_edges(layers), heaviest / HEAVIEST
        watched = np.concatenate([layer.watched for layer in layers if layer.watched is not None])
        self._watched = _packed(watched)
        self._graph = graph = build_graph(self._edges, join_pairs(layers), watched, cut=self.cut, unit=self._unit)
        graph.telling[:] &= shares_ties

        far_ends = graph.edges["high"][: graph.committed]
        self._later_detectors = int(np.max(far_ends[far_ends < self.size] + 1 - self.cut, initial=0))
        partners = graph.partners["edge"][: graph.edges["first_partner"][graph.committed]]
        self._later_edges = int(np.max(partners + 1 - graph.committed, initial=0))
        self._tables = np.zeros(0, DETECTOR), np.zeros(0, PATH)
        self._events_to_tables: float = _EVENTS_BEFORE_TABLES * self.size
        self._make_room(1)

    def _make_room(self, room: int) -> None:
        self._room, graph = room, self._graph
        visits, matching = np.zeros(self.size + 1, VISIT), empty_matching(self.size + 1, room=room)
        visits["length"], matching["slots"][-1] = FAR, BOUNDARY
        self._shot = Shot(
            first_arcs=graph.first_arcs,
            arcs=graph.arcs.copy(),
            arc_edges=graph.arc_edges,
            lightest=graph.lightest.copy(),
            detectors=self._tables[0],
            paths=self._tables[1],
            candidates=np.zeros(np.diff(graph.first_arcs).max(initial=0) + 1, np.int32),
            shortened=np.zeros(len(graph.edges), np.int32),
            visits=visits,
            visited=np.zeros(self.size + 2, np.int32),
            heap=np.zeros(len(graph.arcs) + 1, np.int64),
            swaps=np.zeros(MOST_SWAPS, SWAP),
            **matching,
        )

    def _count_towards_tables(self, events: int) -> None:
        self._events_to_tables -= events
        if self._events_to_tables < 0:
            self._events_to_tables = math.inf
            distances = Distances(self._layers, self._edges, unit=self._unit)
            if distances.resolved:
                self._tables = distances.tables(cut=0, nearest=_NEAREST)
                self._make_room(self._room)

    @property
    def bytes(self) -> int:
        """The memory that the window takes now."""
        return BYTES_PER_EDGE * len(self._edges) + sum(
            array.nbytes for array in (self._graph.edges, self._graph.partners, self._graph.arcs, *self._shot)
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
        while (done := run_pass(self._graph, self._shot, batch, is_second, done)) < len(batch.events):
            if self._room >= _MOST_ROOM:
                raise InputError(
                    "a window has more detection events close together than the decoder has room for; "
                    "use the `decoder` pymatching-correlated."
                )
            self._make_room(4 * self._room)

    def _settle_ties(self, batch: Batch) -> None:
        """Adds PyMatching's edges for the events that the first pass left out."""
        rows = np.flatnonzero(batch.tied.any(axis=1))
        if not len(rows):
            return
        events = np.unpackbits(batch.tied[rows].view(np.uint8), axis=1, count=self.size, bitorder="little")
        found = [self._pymatching.decode_to_edges_array(shot) for shot in events]
        ends = np.concatenate(found)
        ends = np.where(ends.min(axis=1, keepdims=True) < 0, -np.sort(-ends, axis=1), np.sort(ends, axis=1))
        numbers = self._numbers.of(ends)
        where = np.repeat(rows, [len(each) for each in found]), numbers // 64
        np.bitwise_xor.at(batch.edges, where, np.uint64(1) << (numbers % 64).astype(np.uint64))

    def decode(self, packed: Array, carry: Carry | None = None) -> tuple[Array, Carry]:
        """From bit-packed events: a mask of each shot's committed flips of the observables, and the next carry."""
        shots, width = packed.shape
        carry = carry or Carry(np.zeros((2, shots, 0), np.uint8), np.zeros((shots, 0), np.int32))
        events = np.zeros((2, shots, len(self._watched)), "<u8")
        events.view(np.uint8)[:, :, :width] = packed
        flipped = _packed(carry.flipped)
        events[:, :, : flipped.shape[2]] ^= flipped
        edges = np.zeros((2, shots, -(-len(self._edges) // 64)), "<u8")
        crossed = np.zeros((2, shots, self._later_detectors), np.uint8)
        lengths = np.full((shots, self._later_edges), FAR, np.int32)

        self._count_towards_tables(int(np.bitwise_count(packed).sum()))
        first = Batch(events[0], edges[0], np.zeros_like(events[0]), edges[0], carry.lengths, lengths)
        self._pass(first, is_second=False)
        self._settle_ties(first)
        self._pass(first._replace(events=events[1] & self._watched, edges=edges[1]), is_second=True)
        flips = np.zeros((2, shots), np.uint64)
        for step in range(2):
            commit(self._graph, edges[step], crossed[step], flips[step])
        return flips[1], Carry(crossed, lengths)
