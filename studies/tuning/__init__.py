"""Tunes timing policies under bursts."""

from ._scenario import Scenario
from ._tune import tune
from ._tuning import CONTROLLERS, Tuning
