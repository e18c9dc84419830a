"""Tunes timing policies under bursts."""

from ._scenario import Scenario
from ._tune import CONTROLLERS, Tuning, tune

__all__ = ["CONTROLLERS", "Scenario", "Tuning", "tune"]
