"""Workers on a Dask `distributed` cluster. Tasks travel with their batches, so no file system is shared."""

import logging
import pickle
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, Future
from importlib import metadata
from typing import Any

import sinter

from qectempo.circuits import InputError
from qectempo.circuits.support import first_line, warn

from ._pool import CACHE_BYTES, CollectionError, too_large, worker_memory
from ._worker import Batch, run_batch

_CONNECT_SECONDS = 10
_REFRESH_SECONDS = 1
_PATIENCE_SECONDS = 5
_SAME_VERSION = ("qectempo", "stim", "sinter", "pymatching")  # Another version of these could change a result.


def checked_runner(versions: Mapping[str, str]) -> Callable[[bytes], Any]:
    """A function that runs a pickled batch on a worker with these versions, and else describes the difference.

    It is a closure so that it travels whole, and runs even where this package is older or missing. Every batch is
    checked, because Dask may move one to a worker that has only just joined.
    """

    def run_checked(order: bytes) -> Any:
        import pickle
        from importlib import metadata

        for package, wanted in versions.items():
            try:
                found = metadata.version(package)
            except metadata.PackageNotFoundError:
                found = "missing"
            if found != wanted:
                return f"{package} {found}, where this machine has {wanted}"
        run, batch = pickle.loads(order)
        return run(batch)

    return run_checked


class DaskPool:
    """One batch at a time on each worker process. Stim and PyMatching hold the GIL, so threads would add nothing.

    Workers may come and go. Dask reruns the batch of one that dies; its future still has one result, so the shots
    count once, and they are fresh because no seed travels with a batch.
    """

    shortest_batch = 3.0
    cache_bytes = CACHE_BYTES

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a cluster needs Dask; install this package with its extra, as '.[cluster]'.") from None
        self._own = isinstance(scheduler, str)
        self._client = scheduler
        if self._own:
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # We report a lost scheduler ourselves.
            try:
                self._client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, ImportError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {scheduler} ({first_line(error)}); give one like tcp://host:8786."
                ) from None
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler is a {type(scheduler).__name__}; give an address or a distributed.Client.")
        self._run_checked = checked_runner({package: metadata.version(package) for package in _SAME_VERSION})
        self._needed = 0
        self._limits: dict[str, int] = {}
        self._checked = -float("inf")
        self._seen = time.monotonic()
        self._running: set[Any] = set()
        self._said: set[str] = set()

    def _warn_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def _refresh(self) -> None:
        if time.monotonic() - self._checked < _REFRESH_SECONDS:
            return
        try:
            if self._client.status != "running":
                raise OSError
            found = self._client.sync(self._client.scheduler.identity, n_workers=-1, callback_timeout=60)["workers"]
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise CollectionError(
                "the scheduler is gone; finished batches are kept, so start it and run again."
            ) from None
        self._checked = time.monotonic()
        self._limits = {address: worker.get("memory_limit") or 2**62 for address, worker in sorted(found.items())}
        if any(worker["nthreads"] > 1 for worker in found.values()):
            self._warn_once("a worker runs one batch at a time; start one for each core, with --nthreads 1.")

    def reserve(self, memory: int) -> None:
        self._needed = worker_memory(memory)
        self.workers()

    def start(self, load: Callable[[], None] | None) -> None:
        """A cluster's workers are running already. Those that share this disk will find the compiled code there."""
        if load:
            load()

    def workers(self) -> Sequence[Hashable]:
        self._refresh()
        fit = [address for address, limit in self._limits.items() if limit >= self._needed]
        if self._limits and not fit:
            raise too_large(self._needed, max(self._limits.values()))
        if len(fit) < len(self._limits):
            self._warn_once(f"workers with less than {self._needed / 1e9:.2g} GB are left idle.")
        if fit:
            self._seen = time.monotonic()
        elif time.monotonic() - self._seen > _PATIENCE_SECONDS:
            self._warn_once("the cluster has no workers; waiting for some to join.")
        return fit

    def submit(self, worker: Hashable, batch: Batch) -> "Future[sinter.AnonTaskStats]":
        result: Future[sinter.AnonTaskStats] = Future()

        def relay(done: Any) -> None:
            self._running.discard(done)
            try:
                outcome = done.result()
                if isinstance(outcome, str):
                    raise InputError(f"a Dask worker has {outcome}; install the same versions on every worker.")
                result.set_result(outcome)
            except BaseException as error:
                result.set_exception(error)

        remote = self._client.submit(
            self._run_checked, pickle.dumps((run_batch, batch)), pure=False, workers=[worker], allow_other_workers=True
        )
        self._running.add(remote)
        remote.add_done_callback(relay)
        return result

    def is_death(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker | CancelledError | ConnectionError)

    def close(self) -> None:
        if self._own:
            self._client.close()
        elif self._running and self._client.status == "running":
            self._client.cancel(list(self._running))
