"""Finds the best syndrome interval by simulation."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qectempo.analysis import Ansatz, Prediction, paper_threshold, predict
from qectempo.circuits import InputError, Memory, PhenomenologicalNoise
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.experiments import check_grid
from qectempo.sinter_tasks.collection import Workers

from ._recommendation import Recommendation
from ._study import run_study
from ._sweep import Limits, Memories, Sweep

_NEARLY = 0.99  # The longest interval stops this short of mixing the data completely.


@dataclass(frozen=True, kw_only=True)
class _Model:
    """Constant phenomenological noise at one distance."""

    distance: int
    noise: PhenomenologicalNoise
    idle_rate: float
    bases: tuple[str, ...]
    prediction: Prediction
    limits: Limits

    @property
    def ansatz(self) -> Ansatz:
        """It chooses the first run lengths, so a change to it would keep old folders from resuming."""
        threshold = paper_threshold(self.noise.b_read, self.noise.model)
        return Ansatz(A=Ansatz.paper(distance=self.distance).A, p_th=threshold)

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
        longest = _NEARLY * self.noise.max_exposure / self.idle_rate
        # Making these two refuses what cannot be simulated, before anything is sampled.
        self.memory(self.bases[0], min(self.prediction.interval, longest), 1)
        self.memory(self.bases[0], self.limits.min_interval or longest, 1)
        return Sweep(
            distance=self.distance,
            bases={basis: Memories(partial(self.memory, basis)) for basis in self.bases},
            flips_per_round=self.flips_per_round,
            guess=self.prediction.interval,
            limits=self.limits,
            max_interval=longest,
            prediction=self.prediction,
        )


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
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> list[Recommendation]:
    """Finds the best interval at each distance under constant phenomenological noise, by simulation.

    Args:
        distances: The code distances.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        out: A folder for the circuits, stats.csv and plots. A second call on it resumes.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        basis: "X", "Z", or "both" for R_X + R_Z.
        baseline: The interval that gains are measured against. The default is 1, or `min_interval` if longer.
        min_interval: The shortest interval that the hardware allows.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% intervals of the best interval, rate and gain are within this fraction.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress on stderr.

    Returns:
        For each distance: the best interval, its rate and its gain, as far as they could be measured.
    """
    check_grid(distance=distances)
    limits = Limits.resolve(baseline, min_interval)
    predictions = {
        d: predict(distance=d, p=p, idle_rate=idle_rate, b_read=b_read, noise=noise, **vars(limits)) for d in distances
    }
    if math.isinf(predictions[distances[0]].interval):
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    faults, bases = PhenomenologicalNoise(p=p, b_read=b_read, model=noise), chosen_bases(basis)
    sweeps = [
        _Model(distance=x.distance, noise=faults, idle_rate=idle_rate, bases=bases, prediction=x, limits=limits).sweep()
        for x in predictions.values()
    ]
    workers = Workers(decoder, custom_decoders, processes, scheduler, progress)
    return run_study(sweeps, out=out, max_seconds=max_seconds, precision=precision, workers=workers)
