"""From a device to the paper's p and λ, by either of its routes."""

import dataclasses

import numpy as np

from qectempo.circuits import WILLOW, Coherence, Device, InputError, TimeUnit
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.devices import WILLOW_COMPONENTS
from qectempo.circuits.support import Time, as_time, check_choice

from ._ansatz import Ansatz
from ._break_even import BareQubit
from ._prediction import ErrorBudget, Prediction, predict, resolve_baseline
from ._validity import OUTSIDE_THE_FIT

ROUTES = ("budget", "coherence")
_DEVICE_MISS = (
    "the ansatz was not fitted to circuit-level noise, and this mapping is rough: for Willow at d = 3 it promises a "
    "gain of 1.72 where simulation finds 1.01, so check it with `qectempo optimize`"
)
_GRID_POINTS = 3000
_SHORTEST_SHARE = 1e-6  # Of the lifetime: where the grid starts if no interval is too short.
# The sensitivities w = C / p of Willow's budget. Another device's are not known, so it is given these.
_WEIGHTS = {
    name: WILLOW_COMPONENTS[line].contribution / WILLOW_COMPONENTS[line].error
    for name, line in (
        ("two_qubit_error", "cz"),
        ("one_qubit_error", "one_qubit"),
        ("idle", "idle"),
        ("measurement", "readout"),
    )
}


def default_route(device: Device) -> str:
    """The error budget if the device reports its idle error, and else the coherence times."""
    return "coherence" if device.budget_idle is None and device.idle_error is None else "budget"


def paper_min_interval(device: Device) -> float | None:
    """0 for Willow as published, whose table in the paper supposes that cycles can be made as short as the optimum."""
    return 0 if device == WILLOW else None


def error_budget(device: DeviceLike, route: str | None = None) -> ErrorBudget:
    """Splits a device's 1/Λ into the contributions of gates, idling and measurement.

    Args:
        device: The device.
        route: "budget" takes the data's reported idle error, or failing that their T1/T2 decay during readout and
            reset. "coherence" takes their decay over a whole cycle.

    Returns:
        The budget of one cycle.

    Examples:
        >>> from qectempo.circuits import WILLOW
        >>> [round(error_budget(WILLOW, route).idle_rate, 2) for route in ("budget", "coherence")]
        [0.31, 0.35]
    """
    device = as_device(device)
    x = device.complete()
    gates = device.budget_gates or sum(_WEIGHTS[key] * x[key] for key in ("two_qubit_error", "one_qubit_error"))
    decay = device.coherence()
    if check_choice("route", route or default_route(device), ROUTES) == "coherence":
        idle = _WEIGHTS["idle"] * decay.fault(x["cycle_time"])
    elif device.budget_idle is not None:
        idle = device.budget_idle
    else:
        during_readout = sum(decay.share(x["cycle_time"] - device.gate_time, of=x["cycle_time"]))
        idle = _WEIGHTS["idle"] * (during_readout if device.idle_error is None else device.idle_error)
    if not gates:
        raise InputError(f"the gates of {device.name} have no errors, so rounds cost nothing; give their errors.")
    return ErrorBudget(
        gates=gates, idle=idle, measurement=_WEIGHTS["measurement"] * (x["readout_error"] + x["reset_error"])
    )


def device_model(device: DeviceLike, route: str | None = None) -> tuple[float, float]:
    """Maps a device to the paper's model. The mapping is rough, so λ keeps two digits, as in the paper.

    Args:
        device: The device.
        route: "budget" or "coherence", as for `error_budget`.

    Returns:
        p, and λ for intervals that are counted in cycles.
    """
    budget = error_budget(as_device(device).with_leakage_as_pauli(), route)
    return budget.p(), float(f"{budget.idle_rate:.2g}")


