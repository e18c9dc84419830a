"""A chip's errors as arrays, for the closed forms that rank its places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits.codes import Code
from qectempo.circuits.devices import Chip, Device, flip_exponent
from qectempo.circuits.noise import own_error

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
# The kinds of noise on one qubit. The last two are the X (or Y) and the Z faults of idling for a whole cycle.
QUBIT_NOISES = ("one_qubit_error", "readout_error", "reset_error", "idle_x", "idle_z")


def qubit_noises(device: Device, chip: Chip) -> Floats:
    """A row for each of `QUBIT_NOISES`, and a column for each qubit of the chip."""
    cycle = device.complete()["cycle_time"]
    columns = []
    for name in chip.qubits:
        p_x, _, p_z = (0, 0, 0) if (name,) in chip.dead else device.coherence(name).twirl(cycle)
        columns.append([*(own_error(device, key, name) for key in QUBIT_NOISES[:-2]), p_x, p_z])
    return np.array(columns).T


def coupler_indices(chip: Chip) -> Indices:
    """A row for each working coupler, with the indices of its qubits in `Chip.qubits`."""
    index_of = {name: index for index, name in enumerate(chip.qubits)}
    return np.array([(index_of[a], index_of[b]) for a, b in chip.working_couplers], dtype=np.int64).reshape(-1, 2)


def coupler_errors(device: Device, chip: Chip) -> Any:
    """A sparse, symmetric matrix with the error of each working coupler."""
    from scipy import sparse

    errors = [own_error(device, "two_qubit_error", *pair) for pair in chip.working_couplers]
    one_way = sparse.csr_array((errors, tuple(coupler_indices(chip).T)), shape=(len(chip.qubits),) * 2)
    return one_way + one_way.T


def path_factor(probability: Floats) -> Floats:
    """What an edge of the matching graph contributes to the probability that a path through it fails."""
    return 2 * np.sqrt(probability * (1 - probability))


def odd_probability(expected_faults: Floats) -> Floats:
    """The probability of an odd number of rare, independent faults."""
    return -np.expm1(-2 * expected_faults) / 2


def _decay_faults(bit: float, phase: float) -> tuple[float, float]:
    """The expected X (or Y) faults, and Z faults, by which ln⟨Z⟩ and ln⟨X⟩ fall this far."""
    return bit / 4, max(0.0, phase / 2 - bit / 4)


def _idling(device: Device, name: str, intervals: Sequence[float] | Floats) -> tuple[tuple[float, float], Floats]:
    """A qubit's faults within a cycle, and a row of those that each wait adds. Measured flips count with the wait."""
    decay = device.coherence(name)
    by_law = np.array(decay.exponents(device.complete()["cycle_time"]))
    added = np.array([decay.exponents(interval) for interval in intervals]) - by_law
    measured = [device.own(key, name) for key in ("cycle_bit_flip", "cycle_phase_flip")]
    if measured != [None, None]:
        added += [law if flips is None else flip_exponent(flips) for flips, law in zip(measured, by_law, strict=True)]
        by_law = np.zeros(2)
    return _decay_faults(*by_law), np.array([_decay_faults(*each) for each in added]).T


def noises_with_waits(
    device: Device, code: Code, qubits: Sequence[str] | None, intervals: Sequence[float] | Floats
) -> Floats:
    """What `PathSum.rates` takes, with a column for each interval in microseconds.

    Args:
        qubits: The chip's qubit for each of the code's `places`, or None for the typical qubit.
    """
    names = qubits or [""] * len(code.places)
    idling = {name: _idling(device, name, intervals) for name in set(names)}
    fixed = [own_error(device, key, name) for key in QUBIT_NOISES[:-2] for name in names]
    fixed += [idling[name][0][kind] for kind in range(2) for name in names]
    fixed += [own_error(device, "two_qubit_error", names[a], names[b]) for a, b in code.couplers]
    waits = [idling[name][1][kind] for kind in range(2) for name in names]
    return np.vstack([np.outer(fixed, np.ones(len(intervals))), *waits])
