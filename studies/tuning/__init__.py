"""Tunes timing policies under bursts."""

from ._scenario import Scenario
from ._tune import Tuning, tune

__all__ = ["Scenario", "Tuning", "tune"]
