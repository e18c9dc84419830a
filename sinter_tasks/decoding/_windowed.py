"""Matching through overlapping time windows."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import (
    Array,
    EventStream,
    LayeredModel,
    NotWindowableError,
    RecordedEvents,
    SampledEvents,
)

from ._bits import join_and_pack, mask_bits
from ._window import Window, WindowCache

CACHE_BYTES = 100 * 1024**2
_BYTES_PER_WINDOW_DETECTOR = 18_000  # The first, a middle and the last window, with their sieves, and one to spare.
# A path across the buffer weighs at least this many times the lightest logical error.
BUFFER_WEIGHT = 1.0
# A window commits to this many buffers' worth of layers, and to at least this many detectors. Smaller windows
# decode their buffers twice for little gain, and larger ones fall out of the processor's cache.
_COMMIT_BUFFERS = 4.0
_COMMIT_DETECTORS = 1600
_CHUNK_BYTES = 2**20


class WindowedDecoder(sinter.CompiledDecoder):
    """Predicts what whole-history matching predicts, while holding only one window of the graph and the events.

    Args:
        model: An error model that is decomposed for matching.
        sieve: Whether to settle simple clusters before PyMatching sees them. It changes only the speed.
        correlated: Whether to match twice, as PyMatching does with `enable_correlations`.

    Raises:
        NotWindowableError: If the model has no layers in time.

    Examples:
        >>> circuit = stim.Circuit.generated(
        ...     "repetition_code:memory", distance=9, rounds=2000, before_round_data_depolarization=0.01
        ... )
        >>> sampler = circuit.compile_detector_sampler(seed=0)
        >>> events, flips = sampler.sample(10, separate_observables=True, bit_packed=True)
        >>> decoder = WindowedDecoder(circuit.detector_error_model())
        >>> bool((decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) == flips).all())
        True
    """

    def __init__(self, model: stim.DetectorErrorModel, *, sieve: bool = True, correlated: bool = False) -> None:
        self._sieve = sieve
        self.model = LayeredModel(model, correlated=correlated)
        self._num_detectors = model.num_detectors
        self._buffer_weight = BUFFER_WEIGHT * self.model.logical_weight()
        self._crossing_weights = [layer.crossing_weight for layer in self.model.layers]
        size = max(1, *(layer.size for layer in self.model.layers))
        if not self._buffer_weight and any(layer.size for layer in self.model.layers):
            if len(self.model) * size > 4 * _COMMIT_DETECTORS:
                raise NotWindowableError("no logical error lies within a few rounds, so it is not a memory")
            self._buffer_weight = math.inf
        middle = len(self.model) // 2
        buffer = self._buffer_end(middle) - middle
        self._commit = math.ceil(max(_COMMIT_BUFFERS * buffer, _COMMIT_DETECTORS / size))
        self.window_size = size * min(len(self.model), self._commit + buffer)
        self.window_bytes = _BYTES_PER_WINDOW_DETECTOR * self.window_size
        self._cache = WindowCache(max(CACHE_BYTES, self.window_bytes))

    def _buffer_end(self, cut: int) -> int:
        """Where a buffer that starts at `cut` is heavy enough, and holds the far end of every edge that crosses."""
        end, weight = cut, 0.0
        while end < len(self.model) and (weight < self._buffer_weight - 1e-9 or end < cut + self.model.span):
            weight += self._crossing_weights[self.model.kinds[end]]
            end += 1
        return end

    def windows(self) -> Iterator[tuple[int, int, int]]:
        """Lays out the windows.

        Returns:
            For each: its first layer, the first that it does not commit to, and the first beyond it.
        """
        start, count = 0, len(self.model)
        while (end := self._buffer_end(start + self._commit)) + self._commit // 4 < count:
            yield start, start + self._commit, end
            start += self._commit
        yield start, count, count

    def decode(self, stream: EventStream) -> Array:
        """Decodes a batch of shots, a window at a time.

        Args:
            stream: Their detection events, which are read once from first layer to last.

        Returns:
            The predicted flips, with a row for each shot and a column for each observable.
        """
        if self.model.is_correlated:
            return self._decode_correlated(stream)
        observables = self.model.num_observables
        predictions = np.zeros((stream.shots, observables), np.uint8)
        carried = np.zeros((stream.shots, 0), np.uint8)
        done = 0
        for start, cut, end in self.windows():
            key = cut - start, self.model.kinds[start:end].tobytes()
            window = self._cache.get(key, partial(self._window, start, cut, end))
            events, packed = join_and_pack(carried, stream.read(self.model[done:end]))
            flips, crossed = window.decode(packed)
            predictions ^= flips
            carried, done = events[:, window.cut :], end
            carried[:, window.targets] ^= crossed
        return predictions

    def _decode_correlated(self, stream: EventStream) -> Array:
        from .correlated import CorrelatedWindow

        predictions, carry = np.zeros(stream.shots, np.uint64), None
        ahead = np.zeros((stream.shots, 0), np.uint8)
        done = 0
        is_recorded = not isinstance(stream, SampledEvents)  # Nobody can compare the predictions for fresh shots.
        build = partial(CorrelatedWindow, heaviest=self.model.heaviest, shares_ties=is_recorded)
        for start, cut, end in self.windows():
            key = cut - start, self.model.kinds[start:end].tobytes(), is_recorded
            window = self._cache.get(key, partial(build, self.model[start:end], commit=cut - start))
            events, packed = join_and_pack(ahead, stream.read(self.model[done:end]))
            flips, carry = window.decode(packed, carry)
            predictions ^= flips
            ahead, done = events[:, window.cut :], end
        return mask_bits(predictions, self.model.num_observables)

    def _window(self, start: int, cut: int, end: int) -> Window:
        return Window(
            self.model[start:end], commit=cut - start, observables=self.model.num_observables, sieve=self._sieve
        )

    @property
    def batch_shots(self) -> int:
        """The shots in a batch: enough to share the fixed cost of a window, and few enough to fit the cache."""
        return max(64, min(4096, _CHUNK_BYTES // self.window_size))

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """Decodes recorded shots, as sinter asks of a decoder.

        Args:
            bit_packed_detection_event_data: A row of bytes for each shot, in Stim's order.

        Returns:
            The predicted flips of the observables, packed in the same way.
        """
        packed, width = bit_packed_detection_event_data, -(-self._num_detectors // 8)
        if packed.ndim != 2 or packed.shape[1] != width or packed.dtype != np.uint8:
            raise InputError(f"the events have shape {packed.shape}; give bit-packed shots of {width} bytes each.")
        chunks = np.array_split(packed, max(1, -(-len(packed) // self.batch_shots)))
        return np.packbits(np.concatenate([self.decode(RecordedEvents(c)) for c in chunks]), axis=1, bitorder="little")
