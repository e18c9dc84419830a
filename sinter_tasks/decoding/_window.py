"""One time window: matches all its layers, and commits to the correction in the first of them."""

import collections
import math
import time
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from qectempo.sinter_tasks.error_models import BYTES_PER_EDGE, Array, Layer, join_edges, matching_graph

from ._bits import mask_bits
from ._sparse_code import sparse_code

if TYPE_CHECKING:
    from .sieve import Sieve

FAST_FAULT_IDS = 64
# A sieve is built once PyMatching has spent as long on the window as that will take: this many events, and so many
# more for each detector.
_SIEVE_EVENTS, _SIEVE_EVENTS_PER_DETECTOR = 20_000, 20
# A code with more detectors a round than this, as from d = 21, gains less from the sieve. Its tables wait this many
# times as long, so that they cost a few percent at most, and it is dropped if the clock shows that it does not pay.
_LARGE_LAYER, _LARGE_PATIENCE = 200, 8
# The coded graph is given up once too many shots have more crossing edges than its code can carry.
_TRIAL_OVERFLOWS, _MOST_OVERFLOWING = 100, 1 / 3
_HEAD_START = 0.02  # The share of the time so far that the sieve may lose before it is dropped.


class _Timings:
    """The time that a window's sieve takes, against what PyMatching alone took for as many events."""

    def __init__(self) -> None:
        self._seconds_an_event = math.inf
        self._lead = 0.0

    def record_pymatching(self, events: int, seconds: float) -> None:
        self._seconds_an_event = min(self._seconds_an_event, seconds / max(1, events))  # The first builds its graph.
        self._lead += _HEAD_START * seconds

    def is_lost(self, events: int, seconds: float) -> bool:
        self._lead += self._seconds_an_event * max(1, events) - seconds
        return self._lead < 0


