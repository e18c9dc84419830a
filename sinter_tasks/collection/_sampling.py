"""Where and with which decoder to sample, and one collection under those options."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sinter

from qectempo.circuits.support import Options, as_list, with_options
from qectempo.sinter_tasks.sampling import tasks_from_files

from ._collect import Collector, Source
from ._progress import run_progress


@dataclass(frozen=True)
class Sampling(Options):
    """How to sample. Every function that samples takes these one by one, or together as `sampling`.

    Attributes:
        decoder: "qectempo" (matching), "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
            Any of the last two kinds runs in time windows if its name follows "windowed-".
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler. Python also takes a client.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        seed: For the same numbers on any number of workers, unless the time is limited. A run that resumes still
            draws fresh shots.
    """

    HEADING = "Sampling"

    decoder: str = "qectempo"
    custom_decoders: Mapping[str, Any] | None = None
    processes: int | None = None
    scheduler: Any = None
    progress: bool | None = None
    seed: int | None = None

    @contextlib.contextmanager
    def collector(self, out: str | os.PathLike[str] | None) -> Iterator[Collector]:
        """Starts the workers. All the collections of the `with` block share one display of their progress.

        Args:
            out: The stats file to resume and add to, if there is one.

        Returns:
            A context manager, which gives the collector.
        """
        with run_progress(self.progress), Collector(out, **vars(self)) as collector:
            yield collector


@with_options
def collect(
    tasks: Source | Iterable[Source],
    *,
    out: str | os.PathLike[str] | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    max_seconds: float | None = None,
    sampling: Sampling,
) -> list[sinter.TaskStats]:
    """Samples circuits until their stopping rules are met, into a CSV that `sinter collect` can resume too.

    Earlier runs count. It works from a notebook, and from a script with no `__main__` guard.

    Args:
        tasks: Circuit files or folders of them. From Python also experiments, circuits and sinter tasks.
        out: The sinter CSV to resume from and append to, if any.
        max_shots: A task stops at exactly this many shots.
        max_errors: A task stops in the batch that passes this many errors.
        max_seconds: The whole call stops after this time, which the tasks share evenly.
        sampling: The decoder and the workers.

    Returns:
        The totals of these tasks, in their order, once for each id.

    Examples:
        >>> from qectempo.circuits import Memory
        >>> memory = Memory(distance=3, p=0.01, idle_rate=1, interval=2, rounds=10)
        >>> collect([memory], max_shots=1000, processes=1)[0].shots
        1000
    """
    sources = as_list(tasks)
    if all(isinstance(each, str | os.PathLike) for each in sources):  # A file that is missing then leaves no CSV.
        sources = tasks_from_files(sources, decoder=sampling.decoder)
    with sampling.collector(out) as collector:
        return collector.collect(sources, max_shots=max_shots, max_errors=max_errors, max_seconds=max_seconds)
