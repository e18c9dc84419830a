"""The places of a code on a chip, from the best to the worst."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import Code, CodeLike, Patch, RepetitionCode, Shape, as_code, is_square_patch
from qectempo.circuits.devices import Chip, Device
from qectempo.circuits.noise import CircuitNoise, DeviceNoise, Noise, PlacedNoise, as_noise
from qectempo.circuits.support import InputError, check_count, warn
from qectempo.circuits.timed import layer_counts

from ._chain_rate import chain_rates
from ._chain_search import find_chains
from ._embedding import find_embeddings, searchable_chip, why_unsearchable
from ._misfit import chain_misfit, has_place, misfit
from ._path_sum import PathSum
from ._qubit_noises import Floats, Indices, coupler_errors, qubit_noises

_PATCHES_AT_ONCE = 1000
_SCORE_DIGITS = 9  # Places that differ only by rounding then rank alike on every machine.
_UNPROVEN = "there are too many chains to try them all, so a better one than the first may exist"


@dataclass(frozen=True, kw_only=True)
class Placement:
    """One place for a code, turned the best way.

    Attributes:
        distance: The code distance, d.
        rank: 1 for the best place.
        qubits: The chip's qubit for each of `Code.places`: the data row by row, then the X and the Z ancillas.
        score: A closed form for the rate a round with no wait, summed over the bases that the code guards. It orders
            places well, but may be off by a factor that they share.
        orientations: The score of each way to turn the code on these qubits, from the best.
        code: The code. The default is the square patch of this distance.
    """

    distance: int
    rank: int
    qubits: tuple[str, ...]
    score: float
    orientations: tuple[float, ...]
    code: Code = field(default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", self.code or Patch(self.distance))

    @property
    def qubits_in_line(self) -> tuple[str, ...]:
        """Its qubits in the order of their coordinates, which for a chain is from one end to the other."""
        return tuple(name for _, name in sorted(zip(self.code.places, self.qubits, strict=True)))


class Ranking(NamedTuple):
    """The places of a code, the best first, and what their reader should know."""

    placements: list[Placement]
    notes: tuple[str, ...] = ()


def _rounded(scores: Floats) -> Floats:
    return np.array([float(f"{score:.{_SCORE_DIGITS}g}") for score in scores])


def _scores(device: Device, chip: Chip, code: Code, embeddings: Indices, reset: bool) -> Floats:
    on_couplers, on_qubits = coupler_errors(device, chip), qubit_noises(device, chip)
    data, ancillas = np.array(code.couplers).T
    sums = [PathSum(device, code, basis, reset=reset) for basis in code.bases]
    scores = []
    for start in range(0, len(embeddings), _PATCHES_AT_ONCE):
        qubits = embeddings[start : start + _PATCHES_AT_ONCE].T
        gates = on_couplers[qubits[data].ravel(), qubits[ancillas].ravel()].reshape(len(data), -1)
        noises = np.vstack([*on_qubits[:, qubits], gates])
        scores.append(np.sum([each.rates(noises) for each in sums], axis=0))
    return _rounded(np.concatenate(scores))


def _placement(chip: Chip, code: Code, rank: int, indices: Indices, scores: list[float]) -> Placement:
    qubits = tuple(chip.qubits[index] for index in indices)
    return Placement(
        distance=code.least_distance, code=code, rank=rank, qubits=qubits, score=scores[0], orientations=tuple(scores)
    )


def _rank_patches(device: Device, chip: Chip, code: Code, reset: bool) -> Ranking:
    embeddings = find_embeddings(device, code)
    if not len(embeddings) and is_square_patch(code):
        return Ranking([], (misfit(device, code),))
    if not len(embeddings):
        raise InputError(f"{misfit(device, code)}.")
    scores = _scores(device, chip, code, embeddings, reset)
    places: dict[frozenset[int], list[int]] = {}
    for row in np.argsort(scores, kind="stable"):
        places.setdefault(frozenset(embeddings[row].tolist()), []).append(int(row))
    ranked = enumerate(places.values(), 1)
    return Ranking([_placement(chip, code, rank, embeddings[rows[0]], scores[rows].tolist()) for rank, rows in ranked])


def _rank_chains(device: Device, chip: Chip, code: Code, reset: bool) -> Ranking:
    chains = find_chains(device, chip, code, reset=reset)
    if not len(chains.qubits):
        raise InputError(f"{chain_misfit(device, code, chains)}.")
    data_first = np.hstack([chains.qubits[:, ::2], chains.qubits[:, 1::2]])
    scores = _rounded(chain_rates(chains.costs, code.least_distance)).tolist()
    ranked = enumerate(zip(data_first, scores, strict=True), 1)
    notes = []
    if not chains.is_whole:
        notes.append(f"only the best {len(scores):,} chains that were found are listed")
    if not chains.is_proven:
        notes.append(_UNPROVEN)
    return Ranking([_placement(chip, code, rank, qubits, [score]) for rank, (qubits, score) in ranked], tuple(notes))


def rank_places(device: Device, code: Code, *, reset: bool = True) -> Ranking:
    """Ranks a code's places. A square patch may have none, and any other code that has none is refused."""
    chip, device = searchable_chip(device), device.running(layer_counts(code), reset=reset)
    rank = _rank_chains if isinstance(code, RepetitionCode) else _rank_patches
    return rank(device, chip, code, reset)


