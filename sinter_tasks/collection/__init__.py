"""Hands batches to workers, on this machine or a cluster, and keeps the stats file."""

from ._collect import Collector, collect
from ._pool import CollectionError

__all__ = ["CollectionError", "Collector", "collect"]
