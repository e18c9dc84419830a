"""Collection: hands out batches until the stopping rules are met, and writes each result once."""

import contextlib
import dataclasses
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any, Self, TypeAlias

import sinter

from qectempo.circuits import Experiment, InputError
from qectempo.circuits.codes import is_graphlike
from qectempo.circuits.experiments import has_loop_tag
from qectempo.circuits.noise import check_foreign_noise, has_heralds, has_leakage, has_own_weights
from qectempo.circuits.records import BP_OSD_SHOTS, WEIGHTED_SHOTS
from qectempo.circuits.support import (
    CircuitLike,
    CollectionError,
    as_list,
    check_choice,
    check_count,
    check_number,
    check_path,
    first_line,
    warn,
)
from qectempo.sinter_tasks.decoding import WINDOWED, InWindows, is_matched
from qectempo.sinter_tasks.rare import ReplicaSampler, ReplicaTask
from qectempo.sinter_tasks.sampling import (
    DEFAULT_DECODER,
    MATCHING_DECODERS,
    WHOLE_HISTORY,
    WHOLE_HISTORY_BYTES,
    DerivedTask,
    Sampler,
    SmallJobSampler,
    check_decodable,
    complete_task,
    decoders,
    load_compiled_code,
    tasks_from_files,
)

from ._cluster import DaskPool
from ._job import Job, SeededJob, Setup
from ._pool import LocalPool, Pool, TooLargeError
from ._progress import run_progress
from ._replica_file import ReplicaFile
from ._resume_file import ResumeFile
from ._scheduler import Order, Scheduler

Source: TypeAlias = sinter.Task | Experiment | CircuitLike
ESTIMATES_FILE = "estimates.jsonl"
_MAX_DEATHS = 3


def _limit(*limits: int | None) -> float:
    return min((limit for limit in limits if limit is not None), default=math.inf)


def _samplers(custom: Mapping[str, Any]) -> dict[str, Any]:
    """The built-in ones and the user's. A task's id holds only the name, so a built-in name keeps its meaning."""
    built_in = {**decoders(), **sinter.BUILT_IN_SAMPLERS}
    for name in built_in.keys() & custom.keys():
        if not isinstance(custom[name], type(built_in[name])):
            raise InputError(f"{name} is a built-in decoder, whose stats yours would join; give yours another name.")
    known = built_in | dict(custom)
    plain = {name: each for name, each in known.items() if not isinstance(each, sinter.Sampler)}
    return {WINDOWED + name: InWindows(each) for name, each in plain.items()} | known


def _seconds_to_compile(jobs: list[Job]) -> float:
    """Compiles the code for closed loops and leakage, if a task needs it. A budget for sampling leaves that out."""
    start = time.monotonic()
    circuits = [job.task.circuit for job in jobs if isinstance(job.sampler, Sampler)]
    closed_loops, leakage = any(map(has_loop_tag, circuits)), any(map(has_own_weights, circuits))
    if closed_loops or leakage:
        load_compiled_code(closed_loops=closed_loops, leakage=leakage)
    return time.monotonic() - start


def _check_stored_shots(task: sinter.Task, stored: sinter.AnonTaskStats) -> None:
    """Refuses to add to shots that an earlier release decoded in another way under the same name."""
    counts, how = stored.custom_counts, None
    if not is_matched(task):
        how = "by matching, which does not suit it" if counts[BP_OSD_SHOTS] < stored.shots else None
    elif counts[WEIGHTED_SHOTS] < stored.shots and not stored.discards and task.postselection_mask is None:
        how = "without their heralds" if has_heralds(task.circuit) else None
    if how:
        raise InputError(
            f"the stored shots of task {task.json_metadata} were decoded {how}, and must not be pooled with new ones; "
            "give a new stats file, or the `decoder` pymatching."
        )


