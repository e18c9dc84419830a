"""Settles the clusters on which every lightest matching agrees. See docs/sieve.md. It loads numba."""

from ._sieve import Sieve

__all__ = ["Sieve"]
