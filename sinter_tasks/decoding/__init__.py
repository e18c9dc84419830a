"""Matching in time windows, and the way to any other sinter decoder."""

from ._any_decoder import DecodingSampler, compile_decoder, stock_decoder
from ._mistakes import Counts, count_mistakes, unpack
from ._window import Window, WindowCache
from ._windowed import BUFFER_WEIGHT, CACHE_BYTES, WindowedDecoder

__all__ = [
    "BUFFER_WEIGHT",
    "CACHE_BYTES",
    "Counts",
    "DecodingSampler",
    "Window",
    "WindowCache",
    "WindowedDecoder",
    "compile_decoder",
    "count_mistakes",
    "stock_decoder",
    "unpack",
]
