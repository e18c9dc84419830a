"""Two-pass correlated matching of one window, in compiled code."""

from ._window import CorrelatedWindow

__all__ = ["CorrelatedWindow"]
