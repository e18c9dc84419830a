"""Codes: their qubits, checks and logical operators. Also what any circuit's detectors and error model show."""

from ._bicycle import BICYCLE_CODES, BicycleCode
from ._choosing import CODE_NAMES, CodeLike, Shape, as_code, is_square_patch, whole_code
from ._code import BASES, Check, Code, Place, chosen_bases
from ._code_file import read_code
from ._colour import ColourCode
from ._css import CssCode
from ._detector_times import MISSING, coordinate_column, coordinate_columns, coordinate_count, layer_starts, time_axis
from ._distance import Distance
from ._error_model import error_model, exclusive_channels, has_exact_model, is_graphlike
from ._matching import distance_bound, matching_distance
from ._patch import Patch
from ._repetition import RepetitionCode
from ._stored_code import StoredCode, code_fields
from ._toric import ToricCode
