"""Runs searches by counting errors, and leaves their circuits, stats and plots in a folder."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import Point, save_plots
from qectempo.analysis.fits import sweep_groups
from qectempo.circuits import InputError, QectempoWarning, write_circuits
from qectempo.circuits.support import check_number
from qectempo.sinter_tasks import Collector, make_task

from ._search import Request, Search, Sweep

SECONDS_PER_MEMORY = 35
_PASSES = 5  # A search gets to look at its results at least this often.
_SHORTEST_PASS = 3
_FIRST_PASS = 2  # In it, nothing is known of how rare errors are.
_PILOT_SHOTS = 20
_TOO_FEW_ERRORS = 30


@dataclass
class Counted:
    """A search, and the stats of the runs that it last asked for."""

    search: Search
    stats: list[sinter.TaskStats] = field(default_factory=list)
    is_sampled: bool = False  # Whether every one of those runs has had more than its set-up.

    def expected_errors(self, cpu_seconds: float) -> float:
        """The errors that a typical run would have after this much more sampling of the whole grid."""
        each = cpu_seconds / len(self.stats)
        counts = sorted(stat.errors + (stat.errors + 0.5) * each / max(stat.seconds, 1e-3) for stat in self.stats)
        return float(counts[len(counts) // 3])


def _point(stat: sinter.TaskStats) -> Point | None:
    return sweep_groups([stat])[0].points[0] if stat.shots > stat.discards else None


class _Tasks:
    """Each experiment's task, made and written to a file only once."""

    def __init__(self, folder: Path, decoder: str) -> None:
        self._folder, self._decoder = folder, decoder
        self._made: dict[str, sinter.Task] = {}

    def of(self, request: Request) -> sinter.Task:
        name = request.experiment.file_name()
        if name not in self._made:
            self._made[name] = make_task(request.experiment, decoder=self._decoder)
            write_circuits([request.experiment], self._folder)
        task = self._made[name]
        task.collection_options = sinter.CollectionOptions(max_errors=request.errors, max_shots=request.shots)
        return task


def run_searches(
    sweeps: Sequence[Sweep],
    *,
    out: str | os.PathLike[str],
    max_seconds: float | None,
    precision: float,
    stand_in: Callable[[Counted, float], Sweep | None] = lambda counted, seconds: None,
    unit: str = "",
    **options: Any,
) -> tuple[list[Counted], tuple[Path, ...]]:
    """Samples until every search is tight or the time is up. Returns the searches, and the files that they left.

    Where errors prove too rare, `stand_in` may offer another sweep for the CPU seconds that remain.
    """
    memories = sum(len(sweep.bases) for sweep in sweeps)
    budget = SECONDS_PER_MEMORY * memories if max_seconds is None else check_number("max-seconds", max_seconds)
    searches = [Counted(Search(sweep, check_number("precision", precision))) for sweep in sweeps]
    stats_file, circuit_folder = Path(out, "stats.csv"), Path(out, "circuits")
    with Collector(stats_file, **options) as collector:
        tasks = _Tasks(circuit_folder, collector.decoder)
        end = collector.deadline(budget)
        while (active := [each for each in searches if not each.search.done]) and time.monotonic() < end:
            requests = [each.search.requests() for each in active]
            batch = [tasks.of(request) for asked in requests for request in asked]
            longest = max(budget / _PASSES, _SHORTEST_PASS) if any(each.is_sampled for each in active) else _FIRST_PASS
            seconds = max(0.01, min(end - time.monotonic(), longest))
            label = f"d = {', '.join(str(each.search.sweep.distance) for each in active)}"
            stats = iter(collector.collect(batch, max_seconds=seconds, label=label))
            share = (end - time.monotonic()) * collector.workers / len(active)
            for each, asked in zip(active, requests, strict=True):
                totals = [next(stats) for _ in asked]
                each.search.update(asked, [_point(stat) for stat in totals])
                each.stats = [stat for stat in totals if stat.shots] or each.stats
                each.is_sampled = min(stat.shots for stat in totals) >= _PILOT_SHOTS
                is_hopeless = each.is_sampled and share > 1 and each.expected_errors(share) < _TOO_FEW_ERRORS
                if is_hopeless and (other := stand_in(each, share)):
                    each.search, each.stats, each.is_sampled = Search(other, precision), [], False
    plots: list[Path] = []
    # There may be too few points to plot, and the recommendation says all that the plots would warn of.
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=QectempoWarning):
        plots = save_plots(
            [stat for each in searches for stat in each.stats],
            out,
            kinds=("rate", "probability", "gain", "optimum"),
            baseline=sweeps[0].baseline,
            min_interval=sweeps[0].min_interval,
            unit=unit,
        )
    return searches, tuple(path for path in (circuit_folder, stats_file, *plots) if path.exists())
