"""Finds the best syndrome interval by simulation."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import Ansatz, Optimum, Prediction, predict, save_plots
from qectempo.analysis._rates import json_pair
from qectempo.circuits import InputError, Memory, PhenomenologicalNoise, write_circuits
from qectempo.circuits._checks import check_number
from qectempo.circuits._memory import check_grid
from qectempo.sinter_tasks import Collector, make_task

from ._search import Search, Sweep

SECONDS_PER_DISTANCE = 35
_TOO_FEW_ERRORS = 30
_STAND_IN_ERRORS = 1000


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The answer at one distance.

    Attributes:
        optimum: What simulation found, or None if it found nothing.
        prediction: What the ansatz says, where it applies.
        extrapolated: Whether errors were too rare to sample. Then `optimum` was measured at a higher p and scaled
            by the ansatz, or is None.
    """

    distance: int
    optimum: Optimum | None
    prediction: Prediction | None
    extrapolated: bool
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The row that `qectempo optimize --json` prints."""
        predicted = self.prediction.to_json() if self.prediction else None
        if self.optimum:
            row = self.optimum.to_json() | {"source": "extrapolated" if self.extrapolated else "simulation"}
        elif predicted and self.extrapolated:
            row = predicted | {"rate_interval": None, "gain_interval": None}
        else:
            row = {"d": self.distance, "source": "none", "dt_within_5_percent": None}
            row |= json_pair("dt_opt", None) | json_pair("rate", None) | json_pair("gain", None)
        return row | {"extrapolated": self.extrapolated, "predicted": predicted, "notes": list(self.notes)}


def run_searches(
    sweeps: Sequence[Sweep],
    *,
    out: str | os.PathLike[str],
    max_seconds: float | None,
    precision: float,
    stand_in: Callable[[Search, float], Sweep | None] = lambda search, seconds: None,
    unit: str = "",
    **options: Any,
) -> list[Search]:
    """Samples until every search is tight or the time is up, and leaves circuits, stats.csv and plots in `out`.

    Where errors prove too rare, `stand_in` may offer another sweep for the CPU seconds that remain.
    """
    budget = SECONDS_PER_DISTANCE * len(sweeps) if max_seconds is None else check_number("max-seconds", max_seconds)
    searches = [Search(sweep, check_number("precision", precision)) for sweep in sweeps]
    with Collector(Path(out, "stats.csv"), **options) as collector:
        end = collector.deadline(budget)
        while (active := [s for s in searches if not s.done]) and (left := end - time.monotonic()) > 0:
            batches = [search.experiments() for search in active]
            write_circuits([e for batch in batches for e in batch], Path(out, "circuits"))
            tasks = []
            for search, batch in zip(active, batches, strict=True):
                for experiment in batch:
                    tasks.append(make_task(experiment, decoder=collector.decoder))
                    tasks[-1].collection_options = sinter.CollectionOptions(max_errors=search.errors)
            label = f"d = {', '.join(str(search.sweep.distance) for search in active)}"
            stats = iter(collector.collect(tasks, max_seconds=min(left, max(budget / 5, 3)), label=label))
            share = (end - time.monotonic()) * collector.workers / len(active)
            for search, batch in zip(active, batches, strict=True):
                search.update([next(stats) for _ in batch])
                if share > 1 and search.expected_errors(share) < _TOO_FEW_ERRORS and (other := stand_in(search, share)):
                    searches[searches.index(search)] = Search(other, precision)
    sweep = sweeps[0]
    if len({stat.json_metadata["dt"] for search in searches for stat in search.stats}) > 1:
        final = [stat for search in searches for stat in search.stats]
        kinds = ("rate", "probability", "gain", "optimum")
        save_plots(final, out, kinds=kinds, baseline=sweep.baseline, min_interval=sweep.min_interval, unit=unit)
    return searches


def recommend(search: Search, prediction: Prediction | None = None) -> Recommendation:
    """The outcome of a search."""
    notes = [*(search.optimum.notes if search.optimum else ()), *search.notes()]
    saturated = bool(search.stats) and all(stat.errors > 0.3 * stat.shots for stat in search.stats)
    if search.optimum is None and saturated:
        notes.append("even the shortest runs saturate, so the code does not protect at this noise; lower the noise")
    elif search.optimum is None:
        notes.append("errors are too rare to sample in the time given; raise --max-seconds")
    return Recommendation(
        distance=search.sweep.distance,
        optimum=search.optimum,
        prediction=prediction,
        extrapolated=search.optimum is None and not saturated and prediction is not None,
        notes=tuple(notes),
    )


@dataclass(frozen=True, kw_only=True)
class _Model:
    """Constant phenomenological noise at one distance."""

    distance: int
    noise: PhenomenologicalNoise
    idle_rate: float
    basis: str
    prediction: Prediction
    min_interval: float

    @property
    def ansatz(self) -> Ansatz:
        return Ansatz.paper(distance=self.distance, b_read=self.noise.b_read, noise=self.noise.model)

    def flips_per_round(self, interval: float) -> float:
        return interval * self.ansatz.rate(
            distance=self.distance, p=self.noise.p, idle_rate=self.idle_rate, interval=interval
        )

    def memory(self, interval: float, rounds: int) -> Memory:
        return Memory(
            distance=self.distance,
            p=self.noise.p,
            idle_rate=self.idle_rate,
            interval=interval,
            rounds=rounds,
            b_read=self.noise.b_read,
            noise=self.noise.model,
            basis=self.basis,
        )

    def sweep(self) -> Sweep:
        if self.min_interval:
            self.memory(self.min_interval, 1)  # Refuses a minimum at which nothing can be simulated.
        return Sweep(
            distance=self.distance,
            experiment=self.memory,
            flips_per_round=self.flips_per_round,
            guess=self.prediction.interval,
            baseline=self.prediction.baseline,
            min_interval=self.min_interval,
            max_interval=0.99 * self.noise.max_exposure / self.idle_rate,
        )

    def noisier(self, search: Search, cpu_seconds: float) -> "_Model | None":
        """The same model at the lowest p, still well below the threshold, at which errors can be sampled in time."""
        rounds_run = sum(stat.shots * stat.json_metadata["r"] for stat in search.stats)
        rounds = rounds_run / sum(stat.seconds for stat in search.stats) * cpu_seconds / len(search.experiments())
        model = None
        for step in range(12, 0, -1):
            p = float(f"{self.ansatz.p_th * 0.6 * 0.8 ** (step - 1):.2g}")
            if p > self.noise.p:
                model = dataclasses.replace(self, noise=dataclasses.replace(self.noise, p=p))
                if rounds * model.flips_per_round(self.prediction.interval) > _STAND_IN_ERRORS:
                    break
        return model


def _extrapolate(result: Recommendation, sampled: float, wanted: float) -> Recommendation:
    if result.optimum is None or sampled == wanted:
        return result
    rate = result.optimum.rate * (wanted / sampled) ** ((result.distance + 1) / 2)
    note = (
        f"EXTRAPOLATED: errors are too rare to sample at p = {wanted:g}. This was measured at p = {sampled:g} and the "
        "rate scaled by p^((d+1)/2); its interval leaves out the error of that law, which can be severalfold"
    )
    optimum = dataclasses.replace(result.optimum, rate=rate)
    return dataclasses.replace(result, optimum=optimum, extrapolated=True, notes=(note, *result.notes))


def optimize(
    *,
    distances: Sequence[int],
    p: float,
    idle_rate: float,
    out: str | os.PathLike[str],
    b_read: float = 1,
    noise: str = "bitflip",
    basis: str = "Z",
    baseline: float | None = None,
    min_interval: float = 0,
    max_seconds: float | None = None,
    precision: float = 0.03,
    **options: Any,
) -> list[Recommendation]:
    """The best interval at each distance under constant phenomenological noise, by simulation.

    Args:
        out: A folder for the circuits, stats.csv and plots. A second call on it resumes.
        baseline: The interval that gains are measured against. The default is 1, or `min_interval` if longer.
        max_seconds: The time for sampling, all distances together. The default is 35 for each.
        precision: Sampling stops when the 95% intervals of the best interval, rate and gain are within this fraction.
        options: Passed to `qectempo.sinter_tasks.Collector`.
    """
    check_grid(distance=distances)
    shared: dict[str, Any] = {"idle_rate": idle_rate, "min_interval": min_interval}
    predictions = [predict(distance=d, p=p, b_read=b_read, noise=noise, baseline=baseline, **shared) for d in distances]
    if math.isinf(predictions[0].interval):
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    faults = PhenomenologicalNoise(p=p, b_read=b_read, model=noise)
    models = {
        x.distance: _Model(distance=x.distance, noise=faults, basis=basis, prediction=x, **shared) for x in predictions
    }
    sweeps = [model.sweep() for model in models.values()]
    for model in models.values():
        model.memory(min(model.prediction.interval, sweeps[0].max_interval), 1)  # Checks the rest before sampling.

    def stand_in(search: Search, cpu_seconds: float) -> Sweep | None:
        if model := models[search.sweep.distance].noisier(search, cpu_seconds):
            models[model.distance] = model
        return model.sweep() if model else None

    searches = run_searches(sweeps, out=out, max_seconds=max_seconds, precision=precision, stand_in=stand_in, **options)
    return [
        _extrapolate(recommend(search, model.prediction), model.noise.p, p)
        for search, model in zip(searches, models.values(), strict=True)
    ]
