"""Finds the best wait by circuit-level simulation: of a device, a standard model, or someone's own circuit."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any

from qectempo.analysis import Ansatz, Prediction, device_model, predict_device
from qectempo.circuits import (
    CircuitMemory,
    CircuitNoise,
    DeviceNoise,
    InputError,
    RetimedMemory,
    ScaledNoise,
    UserCircuit,
)
from qectempo.circuits._checks import check_distance, check_number
from qectempo.circuits._memory import check_grid

from ._optimize import Recommendation, recommend, run_searches
from ._search import Sweep

_CIRCUIT_THRESHOLD = 0.006  # Roughly that of both scaled models. It only sizes the first runs.


def _limits(cycle: float, baseline: float | None, min_interval: float | None) -> dict[str, Any]:
    shortest = cycle if min_interval is None else check_number("min-dt", min_interval, allow_zero=True)
    baseline = max(cycle, shortest) if baseline is None else check_number("baseline-dt", baseline)
    if baseline < cycle:
        raise InputError(f"baseline-dt is {baseline:g}, shorter than the cycle of {cycle:g}; lengthen it.")
    return {"baseline": baseline, "min_interval": max(cycle, shortest)}


def _sweep(noise: CircuitNoise, distance: int, basis: str, limits: dict[str, Any]) -> Sweep:
    cycle, decay = noise.cycle_time, noise.decay()
    if isinstance(noise, DeviceNoise):
        p, idle_rate = device_model(noise.device, "coherence")
    else:
        p = Ansatz().p_th * (noise.p / _CIRCUIT_THRESHOLD if isinstance(noise, ScaledNoise) else 0.5)
        idle_rate = 10 * decay.fault(noise.idle_rate * cycle) * Ansatz().p_th / p
    if not idle_rate:
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    model = {"distance": distance, "idle_rate": idle_rate / cycle}
    sweep = Sweep(
        distance=distance,
        experiment=lambda dt, rounds: CircuitMemory(
            distance=distance, noise=noise, interval=dt, rounds=rounds, basis=basis
        ),
        flips_per_round=lambda dt: dt * Ansatz().rate(p=p, interval=dt, **model),
        guess=max(limits["min_interval"], Ansatz().optimal_interval(**model) / 2),
        max_interval=max(4 * limits["min_interval"], cycle + decay.t2 / noise.idle_rate),
        **limits,
    )
    sweep.experiment(sweep.guess, 1)  # Checks the rest before sampling.
    return sweep


def optimize_circuit_level(
    noise: CircuitNoise,
    *,
    distances: Sequence[int],
    out: str | os.PathLike[str],
    basis: str = "Z",
    baseline: float | None = None,
    min_interval: float | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    **options: Any,
) -> list[Recommendation]:
    """`optimize` for a `DeviceNoise` or `ScaledNoise`, in its unit of time. The default baseline is no wait."""
    check_grid(distance=distances)
    limits = _limits(noise.cycle_time, baseline, min_interval)
    sweeps = [_sweep(noise, d, basis, limits) for d in dict.fromkeys(map(check_distance, distances))]
    unit = getattr(getattr(noise, "unit", None), "name", "")
    predictions: list[Prediction | None] = [
        predict_device(noise.device, distance=sweep.distance, unit=unit, **limits)
        if isinstance(noise, DeviceNoise)
        else None
        for sweep in sweeps
    ]
    searches = run_searches(sweeps, out=out, max_seconds=max_seconds, precision=precision, unit=unit, **options)
    return [recommend(search, prediction) for search, prediction in zip(searches, predictions, strict=True)]


def optimize_circuit(
    source: UserCircuit,
    *,
    out: str | os.PathLike[str],
    baseline: float | None = None,
    min_interval: float | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    **options: Any,
) -> Recommendation:
    """`optimize` for someone's own circuit, with its own number of rounds. The default baseline is no wait."""
    limits, rounds = _limits(source.cycle_time, baseline, min_interval), source.rounds.count
    sweep = Sweep(
        distance=source.distance,
        experiment=lambda dt, _: RetimedMemory(source, dt),
        flips_per_round=lambda dt: 0,
        guess=limits["min_interval"],
        max_interval=max(4 * limits["min_interval"], source.cycle_time + source.coherence.t2),
        rounds=rounds,
        **limits,
    )
    prediction = None
    with contextlib.suppress(InputError):  # The closed forms cover odd distances, and circuits with a plain budget.
        prediction = predict_device(source.device(), distance=source.distance, unit=source.unit.name, **limits)
    (search,) = run_searches(
        [sweep], out=out, max_seconds=max_seconds, precision=precision, unit=source.unit.name, **options
    )
    return recommend(search, prediction)
