"""The places of a patch on a chip, from the best to the worst."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import BASES, Patch
from qectempo.circuits.devices import Chip, Device
from qectempo.circuits.noise import CircuitNoise, DeviceNoise, PlacedNoise, as_noise, own_error
from qectempo.circuits.support import InputError, check_count, check_distance

from ._embedding import find_embeddings, misfit
from ._path_sum import QUBIT_NOISES, Floats, PathSum

_PATCHES_AT_ONCE = 1000
_SCORE_DIGITS = 9  # Places that differ only by rounding then rank alike on every machine.


@dataclass(frozen=True, kw_only=True)
class Placement:
    """One place for a patch, turned the best way.

    Attributes:
        distance: The code distance, d.
        rank: 1 for the best place.
        qubits: The chip's qubit for each of `Patch.places`: the data row by row, then the X and the Z ancillas.
        score: A closed form for R_X + R_Z a round with no wait. It orders places well, but may be off by a factor
            that they share.
        orientations: The score of each way to turn the patch on these qubits, from the best.
    """

    distance: int
    rank: int
    qubits: tuple[str, ...]
    score: float
    orientations: tuple[float, ...]


def _qubit_noises(device: Device, chip: Chip) -> Floats:
    """A row for each of `QUBIT_NOISES`, and a column for each qubit of the chip."""
    cycle = device.complete()["cycle_time"]
    columns = []
    for name in chip.qubits:
        p_x, _, p_z = (0, 0, 0) if (name,) in chip.dead else device.coherence(name).twirl(cycle)
        columns.append([*(own_error(device, key, name) for key in QUBIT_NOISES[:-2]), p_x, p_z])
    return np.array(columns).T


def _scores(device: Device, chip: Chip, distance: int, embeddings: NDArray[np.int64]) -> Floats:
    from scipy import sparse

    index_of = {name: index for index, name in enumerate(chip.qubits)}
    coupler_errors = sparse.dok_array((len(index_of), len(index_of)))
    for a, b in chip.working_couplers:
        error = own_error(device, "two_qubit_error", a, b)
        coupler_errors[index_of[a], index_of[b]] = coupler_errors[index_of[b], index_of[a]] = error
    on_couplers, on_qubits = coupler_errors.tocsr(), _qubit_noises(device, chip)
    data, ancillas = np.array(Patch(distance).couplers).T
    sums = [PathSum(device, distance, basis) for basis in BASES]
    scores = []
    for start in range(0, len(embeddings), _PATCHES_AT_ONCE):
        qubits = embeddings[start : start + _PATCHES_AT_ONCE].T
        gates = on_couplers[qubits[data].ravel(), qubits[ancillas].ravel()].reshape(len(data), -1)
        noises = np.vstack([*on_qubits[:, qubits], gates])
        scores += sum(each.rates(noises) for each in sums).tolist()  # type: ignore[union-attr]
    return np.array([float(f"{score:.{_SCORE_DIGITS}g}") for score in scores])


def find_placements(device: DeviceLike, distance: int) -> list[Placement]:
    """Finds every place of a patch on a chip's working couplers, and ranks them by a closed form for R_X + R_Z.

    Nothing is sampled, so the order is always the same. `qectempo.studies.place` adds the rates.

    Args:
        device: A device that was read from a calibration.
        distance: The code distance, d.

    Returns:
        One entry for each set of qubits, the best first. It is empty if the patch does not fit.
    """
    device = as_device(device)
    distance = check_distance(distance)
    embeddings, chip = find_embeddings(device, distance), device.chip
    if chip is None or not len(embeddings):
        return []
    scores = _scores(device, chip, distance, embeddings)
    places: dict[frozenset[int], list[int]] = {}
    for row in np.argsort(scores, kind="stable"):
        places.setdefault(frozenset(embeddings[row].tolist()), []).append(int(row))
    return [
        Placement(
            distance=distance,
            rank=rank,
            qubits=tuple(chip.qubits[index] for index in embeddings[rows[0]]),
            score=float(scores[rows[0]]),
            orientations=tuple(scores[rows].tolist()),
        )
        for rank, rows in enumerate(places.values(), 1)
    ]


def choose_place(device: Device, distance: int, place: str | int) -> Placement:
    """The place that is "best", or has this rank."""
    text = str(place).strip().lower()
    if text != "best" and not text.isdecimal():
        raise InputError(f"`place` is {place!r}; give best, or a rank from `qectempo place`.")
    rank = 1 if text == "best" else check_count("place", int(text[:20]))
    placements = find_placements(device, distance)
    if not placements:
        raise InputError(f"{misfit(device, distance)}.")
    if rank > len(placements):
        raise InputError(f"`place` is {rank}, but d = {distance} has only {len(placements)}; give a lower rank.")
    return placements[rank - 1]


def placed_noise(noise: CircuitNoise | DeviceLike, distance: int, place: str | int = "best") -> PlacedNoise:
    """Puts a patch on a device's chip.

    Args:
        noise: The noise of a device that was read from a calibration.
        distance: The code distance, d.
        place: "best", or a rank from `find_placements`, which starts at 1.

    Returns:
        The noise of that patch, in the same unit of time.
    """
    noise = as_noise(noise)
    if not isinstance(noise, DeviceNoise):
        raise InputError("`place` needs a chip; give a `device` that was read from a calibration.")
    return PlacedNoise(noise.device, choose_place(noise.device, distance, place).qubits, noise.unit.name)


def leave_out_missing(device: Device) -> tuple[Device, list[str]]:
    """The device with no noise of the kinds that it has no figure for, and a note on each."""
    known, values, notes = device.values(), {}, []
    lacking = device.lacking()
    if "cycle_time" in lacking and "readout_time" in known:
        values["cycle_time"] = device.busy_time
        notes.append(
            f"the cycle is taken to be just its gates and readout, {device.busy_time:.4g} us; give `cycle_time`"
        )
    elif "cycle_time" in lacking:
        notes.append("idling is left out, since the length of a round is not known; give `cycle_time`")
        errors: dict[str, Any] = {key: value for key, value in known.items() if key.endswith("error")}
        chip = device.chip and device.chip.without(("t1", "t2"))
        device = Device(name=device.name, chip=chip, t1=math.inf, t2=math.inf, cycle_time=1, **errors)
    for key in (key for key in lacking if key != "cycle_time"):
        values[key] = math.inf if key in ("t1", "t2") else 0
        notes.append(f"{key} is left out, since it is not known; give `{key}`")
    return device.replace(**values), notes
