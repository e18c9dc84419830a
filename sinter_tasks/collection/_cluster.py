"""Workers on a Dask `distributed` cluster. Tasks travel with their batches, so no file system is shared."""

import importlib
import logging
import pickle
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

import sinter

from qectempo.circuits import InputError
from qectempo.circuits.support import CollectionError, first_line, warn

from ._pool import CACHE_BYTES, too_large, worker_memory
from ._worker import Batch, run_batch, running_version

_CONNECT_SECONDS = 10
_REFRESH_SECONDS = 1
_PATIENCE_SECONDS = 5


def checked_runner(versions: Mapping[str, str]) -> Callable[[bytes], Any]:
    """A function that runs a pickled batch on a worker with these versions, and else says what is wrong with it.

    It is a closure so that it travels whole, and runs even where this package is older or missing. Every batch is
    checked, because Dask may move one to a worker that has only just joined.
    """

    def run_checked(order: bytes) -> Any:
        import pickle
        import sys
        from importlib import metadata

        for package, wanted in versions.items():
            try:
                installed = metadata.version(package)
            except metadata.PackageNotFoundError:
                installed = "missing"
            if installed != wanted:
                return (
                    f"{package} {installed}, where this machine has {wanted}; install the same versions on every worker"
                )
            module = sys.modules.get("qectempo.sinter_tasks.collection._worker" if package == "qectempo" else package)
            loaded = getattr(module, "__version__", "an earlier release") if module else installed
            if loaded != wanted:
                return f"{package} {wanted} installed, but is still running {loaded}; restart the worker"
        run, batch = pickle.loads(order)
        return run(batch)

    return run_checked


def loaded_versions() -> dict[str, str]:
    """The versions of the packages that could change a result, as this process has loaded them."""
    others = {
        package: importlib.import_module(package).__version__
        for package in ("stim", "sinter", "pymatching", "scalerqec")
    }
    return {"qectempo": running_version(), **others}


class DaskPool:
    """One batch at a time on each worker process. Stim and PyMatching hold the GIL, so threads would add nothing.

    Workers may come and go. The batch of one that is gone is given up, and the collector orders it again. Its shots
    count once.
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
        self._run_checked = checked_runner(loaded_versions())
        self._needed = 0
        self._limits: dict[str, int] = {}
        self._checked = -float("inf")
        self._seen = time.monotonic()
        self._running: dict[Future[sinter.AnonTaskStats], tuple[Hashable, Any]] = {}  # With Dask's own future.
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
        for result, (worker, _) in list(self._running.items()):
            if worker not in found:  # Dask would keep its batch waiting for that very worker.
                self._give_up(result, ConnectionError(f"the worker {worker} is gone"))
        if any(worker["nthreads"] > 1 for worker in found.values()):
            self._warn_once("a worker runs one batch at a time; start one for each core, with --nthreads 1.")

    def _give_up(self, result: "Future[sinter.AnonTaskStats]", reason: BaseException) -> None:
        if running := self._running.pop(result, None):
            result.set_exception(reason)
            running[1].cancel()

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
            if self._running.pop(result, None) is None:  # It was given up.
                return
            try:
                outcome = done.result()
                if isinstance(outcome, str):
                    raise InputError(f"a Dask worker has {outcome}.")
                result.set_result(outcome)
            except BaseException as error:
                result.set_exception(error)

        remote = self._client.submit(
            self._run_checked, pickle.dumps((run_batch, batch)), pure=False, workers=[worker], allow_other_workers=True
        )
        self._running[result] = worker, remote
        remote.add_done_callback(relay)
        return result

    def is_death(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker | CancelledError | ConnectionError)

    def close(self) -> None:
        if self._own:
            self._client.close()
        elif self._running and self._client.status == "running":
            self._client.cancel([remote for _, remote in list(self._running.values())])
