"""The best interval at once, from a closed form. It is right to within stated bounds, or it is None."""

import dataclasses
import math

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.analysis.theory import Ansatz, BareQubit
from qectempo.circuits import Device, DeviceNoise, InputError, Patch, PhenomenologicalNoise, TimeUnit
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.placing import PathSum, choose_place, default_place, fit_note, noises_with_waits
from qectempo.circuits.support import Time, as_time, check_distance, check_number

from ._ansatz_prediction import by_the_ansatz
from ._calibrated import circuit_level_paths, phenomenological_paths
from ._coefficients import CIRCUIT_LEVEL, PHENOMENOLOGICAL
from ._device_mapping import by_the_papers_mapping
from ._prediction import OUT_OF_RANGE, Prediction, read_off, resolve_baseline

_STEP = 1.02  # Between two intervals of the grid.
_LEAST_GAIN = 1.03  # The closed form cannot tell a smaller gain from none, and then advises no wait.
_EXPOSURES = (0.01, 50)  # The best interval of every distance lies between these.
_LEAKY = (
    "no closed form holds with leakage; `qectempo optimize` simulates it, and `no_leakage` counts it as depolarizing"
)


def _grid(shortest: float, longest: float) -> Floats:
    return np.geomspace(shortest, longest, 2 + max(0, round(math.log(longest / shortest, _STEP))))


def _calibrated(
    model: PhenomenologicalNoise, *, distance: int, idle_rate: float, baseline: float, min_interval: float
) -> Prediction:
    def rates_at(intervals: Floats) -> Floats:
        data_flips = (1 - model.survival(idle_rate * intervals)) / 2
        return phenomenological_paths(distance, data_flips, model.p_read).flips(PHENOMENOLOGICAL) / intervals

    shortest, longest = (exposure / idle_rate for exposure in _EXPOSURES)
    shortest = max(shortest, min_interval)
    floor = min_interval if shortest == min_interval else 0
    intervals = _grid(shortest, max(longest, _STEP * shortest))
    return read_off(rates_at, intervals, distance=distance, baseline=baseline, min_interval=floor)


def _distance_saving(best_rates: dict[int, float | None], rate_at_baseline: float) -> float | None:
    """By how much less than the largest of these distances has that rate at its best interval, by interpolation."""
    known = {distance: rate for distance, rate in best_rates.items() if rate}
    logs = -np.log(list(known.values()))
    if np.any(np.diff(logs) <= 0) or -math.log(rate_at_baseline) < logs[0]:
        return None
    return max(known) - float(np.interp(-math.log(rate_at_baseline), logs, list(known)))


def predict(
    *,
    distance: int,
    p: float,
    idle_rate: float,
    b_read: float = 1,
    noise: str = "bitflip",
    baseline: float | None = None,
    min_interval: float = 0,
    ansatz: Ansatz | None = None,
) -> Prediction:
    """Finds the best interval in the paper's model at once, from a closed form that is calibrated on simulations.

    Args:
        distance: The code distance, d.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        baseline: The interval that gains are measured against. The default is 1, or `min_interval` if that is longer.
        min_interval: The shortest interval that the hardware allows.
        ansatz: The paper's Eq. (5) in place of that closed form: `Ansatz.paper`, or your own parameters.

    Returns:
        The best interval, its rate and its gain. Outside the range of the calibration they are None.

    Examples:
        >>> prediction = predict(distance=21, p=0.001, idle_rate=1)
        >>> print(f"{prediction.interval:.1f} {prediction.rate:.0e}")
        0.1 6e-19
        >>> prediction = predict(distance=5, p=0.005, idle_rate=1, ansatz=Ansatz.paper(distance=5))
        >>> print(f"{prediction.interval:.3f} {prediction.rate:.2e}")
        0.714 7.85e-04
    """
    distance = check_distance(distance)
    model = PhenomenologicalNoise(p=p, b_read=b_read, model=noise)
    baseline = resolve_baseline(baseline, min_interval)
    timing = {"idle_rate": idle_rate, "baseline": baseline, "min_interval": min_interval}
    if ansatz is not None:
        return by_the_ansatz(ansatz, model, distance=distance, **timing)
    if not check_number("idle_rate", idle_rate, allow_zero=True):
        note = "with an idle rate of 0 waiting is free, so no interval is best"
        return Prediction(distance=distance, baseline=baseline, notes=(note,))
    found = _calibrated(model, distance=distance, **timing)
    if found.rate is None or found.gain is None or found.interval == min_interval:
        return found
    best_rates = {each: _calibrated(model, distance=each, **timing).rate for each in range(3, distance + 1, 2)}
    return dataclasses.replace(found, distance_saving=_distance_saving(best_rates, found.rate * found.gain))


