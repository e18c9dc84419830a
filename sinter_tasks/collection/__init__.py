"""Hands batches to workers, on this machine or a cluster, and keeps the stats file."""

from qectempo.circuits.support import CollectionError

from ._collect import ESTIMATES_FILE, Collector
from ._progress import run_progress
from ._sampling import Sampling, collect
