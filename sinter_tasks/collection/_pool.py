"""Where batches run. A pool has named workers, so that each can be sent the task that it has compiled."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from typing import Protocol

import psutil
import sinter

from qectempo.circuits import InputError
from qectempo.circuits.support import check_count, warn

from ._processes import Process
from ._worker import Batch, load_kept_code, run_batch

MAX_PROCESSES = 1024
_IDLE_WORKER_BYTES = 220 * 1024**2
CACHE_BYTES = 150 * 1024**2
_MOST_CACHE_BYTES = 2 * 1024**3


class Pool(Protocol):
    """Workers on this machine or on a cluster.

    Attributes:
        shortest_batch: The shortest batch, in seconds, for which sending it to a worker costs a negligible share.
        cache_bytes: What a worker may spend on the samplers of tasks that it is not running.
    """

    shortest_batch: float
    cache_bytes: int

    def reserve(self, memory: int) -> None:
        """Prepares for tasks that need `memory` bytes in each worker, or refuses."""

    def start(self, load: Callable[[], None] | None) -> None:
        """Has the workers get ready. If there is code to `load`, it returns once that has been compiled."""

    def workers(self) -> Sequence[Hashable]:
        """The workers there are now."""

    def submit(self, worker: Hashable, batch: Batch) -> "Future[sinter.AnonTaskStats]":
        """Starts a batch."""

    def is_death(self, error: BaseException) -> bool:
        """Whether a batch failed because its worker died, so that it is worth another try."""

    def close(self) -> None:
        """Stops what the pool started."""


def available_memory() -> int:
    """The bytes that new workers may take, within the limit of a container or batch job."""
    limits = [int(psutil.virtual_memory().available)]
    try:
        with open("/proc/self/cgroup") as file:
            groups = [line.strip().split(":", 2) for line in file]
    except OSError:
        groups = []
    for _, controller, group in groups:
        if controller in ("", "memory"):
            parts = group.split("/")
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for depth in range(1, len(parts) + 1):
                try:
                    with open("/".join(["/sys/fs/cgroup", controller, *parts[:depth], name])) as file:
                        limits.append(int(file.read()))
                except (OSError, ValueError):
                    continue
    return min(limits)


def worker_memory(task_memory: int) -> int:
    """The bytes that a worker needs, given those of its largest task."""
    return _IDLE_WORKER_BYTES + CACHE_BYTES + task_memory


class TooLargeError(InputError):
    """No worker can hold a task."""


def too_large(needed: int, available: int) -> TooLargeError:
    """The error for a task that no worker can hold."""
    return TooLargeError(
        f"the largest task needs about {needed / 1e9:.3g} GB in a worker, and {available / 1e9:.3g} GB is free; "
        "choose a smaller distance, or give each worker more memory."
    )


class LocalPool:
    """Processes on this machine. If they are reusable, they are shared with the collections before and after."""

    shortest_batch = 0.5
    cache_bytes = CACHE_BYTES

    def __init__(self, processes: int | None, *, is_reusable: bool) -> None:
        import loky

        # loky counts the CPUs in this job's mask and quota. Workers inherit the mask.
        self._wanted = (
            loky.cpu_count() if processes is None else check_count("processes", processes, most=MAX_PROCESSES)
        )
        self._count = self._wanted
        self._processes: dict[Hashable, Process] = {}
        self._is_reusable = is_reusable
        self._memory = available_memory()

    def reserve(self, memory: int) -> None:
        needed = worker_memory(memory)
        if needed > self._memory:
            raise too_large(needed, self._memory)
        self._count = min(self._wanted, self._memory // needed)
        spare = self._memory // self._count - needed
        self.cache_bytes = min(_MOST_CACHE_BYTES, CACHE_BYTES + spare // 4)
        if self._count < self._wanted:
            warn(f"each worker needs about {needed / 1e9:.2g} GB, so {self._count} run in place of {self._wanted}.")

    def workers(self) -> Sequence[Hashable]:
        return range(self._count)

    def submit(self, worker: Hashable, batch: Batch) -> "Future[sinter.AnonTaskStats]":
        while True:
            try:
                return (self._processes.get(worker) or self._new_worker(worker)).submit(run_batch, batch)
            except BrokenExecutor:  # It has died since its last batch.
                self._processes.pop(worker).stop()

    def _new_worker(self, worker: Hashable) -> Process:
        self._processes[worker] = Process.idle_or_new() if self._is_reusable else Process()
        return self._processes[worker]

    def start(self, load: Callable[[], None] | None) -> None:
        for worker in range(min(self._count, self._memory // worker_memory(0))):
            if worker not in self._processes:
                self._new_worker(worker)
        if load is None:
            return
        # One worker compiles, and the others read that from disk. A batch will meet and report whatever goes wrong.
        with contextlib.suppress(BrokenExecutor):
            for process in self._processes.values():
                process.submit(load_kept_code)
            for position, process in enumerate(self._processes.values()):
                loading = process.submit(load)
                if position == 0:
                    wait([loading])

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        while self._processes:
            _, process = self._processes.popitem()
            if self._is_reusable:
                process.leave_idle()
            else:
                process.stop()
