"""How it is sampled: sinter tasks, and their collection."""

from ._collect import CollectionError, Collector, collect
from ._tasks import make_task, tasks_from_files

__all__ = ["CollectionError", "Collector", "collect", "make_task", "tasks_from_files"]
