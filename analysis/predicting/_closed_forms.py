"""The best interval from our calibrated closed forms. It is right to within stated bounds, or it is None."""

import dataclasses
import math

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.analysis.theory import Ansatz, BareQubit
from qectempo.circuits import Device, DeviceNoise, InputError, Patch, PhenomenologicalNoise, TimeUnit
from qectempo.circuits.placing import PathSum, fit_note, noises_with_waits

from ._ansatz_prediction import by_the_ansatz
from ._calibrated import circuit_level_paths, phenomenological_paths
from ._coefficients import CIRCUIT_LEVEL, PHENOMENOLOGICAL
from ._prediction import OUT_OF_RANGE, Limits, Prediction, read_off, resolve_baseline

_GRID_RATIO = 1.02  # Between two intervals of the grid.
_LEAST_GAIN = 1.03  # The closed form cannot tell a smaller gain from none, and then advises no wait.
_EXPOSURES = (0.01, 50)  # The best interval of every distance lies between these.
# The most leakage that counts as Pauli error, which is about Willow's: as a share of the two-qubit error, over the
# square of that, and as the lifetimes in which an idle qubit leaks.
_LITTLE_LEAKAGE, _LITTLE_OVER_SQUARE, _LITTLE_LIFETIMES = 0.035, 10, 10
_LEAKY = (
    "no closed form holds with leakage like this; `qectempo optimize` simulates it, "
    "and `no_leakage` counts it as depolarizing"
)


def _grid(shortest: float, longest: float) -> Floats:
    return np.geomspace(shortest, longest, 2 + max(0, round(math.log(longest / shortest, _GRID_RATIO))))


def _calibrated(
    model: PhenomenologicalNoise, *, distance: int, idle_rate: float, baseline: float, min_interval: float
) -> Prediction:
    def rates_at(intervals: Floats) -> Floats:
        data_flips = (1 - model.survival(idle_rate * intervals)) / 2
        return phenomenological_paths(distance, data_flips, model.p_read).flips(PHENOMENOLOGICAL) / intervals

    shortest, longest = (exposure / idle_rate for exposure in _EXPOSURES)
    shortest = max(shortest, min_interval)
    floor = min_interval if shortest == min_interval else 0
    intervals = _grid(shortest, max(longest, _GRID_RATIO * shortest))
    return read_off(rates_at, intervals, distance=distance, baseline=baseline, min_interval=floor)


def _distance_saving(best_rates: dict[int, float | None], rate_at_baseline: float) -> float | None:
    """By how much less than the largest of these distances has that rate at its best interval, by interpolation."""
    known = {distance: rate for distance, rate in best_rates.items() if rate}
    logs = -np.log(list(known.values()))
    if np.any(np.diff(logs) <= 0) or -math.log(rate_at_baseline) < logs[0]:
        return None
    return max(known) - float(np.interp(-math.log(rate_at_baseline), logs, list(known)))


def in_the_papers_model(
    model: PhenomenologicalNoise, *, distance: int, baseline: float | None, min_interval: float, ansatz: Ansatz | None
) -> Prediction:
    """By our calibrated closed form, or else by an ansatz."""
    idle_rate, baseline = model.idle_rate, resolve_baseline(baseline, min_interval)
    timing = {"idle_rate": idle_rate, "baseline": baseline, "min_interval": min_interval}
    if ansatz is not None:
        return by_the_ansatz(ansatz, model, distance=distance, **timing)
    if not idle_rate:
        note = "with an idle rate of 0 waiting is free, so no interval is best"
        return Prediction(distance=distance, baseline=baseline, notes=(note,))
    found = _calibrated(model, distance=distance, **timing)
    if found.rate is None or found.gain is None or found.interval == min_interval:
        return found
    best_rates = {each: _calibrated(model, distance=each, **timing).rate for each in range(3, distance + 1, 2)}
    return dataclasses.replace(found, distance_saving=_distance_saving(best_rates, found.rate * found.gain))


def _leaks_little(device: Device) -> bool:
    """Whether a leak does about as much harm as a depolarizing error. It would do more where errors are rarer."""
    leakage, values = device.leakage, device.complete()
    gate_error, is_removed = values["two_qubit_error"], leakage.leakage_removal == 1 and not leakage.removal_error
    most = min(_LITTLE_LEAKAGE * gate_error, _LITTLE_OVER_SQUARE * gate_error**2)
    is_slow = leakage.leakage_time >= _LITTLE_LIFETIMES * device.coherence().lifetime
    return is_removed and is_slow and leakage.gate_leakage <= most and not (device.idle_table or leakage.leakage_flags)


def _at_circuit_level(
    device: Device, code: Patch, qubits: tuple[str, ...] | None, unit: TimeUnit, *, baseline: float, min_interval: float
) -> Prediction:
    if device.leakage and _leaks_little(device):
        device = device.with_leakage_as_pauli()
        found = _at_circuit_level(device, code, qubits, unit, baseline=baseline, min_interval=min_interval)
        return dataclasses.replace(found, notes=(*found.notes, "its slight leakage counts as depolarizing error"))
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


def on_a_device(model: DeviceNoise, code: Patch, qubits: tuple[str, ...] | None, limits: Limits) -> Prediction:
    """For R_X + R_Z, from a sum over the logical paths of its circuit."""
    device, note = model.device, None if qubits else fit_note(model.device, code)
    found = _at_circuit_level(device, code, qubits, model.unit, **vars(limits))
    decays = (device.coherence(name).in_unit(model.unit) for name in (qubits[: len(code.data)] if qubits else [None]))
    bare_rate = min(BareQubit(decay, leakage_time=model.leakage.leakage_time).rate for decay in decays)
    notes = (*found.notes, note) if note else found.notes
    return dataclasses.replace(found, notes=notes, bare_rate=bare_rate, chip_qubits=qubits)
