"""Matching in time windows, and the way to any other sinter decoder."""

from ._any_decoder import DecodingSampler, checked_predictions, compile_decoder, stock_decoder
from ._bits import mask_bits, unpack
from ._mistakes import Counts, count_mistakes
from ._window import Window
from ._windowed import CACHE_BYTES, WindowedDecoder
