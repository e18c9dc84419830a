"""One task's progress towards its stopping rules."""

import collections
import hashlib
import math
import secrets
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import sinter

from qectempo.circuits.records import SEEDED_SHOTS
from qectempo.sinter_tasks.rare import ReplicaTask

from ._worker import Batch

_LONGEST_BATCH = 30
_BLOCK_DETECTORS, _BLOCK_SHOTS = 20_000_000, (64, 4096)  # A seeded block has about so many, within these limits.
_FIRST_STAGE = 256  # The shots that a seeded task takes before it first looks at its errors.
_STAGE_GROWTH = 1.05, 8  # The least and the most by which a stage multiplies the shots.
_BATCH_PER_SETUP = 10  # A batch is this many times as long as the set-up before the last one.


@dataclass
class Setup:
    """What it costs a worker to take up a task.

    Attributes:
        latest: The seconds of the last batch that were not sampling.
        longest: The most of any batch.
        workers: Those that have been sent the task, and so have compiled it.
        key: Under which they keep it. Each collector has its own.
        resumed_shots: Those that the task had when the collector first met it.
        seeded_shots: Those that the collector has ordered from its seed since.
    """

    latest: float = 0
    longest: float = 0
    workers: set[Hashable] = field(default_factory=set)
    key: str = field(default_factory=lambda: secrets.token_hex(16))
    resumed_shots: int = 0
    seeded_shots: int = 0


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
    ordered_seconds: float = 0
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
        worthwhile = max(shortest, self.total.seconds / 10, _BATCH_PER_SETUP * self.setup.latest)
        seconds = min(seconds, _LONGEST_BATCH, worthwhile)
        batch = Batch(
            key=self.setup.key,
            payload=self._payload,
            memory=self.memory,
            cache_bytes=cache_bytes,
            shots=shots,
            errors=(self.max_errors - self.total.errors) / sharers,
            seconds=seconds,
        )
        batch = self._adjusted(batch)
        self.ordered_shots += batch.shots
        self.ordered_seconds += seconds
        self.workers += 1
        return batch

    def _adjusted(self, batch: Batch) -> Batch:
        return batch

    def settle(self, batch: Batch, *, has_run: bool) -> None:
        """Takes a batch off order, whether it ran or failed."""
        self.ordered_shots -= batch.shots
        self.ordered_seconds -= batch.seconds
        self.workers -= 1

    def stats(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        """Counts under this task's identity."""
        return sinter.TaskStats(
            strong_id=self.task.strong_id(),
            decoder=self.task.decoder,
            json_metadata=self.task.json_metadata,
            **{key: getattr(counts, key) for key in ("shots", "errors", "discards", "seconds", "custom_counts")},
        )

    def row(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        """A batch as it is stored."""
        return self.stats(counts)


@dataclass(eq=False, kw_only=True)
class SeededJob(Job):
    """A job whose totals depend on its seed alone, and not on which worker takes which shots, or when.

    It samples in stages, and looks at its errors only when a stage is complete. A stage is cut into blocks of a fixed
    size, each with a seed of its own, and a batch is any run of whole blocks.
    """

    seed: int
    _stage_end: float = 0
    _lost: list[Batch] = field(default_factory=list)

    @property
    def _own_seed(self) -> int:
        """A run that resumes has another, so its shots are fresh."""
        text = f"{self.seed} {self.task.strong_id()} {self.setup.resumed_shots}"
        return int(hashlib.sha256(text.encode()).hexdigest(), 16)

    @property
    def progress(self) -> float:
        return min(super().progress, 0.99) if self.total.shots < self._stage_end else super().progress

    @property
    def wants_shots(self) -> bool:
        done = self.total.shots
        if done >= self._stage_end and self.progress < 1:
            least, most = (growth * max(done, 1) for growth in _STAGE_GROWTH)
            self._stage_end = self.max_shots
            if self.max_errors < math.inf:
                needed = min(max(done * self.max_errors / max(self.total.errors, 1), least), most)
                self._stage_end = min(self.max_shots, max(_FIRST_STAGE, math.ceil(needed)))
        return bool(done + self.ordered_shots < self._stage_end)

    def _adjusted(self, batch: Batch) -> Batch:
        if self._lost:
            return replace(self._lost.pop(), seconds=batch.seconds)
        fewest, most = _BLOCK_SHOTS
        block = min(max(_BLOCK_DETECTORS // max(1, self.task.circuit.num_detectors), fewest), most)
        if isinstance(self.task, ReplicaTask):
            block = 1
        in_time = batch.seconds * self.total.shots / max(self.total.seconds, 1e-3)
        left = int(self._stage_end - self.total.shots - self.ordered_shots)
        shots = min(left, block * max(1, math.ceil(min(in_time, batch.shots) / block)))
        first, self.setup.seeded_shots = self.setup.seeded_shots, self.setup.seeded_shots + shots
        return replace(batch, shots=shots, seed=self._own_seed, first_shot=first, block=block)

    def settle(self, batch: Batch, *, has_run: bool) -> None:
        super().settle(batch, has_run=has_run)
        if not has_run:
            self._lost.append(batch)

    def row(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        mark = collections.Counter({f"{SEEDED_SHOTS}{self._own_seed % 16**8:08x}": counts.shots})
        return self.stats(counts + sinter.AnonTaskStats(custom_counts=mark))
