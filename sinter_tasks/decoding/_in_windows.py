"""Any sinter decoder, in overlapping time windows.

The decoder is given one window's error model. Only the errors in its first layers flip observables there, and each
detector that they fire in a later layer is one more observable. So a prediction also says what to pass on.
"""

import math
from collections.abc import Sequence

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array, NotWindowableError, WholeLayer, shorten, whole_layers

from ._any_decoder import checked_predictions, compile_decoder
from ._bits import join_and_pack, unpack

WINDOWED = "windowed-"  # Before a decoder's name.
_BUFFER_DISTANCES = 2  # The layers after those that a window commits to, as a multiple of the code distance.
_COMMIT_BUFFERS = 2


class _Window:
    def __init__(self, decoder: sinter.Decoder, layers: Sequence[WholeLayer], commit: int, observables: int) -> None:
        starts = np.cumsum([0, *(layer.width for layer in layers)]).tolist()
        self.cut, size = starts[commit], starts[-1]
        passed_on: dict[int, int] = {}

        def targets(part: Sequence[int], start: int) -> str:
            detectors = [start + each for each in part if 0 <= each < size - start]
            flips = []
            if detectors and min(detectors) < self.cut:
                flips = [-1 - each for each in part if each < 0]
                flips += [passed_on.setdefault(x, observables + len(passed_on)) for x in detectors if x >= self.cut]
            return " ".join([*(f"D{each}" for each in detectors), *(f"L{each}" for each in flips)])

        lines = [f"detector D{size - 1}", f"logical_observable L{observables - 1}"]
        for layer, start in zip(layers, starts, strict=False):
            for probability, parts in layer.errors:
                lines.append(f"error({probability}) " + " ^ ".join(filter(None, (targets(x, start) for x in parts))))
        self.targets = np.array(list(passed_on), int) - self.cut
        self._decoder = compile_decoder(decoder, stim.DetectorErrorModel("\n".join(lines)))
        self._name, self._count = type(decoder).__name__, observables + len(passed_on)

    def decode(self, events: Array) -> Array:
        """From bit-packed events: the flips of the observables, and then those of `targets`."""
        width = -(-self._count // 8)
        predictions = checked_predictions(self._decoder, events, width=width, name=self._name)
        if predictions[:, width:].any():
            raise InputError(f"{self._name} discards shots, which it cannot do in windows; give its plain name.")
        return unpack(predictions, self._count)


def layers_reached(layers: Sequence[WholeLayer]) -> int:
    """The most layers that one error spans."""
    distinct = {id(layer): layer for layer in layers}
    reaches = {
        key: max((max(x) for _, parts in each.errors for x in parts), default=0) for key, each in distinct.items()
    }
    starts = np.cumsum([0, *(layer.width for layer in layers)])
    last = np.searchsorted(starts, starts[:-1] + [reaches[id(layer)] for layer in layers], side="right")
    return max(1, int((last - np.arange(len(layers))).max()))


def _buffer(model: stim.DetectorErrorModel, layers: Sequence[WholeLayer]) -> int:
    try:
        distance = len(shorten(model)[0].shortest_graphlike_error(ignore_ungraphlike_errors=True))
    except ValueError:  # Then the code is taken to be as good as a surface code of its size.
        distance = math.ceil(math.sqrt(2 * max(layer.width for layer in layers)))
    return _BUFFER_DISTANCES * max(distance, layers_reached(layers))


class CompiledWindows(sinter.CompiledDecoder):
    """Each window commits to so many layers, and looks ahead through a buffer of so many more."""

    def __init__(
        self, decoder: sinter.Decoder, layers: Sequence[WholeLayer], observables: int, *, commit: int, buffer: int
    ) -> None:
        self._decoder, self._observables, self._layers = decoder, observables, layers
        self._commit, self._buffer = commit, buffer
        self._starts = np.cumsum([0, *(layer.width for layer in layers)]).tolist()
        self._windows: dict[tuple[int, ...], _Window] = {}

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        packed, count, k = bit_packed_detection_event_data, len(self._layers), self._observables
        predictions, carried = np.zeros((len(packed), k), np.uint8), np.zeros((len(packed), 0), np.uint8)
        start = read = 0
        while start < count:
            cut = start + self._commit
            end = cut + self._buffer
            if end >= count:
                cut = end = count
            layers = self._layers[start:end]
            if (key := (cut - start, *map(id, layers))) not in self._windows:
                self._windows[key] = _Window(self._decoder, layers, cut - start, k)
            window = self._windows[key]
            fresh = unpack(packed[:, read // 8 :], self._starts[end] - read + read % 8)[:, read % 8 :]
            events, in_window = join_and_pack(carried, fresh)
            flips = window.decode(in_window)
            predictions ^= flips[:, :k]
            carried, start, read = events[:, window.cut :], cut, self._starts[end]
            carried[:, window.targets] ^= flips[:, k:]
        return np.packbits(predictions, axis=1, bitorder="little")


class InWindows(sinter.Decoder):
    """Runs a decoder on a few rounds at a time, so that a long memory costs it the same a round as a short one.

    Every function that samples knows it as "windowed-" followed by the decoder's name.

    Args:
        decoder: Any sinter decoder that takes many observables. It gets hyperedges as they are.
    """

    def __init__(self, decoder: sinter.Decoder) -> None:
        self.decoder = decoder

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Prepares one error model, as sinter asks of a decoder.

        Args:
            dem: The error model. Its detectors need a coordinate for the time.

        Returns:
            What decodes its shots.
        """
        try:
            layers = whole_layers(dem)
        except NotWindowableError as reason:
            raise InputError(
                f"the circuit has no windows, since {reason}; give the `decoder` its plain name."
            ) from None
        buffer = _buffer(dem, layers)
        return CompiledWindows(
            self.decoder, layers, dem.num_observables, commit=_COMMIT_BUFFERS * buffer, buffer=buffer
        )
