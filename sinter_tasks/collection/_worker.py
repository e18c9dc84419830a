"""What runs in a worker: one batch of one task, on a sampler that stays compiled between batches."""

import atexit
import collections
import contextlib
import gc
import importlib.metadata
import math
import os
import pickle
import signal
import threading
import time
import warnings
from dataclasses import dataclass

import numpy as np
import psutil
import sinter

from qectempo.circuits import QectempoWarning
from qectempo.circuits.noise import has_leakage
from qectempo.sinter_tasks.decoding import compile_decoder, sampled_by_stim
from qectempo.sinter_tasks.own_weights import decoded_with_mean_leakage
from qectempo.sinter_tasks.rare import CompiledReplicas
from qectempo.sinter_tasks.sampling import load_compiled_code

__version__ = importlib.metadata.version("qectempo")  # When this was loaded. An upgrade changes only what is on disk.
_OBJECTS_BETWEEN_SEARCHES = 200_000  # For garbage. At the usual 700, those take a quarter of a graph's set-up.
_OWN_SAMPLER_SHOTS = 1024  # The most that a user's sampler is asked for at once, unless it throttles itself.
_CACHED_SAMPLERS = 64
_local = threading.local()


@dataclass(frozen=True, kw_only=True)
class Batch:
    """An order for shots, ended by whichever limit comes first.

    `payload` is the pickled (task, sampler), which needs `memory` bytes. Other tasks' samplers may keep `cache_bytes`.
    A worker reuses a sampler only under the same `key`. That names the collector as well as the task, since a task's id
    holds only its decoder's name, and a cluster's workers outlive a collector. One replica of an estimate may take far
    longer than `seconds`, and is given up after `time_left`. With a `seed`, all the shots are taken, whatever the time
    and the errors: `block` at a time, each block from that seed and the number of its first shot.
    """

    key: str
    payload: bytes
    memory: int
    cache_bytes: int
    shots: int
    errors: float
    seconds: float
    time_left: float = math.inf
    seed: int | None = None
    first_shot: int = 0
    block: int = 1


def running_version() -> str:
    """The version of this package that this process has loaded."""
    return __version__


class _Runner:
    """A compiled sampler, and the number of shots that it takes in a fraction of a second."""

    def __init__(self, batch: Batch) -> None:
        task, sampler = pickle.loads(batch.payload)
        with warnings.catch_warnings(action="ignore", category=QectempoWarning):  # The collector speaks for us.
            if isinstance(sampler, sinter.Sampler):
                self.sampler = sampler.compiled_sampler_for_task(task)
            elif has_leakage(task.circuit):
                self.sampler = decoded_with_mean_leakage(task, sampler)
            else:
                self.sampler = sampled_by_stim(task, compile_decoder(sampler, task.detector_error_model))
        self.memory = batch.memory
        self._shots = 1

    def sample(self, shots: int) -> sinter.AnonTaskStats:
        if self.sampler.handles_throttling():
            return self.sampler.sample(shots)
        start = time.monotonic()
        stats = self.sampler.sample(min(shots, self._shots))
        if time.monotonic() - start < 0.1:
            self._shots = min(4 * self._shots, _OWN_SAMPLER_SHOTS)
        return stats


def _runner(batch: Batch) -> _Runner:
    cache = _local.__dict__.setdefault("runners", collections.OrderedDict())
    runner = cache.pop(batch.key, None)
    while len(cache) >= _CACHED_SAMPLERS or sum(other.memory for other in cache.values()) > batch.cache_bytes:
        cache.popitem(last=False)
    cache[batch.key] = runner or _Runner(batch)
    return cache[batch.key]


def forget_tasks() -> None:
    """Frees the samplers of a collection that has ended."""
    _local.__dict__.clear()


def run_batch(batch: Batch) -> sinter.AnonTaskStats:
    """Samples until a limit is met. Without a seed, every worker and every retry draws afresh."""
    start = time.monotonic()
    runner = _runner(batch)
    if batch.seed is not None:
        total, end_shot = sinter.AnonTaskStats(), batch.first_shot + batch.shots
        for first in range(batch.first_shot, end_shot, batch.block):
            seed = np.random.SeedSequence(batch.seed, spawn_key=[first])
            total += runner.sampler.sample_from(seed, min(batch.block, end_shot - first))
        return total
    if isinstance(runner.sampler, CompiledReplicas):
        runner.sampler.stop_at(start + batch.time_left)
    end = time.monotonic() + batch.seconds
    total = runner.sample(batch.shots)
    while 0 < total.shots < batch.shots and total.errors < batch.errors and time.monotonic() < end:
        total += runner.sample(batch.shots - total.shots)
        if time.monotonic() > start + batch.time_left:
            break
    return total


def import_libraries() -> None:
    """Loads what is imported late, while the parent is still preparing tasks."""
    # The imports make many objects that stay for good. Searching them for garbage is a tenth of a worker's start.
    gc.disable()
    try:
        for name in ("numba", "pymatching", "scipy.sparse.csgraph"):
            importlib.import_module(name)
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
        gc.enable()


def load_kept_code() -> None:
    """Loads the machine code of an earlier run, if there is any."""
    from qectempo.sinter_tasks.decoding.sieve import is_compiled

    if is_compiled():
        load_compiled_code()


def serve(parent: int) -> None:
    """Makes a local worker leave Ctrl-C to its parent, and exit when the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    atexit.register(os._exit, 0)  # Its parent would else wait while it frees all that it has loaded.

    def watch() -> None:
        # On Windows a child keeps its parent's id after the parent is gone, so the process itself is watched.
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
