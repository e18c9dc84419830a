"""How it is sampled: sinter tasks, their collection, windowed decoding, and controllers."""

from ._closed_loop import trace
from ._collect import Collector, collect
from ._controller import Briefing, Controller, Plan, Round
from ._controllers import BayesController, LlrController
from ._flat_model import NotWindowableError
from ._pool import CollectionError
from ._sampler import Sampler, decoders
from ._tasks import make_task, tasks_from_files
from ._windowed import WindowedDecoder

__all__ = [
    "BayesController",
    "Briefing",
    "CollectionError",
    "Collector",
    "Controller",
    "LlrController",
    "NotWindowableError",
    "Plan",
    "Round",
    "Sampler",
    "WindowedDecoder",
    "collect",
    "decoders",
    "make_task",
    "tasks_from_files",
    "trace",
]