def find_placements(
    device: DeviceLike, distance: Shape | None = None, *, code: CodeLike | None = None, reset: bool = True
) -> list[Placement]:
    """Finds the places of a code on a chip's working couplers, and ranks them by a closed form for their rates.

    Nothing is sampled, so the order is always the same. `qectempo.studies.place` adds the rates.

    Args:
        device: A device that was read from a calibration.
        distance: The code distance, d, or a shape like "3x7".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.
        reset: Whether each ancilla is reset after its readout.

    Returns:
        The best first: every set of qubits for a patch, and up to 2,000 chains. It is empty if a square patch does
        not fit. Any other code that does not fit is refused, with the cause.
    """
    ranking = rank_places(as_device(device), as_code(distance, code), reset=reset)
    if _UNPROVEN in ranking.notes:
        warn(f"{_UNPROVEN}.")
    return ranking.placements


def default_place(
    noise: Noise, place: str | int | None, *, medians: bool, code: Code | None = None
) -> str | int | None:
    """The place that was asked for. Without one it is the best on a chip that lists its couplers, and else none."""
    if medians and place is not None:
        raise InputError("`place` cannot be used with `medians`; leave one out.")
    chip = noise.device.chip if type(noise) is DeviceNoise else None
    if medians and chip is None:
        raise InputError("`medians` cannot be used without a `device` that was read from a calibration; leave it out.")
    if place is not None or medians or chip is None or not chip.couplers:
        return place
    if chip.is_part and isinstance(noise, DeviceNoise) and not (code and has_place(noise.device, code)):
        return None
    if reason := why_unsearchable(chip):
        raise InputError(
            f"the chip's places cannot be searched, since {reason}, or take the typical qubit with `medians`."
        )
    return "best"


def choose_place(
    noise: Noise, code: Code, place: str | int, *, reset: bool, offers_medians: bool = True
) -> tuple[Placement, PlacedNoise]:
    """The place that is "best", or has this rank, with its noise. A refusal may offer the typical qubit instead."""
    if not isinstance(noise, DeviceNoise):
        raise InputError("`place` needs a chip; give a `device` that was read from a calibration.")
    text = str(place).strip().lower()
    if text != "best" and not text.isdecimal():
        raise InputError(f"`place` is {place!r}; give best, or a rank from `qectempo place`.")
    rank = 1 if text == "best" else check_count("place", int(text[:20]))
    placements = find_placements(noise.device, code=code, reset=reset)
    if not placements:
        remedy = "; or simulate the chip's typical qubit with `medians`" if offers_medians else ""
        raise InputError(f"{misfit(noise.device, code)}{remedy}.")
    if rank > len(placements):
        raise InputError(f"`place` is {rank}, but d = {code.shape} has only {len(placements)}; give a lower rank.")
    chosen = placements[rank - 1]
    return chosen, PlacedNoise(noise.device, chosen.qubits, noise.unit.name, code=code)


def placed_noise(
    noise: CircuitNoise | DeviceLike,
    distance: Shape | None = None,
    place: str | int = "best",
    *,
    code: CodeLike | None = None,
    reset: bool = True,
) -> PlacedNoise:
    """Puts a code on a device's chip.

    Args:
        noise: The noise of a device that was read from a calibration.
        distance: The code distance, d, or a shape like "3x7".
        place: "best", or a rank from `find_placements`, which starts at 1.
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.
        reset: Whether each ancilla is reset after its readout.

    Returns:
        The noise of that place, in the same unit of time.
    """
    code = as_code(distance, code)
    return choose_place(as_noise(noise, code, reset=reset), code, place, reset=reset, offers_medians=False)[1]


def leave_out_missing(device: Device) -> tuple[Device, list[str]]:
    """The device with no noise of the kinds that it has no value for, and a note on each."""
    known, values, notes = device.values(), {}, []
    lacking = device.lacking()
    if "cycle_time" in lacking and "readout_time" in known:
        values["cycle_time"] = device.busy_time
        notes.append(
            f"the ranking takes the cycle to be its gates and readout, {device.busy_time:.4g} us; give `cycle_time`"
        )
    elif "cycle_time" in lacking:
        notes.append("the ranking leaves idling out, since the length of a round is not known; give `cycle_time`")
        errors: dict[str, Any] = {key: value for key, value in known.items() if key.endswith("error")}
        chip = device.chip and device.chip.without(("t1", "t2"))
        device = Device(name=device.name, chip=chip, t1=math.inf, t2=math.inf, cycle_time=1, **errors)
    for key in (key for key in lacking if key != "cycle_time"):
        values[key] = math.inf if key in ("t1", "t2") else 0
        notes.append(f"the ranking leaves {key} out, since it is not known; give `{key}`")
    return device.replace(**values), notes
