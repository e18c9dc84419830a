"""Worker processes. One that is done waits a while for the next collection, since starting one takes over a second."""

import contextlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ._worker import forget_tasks, import_libraries, serve

_IDLE_SECONDS = 60
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take a filling cache of graphs for a leak, and restart us.
}
_idle: dict["Process", threading.Timer] = {}


class Process:
    """One worker. loky starts it without importing `__main__`, and notices when it dies."""

    def __init__(self) -> None:
        import loky

        self._executor = loky.ProcessPoolExecutor(1, initializer=serve, initargs=(os.getpid(),), env=_ENVIRONMENT)
        self.submit(import_libraries)

    @classmethod
    def idle_or_new(cls) -> "Process":
        """One that an earlier collection has left, if there is any."""
        try:
            process, timer = _idle.popitem()
        except KeyError:
            return cls()
        timer.cancel()
        return process

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Has it call a function, after all that it was given before."""
        self._latest: Future[Any] = self._executor.submit(function, *arguments)
        return self._latest

    def stop(self) -> None:
        """Ends it at once."""
        self._executor.shutdown(kill_workers=True)

    def leave_idle(self) -> None:
        """Keeps it for a while, unless it is still at work, or has failed."""
        if not self._latest.done() or self._latest.exception():
            self.stop()
            return
        with contextlib.suppress(RuntimeError):  # It has died since.
            self.submit(forget_tasks)
            _idle[self] = timer = threading.Timer(_IDLE_SECONDS, self._stop_if_idle)
            timer.daemon = True
            timer.start()

    def _stop_if_idle(self) -> None:
        if _idle.pop(self, None):
            self.stop()
