"""How it is sampled: sinter tasks, their collection, and windowed decoding."""

from ._collect import CollectionError, Collector, collect
from ._flat_model import NotWindowableError
from ._sampler import Sampler, decoders
from ._tasks import make_task, tasks_from_files
from ._windowed import WindowedDecoder

__all__ = [
    "CollectionError",
    "Collector",
    "NotWindowableError",
    "Sampler",
    "WindowedDecoder",
    "collect",
    "decoders",
    "make_task",
    "tasks_from_files",
]
