"""Matching in time windows, and the way to any other sinter decoder."""

from ._any_decoder import (
    CORRELATED_NAME,
    OWN_DECODERS,
    SAMPLER_NAME,
    checked_predictions,
    compile_decoder,
    sampled_by_stim,
    stock_decoder,
)
from ._batches import BatchedSampler, Counts, count_mistakes
from ._bits import mask_bits, unpack
from ._bp_osd import BP_OSD_NAME, BpOsd, CompiledBpOsd
from ._choosing import is_matched
from ._in_windows import WINDOWED, InWindows
from ._window import Window
from ._windowed import CACHE_BYTES, WindowedDecoder
