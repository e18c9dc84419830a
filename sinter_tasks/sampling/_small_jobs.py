"""The sampler for a job that may well be over before numba could have compiled anything."""

import functools
from collections.abc import Callable

import sinter

from qectempo.circuits.experiments import has_loop_tag
from qectempo.circuits.noise import has_own_weights
from qectempo.sinter_tasks.decoding import is_matched
from qectempo.sinter_tasks.error_models import NotWindowableError

from ._sampler import Sampler, windowed_sampler

# A process compiles once it has sampled for so many seconds without, which is about what compiling takes.
_SECONDS_BEFORE_COMPILING = 10


class _Uncompiled(sinter.CompiledSampler):
    seconds = 0.0  # Of all of them in this process.

    def __init__(self, slow: sinter.CompiledSampler, make_fast: Callable[[], sinter.CompiledSampler]) -> None:
        self._slow, self._fast = slow, functools.cache(make_fast)

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        if _Uncompiled.seconds > _SECONDS_BEFORE_COMPILING:
            return self._fast().sample(suggested_shots)
        stats = self._slow.sample(suggested_shots)
        _Uncompiled.seconds += stats.seconds
        return stats


class SmallJobSampler(Sampler):
    """Where nothing has been compiled yet, it starts with Stim and PyMatching. That changes only the speed."""

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        from qectempo.sinter_tasks.decoding.sieve import is_compiled

        make_fast = functools.partial(super().compiled_sampler_for_task, task)
        if is_compiled() or has_own_weights(task.circuit) or has_loop_tag(task.circuit) or not is_matched(task):
            return make_fast()
        try:
            return _Uncompiled(windowed_sampler(task, self._decoder(task, sieve=False), by_stim=True), make_fast)
        except NotWindowableError:
            return make_fast()
