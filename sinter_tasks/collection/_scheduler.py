"""Which worker takes which task next."""

import math
import time
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ._job import Job
from ._pool import Pool
from ._worker import Batch

_LEAST_SETUP = 0.1
_LAG_PER_SETUP = 10  # A worker sets up a task that another has only if that is behind by this many set-ups.


class Order(NamedTuple):
    """A batch that a worker has been given, and when."""

    worker: Hashable
    job: Job
    batch: Batch
    start: float


class Scheduler:
    """Keeps workers busy, with the tasks that they have set up where that is fair to the others.

    With a deadline, the task that has had the least time goes first. Without one, a worker stays with its task.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._running: dict[Hashable, Order] = {}
        self._last: dict[Hashable, Job] = {}
        self._started: set[Hashable] = set()
        self._latest_setup = 0.0  # It stands in for that of a task which has not been timed.

    def begin(self) -> None:
        """Starts a collection, whatever became of the last."""
        self._running.clear()

    def _setup_seconds(self, job: Job, worker: Hashable) -> float:
        """What it would cost for this worker to set up a task a second time."""
        if worker in job.setup.workers or not job.setup.workers:
            return 0
        return max(job.setup.longest or self._latest_setup, _LEAST_SETUP)

    def _rank(self, job: Job, worker: Hashable, *, is_timed: bool) -> tuple[float, ...]:
        setup = self._setup_seconds(job, worker)
        if not is_timed:
            return job.workers, job is not self._last.get(worker), setup
        return (job.total.seconds + job.ordered_seconds + _LAG_PER_SETUP * setup,)

    def orders(self, jobs: list[Job], end: float) -> Iterator[Order]:
        """An order for each idle worker that can do something useful before `end`."""
        workers = self._pool.workers()
        idle = [worker for worker in workers if worker not in self._running]
        share = len(workers) / max(1, len(jobs))
        while idle and (left := end - time.monotonic()) > 0:
            wanting = [job for job in jobs if job.wants_shots]
            # Workers that have set up one of these tasks choose first.
            worker = next((x for x in idle if any(x in job.setup.workers for job in wanting)), idle[0])
            idle.remove(worker)
            is_alone = not self._running  # Then even a set-up that ends too late is better than no progress.
            useful = [job for job in wanting if is_alone or self._setup_seconds(job, worker) < left]
            if not useful:
                continue
            job = min(useful, key=lambda job: self._rank(job, worker, is_timed=end < math.inf))
            batch = job.order(
                sharers=math.ceil(share),
                seconds=left * min(1, share),
                shortest=self._pool.shortest_batch,
                cache_bytes=self._pool.cache_bytes,
            )
            job.setup.workers.add(worker)
            self._last[worker], self._running[worker] = job, Order(worker, job, batch, time.monotonic())
            yield self._running[worker]

    def finish(self, order: Order, sampled: float | None) -> None:
        """Frees a worker that sampled for so many seconds, or with None died."""
        worker, setup = order.worker, order.job.setup
        del self._running[worker]
        order.job.settle(order.batch, has_run=sampled is not None)
        if sampled is None:  # Its successor starts afresh.
            self._started.discard(worker)
            setup.workers.discard(worker)
            return
        if worker in self._started:  # A worker's first batch also has its start-up in it.
            setup.latest = time.monotonic() - order.start - sampled
            if setup.latest > setup.longest + _LEAST_SETUP:
                setup.longest = self._latest_setup = setup.latest
        self._started.add(worker)
