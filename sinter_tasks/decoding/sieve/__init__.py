"""Settles the clusters on which every lightest matching agrees. See docs/decoders.md. It loads numba."""

from ._distances import DETECTOR, PATH, Distances
from ._sieve import Sieve, is_compiled
