"""Every fault that the simulator knows, by a code with which a replay can be told to apply it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._effects import sensitivities
from ._steps import FLAGGING, HERALD, LEAK, MISREAD, PAULI, RESET, SEEP, LeakyCircuit

# A code holds the place of a target in the program, then a case of its noise, and then room for the number of a shot.
CASE_BITS, SHOT_BITS = 4, 16
_PAIR_CASES = 15


class LeakSites(NamedTuple):
    """Each qubit of each leak and each seepage.

    Attributes:
        flags: For a leak, the next flag of its qubit, or -1 if a reset or the end comes first. For a seepage, -1.
    """

    codes: Array
    probabilities: Array
    is_leak: Array
    flags: Array


class PauliSites(NamedTuple):
    """Each case of each other noise.

    Attributes:
        keys: The XOR of the keys of the detectors and observables that it flips if no qubit has leaked.
    """

    codes: Array
    probabilities: Array
    keys: Array


def site_codes(places: Array, cases: Array | int = 0) -> Array:
    """Those of some targets, by their places among all of a piece's, and of a case of each."""
    return (places.astype(np.int64) << CASE_BITS | cases) << SHOT_BITS


def leak_sites(circuit: LeakyCircuit) -> LeakSites:
    """Those of an unrolled circuit."""
    steps, next_flags = circuit.start.steps, np.full(circuit.qubits, -1)
    place, flag = sum(len(step.targets) for step in steps), len(circuit.start.is_readout)
    found = []
    for kind, targets, _, cases, _ in reversed(steps):
        count = len(targets)
        place, flag = place - count, flag - count * (kind in FLAGGING)
        if kind in (LEAK, SEEP):
            flags = next_flags[list(targets)] if kind == LEAK else np.full(count, -1)
            codes = site_codes(place + np.arange(count))
            found.append((codes, np.full(count, cases[0]), np.full(count, kind == LEAK), flags))
        elif kind == RESET:
            next_flags[list(targets)] = -1
        elif kind in FLAGGING and kind != HERALD:
            next_flags[list(targets)] = flag + np.arange(count)
    return LeakSites(*(np.concatenate(column[::-1]) for column in zip(*found, strict=True)))


def pauli_sites(circuit: LeakyCircuit, key_of: Callable[[int], int]) -> PauliSites:
    """Those of an unrolled circuit, from a 64-bit key for each detector, and for observable k as -1 - k."""
    steps, kinds = circuit.start.steps, (PAULI, MISREAD, HERALD)
    flips = sensitivities(steps, circuit.qubits, kinds, key_of, 0)
    results, x, y, z = np.array([(result, *axes) for result, axes in flips], np.uint64).reshape(-1, 4).T
    paulis = np.column_stack([x ^ x, y ^ z, z ^ x, x ^ y])  # Each of X, Y and Z flips the two other axes.
    found, place, done = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.uint64))], 0, 0
    for kind, targets, _, cases, _ in steps:
        if kind in kinds:
            own, places = slice(done, done + len(targets)), place + np.arange(len(targets))
            if kind != PAULI:
                keys: Array = results[own, None] ^ paulis[own, : len(cases)]
            elif len(cases) == _PAIR_CASES:
                keys, places = (paulis[own][::2, :, None] ^ paulis[own][1::2, None]).reshape(-1, 16)[:, 1:], places[::2]
            else:
                keys = paulis[own, 1:]
            codes = site_codes(places[:, None], np.arange(len(cases)))
            found.append((codes.ravel(), np.tile(cases, len(places)), keys.ravel()))
            done += len(targets)
        place += len(targets)
    return PauliSites(*map(np.concatenate, zip(*found, strict=True)))
