"""The failure probability of any circuit, however rare."""

from ._estimate import Failure, Failures, estimate
