"""Two-pass correlated matching of one window, and its matching with a shot's own weights, in compiled code."""

from ._search import match
from ._shot import ARC, Shot, blank_shot
from ._window import CorrelatedWindow

__all__ = ["ARC", "CorrelatedWindow", "Shot", "blank_shot", "match"]
