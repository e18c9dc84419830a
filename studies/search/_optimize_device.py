"""Finds the best wait by circuit-level simulation of a device or a standard model."""

import os
from collections.abc import Sequence
from typing import Any

from qectempo.analysis import Ansatz, Prediction, device_model, predict_device
from qectempo.circuits import CircuitMemory, CircuitNoise, DeviceNoise, InputError, ScaledNoise
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.experiments import check_grid
from qectempo.circuits.support import check_distance, check_number, warn

from ._counting import run_searches
from ._recommendation import Recommendation, flag_threshold, recommend
from ._search import Memories, Sweep

_CIRCUIT_THRESHOLD = 0.006  # Roughly that of both scaled models. It only sizes the first runs.


def cycle_limits(cycle: float, baseline: float | None, min_interval: float | None) -> dict[str, Any]:
    """The baseline and the shortest interval, for rounds that take `cycle`."""
    shortest = cycle if min_interval is None else check_number("min-dt", min_interval, allow_zero=True)
    baseline = max(cycle, shortest) if baseline is None else check_number("baseline-dt", baseline)
    if baseline < cycle:
        raise InputError(f"baseline-dt is {baseline:g}, shorter than the cycle of {cycle:g}; lengthen it.")
    return {"baseline": baseline, "min_interval": max(cycle, shortest)}


def _bases(noise: CircuitNoise, basis: str | None) -> tuple[str, ...]:
    rules = noise.rules()
    if basis is None and "CX" in rules and not {"RX", "MX"} <= rules.keys():
        warn("the noise model has no rules for RX and MX, so the X basis is unprotected here; add them.")
        return ("Z",)
    return chosen_bases(basis or "both")


def _sweep(noise: CircuitNoise, distance: int, bases: Sequence[str], limits: dict[str, Any]) -> Sweep:
    cycle, decay = noise.cycle_time, noise.decay()
    if isinstance(noise, DeviceNoise):
        p, idle_rate = device_model(noise.device, "coherence")
    else:
        p = Ansatz().p_th * (noise.p / _CIRCUIT_THRESHOLD if isinstance(noise, ScaledNoise) else 0.5)
        idle_rate = 10 * decay.fault(noise.idle_rate * cycle) * Ansatz().p_th / p
    if not idle_rate:
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    model = {"distance": distance, "idle_rate": idle_rate / cycle}

    def memories(basis: str) -> Memories:
        return Memories(lambda dt, r: CircuitMemory(distance=distance, noise=noise, interval=dt, rounds=r, basis=basis))

    sweep = Sweep(
        distance=distance,
        bases={basis: memories(basis) for basis in bases},
        flips_per_round=lambda dt: dt * Ansatz().rate(p=p, interval=dt, **model),
        guess=max(limits["min_interval"], Ansatz().optimal_interval(**model) / 2),
        max_interval=max(4 * limits["min_interval"], cycle + decay.t2 / noise.idle_rate),
        **limits,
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
    **options: Any,
) -> list[Recommendation]:
    """`optimize` for a `DeviceNoise` or `ScaledNoise`, in its unit of time. The default baseline is no wait.

    It minimises R_X + R_Z, unless `basis` is "X" or "Z".
    """
    check_grid(distance=distances)
    limits = cycle_limits(noise.cycle_time, baseline, min_interval)
    bases = _bases(noise, basis)
    sweeps = [_sweep(noise, d, bases, limits) for d in dict.fromkeys(map(check_distance, distances))]
    unit = getattr(getattr(noise, "unit", None), "name", "")
    predictions: list[Prediction | None] = [
        predict_device(noise.device, distance=sweep.distance, unit=unit, **limits)
        if isinstance(noise, DeviceNoise)
        else None
        for sweep in sweeps
    ]
    searches, files = run_searches(sweeps, out=out, max_seconds=max_seconds, precision=precision, unit=unit, **options)
    results = [recommend(each, prediction=x, files=files) for each, x in zip(searches, predictions, strict=True)]
    if len(bases) == 1:
        note = f"this is the {bases[0]} memory alone: the other basis is unprotected, and a qubit needs both"
        results = [result.with_notes(note) for result in results]
    return flag_threshold(results)
