"""Memories in which a shot says something of its own weights: by flags of leakage, heralds or analog values."""

from ._edges import as_errors
from ._graph import WeightedGraph, result_effects
from ._loop import WeightedLoop
from ._measured_values import MeasuredValues
from ._memory import WeightedMemory
from ._other_decoders import decoded_with_mean_leakage, mean_leakage_model, with_mean_leakage
from ._pieces import Pieces, soft_results
from ._soft_readout import wrong_by_level
from ._windows import MAX_WINDOW_DETECTORS
