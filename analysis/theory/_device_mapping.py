"""From a device to the paper's p and λ, by either of its routes."""

import dataclasses

from qectempo.circuits import WILLOW, Coherence, Device, InputError, TimeUnit
from qectempo.circuits.devices import WILLOW_COMPONENTS
from qectempo.circuits.support import check_choice

from ._ansatz import Ansatz
from ._prediction import ErrorBudget, Prediction, predict, resolve_baseline

ROUTES = ("budget", "coherence")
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


def error_budget(device: Device, route: str | None = None) -> ErrorBudget:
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
    x = device.complete()
    gates = device.budget_gates or sum(_WEIGHTS[key] * x[key] for key in ("two_qubit_error", "one_qubit_error"))
    decay = Coherence(x["t1"], x["t2"])
    if check_choice("route", route or default_route(device), ROUTES) == "coherence":
        idle = _WEIGHTS["idle"] * decay.fault(x["cycle_time"])
    elif device.budget_idle is not None:
        idle = device.budget_idle
    else:
        reported = device.idle_error
        idle = _WEIGHTS["idle"] * (decay.fault(x["cycle_time"] - device.gate_time) if reported is None else reported)
    if not gates:
        raise InputError(f"the gates of {device.name} have no errors, so rounds cost nothing; give their errors.")
    return ErrorBudget(
        gates=gates, idle=idle, measurement=_WEIGHTS["measurement"] * (x["readout_error"] + x["reset_error"])
    )


def device_model(device: Device, route: str | None = None) -> tuple[float, float]:
    """Maps a device to the paper's model. The mapping is rough, so λ keeps two digits, as in the paper.

    Args:
        device: The device.
        route: "budget" or "coherence", as for `error_budget`.

    Returns:
        p, and λ for intervals that are counted in cycles.
    """
    budget = error_budget(device, route)
    return budget.p(), float(f"{budget.idle_rate:.2g}")


def predict_device(
    device: Device,
    *,
    distance: int,
    route: str | None = None,
    unit: str = "us",
    baseline: float | None = None,
    min_interval: float | None = None,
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
        min_interval: The shortest interval that may be advised. The default is the cycle.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        ansatz: Your own parameters, in place of the paper's.

    Returns:
        The best interval, its rate and its gain, for one memory.
    """
    cycle_us = device.complete()["cycle_time"]
    cycle = TimeUnit.named(unit, cycle_time=cycle_us).count(cycle_us)
    p, idle_rate = device_model(device, route)
    if p >= 0.5:
        raise InputError(f"the gates of {device.name} are far past the threshold, so no interval helps; check them.")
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
    notes = ["this mapping is rough, and at circuit level waiting often gains less: check it with `qectempo optimize`"]
    if prediction.interval < cycle:
        notes.insert(0, "this interval is shorter than the cycle, so it needs faster rounds; until then, do not wait")
    return dataclasses.replace(prediction, notes=(*prediction.notes, *notes))
