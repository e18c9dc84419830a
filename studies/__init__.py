"""Loops of circuits, sampling and analysis."""

from ._optimize import Recommendation, optimize
from ._scenario import Scenario
from ._tune import Tuning, tune

__all__ = ["Recommendation", "Scenario", "Tuning", "optimize", "tune"]
