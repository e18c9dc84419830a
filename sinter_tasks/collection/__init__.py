"""Hands batches to workers, on this machine or a cluster, and keeps the stats file."""

from ._collect import ESTIMATES_FILE, Collector, collect
from ._pool import CollectionError
from ._progress import run_progress
from ._sampling import Sampling, chosen_sampling
