"""Belief propagation with ordered statistics, for the codes that matching cannot decode. The decoder is scalerqec's."""

import math
from typing import Any

import numpy as np
import sinter
import stim

from qectempo.sinter_tasks.error_models import Array, OwnBasis, in_own_basis

from ._bits import unpack
from ._in_windows import CompiledWindows, layers_reached

BP_OSD_NAME = "qectempo-bposd"
# A window's cost a round grows with its length, so these are as short as they can be without more errors.
_BUFFER_SPANS = 2  # The layers after those that a window commits to, in multiples of those that one error spans.
_SMALL_LAYER = 32  # With more detectors in a layer a code has more distance, and its buffer grows as their root.
_COMMIT_BUFFERS = 1.5


class _Whole(sinter.Decoder, sinter.CompiledDecoder):
    """It decodes a whole error model at once."""

    _decoder: Any

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        from scalerqec import BpOsd

        compiled = _Whole()
        compiled._decoder = BpOsd(dem)
        return compiled

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        events = np.ascontiguousarray(bit_packed_detection_event_data)
        return np.asarray(self._decoder.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True))


class CompiledBpOsd(sinter.CompiledDecoder):
    """The decoder of one model.

    Attributes:
        kept: The detectors that it looks at, and `of_kept` decodes shots that have only those.
    """

    def __init__(self, model: OwnBasis, observables: int) -> None:
        widest = max((layer.width for layer in model.layers), default=0)
        span = layers_reached(model.layers) if widest else 1
        buffer = round(_BUFFER_SPANS * span * math.sqrt(max(1, widest / _SMALL_LAYER)))
        self.kept, commit = model.kept, round(_COMMIT_BUFFERS * buffer)
        self.of_kept = CompiledWindows(_Whole(), model.layers, observables, commit=commit, buffer=buffer)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        events = unpack(bit_packed_detection_event_data, int(self.kept.max(initial=-1)) + 1).take(self.kept, axis=1)
        packed = np.packbits(events, axis=1, bitorder="little")
        return self.of_kept.decode_shots_bit_packed(bit_packed_detection_event_data=packed)


class BpOsd(sinter.Decoder):
    """Decodes any error model by belief propagation with ordered statistics, in windows of a few rounds.

    The `qectempo` sampler chooses it where matching would be wrong. Its own name is "qectempo-bposd".

    Args:
        both_bases: Whether to look at the detectors of the other basis too, which is many times slower.
    """

    def __init__(self, *, both_bases: bool = False) -> None:
        self.both_bases = both_bases

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledBpOsd:
        """Prepares one error model, as sinter asks of a decoder.

        Args:
            dem: The error model. Without a coordinate for the time, it is decoded as a whole.

        Returns:
            What decodes its shots.
        """
        return CompiledBpOsd(in_own_basis(dem, is_whole=self.both_bases), dem.num_observables)
