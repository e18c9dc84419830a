"""Loops of circuits, sampling and analysis."""

from ._optimize import Recommendation, optimize

__all__ = ["Recommendation", "optimize"]
