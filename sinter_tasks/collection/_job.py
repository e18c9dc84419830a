"""One task's progress towards its stopping rules."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import sinter

from ._worker import Batch

_LONGEST_BATCH = 30
_LEAST_SETUP = 0.1
# A batch is this many times as long as the set-up before the last one, and a worker sets up a task that another has
# compiled only if that task is behind by as much.
_BATCH_PER_SETUP = 10


class Setup:
    """What it costs a worker to take up a task.

    Attributes:
        latest: The seconds of the last batch that were not sampling.
    """

    def __init__(self) -> None:
        self.latest = self._longest = 0.0
        self._workers: set[Hashable] = set()

    def add(self, worker: Hashable) -> None:
        """Notes a worker that has compiled the task."""
        self._workers.add(worker)
        self._longest = max(self._longest, self.latest)

    def penalty(self, worker: Hashable) -> float:
        """By how many seconds the task must be behind others for this worker to prefer it."""
        return (
            0 if worker in self._workers or not self._workers else _BATCH_PER_SETUP * max(self._longest, _LEAST_SETUP)
        )


@dataclass(eq=False, kw_only=True)
class Job:
    """A task, what has been collected of it, and what is on order."""

    task: sinter.Task
    sampler: Any
    memory: int
    setup: Setup
    total: sinter.AnonTaskStats
    max_shots: float
    max_errors: float
    ordered_shots: int = 0
    workers: int = 0
    deaths: int = 0
    explained: bool = False
    _payload: bytes = b""

    @property
    def progress(self) -> float:
        """The fraction done, by whichever stopping rule is nearer."""
        pairs = (self.total.shots, self.max_shots), (self.total.errors, self.max_errors)
        return min(1.0, max(count / limit if limit else 1 for count, limit in pairs))

    @property
    def wants_shots(self) -> bool:
        """Whether another batch should be ordered."""
        return self.progress < 1 and self.total.shots + self.ordered_shots < self.max_shots

    def order(self, *, sharers: int, seconds: float, shortest: float, cache_bytes: int) -> Batch:
        """The next batch, for one of `sharers` workers. Batches lengthen as a task runs, to keep the CSV short."""
        import cloudpickle

        self._payload = self._payload or cloudpickle.dumps((self.task, self.sampler))
        left = min(self.max_shots - self.total.shots, 2**62)
        shots = int(min(math.ceil(left / sharers), left - self.ordered_shots))
        self.ordered_shots += shots
        self.workers += 1
        return Batch(
            task_id=self.task.strong_id(),
            payload=self._payload,
            memory=self.memory,
            cache_bytes=cache_bytes,
            shots=shots,
            errors=(self.max_errors - self.total.errors) / sharers,
            seconds=min(
                seconds, _LONGEST_BATCH, max(shortest, self.total.seconds / 10, _BATCH_PER_SETUP * self.setup.latest)
            ),
        )

    def settle(self, batch: Batch) -> None:
        """Takes a batch off order, whether it ran or failed."""
        self.ordered_shots -= batch.shots
        self.workers -= 1

    def stats(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        """Counts under this task's identity."""
        return sinter.TaskStats(
            strong_id=self.task.strong_id(),
            decoder=self.task.decoder,
            json_metadata=self.task.json_metadata,
            **{key: getattr(counts, key) for key in ("shots", "errors", "discards", "seconds", "custom_counts")},
        )
