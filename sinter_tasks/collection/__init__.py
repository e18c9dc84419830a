"""Hands batches to workers, on this machine or a cluster, and keeps the stats file."""

from ._collect import Collector, collect
from ._pool import CollectionError
from ._workers import Workers

__all__ = ["CollectionError", "Collector", "Workers", "collect"]
