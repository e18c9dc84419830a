"""Closes the loop with a machine: which runs to make, and what their shots say."""

from ._best_interval import FLIPS_OF_BASIS
from ._learn import learn
from ._learned import Learned
