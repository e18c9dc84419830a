"""The geometry of a patch, and what Stim can tell of any circuit's detectors and errors."""

from ._detector_times import MISSING, coordinate_column, coordinate_columns, coordinate_count, layer_starts, time_axis
from ._error_model import error_model, exclusive_channels, has_exact_model, is_graphlike
from ._patch import BASES, Check, Patch, chosen_bases

__all__ = [
    "BASES",
    "MISSING",
    "Check",
    "Patch",
    "chosen_bases",
    "coordinate_column",
    "coordinate_columns",
    "coordinate_count",
    "error_model",
    "exclusive_channels",
    "has_exact_model",
    "is_graphlike",
    "layer_starts",
    "time_axis",
]