class Collector:
    """Workers and a stats file that stay open for several collections. Use it in a `with` block.

    Args:
        out: The sinter CSV to resume from and append to. With None, totals last as long as the collector.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        decoder: For experiments, and for tasks that name none.
        custom_decoders: More sinter decoders or samplers, by name.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        seed: For results that repeat on any number of workers, in every collection that has no time limit.
    """

    def __init__(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        processes: int | None = None,
        scheduler: Any = None,
        decoder: str = DEFAULT_DECODER,
        custom_decoders: Mapping[str, Any] | None = None,
        progress: bool | None = None,
        seed: int | None = None,
    ) -> None:
        self.seed = None if seed is None else check_count("seed", seed, least=0)
        self._samplers = _samplers(custom_decoders or {})
        self.decoder = check_choice("decoder", decoder, self._samplers)
        self._progress = progress
        self._is_started = False
        self._last_moment = math.inf
        self._setups: dict[str, Setup] = {}
        self._memory: dict[str, int] = {}  # What each task that has been checked needs in a worker.
        if out is not None:
            check_path("out", out)
        if scheduler is not None and processes is not None:
            raise InputError("`processes` cannot be used with `scheduler`, whose workers are fixed; leave it out.")
        with contextlib.ExitStack() as stack:
            is_reusable = not custom_decoders  # A worker would keep a user's module as it was when first imported.
            self._pool: Pool = (
                LocalPool(processes, is_reusable=is_reusable) if scheduler is None else DaskPool(scheduler)
            )
            stack.callback(self._pool.close)
            self._file = None if out is None else stack.enter_context(contextlib.closing(ResumeFile(out)))
            self._stack = stack.pop_all()
        self._scheduler = Scheduler(self._pool)
        self._totals = self._file.totals if self._file else {}
        self._estimates: ResumeFile | None = None
        self._estimates_path: str | os.PathLike[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def workers(self) -> int:
        """How many workers there are now."""
        return len(self._pool.workers())

    def known_shots(self, task: sinter.Task) -> sinter.AnonTaskStats:
        """Looks up what has been collected of a task, in this run or an earlier one.

        Args:
            task: A task that has its decoder and its error model.

        Returns:
            Its totals.
        """
        return self._totals.get(task.strong_id(), sinter.AnonTaskStats())

    def can_estimate(self, decoder: str | None = None) -> bool:
        """Tells whether rare failures can be estimated under a decoder. A sampler that hides its decoder cannot.

        Args:
            decoder: Its name. The default is the collector's own.

        Returns:
            Whether they can.
        """
        sampler = self._samplers[decoder or self.decoder]
        return isinstance(sampler, Sampler) or not isinstance(sampler, sinter.Sampler)

    def keep_estimates_in(self, path: str | os.PathLike[str] | None) -> None:
        """Opens the file that replicas of rare-event estimates are resumed from and appended to.

        Args:
            path: The file. With None, they last as long as the collector.
        """
        self._estimates_path = path
        if path is not None and os.path.exists(path):
            self._open_estimates()

    def _open_estimates(self) -> ResumeFile | None:
        """A file that is not there yet is made for the first replica."""
        if self._estimates is None and self._estimates_path is not None:
            self._estimates = self._stack.enter_context(contextlib.closing(ReplicaFile(self._estimates_path)))
            self._totals |= self._estimates.totals
        return self._estimates

    def expect_a_small_job(self) -> None:
        """On a fresh install, puts off compiling the sampler until it would pay. That changes only the speed."""
        if type(sampler := self._samplers[self.decoder]) is Sampler and self.seed is None:
            self._samplers[self.decoder] = SmallJobSampler(controllers=sampler.controllers, sieve=sampler.sieve)

    def get_ready(self) -> None:
        """Starts the workers, which then load their libraries while tasks are made. One compiles the sampler."""
        if not self._is_started:
            sampler = self._samplers[self.decoder]
            compiles = isinstance(sampler, Sampler) and not isinstance(sampler, SmallJobSampler)
            self._pool.start(partial(load_compiled_code, correlated=sampler.correlated) if compiles else None)
            self._is_started = True

    def deadline(self, seconds: float) -> float:
        """Starts a clock for sampling. If the sampler has yet to be compiled, that comes first.

        Args:
            seconds: The time for sampling.

        Returns:
            The `time.monotonic()` at which it is up.
        """
        if seconds < math.inf:
            self.get_ready()
        end = time.monotonic() + seconds
        with run_progress(False) as progress:
            progress.ends_by(end)
        return end

    def stop_after(self, seconds: float) -> float:
        """Starts the clock of a whole study, as `deadline` does. A replica that is unfinished by then is given up.

        Args:
            seconds: The time for all the collections that follow.

        Returns:
            The `time.monotonic()` at which it is up.
        """
        self._last_moment = self.deadline(seconds)
        return self._last_moment

    def collect(
        self,
        tasks: Source | Iterable[Source],
        *,
        max_shots: int | None = None,
        max_errors: int | None = None,
        max_seconds: float | None = None,
        label: str = "sampling",
    ) -> list[sinter.TaskStats]:
        """Samples tasks until their stopping rules are met. Earlier runs count.

        A task's own `collection_options` apply too.

        Args:
            tasks: One or more of: an experiment, a circuit, a sinter task, a .stim file or a folder of them.
            max_shots: A task stops at exactly this many shots.
            max_errors: A task stops in the batch that passes this many errors.
            max_seconds: The whole call stops after this time, which the tasks share evenly.
            label: What the progress display calls this collection.

        Returns:
            The totals of these tasks, in their order, once for each id. Other tasks in the file are not returned.
        """
        for name, limit in (("max_shots", max_shots), ("max_errors", max_errors)):
            if limit is not None:
                check_count(name, limit)
        seconds = math.inf if max_seconds is None else check_number("max_seconds", max_seconds)
        end = self.deadline(seconds)
        tasks = [task for each in as_list(tasks) for task in self._opened(each)]
        seed = self.seed if end == math.inf else None
        jobs = list(
            {x.task.strong_id(): x for x in (self._job(t, max_shots, max_errors, seed) for t in tasks)}.values()
        )
        if not jobs:
            raise InputError("there is nothing to collect; give at least one task.")
        if any(min(job.max_shots, job.max_errors, seconds) == math.inf for job in jobs):
            raise InputError("collection needs a stopping rule; give `max_shots`, `max_errors` or `max_seconds`.")
        for job in jobs:
            is_endless = min(job.max_shots, seconds) == math.inf
            if is_endless and not job.task.detector_error_model.num_errors and not has_leakage(job.task.circuit):
                raise InputError(
                    f"task {job.task.json_metadata} has no noise, so no error can end it; give `max_shots`."
                )
        if unfinished := [job for job in jobs if job.wants_shots]:
            self._reserve(max(unfinished, key=lambda job: job.memory))
            if end < math.inf:
                end += _seconds_to_compile(unfinished)
            with run_progress(self._progress) as progress:
                progress.ends_by(end)
                self._run(unfinished, end, lambda: progress.update(jobs, label))
        return [job.stats(job.total) for job in jobs]

    def _opened(self, source: Any) -> list[Any]:
        return tasks_from_files([source], decoder=self.decoder) if isinstance(source, str | os.PathLike) else [source]

    def _reserve(self, largest: Job) -> None:
        try:
            self._pool.reserve(largest.memory)
        except TooLargeError as error:
            if isinstance(largest.sampler, Sampler | ReplicaSampler):
                raise
            raise InputError(f"{str(error).rstrip('.')}; or use the qectempo decoder, or fewer rounds.") from None

    def _job(
        self, given: sinter.Task | Experiment, max_shots: int | None, max_errors: int | None, seed: int | None
    ) -> Job:
        task = complete_task(given, self.decoder)
        try:
            task_id = task.strong_id()
        except TypeError as error:
            raise InputError(f"a task's metadata is not JSON ({error}); use Python's own int, float and str.") from None
        sampler = self._samplers[check_choice("decoder", task.decoder, self._samplers)]
        if not isinstance(sampler, sinter.Sampler) and has_loop_tag(task.circuit):
            raise InputError(
                f"{task.decoder} would ignore the controller of task {task.json_metadata}; use the `decoder` qectempo."
            )
        total = self._totals.get(task_id, sinter.AnonTaskStats())
        if task_id not in self._memory:
            if isinstance(sampler, Sampler) and not isinstance(task, ReplicaTask):
                _check_stored_shots(task, total)
            is_stock = not isinstance(sampler, sinter.Sampler) or task.decoder in sinter.BUILT_IN_SAMPLERS
            if is_stock or isinstance(sampler, Sampler):
                check_foreign_noise(task.circuit)
            if is_stock and isinstance(sampler, sinter.Sampler) and has_leakage(task.circuit):
                raise InputError(
                    f"{task.decoder} would ignore the leakage of task {task.json_metadata}; "
                    "use the `decoder` qectempo, or count the device's leakage as depolarizing with `no_leakage`."
                )
            if not isinstance(task, DerivedTask):
                self._check_decomposition(task, sampler)
            whole = WHOLE_HISTORY_BYTES * task.circuit.num_detectors
            self._memory[task_id] = sampler.memory(task) if isinstance(sampler, Sampler) else whole
        if isinstance(task, ReplicaTask):
            if not self.can_estimate(task.decoder):
                raise InputError(f"{task.decoder} is a sampler that cannot decode given shots; give another `decoder`.")
            is_ours = isinstance(sampler, Sampler)
            sampler = ReplicaSampler(None, correlated=sampler.correlated) if is_ours else ReplicaSampler(sampler)
            self._memory[task_id] = sampler.memory(task)
        is_foreign = isinstance(sampler, sinter.Sampler) and not isinstance(sampler, Sampler | ReplicaSampler)
        if seed is not None and is_foreign:
            raise InputError(
                f"{task.decoder} is a sampler that draws its own shots, so it takes no `seed`; leave it out."
            )
        return (Job if seed is None else partial(SeededJob, seed=seed))(
            task=task,
            sampler=sampler,
            memory=self._memory[task_id],
            setup=self._setups.setdefault(task_id, Setup(resumed_shots=total.shots)),
            total=total,
            max_shots=_limit(max_shots, task.collection_options.max_shots),
            max_errors=_limit(max_errors, task.collection_options.max_errors),
        )

    def _check_decomposition(self, task: sinter.Task, sampler: Any) -> None:
        """Matching is known by its class, whatever name it was given. Of other people's decoders we cannot tell."""
        known = {type(each): name for name, each in {**sinter.BUILT_IN_SAMPLERS, **decoders()}.items()}
        name, sampler = f"task {task.json_metadata}", sampler.decoder if isinstance(sampler, InWindows) else sampler
        if kinds := [known[kind] for kind in type(sampler).__mro__ if kind in known]:
            check_decodable(
                task.detector_error_model, task.decoder if task.decoder in MATCHING_DECODERS else kinds[0], name
            )
        elif not is_graphlike(task.detector_error_model):
            warn(f"some errors do not decompose into pairs of detectors; check that {task.decoder} does not need that.")

    def _run(self, jobs: list[Job], end: float, update: Callable[[], None]) -> None:
        running: dict[Future[sinter.AnonTaskStats], Order] = {}
        self._scheduler.begin()
        while running or (jobs and time.monotonic() < end):
            for order in self._scheduler.orders(jobs, end):
                batch = dataclasses.replace(order.batch, time_left=self._last_moment - time.monotonic())
                running[self._pool.submit(order.worker, batch)] = order
            if not running:
                time.sleep(0.2)
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                order = running.pop(future)
                self._scheduler.finish(order, None if future.exception() else future.result().seconds)
                self._record(order.job, future)
                if order.job.progress == 1 and order.job in jobs:
                    jobs.remove(order.job)
            update()

    def _record(self, job: Job, future: "Future[sinter.AnonTaskStats]") -> None:
        try:
            counts = future.result()
        except InputError:
            raise
        except Exception as error:
            name = f"task {job.task.json_metadata}"
            if not self._pool.is_death(error):
                raise CollectionError(
                    f"sampling {name} failed: {first_line(error)}; finished batches are kept."
                ) from error
            job.deaths += 1
            if job.deaths >= _MAX_DEATHS:
                raise CollectionError(
                    f"workers died {job.deaths} times in a row on {name}, probably for lack of memory; "
                    "run again with fewer `processes` to resume."
                ) from error
            warn("a worker died; its unfinished batch is taken again.")
            return
        job.deaths = 0
        if not counts.shots:  # A replica was given up.
            return
        if counts.custom_counts[WHOLE_HISTORY] and not job.explained and isinstance(job.sampler, Sampler):
            job.explained = True
            warn(str(job.sampler.explain(job.task)))
        if file := self._open_estimates() if isinstance(job.task, ReplicaTask) else self._file:
            file.append(job.row(counts))
        job.total = self._totals[job.task.strong_id()] = job.total + counts
