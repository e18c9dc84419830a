"""Finds the best wait by circuit-level simulation of a device or a standard model."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from qectempo.analysis import Ansatz, device_model, predict_device
from qectempo.circuits import CircuitMemory, CircuitNoise, DeviceNoise, InputError, ScaledNoise
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.experiments import check_grid
from qectempo.circuits.support import check_distance, warn
from qectempo.sinter_tasks.collection import Workers

from ._recommendation import Recommendation
from ._study import run_study
from ._sweep import Limits, Memories, Sweep

_CIRCUIT_THRESHOLD = 0.006  # Roughly that of both scaled models. It only sizes the first runs.
_IDLE_WEIGHT = 10  # About what an idle error contributes to 1/Λ, for each unit of its probability.


def longest_interval(limits: Limits, *, cycle: float, t2: float) -> float:
    """Where a search stops: after a wait of T2 nothing is left to protect. There is always room for a first grid."""
    return max(4 * limits.min_interval, cycle + t2)


def _bases(noise: CircuitNoise, basis: str | None) -> tuple[str, ...]:
    rules = noise.rules()
    if basis is None and "CX" in rules and not {"RX", "MX"} <= rules.keys():
        warn("the noise model has no rules for RX and MX, so the X basis is unprotected here; add them.")
        return ("Z",)
    return chosen_bases(basis or "both")


def _sweep(noise: CircuitNoise, distance: int, bases: Sequence[str], limits: Limits) -> Sweep:
    cycle, decay = noise.cycle_time, noise.decay()
    unit = getattr(getattr(noise, "unit", None), "name", "")
    alone = f"this is the {bases[0]} memory alone: the other basis is unprotected, and a qubit needs both"
    prediction = None
    if isinstance(noise, DeviceNoise):
        prediction = predict_device(noise.device, distance=distance, unit=unit, **vars(limits))
        p, idle_rate = device_model(noise.device, "coherence")
    else:
        p = Ansatz().p_th * (noise.p / _CIRCUIT_THRESHOLD if isinstance(noise, ScaledNoise) else 0.5)
        idle_rate = _IDLE_WEIGHT * decay.fault(noise.idle_rate * cycle) * Ansatz().p_th / p
    if not idle_rate:
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    model = {"distance": distance, "idle_rate": idle_rate / cycle}

    def memories(basis: str) -> Memories:
        return Memories(lambda dt, r: CircuitMemory(distance=distance, noise=noise, interval=dt, rounds=r, basis=basis))

    too_long = 2 if prediction else 4  # Roughly by this factor, the ansatz overstates the best interval here.
    sweep = Sweep(
        distance=distance,
        bases={basis: memories(basis) for basis in bases},
        flips_per_round=lambda dt: dt * Ansatz().rate(p=p, interval=dt, **model),
        guess=max(limits.min_interval, Ansatz().optimal_interval(**model) / too_long),
        max_interval=longest_interval(limits, cycle=cycle, t2=decay.t2 / noise.idle_rate),
        limits=limits,
        unit=unit,
        prediction=prediction,
        notes=(alone,) if len(bases) == 1 else (),
    )
    memories(bases[0]).make(sweep.guess, 1)  # Checks the rest before sampling.
    return sweep


def optimize_circuit_level(
    noise: CircuitNoise,
    *,
    distances: Sequence[int],
    out: str | os.PathLike[str],
    basis: str | None = None,
    baseline: float | None = None,
    min_interval: float | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> list[Recommendation]:
    """Finds the best interval at each distance for a device or another circuit-level model, by simulation.

    Args:
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`. All times are in its unit.
        distances: The code distances.
        out: A folder for the circuits, stats.csv and plots. A second call on it resumes.
        basis: "X" or "Z" for one memory alone. The default, "both", minimises R_X + R_Z.
        baseline: The interval that gains are measured against. The default is no wait.
        min_interval: The shortest interval that the hardware allows.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% confidence intervals of the best interval, its rate and the gain are all
            within this fraction.
        decoder: "qectempo", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress on stderr.

    Returns:
        For each distance: the best interval, its rate and its gain, as far as they could be measured.
    """
    check_grid(distance=distances)
    limits = Limits.resolve(baseline, min_interval, cycle=noise.cycle_time)
    bases = _bases(noise, basis)
    sweeps = [_sweep(noise, d, bases, limits) for d in dict.fromkeys(map(check_distance, distances))]
    workers = Workers(decoder, custom_decoders, processes, scheduler, progress)
    return run_study(sweeps, out=out, max_seconds=max_seconds, precision=precision, workers=workers)
