"""The one path of every search: measure, look, move the grid, and in the end leave stats, plots and an answer."""

import dataclasses
import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from qectempo.circuits import InputError
from qectempo.circuits.support import check_number, check_path
from qectempo.sinter_tasks.collection import ESTIMATES_FILE, Sampling
from qectempo.sinter_tasks.rare import detection_shares, fits_an_estimate
from qectempo.sinter_tasks.sampling import MATCHING_DECODERS
from qectempo.studies.reporting import About, Answer

from ._measurers import Counting, Estimating
from ._recommendation import Recommendation, flag_threshold, recommend
from ._search import Search
from ._slope_search import SlopeSearch
from ._sweep import Measurer, Sweep

SECONDS_PER_MEMORY = 35
_SMALL_DISTANCE = 5  # A search up to this distance may take less time than compiling the sampler.
_BUDGET_ROUNDS = 20
_PASSES = 5  # A search gets to look at its results at least this often.
_SHORTEST_PASS = 3
_FIRST_PASS = 2  # In it, nothing is known of how rare errors are.
_RARE_SECONDS_PER_MEMORY = 150
_SHORTEST_ESTIMATE = 8  # In CPU seconds. With less left, what has been counted is the better answer.
_CERTAINLY_RARE = 1e-8  # Where the guess at the flips a round is below this, counting is not even tried.

AnySearch = TypeVar("AnySearch", Search, SlopeSearch)


def run_searches(
    searches: Sequence[AnySearch],
    measurer: Measurer,
    *,
    seconds: float,
    gives_up: Callable[[AnySearch, float], bool] = lambda search, cpu_seconds: False,
) -> list[AnySearch]:
    """Measures until every search is done or the time is up. Returns those that were given up, whose time is left."""
    given_up: list[AnySearch] = []
    end = time.monotonic() + seconds
    while active := [search for search in searches if not search.done and search not in given_up]:
        requests = [search.requests() for search in active]
        is_under_way = any(search.is_sampled or isinstance(search, SlopeSearch) for search in active)
        longest = max(seconds / _PASSES, _SHORTEST_PASS) if is_under_way else _FIRST_PASS
        measurements = iter(
            measurer.measure(
                [request for asked in requests for request in asked],
                seconds=max(0.01, min(end - time.monotonic(), longest)),
                label=f"d = {', '.join(search.sweep.shape for search in active)}",
            )
        )
        share = (end - time.monotonic()) / len(active)
        for search, asked in zip(active, requests, strict=True):
            points, complete = zip(*(next(measurements) for _ in asked), strict=True)
            search.update(asked, points, is_complete=all(complete))
            if not search.done and gives_up(search, share * measurer.workers):
                given_up.append(search)
                end -= share
        if time.monotonic() >= end:
            break
    return given_up


def _is_better_estimated(search: Search, cpu_seconds: float) -> bool:
    return cpu_seconds > _SHORTEST_ESTIMATE and search.is_too_rare(cpu_seconds) and _fits_an_estimate(search.sweep)


def _fits_an_estimate(sweep: Sweep) -> bool:
    circuits = (request.experiment.circuit() for request in SlopeSearch(sweep, 1).requests()[:1])
    return all(map(fits_an_estimate, circuits))


def _memories(sweeps: Iterable[Sweep]) -> int:
    return sum(len(sweep.bases) for sweep in sweeps)


def _shares(sweep: Sweep, interval: float) -> dict[str, float]:
    """The budget of the detection events, from runs that are long enough for their ends to matter little."""
    runs = (each.make(interval, each.nearest_rounds(_BUDGET_ROUNDS)) for each in sweep.bases.values())
    return detection_shares(run.circuit() for run in runs)


def run_study(
    sweeps: Sequence[Sweep],
    *,
    out: str | os.PathLike[str] | None,
    max_seconds: float | None,
    precision: float,
    sampling: Sampling,
    about: About,
) -> Answer[Recommendation]:
    """Finds each sweep's best interval, and leaves circuits, stats.csv, plots and a report in `out`."""
    if out is not None:
        check_path("out", out)
    check_number("precision", precision)
    if max_seconds is not None:
        check_number("max_seconds", max_seconds)
    for sweep in sweeps:
        if sweep.matching_refusal and sampling.decoder in MATCHING_DECODERS:
            raise InputError(f"{sweep.matching_refusal}; give a `decoder` that takes such errors.")
    kept = [None if out is None else Path(out, name) for name in ("circuits", "stats.csv", ESTIMATES_FILE)]
    circuit_folder, stats_file, estimates_file = kept
    with sampling.collector(stats_file) as collector:
        if max_seconds is None and all(sweep.depth <= _SMALL_DISTANCE for sweep in sweeps):
            collector.expect_a_small_job()
        if max_seconds is None:
            end = collector.deadline(SECONDS_PER_MEMORY * _memories(sweeps))
        else:
            end = collector.stop_after(max_seconds)
        can_estimate = collector.can_estimate()
        rare = [
            s for s in sweeps if can_estimate and s.flips_per_round(s.guess) < _CERTAINLY_RARE and _fits_an_estimate(s)
        ]
        counted = [Search(sweep, precision) for sweep in sweeps if sweep not in rare]
        counting, estimating = Counting(collector, circuit_folder), Estimating(collector, circuit_folder)
        given_up = run_searches(
            counted,
            counting,
            seconds=(end - time.monotonic()) * len(counted) / len(sweeps),
            gives_up=lambda search, cpu_seconds: can_estimate and _is_better_estimated(search, cpu_seconds),
        )
        counted = [search for search in counted if search not in given_up]
        rare += [search.sweep for search in given_up]
        estimated = [SlopeSearch(sweep, precision) for sweep in rare]
        if estimated:
            collector.keep_estimates_in(estimates_file)
            seconds = end - time.monotonic() if max_seconds else _RARE_SECONDS_PER_MEMORY * _memories(rare)
            collector.stop_after(max(seconds, 0))
            run_searches(estimated, estimating, seconds=seconds)
    stats = counting.stats([request for search in counted for request, _ in search.measured])
    stats += estimating.stats([request for search in estimated for request, _ in search.measured])
    searches: list[Search | SlopeSearch] = [*counted, *estimated]
    searches.sort(key=lambda search: sweeps.index(search.sweep))
    results = flag_threshold([recommend(search) for search in searches])
    shares = {
        result.size: _shares(search.sweep, search.optimum.interval.value)
        for search, result in zip(searches, results, strict=True)
        if search.optimum
    }

    def answer_of(chosen: Sequence[Recommendation]) -> Answer[Recommendation]:
        return Answer(chosen, about=about, stats=stats, shares=shares, **vars(sweeps[0].limits))

    alone = [answer_of([result]) for result in results]
    results = [dataclasses.replace(each[0], advice=each.advice, caveat=each.caveat) for each in alone]
    answer = answer_of(results)
    if out is not None:
        files = (*(path for path in kept if path and path.exists()), *answer.write(out))
        answer[:] = [dataclasses.replace(result, files=files) for result in results]
    return answer
