"""One display for a whole run: a bar on a terminal, a line in a notebook, and a line now and then in a log."""

import contextlib
import contextvars
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence

from qectempo.sinter_tasks.rare import ReplicaTask

from ._job import Job

_LOG_FIRST, _LOG_EVERY, _REDRAW = 30, 60, 0.25  # In seconds.
_FIRST_GUESS = 0.02  # With less than this share done, the time left is not guessed.
_Show = Callable[[float, str], None]


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _notebook_line() -> Iterator[_Show]:
    display = sys.modules["IPython"].display.display
    handle = display({"text/plain": "starting"}, raw=True, display_id=True)
    start = time.monotonic()
    try:
        yield lambda share, text: handle.update({"text/plain": f"{share:.0%}, {text}"}, raw=True)
    finally:
        handle.update({"text/plain": f"sampled for {_clock(time.monotonic() - start)}"}, raw=True)


@contextlib.contextmanager
def _terminal_bar() -> Iterator[_Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
    from rich.table import Column

    console = Console(stderr=True)
    if not console.is_terminal:
        due = time.monotonic() + _LOG_FIRST

        def log(share: float, text: str) -> None:
            nonlocal due
            if time.monotonic() > due:
                console.print(f"{share:.0%}, {text}", markup=False, highlight=False, soft_wrap=True)
                due = time.monotonic() + _LOG_EVERY

        yield log
        return
    words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1))
    with Progress(BarColumn(10), TaskProgressColumn(), words, console=console, transient=True, expand=True) as bar:
        line = bar.add_task("starting", total=1)
        yield lambda share, text: bar.update(line, completed=share, description=text)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


class RunProgress:
    """How far a run of one or more collections has come. A study tells it of a time limit, or of its stages."""

    def __init__(self, show: _Show | None) -> None:
        self._show, self._start, self._due = show, time.monotonic(), 0.0
        self._end = math.inf
        self._stage = 0.0, 1.0

    def ends_by(self, end: float) -> None:
        """The run is over at this `time.monotonic()`, if not sooner. A later limit replaces an earlier one."""
        if end < math.inf:
            self._end = end if self._end == math.inf else max(self._end, end)

    def restart(self) -> None:
        """Leaves the time so far out of the guess at the time left."""
        self._start, self._stage = time.monotonic(), (0.0, 1.0)

    def next_stage(self, share_of_rest: float) -> None:
        """The next collection is this share of the work that is left. The first call starts from nothing."""
        done = self._stage[1] if self._stage != (0.0, 1.0) else 0.0
        self._stage = done, done + (1 - done) * min(share_of_rest, 1 - 1e-9)

    def stages(self, sizes: Sequence[float]) -> Iterator[None]:
        """Goes on to the next of some stages of these sizes, each time that it is advanced."""
        for index, size in enumerate(sizes):
            self.next_stage(size / sum(sizes[index:]))
            yield

    def update(self, jobs: Sequence[Job], label: str) -> None:
        """Shows the state of the present collection."""
        if self._show is None or (now := time.monotonic()) < self._due:
            return
        self._due, elapsed = now + _REDRAW, now - self._start
        before, after = self._stage
        share = before + (after - before) * sum(job.progress for job in jobs) / len(jobs)
        left = f"about {_clock(elapsed * (1 - share) / share)} left" if share > _FIRST_GUESS else "timing"
        if self._end < math.inf:
            share = min(1, elapsed / (self._end - self._start))
            left = f"at most {_clock(max(0, self._end - now))} left"
        shots, errors = sum(job.total.shots for job in jobs), sum(job.total.errors for job in jobs)
        counts = f"{shots:,} replicas" if isinstance(jobs[0].task, ReplicaTask) else f"{errors:,} errors"
        done = sum(job.progress == 1 for job in jobs)
        self._show(share, f"{left}; {label}: {done}/{len(jobs)} tasks, {counts}")


_CURRENT: contextvars.ContextVar[RunProgress | None] = contextvars.ContextVar("progress", default=None)


@contextlib.contextmanager
def run_progress(shown: bool | None) -> Iterator[RunProgress]:
    """The display of the run that is under way, or a new one. With None it shows only in a notebook."""
    if current := _CURRENT.get():
        yield current
        return
    with contextlib.ExitStack() as stack:
        show = None
        if shown or (shown is None and _in_notebook()):
            show = stack.enter_context(_notebook_line() if _in_notebook() else _terminal_bar())
        progress = RunProgress(show)
        stack.callback(_CURRENT.reset, _CURRENT.set(progress))
        yield progress