def _at_circuit_level(
    device: Device, code: Patch, qubits: tuple[str, ...] | None, unit: TimeUnit, *, baseline: float, min_interval: float
) -> Prediction:
    if device.leakage:
        return Prediction(distance=code.distance, baseline=baseline, notes=(_LEAKY,))
    if code.distance > CIRCUIT_LEVEL.largest_distance:
        note = f"a distance above {CIRCUIT_LEVEL.largest_distance} is {OUT_OF_RANGE}"
        return Prediction(distance=code.distance, baseline=baseline, notes=(note,))
    decay, cycle = device.coherence().in_unit(unit), unit.count(device.complete()["cycle_time"])
    if decay.lifetime == math.inf:
        raise InputError("idle qubits do not decay, so waiting is free and no interval is best; give a finite `t2`.")
    table_end = decay.table.waits[-1] * (1 - 1e-9) if decay.table else math.inf
    sums = {basis: PathSum(device, code, basis, reset=True) for basis in "XZ"}

    def by_basis(intervals: Floats) -> dict[str, Floats]:
        noises = noises_with_waits(device, code, qubits, np.clip(intervals, cycle, table_end) * unit.microseconds)
        known = np.where(intervals <= table_end, intervals, np.nan)
        return {basis: circuit_level_paths(each, noises).flips(CIRCUIT_LEVEL) / known for basis, each in sums.items()}

    def rates_at(intervals: Floats) -> Floats:
        rates = by_basis(intervals)
        return rates["X"] + rates["Z"]

    intervals = _grid(min_interval, min_interval + decay.lifetime)
    found = read_off(
        rates_at,
        intervals,
        distance=code.distance,
        baseline=baseline,
        min_interval=min_interval,
        least_gain=_LEAST_GAIN,
    )
    if found.interval is None:
        return found
    parts = {basis: float(rates[0]) for basis, rates in by_basis(np.array([found.interval])).items()}
    return dataclasses.replace(found, rate_by_basis=parts)


def predict_device(
    device: DeviceLike,
    *,
    distance: int,
    route: str | None = None,
    unit: str = "us",
    baseline: Time | None = None,
    min_interval: Time | None = None,
    medians: bool = False,
    no_leakage: bool = False,
    b_read: float = 1,
    noise: str = "bitflip",
    ansatz: Ansatz | None = None,
) -> Prediction:
    """Finds a device's best interval for R_X + R_Z at once, from a sum over the logical paths of its circuit.

    Args:
        device: The device.
        distance: The code distance, d.
        route: "budget" or "coherence", for the paper's mapping to its own model, as for `error_budget`. That is for one
            memory. For Willow as published it gives the paper's table, whose intervals may be shorter than the cycle.
        unit: The unit of all times, given and returned: "ns", "us", "ms", "s" or "cycles".
        baseline: The interval that gains are measured against. The default is the cycle.
        min_interval: The shortest interval that may be advised. The default is the cycle.
        medians: For a chip: whether to give every qubit its medians. The default is each one's own, at the best place.
        no_leakage: Whether to count the device's leakage as depolarizing error.
        b_read: For the paper's mapping: measurements flip with probability `b_read * p`.
        noise: For that mapping: "bitflip" or "depolarizing".
        ansatz: For that mapping, which it implies: your own parameters, in place of the paper's.

    Returns:
        The best interval, its rate and its gain. With leakage, or outside the range of the calibration, they are None.

    Examples:
        >>> prediction = predict_device("willow", distance=7, unit="cycles")
        >>> prediction.interval, prediction.gain
        (1.0, 1.0)
    """
    device, code = as_device(device), Patch(check_distance(distance))
    model = DeviceNoise(device.with_leakage_as_pauli() if no_leakage else device, unit)
    device, cycle = model.device, model.cycle_time
    baseline = as_time(baseline, "baseline", model.unit, cycle)
    min_interval = as_time(min_interval, "min_interval", model.unit, cycle)
    if route is not None or ansatz is not None:
        return by_the_papers_mapping(
            device,
            route,
            distance=distance,
            unit=model.unit,
            baseline=baseline,
            min_interval=min_interval,
            b_read=b_read,
            noise=noise,
            ansatz=ansatz,
        )
    if (b_read, noise) != (1, "bitflip"):
        raise InputError("`b_read` and `noise` belong to the paper's mapping; give its `route`, or leave them out.")
    shortest = max(cycle, check_number("min_interval", min_interval or 0, allow_zero=True))
    baseline = resolve_baseline(baseline, shortest, cycle=cycle)
    if baseline < cycle:
        raise InputError(f"`baseline` is {baseline:g}, shorter than the cycle of {cycle:g}; lengthen it.")
    qubits, note = None, None
    if place := default_place(model, None, medians=medians):
        qubits = choose_place(model, code, place, reset=True)[0].qubits
    else:
        note = fit_note(device, code)
    found = _at_circuit_level(device, code, qubits, model.unit, baseline=baseline, min_interval=shortest)
    decays = (device.coherence(name).in_unit(model.unit) for name in (qubits[: len(code.data)] if qubits else [None]))
    bare_rate = min(BareQubit(decay, leakage_time=model.leakage.leakage_time).rate for decay in decays)
    notes = (*found.notes, note) if note else found.notes
    return dataclasses.replace(found, notes=notes, bare_rate=bare_rate, chip_qubits=qubits)