class Window:
    """The matching graph of some layers. Edges that lead past the last one end on the boundary.

    Attributes:
        size: The number of detectors.
        cut: The number in the committed layers.
        targets: The later detectors, counted from the cut, that committed edges touch.
    """

    def __init__(
        self, layers: Sequence[Layer], *, commit: int, observables: int, sieve: bool = True, is_busy: bool = False
    ) -> None:
        """A busy one gets many shots that nearly fail. They pay for a sieve at once, and in a large code never do."""
        self.size = sum(layer.size for layer in layers)
        self.cut = sum(layer.size for layer in layers[:commit])
        self._observables = observables
        self._edges = edges = join_edges(layers)
        self._committed = edges.detectors[:, 0] < self.cut
        self._crossing = np.flatnonzero(self._committed & (edges.detectors[:, 1] >= self.cut))
        self.targets, self._target_of = np.unique(edges.detectors[self._crossing, 1] - self.cut, return_inverse=True)
        room = FAST_FAULT_IDS - observables
        self._code = sparse_code(len(self.targets), room) if len(self.targets) > room else None
        self._coded = self._overflowed = 0
        self._layers = layers
        self._sieve: Sieve | None = None
        is_large = self.size > _LARGE_LAYER * len(layers)
        self._patience = _LARGE_PATIENCE if is_large else 1
        wait = self._patience * (_SIEVE_EVENTS + _SIEVE_EVENTS_PER_DETECTOR * self.size)
        self._events_to_sieve = (0 if is_busy else wait) if sieve and not (is_busy and is_large) else math.inf
        self._timings = _Timings()

    @property
    def bytes(self) -> int:
        """Roughly the memory that the window takes now."""
        graphs = BYTES_PER_EDGE * len(self._edges) * (2 if self._code else 1)
        return graphs + 20_000 + (self._sieve.bytes if self._sieve else 0)

    def _graph(self, ids: Array) -> Any:
        """The graph in which a crossing edge has the fault ids in its target's row of `ids`."""
        from scipy.sparse import csc_matrix

        edges, k = self._edges, self._observables
        logical = np.flatnonzero(self._committed & (edges.observables != 0))
        flips, observable = np.nonzero(mask_bits(edges.observables[logical], k))
        crosses, fault_id = np.nonzero(ids[self._target_of])
        where = np.concatenate([observable, k + fault_id]), np.concatenate([logical[flips], self._crossing[crosses]])
        faults = csc_matrix((np.ones(len(where[0]), np.uint8), where), (k + ids.shape[1], len(edges)))
        return matching_graph(edges, self.size, faults)

    @cached_property
    def _plain_graph(self) -> Any:
        return self._graph(np.eye(len(self.targets), dtype=bool))

    @cached_property
    def _coded_graph(self) -> Any:
        assert self._code is not None
        return self._graph(mask_bits(self._code.words, FAST_FAULT_IDS - self._observables))

    def decode(self, events: Array) -> tuple[Array, Array]:
        """From bit-packed detection events: the committed correction's flips of the observables and of `targets`."""
        k = self._observables
        if not len(self._edges):
            return np.zeros((len(events), k), np.uint8), np.zeros((len(events), 0), np.uint8)
        count = int(np.bitwise_count(events).sum())
        self._events_to_sieve -= count
        if self._sieve is None and self._events_to_sieve < 0:
            from .sieve import Sieve

            self._sieve = Sieve(self._layers, self._edges, cut=self.cut, patience=self._patience)
        start = time.process_time()
        if self._sieve is None or not self._sieve.useful:
            flips = self._match(events)
            self._timings.record_pymatching(count, time.process_time() - start)
            return flips
        flips = self._sift(self._sieve, events)
        if self._patience > 1 and self._timings.is_lost(count, time.process_time() - start):
            self._sieve.useful = False
        return flips

    def _sift(self, sieve: "Sieve", events: Array) -> tuple[Array, Array]:
        k = self._observables
        settled, left, rest = sieve.sift(events)
        observables, crossed = mask_bits(settled, k), np.zeros((len(events), len(self.targets)), np.uint8)
        if len(left):
            flips, crossed[left] = self._match(rest)
            observables[left] ^= flips
        return observables, crossed

    def _match(self, events: Array) -> tuple[Array, Array]:
        k = self._observables
        if self._code is None or self._overflowed > _TRIAL_OVERFLOWS + _MOST_OVERFLOWING * self._coded:
            flips = self._plain_graph.decode_batch(events, bit_packed_shots=True)
            return flips[:, :k], flips[:, k:]
        packed = self._coded_graph.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        words = packed.view("<u8")[:, 0]
        crossed, known = self._code.decode(words >> np.uint64(k))
        observables = mask_bits(words, k)
        if not known.all():
            flips = self._plain_graph.decode_batch(events[~known], bit_packed_shots=True)
            observables[~known], crossed[~known] = flips[:, :k], flips[:, k:]
        self._coded += len(events)
        self._overflowed += len(events) - int(known.sum())
        return observables, crossed.view(np.uint8)


class _Sized(Protocol):
    @property
    def bytes(self) -> int: ...


AnyWindow = TypeVar("AnyWindow", bound=_Sized)


class WindowCache:
    """The most recently used windows, up to a size in bytes."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.bytes = 0
        self.builds = 0
        self._windows: collections.OrderedDict[Hashable, tuple[Any, int]] = collections.OrderedDict()

    def get(self, key: Hashable, build: Callable[[], AnyWindow]) -> AnyWindow:
        """The window under `key`, built if it is not there. It is weighed again, since a window grows in use."""
        self.builds += key not in self._windows
        window, before = self._windows.pop(key) if key in self._windows else (build(), 0)
        now = window.bytes
        self.bytes += now - before
        while self._windows and self.bytes > self.max_bytes:
            self.bytes -= self._windows.popitem(last=False)[1][1]
        self._windows[key] = window, now
        return window