def _following_the_law(
    linear: Prediction, ansatz: Ansatz, *, decay: Coherence, p: float, exposure_per_fault: float, shortest: float
) -> Prediction:
    """The ansatz with λ Δt replaced by an exposure that grows as the idle faults of a whole interval do."""

    def rate(interval: float) -> float:
        mean_rate = exposure_per_fault * decay.fault(interval) / interval
        return ansatz.rate(distance=linear.distance, p=p, idle_rate=mean_rate, interval=interval)

    first = max(shortest, decay.table.waits[0] if decay.table else 0) or decay.lifetime * _SHORTEST_SHARE
    last = max(first, decay.lifetime)
    rate(first)  # Refuses if a table ends before that.
    intervals = np.geomspace(first, last, _GRID_POINTS)
    rates = np.array([rate(interval) for interval in intervals])
    best, lowest = float(intervals[rates.argmin()]), float(rates.min())
    near = intervals[rates <= 1.05 * lowest]
    notes = ["the ansatz was fitted to idle errors that grow linearly; here they follow the device's law instead"]
    if best == first:
        notes.append("the best interval is the shortest allowed: do not wait")
    elif best == last:
        notes.append("the rate still falls where the idle table ends or the phase is lost, so this is no minimum")
    half, twice = (rate(dt) / lowest if first <= dt <= last else None for dt in (best / 2, best * 2))
    return Prediction(
        distance=linear.distance,
        interval=best,
        near_optimal=(float(near[0]), float(near[-1])),
        rate=lowest,
        gain=rate(linear.baseline) / lowest,
        baseline=linear.baseline,
        notes=tuple(notes),
        mistiming=(half, twice),
    )


def predict_device(
    device: DeviceLike,
    *,
    distance: int,
    route: str | None = None,
    unit: str = "us",
    baseline: Time | None = None,
    min_interval: Time | None = None,
    b_read: float = 1,
    noise: str = "bitflip",
    ansatz: Ansatz | None = None,
) -> Prediction:
    """Finds a device's best interval at once, by mapping it to the paper's model.

    Args:
        device: The device.
        distance: The code distance, d.
        route: "budget" or "coherence", as for `error_budget`.
        unit: The unit of all times, given and returned: "ns", "us", "ms", "s" or "cycles".
        baseline: The interval that gains are measured against. The default is the cycle.
        min_interval: The shortest interval that may be advised. The default is the cycle, but for Willow as published,
            which gives the paper's table and so has none.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        ansatz: Your own parameters, in place of the paper's.

    Returns:
        The best interval, its rate and its gain, for one memory.
    """
    leaks = bool(as_device(device).leakage)
    device = as_device(device).with_leakage_as_pauli()
    cycle_us = device.complete()["cycle_time"]
    time_unit = TimeUnit.named(unit, cycle_time=cycle_us)
    cycle = time_unit.count(cycle_us)
    baseline = as_time(baseline, "baseline", time_unit, cycle)
    min_interval = as_time(min_interval, "min_interval", time_unit, cycle)
    p, idle_rate = device_model(device, route)
    if p >= 0.5:
        raise InputError(f"the gates of {device.name} are far past the threshold, so no interval helps; check them.")
    min_interval = paper_min_interval(device) if min_interval is None else min_interval
    shortest = cycle if min_interval is None else min_interval
    prediction = predict(
        distance=distance,
        p=p,
        idle_rate=idle_rate / cycle,
        baseline=resolve_baseline(baseline, shortest, cycle=cycle),
        min_interval=shortest,
        b_read=b_read,
        noise=noise,
        ansatz=ansatz,
    )
    if not device.coherence().is_exponential:
        prediction = _following_the_law(
            prediction,
            ansatz or Ansatz.paper(distance=distance, b_read=b_read, noise=noise),
            decay=device.coherence().in_unit(time_unit),
            p=p,
            exposure_per_fault=_WEIGHTS["idle"] / error_budget(device, route).gates,
            shortest=shortest,
        )
    own_notes = [note for note in prediction.notes if note not in (OUTSIDE_THE_FIT, prediction.known_miss)]
    notes = [_DEVICE_MISS, *filter(None, [device.erratum])]
    if device.cycle_bit_flip or device.cycle_phase_flip or device.ancilla_flip:
        notes.append("the closed forms leave out the measured flips of a cycle, which `qectempo optimize` includes")
    if leaks:
        notes.append("the closed forms count leakage as depolarizing error; `qectempo optimize` simulates it")
    if prediction.interval < cycle:
        notes.insert(0, "this interval is shorter than the cycle, so it needs faster rounds; until then, do not wait")
    bare_rate = BareQubit(device.coherence().in_unit(time_unit)).rate / 2
    return dataclasses.replace(prediction, notes=(*own_notes, *notes), known_miss=_DEVICE_MISS, bare_rate=bare_rate)
