"""Measures rates by counting logical errors."""

from collections.abc import Sequence
from pathlib import Path

import sinter

from qectempo.analysis import Point
from qectempo.analysis.fits import sweep_groups
from qectempo.sinter_tasks import Collector, make_task

from ._sweep import Request


class Counting:
    """A `Measurer` that samples through a collector, and writes each circuit that it samples into a folder."""

    def __init__(self, collector: Collector, folder: Path) -> None:
        self._collector, self._folder = collector, folder
        self._tasks: dict[str, sinter.Task] = {}
        self._totals: dict[str, sinter.TaskStats] = {}

    @property
    def workers(self) -> int:
        return self._collector.workers

    def _task(self, request: Request) -> sinter.Task:
        name = request.experiment.file_name()
        if name not in self._tasks:
            self._tasks[name] = make_task(request.experiment, decoder=self._collector.decoder)
            request.experiment.write(self._folder)
        task = self._tasks[name]
        task.collection_options = sinter.CollectionOptions(max_errors=request.errors, max_shots=request.shots)
        return task

    def measure(self, requests: Sequence[Request], *, seconds: float, label: str) -> list[Point | None]:
        tasks = [self._task(request) for request in requests]
        self._totals |= {s.strong_id: s for s in self._collector.collect(tasks, max_seconds=seconds, label=label)}
        stats = self.stats(requests)
        return [sweep_groups([stat])[0].points[0] if stat.shots > stat.discards else None for stat in stats]

    def stats(self, requests: Sequence[Request]) -> list[sinter.TaskStats]:
        """The totals of requests that have been measured."""
        return [self._totals[self._task(request).strong_id()] for request in requests]
