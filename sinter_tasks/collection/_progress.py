"""Shows how far a collection has come: a bar on a terminal, and a line now and then in a log."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence

from qectempo.sinter_tasks.rare import ReplicaTask

from ._job import Job


@contextlib.contextmanager
def progress_bar(jobs: Sequence[Job], label: str, shown: bool) -> Iterator[Callable[[], None]]:
    """Gives a function to call whenever the jobs have moved on."""
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    due = {"bar": 0.0, "log": time.monotonic() + 30}
    bar = Progress(*columns, console=console, transient=True)
    with bar if console.is_terminal else contextlib.nullcontext():
        line = bar.add_task(label, total=len(jobs))

        def update() -> None:
            if (now := time.monotonic()) < due["bar"]:
                return
            due["bar"] = now + 0.2
            shots, errors = sum(job.total.shots for job in jobs), sum(job.total.errors for job in jobs)
            done = sum(job.progress == 1 for job in jobs)
            is_estimate = isinstance(jobs[0].task, ReplicaTask)
            counts = f"{shots:,} replicas" if is_estimate else f"{shots:,} shots, {errors:,} errors"
            text = f"{label}: {done}/{len(jobs)} tasks, {counts}"
            bar.update(line, completed=sum(job.progress for job in jobs), description=text)
            if not console.is_terminal and now > due["log"]:  # A log file gets a line now and then.
                console.print(text, markup=False, highlight=False, soft_wrap=True)
                due["log"] = now + 60

        yield update
