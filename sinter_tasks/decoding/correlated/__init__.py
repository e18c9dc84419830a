"""Two-pass correlated matching of one window, and its matching with a shot's own weights, in compiled code."""

from ._graph import EdgeNumbers
from ._paths import is_first_of_pair, list_path
from ._search import match
from ._shot import ARC, CLOSED, Shot, blank_shot
from ._window import CorrelatedWindow
