"""Memories in which a shot says something of its own weights: by flags of leakage, heralds or analog values."""

from ._memory import WeightedMemory
from ._other_decoders import decoded_with_mean_leakage
