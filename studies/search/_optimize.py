"""Finds the best syndrome interval by simulation."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qectempo.analysis import Ansatz, Prediction, predict
from qectempo.circuits import InputError, Memory, PhenomenologicalNoise
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.experiments import check_grid

from ._counting import Counted, run_searches
from ._recommendation import TOO_RARE, Recommendation, flag_threshold, recommend
from ._search import Memories, Sweep

_STAND_IN_ERRORS = 1000


@dataclass(frozen=True, kw_only=True)
class _Model:
    """Constant phenomenological noise at one distance."""

    distance: int
    noise: PhenomenologicalNoise
    idle_rate: float
    bases: tuple[str, ...]
    prediction: Prediction
    min_interval: float

    @property
    def ansatz(self) -> Ansatz:
        return Ansatz.paper(distance=self.distance, b_read=self.noise.b_read, noise=self.noise.model)

    def flips_per_round(self, interval: float) -> float:
        return interval * self.ansatz.rate(
            distance=self.distance, p=self.noise.p, idle_rate=self.idle_rate, interval=interval
        )

    def memory(self, basis: str, interval: float, rounds: int) -> Memory:
        return Memory(
            distance=self.distance,
            p=self.noise.p,
            idle_rate=self.idle_rate,
            interval=interval,
            rounds=rounds,
            b_read=self.noise.b_read,
            noise=self.noise.model,
            basis=basis,
        )

    def sweep(self) -> Sweep:
        if self.min_interval:
            self.memory(self.bases[0], self.min_interval, 1)  # Refuses a minimum at which nothing can be simulated.
        return Sweep(
            distance=self.distance,
            bases={basis: Memories(partial(self.memory, basis)) for basis in self.bases},
            flips_per_round=self.flips_per_round,
            guess=self.prediction.interval,
            baseline=self.prediction.baseline,
            min_interval=self.min_interval,
            max_interval=0.99 * self.noise.max_exposure / self.idle_rate,
        )

    def noisier(self, counted: Counted, cpu_seconds: float) -> "_Model | None":
        """The same model at the lowest p, still well below the threshold, at which errors can be sampled in time."""
        rounds_run = sum(stat.shots * stat.json_metadata["r"] for stat in counted.stats)
        rounds = rounds_run / sum(stat.seconds for stat in counted.stats) * cpu_seconds / len(counted.stats)
        model = None
        for step in range(12, 0, -1):
            p = float(f"{self.ansatz.p_th * 0.6 * 0.8 ** (step - 1):.2g}")
            if p > self.noise.p:
                model = dataclasses.replace(self, noise=dataclasses.replace(self.noise, p=p))
                if rounds * model.flips_per_round(self.prediction.interval) > _STAND_IN_ERRORS:
                    break
        return model


def _extrapolate(result: Recommendation, sampled: float, wanted: float) -> Recommendation:
    if sampled == wanted:
        return result
    if result.optimum is None:
        note = f"errors are too rare to count at p = {wanted:g}, and p = {sampled:g} was tried in its place"
        return dataclasses.replace(result.with_notes(note), status=TOO_RARE)
    factor = (wanted / sampled) ** ((result.distance + 1) / 2)
    note = (
        f"EXTRAPOLATED: errors are too rare to sample at p = {wanted:g}. This was measured at p = {sampled:g} and the "
        "rate scaled by p^((d+1)/2); its interval leaves out the error of that law, which can be severalfold"
    )
    parts = {basis: rate * factor for basis, rate in result.optimum.rate_by_basis.items()}
    optimum = dataclasses.replace(result.optimum, rate=result.optimum.rate * factor, rate_by_basis=parts)
    return dataclasses.replace(result.with_notes(note), optimum=optimum, extrapolated=True, status=TOO_RARE)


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
    bases = chosen_bases(basis)
    models = {
        x.distance: _Model(distance=x.distance, noise=faults, bases=bases, prediction=x, **shared) for x in predictions
    }
    sweeps = [model.sweep() for model in models.values()]
    for model in models.values():
        model.memory(
            bases[0], min(model.prediction.interval, sweeps[0].max_interval), 1
        )  # Checks the rest before sampling.

    def stand_in(counted: Counted, cpu_seconds: float) -> Sweep | None:
        if model := models[counted.search.sweep.distance].noisier(counted, cpu_seconds):
            models[model.distance] = model
        return model.sweep() if model else None

    searches, files = run_searches(
        sweeps, out=out, max_seconds=max_seconds, precision=precision, stand_in=stand_in, **options
    )
    results = [
        _extrapolate(recommend(counted, prediction=model.prediction, files=files), model.noise.p, p)
        for counted, model in zip(searches, models.values(), strict=True)
    ]
    return flag_threshold(results)
