"""From a device to the paper's p and λ, by either of its routes."""

import dataclasses

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.analysis.theory import Ansatz, BareQubit
from qectempo.circuits import PAPER_WILLOW, WILLOW, Coherence, Device, InputError, PhenomenologicalNoise, TimeUnit
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.devices import WILLOW_COMPONENTS
from qectempo.circuits.support import check_choice

from ._ansatz_prediction import by_the_ansatz
from ._error_budget import ErrorBudget
from ._prediction import ANSATZ, Prediction, read_off, resolve_baseline

ROUTES = ("budget", "coherence")
_PAPERS_MAPPING = (
    "this is the paper's mapping to its own model, for one memory; without `route` the circuit is modelled"
)
_GRID_POINTS = 3000
# If no interval is too short, the grid starts at this share of the lifetime.
_SHORTEST_LIFETIME_SHARE = 1e-6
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
    return 0 if _as_pauli(device) == PAPER_WILLOW else None


def _as_pauli(device: Device) -> Device:
    """The paper has a Pauli model of Willow of its own."""
    return PAPER_WILLOW if device == WILLOW else device.with_leakage_as_pauli()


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
    budget = error_budget(_as_pauli(as_device(device)), route)
    return budget.p(), float(f"{budget.idle_rate:.2g}")


def _following_the_law(
    linear: Prediction, ansatz: Ansatz, *, decay: Coherence, p: float, exposure_per_fault: float, shortest: float
) -> Prediction:
    """The ansatz with λ Δt replaced by an exposure that grows as the idle faults of a whole interval do."""

    def rate(interval: float) -> float:
        mean_rate = exposure_per_fault * decay.fault(interval) / interval
        return ansatz.rate(distance=linear.distance, p=p, idle_rate=mean_rate, interval=interval)

    first = max(shortest, decay.table.waits[0] if decay.table else 0) or decay.lifetime * _SHORTEST_LIFETIME_SHARE
    last = max(first, decay.lifetime)
    rate(first)  # Refuses if a table ends before that.

    def rates_at(intervals: Floats) -> Floats:
        return np.array([rate(interval) if first <= interval <= last else np.nan for interval in intervals])

    intervals = np.geomspace(first, last, _GRID_POINTS)
    found = read_off(rates_at, intervals, distance=linear.distance, baseline=linear.baseline, min_interval=shortest)
    note = "the ansatz's idle errors grow linearly, and here they follow the device's law instead"
    return dataclasses.replace(found, source=ANSATZ, notes=(note, *found.notes))


def by_the_papers_mapping(
    device: Device,
    route: str | None,
    *,
    distance: int,
    unit: TimeUnit,
    baseline: float | None,
    min_interval: float | None,
    b_read: float,
    noise: str,
    ansatz: Ansatz | None,
) -> Prediction:
    """The ansatz's optimum for one memory on a device, whose leakage counts as depolarizing error."""
    device = _as_pauli(device)
    cycle = unit.count(device.complete()["cycle_time"])
    p, idle_rate = device_model(device, route)
    if p >= 0.5:
        raise InputError(f"the gates of {device.name} are far past the threshold, so no interval helps; check them.")
    min_interval = paper_min_interval(device) if min_interval is None else min_interval
    shortest = cycle if min_interval is None else min_interval
    ansatz = ansatz or Ansatz.paper(distance=distance, b_read=b_read, noise=noise)
    prediction = by_the_ansatz(
        ansatz,
        PhenomenologicalNoise(p=p, b_read=b_read, model=noise),
        distance=distance,
        idle_rate=idle_rate / cycle,
        baseline=resolve_baseline(baseline, shortest, cycle=cycle),
        min_interval=shortest,
    )
    decay = device.coherence().in_unit(unit)
    if not decay.is_exponential:
        exposure_per_fault = _WEIGHTS["idle"] / error_budget(device, route).gates
        prediction = _following_the_law(
            prediction, ansatz, decay=decay, p=p, exposure_per_fault=exposure_per_fault, shortest=shortest
        )
    notes = [*prediction.notes, _PAPERS_MAPPING]
    if prediction.interval and prediction.interval < cycle:
        notes.append("this interval is shorter than the cycle, so it needs faster rounds; until then, do not wait")
    return dataclasses.replace(prediction, notes=tuple(notes), bare_rate=BareQubit(decay).rate / 2)
