"""The one path of every search: measure, look, move the grid, and in the end leave stats, plots and an answer."""

import contextlib
import os
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import sinter

from qectempo.analysis import save_plots
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.support import check_number
from qectempo.sinter_tasks.collection import Workers

from ._counting import Counting
from ._recommendation import Recommendation, flag_threshold, recommend
from ._search import Search
from ._sweep import Measurer, Sweep

SECONDS_PER_MEMORY = 35
_PASSES = 5  # A search gets to look at its results at least this often.
_SHORTEST_PASS = 3
_FIRST_PASS = 2  # In it, nothing is known of how rare errors are.
_TOO_FEW_ERRORS = 30


def _stand_in(search: Search, cpu_seconds: float) -> Sweep | None:
    """A noisier sweep, if this one offers it and cannot itself have enough errors in the time that is left."""
    if search.sweep.stand_in is None or not search.is_sampled or cpu_seconds <= 1:
        return None
    points = [point for _, point in search.measured]
    each = cpu_seconds / len(points)
    expected = sorted(point.errors + (point.errors + 0.5) * each / max(point.seconds, 1e-3) for point in points)
    if expected[len(expected) // 3] >= _TOO_FEW_ERRORS:
        return None
    rounds_a_second = sum(point.shots * point["r"] for point in points) / sum(point.seconds for point in points)
    return search.sweep.stand_in(rounds_a_second * each)


def run_searches(sweeps: Sequence[Sweep], measurer: Measurer, *, precision: float, seconds: float) -> list[Search]:
    """Measures until every search is as precise as asked, or the time is up."""
    searches = [Search(sweep, precision) for sweep in sweeps]
    end = time.monotonic() + seconds
    while active := [search for search in searches if not search.done]:
        requests = [search.requests() for search in active]
        is_under_way = any(search.is_sampled for search in active)
        longest = max(seconds / _PASSES, _SHORTEST_PASS) if is_under_way else _FIRST_PASS
        points = iter(
            measurer.measure(
                [request for asked in requests for request in asked],
                seconds=max(0.01, min(end - time.monotonic(), longest)),
                label=f"d = {', '.join(str(search.sweep.distance) for search in active)}",
            )
        )
        left = end - time.monotonic()
        for search, asked in zip(active, requests, strict=True):
            search.update(asked, [next(points) for _ in asked])
            if other := _stand_in(search, left * measurer.workers / len(active)):
                searches[searches.index(search)] = Search(other, precision)
        if left <= 0:
            break
    return searches


def _save_plots(stats: list[sinter.TaskStats], sweep: Sweep, out: str | os.PathLike[str]) -> list[Path]:
    # There may be too few points to plot, and the recommendation says all that the plots would warn of.
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=QectempoWarning):
        return save_plots(
            stats,
            out,
            kinds=("rate", "probability", "gain", "optimum"),
            baseline=sweep.limits.baseline,
            min_interval=sweep.limits.min_interval,
            unit=sweep.unit,
        )
    return []


def run_study(
    sweeps: Sequence[Sweep],
    *,
    out: str | os.PathLike[str],
    max_seconds: float | None,
    precision: float,
    workers: Workers,
) -> list[Recommendation]:
    """Finds each sweep's best interval, and leaves circuits, stats.csv and plots in `out`."""
    check_number("precision", precision)
    memories = sum(len(sweep.bases) for sweep in sweeps)
    seconds = SECONDS_PER_MEMORY * memories if max_seconds is None else check_number("max_seconds", max_seconds)
    stats_file, circuit_folder = Path(out, "stats.csv"), Path(out, "circuits")
    with workers.collector(stats_file) as collector:
        collector.deadline(seconds)  # Compiles the sampler, so that the clock starts after that.
        counting = Counting(collector, circuit_folder)
        searches = run_searches(sweeps, counting, precision=precision, seconds=seconds)
    stats = counting.stats([request for search in searches for request, _ in search.measured])
    written = (circuit_folder, stats_file, *_save_plots(stats, sweeps[0], out))
    files = tuple(path for path in written if path.exists())
    return flag_threshold([recommend(search, files=files) for search in searches])
