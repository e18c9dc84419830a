"""A memory with ancillas and gates, on a device or under a standard model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qectempo.analysis import Ansatz, BareQubit, device_model
from qectempo.circuits import (
    CircuitMemory,
    CircuitNoise,
    Code,
    Coherence,
    DeviceNoise,
    InputError,
    Leakage,
    PlacedNoise,
    Placement,
    ScaledNoise,
)
from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import RepetitionCode
from qectempo.circuits.experiments import needs_noiseless_ends
from qectempo.circuits.noise import as_noise
from qectempo.circuits.placing import choose_place, default_place, fit_note
from qectempo.circuits.support import Time
from qectempo.circuits.timing import EVERY_CHECK, Pattern, PatternLike, as_pattern
from qectempo.sinter_tasks.rare import NEARBY_STEP
from qectempo.studies.search import Limits, Memories, Setup, Sweep

from ._codes import CodeProblem, matching_refusal, weakest_distance
from ._leakage import run_length

_CIRCUIT_THRESHOLD = 0.006  # Roughly that of both scaled models. It only sizes the first runs.
_IDLE_WEIGHT = 10  # About what an idle error contributes to 1/Λ, for each unit of its probability.
_ROOM = 4  # A first grid would like to reach this many times the shortest interval.
_LEAST_ROOM = 2.1  # Its first three points reach this many times it.
_CURVED_STEP = 0.005
MOSTLY = 2 / 3  # From this share of the wait's noise on the other basis, one memory alone gives dangerous advice.
_COSTLY_DISTANCE = 9  # From here on, setting up a run of the wrong length wastes a noticeable time.
NOISELESS_ENDS = (
    "the rate is that of the rounds, measured with a perfect preparation and final readout; "
    "a real run fails at those too, whatever its length"
)


def longest_interval(
    limits: Limits, *, cycle: float, decay: Coherence, leakage: Leakage, idle_rate: float = 1
) -> float:
    """Where a search stops: once the phase has decayed, or at the end of a table of idle errors."""
    lifetime = min(decay.lifetime / idle_rate, leakage.leakage_time)
    if lifetime == math.inf:
        raise InputError("idle qubits do not decay, so waiting is free and no interval is best; give a finite `t2`.")
    longest = max(_ROOM * limits.min_interval, cycle + lifetime)
    if decay.table is None:
        return longest
    end, needed = decay.table.waits[-1] / idle_rate, max(_LEAST_ROOM * limits.min_interval, limits.baseline)
    if end < needed:
        raise InputError(
            f"the idle table ends at {end:g}, and it is not extrapolated; measure waits up to {needed:.3g}."
        )
    return min(longest, end / (1 + _CURVED_STEP))


def nearby_step(decay: Coherence) -> float:
    """The step of a slope. The usual one would overstate that of noise which grows faster than linearly."""
    return NEARBY_STEP if decay.is_exponential else _CURVED_STEP


def _notes(noise: CircuitNoise, code: Code, bases: Sequence[str]) -> list[str]:
    notes = []
    if isinstance(noise, PlacedNoise) and isinstance(code, RepetitionCode):
        chain = (name for _, name in sorted(zip(code.places, noise.qubits, strict=True)))
        notes.append(f"each qubit has its own noise, and the chain is {', '.join(chain)}")
    elif isinstance(noise, PlacedNoise):
        data = noise.qubits[: len(code.data)]
        notes.append(f"each qubit has its own noise, and the data qubits are {', '.join(data)}")
    elif isinstance(noise, DeviceNoise) and (note := fit_note(noise.device, code)):
        notes.append(note)
    if len(bases) < len(code.bases):
        notes.append(f"this is the {bases[0]} memory alone: the other basis is unprotected, and a qubit needs both")
    return notes


def bare_qubit(noise: CircuitNoise, code: Code, bases: Sequence[str]) -> BareQubit:
    """Where the data qubits differ, the memory has to beat the best of them."""
    decays = [noise.decay()] if noise.is_uniform else map(noise.decay_at, code.data)
    return min(
        (BareQubit(decay, bases, noise.idle_rate, noise.leakage.leakage_time) for decay in decays),
        key=lambda qubit: qubit.rate,
    )


def _has_light_ends(noise: CircuitNoise, noiseless_ends: bool, pattern: Pattern) -> bool:
    """That is known only of the square patch that measures every check, under one of our own uniform models."""
    return type(noise) in (DeviceNoise, ScaledNoise) and not noiseless_ends and pattern == EVERY_CHECK


def _sweep(
    noise: CircuitNoise,
    code: Code,
    bases: Sequence[str],
    limits: Limits,
    *,
    reset: bool,
    pattern: Pattern,
    placement: Placement | None,
) -> Sweep:
    cycle, decay, distance = noise.cycle_time, noise.decay(), weakest_distance(code, bases)
    unit = noise.time_unit.name if noise.time_unit else ""
    if not noise.idle_rate:
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    longest = longest_interval(limits, cycle=cycle, decay=decay, leakage=noise.leakage, idle_rate=noise.idle_rate)
    if isinstance(noise, DeviceNoise):
        p, idle_rate = device_model(noise.device, "coherence")
    else:
        p = Ansatz().p_th * (noise.p / _CIRCUIT_THRESHOLD if isinstance(noise, ScaledNoise) else 0.5)
        idle_rate = (
            _IDLE_WEIGHT
            * (decay.fault(noise.idle_rate * cycle) + noise.leakage.while_waiting(cycle))
            * Ansatz().p_th
            / p
        )
    model = {"distance": distance, "idle_rate": idle_rate / cycle}
    best = Ansatz().optimal_interval(**model)

    def flips_per_round(dt: float) -> float:
        mean_rate = idle_rate / cycle
        if not decay.is_exponential:  # Then the mean rate of idle faults changes with the interval.
            mean_rate = _IDLE_WEIGHT * decay.fault(noise.idle_rate * min(dt, longest)) * Ansatz().p_th / p / dt
        return dt * Ansatz().rate(distance=distance, p=p, idle_rate=mean_rate, interval=dt)

    if not decay.is_exponential:
        best = min(np.geomspace(limits.min_interval, longest, 100), key=lambda dt: flips_per_round(dt) / dt)

    noiseless_ends = needs_noiseless_ends(noise, code, bases, reset=reset)
    memory = partial(CircuitMemory, code=code, noise=noise, reset=reset, noiseless_ends=noiseless_ends, pattern=pattern)
    size = max(code.distances[basis] for basis in bases)
    nearest_rounds = run_length(noise.leakage, distance=size, cycle=cycle, period=len(pattern))
    notes = _notes(noise, code, bases)
    if pattern != EVERY_CHECK:
        notes.append(f"the rounds measure {', '.join(pattern)} in turn, and the interval is that between any two")
    if noiseless_ends:
        notes.append(NOISELESS_ENDS)

    def memories(basis: str) -> Memories:
        return Memories(lambda dt, r: memory(interval=dt, rounds=r, basis=basis), nearest_rounds)

    # Roughly by this factor, the ansatz overstates the best interval here.
    too_long = 2 if isinstance(noise, DeviceNoise) else 4
    bare = partial(BareQubit, decay, leakage_time=noise.leakage.leakage_time)
    neglects_a_basis = len(bases) < len(code.bases)
    sweep = Sweep(
        distance=code.least_distance,
        bases={basis: memories(basis) for basis in bases},
        flips_per_round=flips_per_round,
        guess=max(limits.min_interval, min(float(best) / too_long, longest)),
        max_interval=longest,
        limits=limits,
        unit=unit,
        notes=tuple(notes),
        starts_short=max(code.distances.values()) >= _COSTLY_DISTANCE,
        nearby_step=nearby_step(decay),
        bare_qubit=bare_qubit(noise, code, bases),
        code=code,
        placement=placement,
        qubits=len(code.places),
        period=len(pattern),
        has_light_ends=_has_light_ends(noise, noiseless_ends, pattern),
        matching_refusal=matching_refusal(code, partial(memories(bases[0]).make, limits.min_interval)),
        has_leakage=bool(noise.leakage),
        harms_other_basis=neglects_a_basis and bare(bases=bases).rate < (1 - MOSTLY) * bare().rate,
    )
    for basis in bases:
        memories(basis).make(sweep.guess, 1)  # Checks the rest before sampling.
    return sweep


@dataclass(frozen=True, kw_only=True)
class CircuitLevelProblem(CodeProblem):
    """A memory on a device, or under another circuit-level model.

    Attributes:
        distances: The code distances, or shapes like "3x7".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distances`.
        basis: "X" or "Z" for one memory alone. By default R_X + R_Z is minimised, if the code guards both.
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`; or a device, its name or its file. Times
            are in its unit, and may be given as text like "2us".
        place: For a calibrated chip: "best" (the default, if it lists its couplers), or a rank from `find_placements`.
            Each qubit then has its own noise.
        medians: Whether to give every qubit the chip's medians, and no place.
        reset: Whether each ancilla is reset after its readout.
        pattern: The kinds of check that each round measures, like "X,X,XZ".
    """

    noise: CircuitNoise | DeviceLike
    place: str | int | None = None
    medians: bool = False
    reset: bool = True
    pattern: PatternLike = EVERY_CHECK

    def _check_bases(self, noise: CircuitNoise) -> None:
        rules = noise.rules()
        if self.basis is None and "CX" in rules and not {"RX", "MX"} <= rules.keys():
            raise InputError(
                "the noise model has no rules for RX and MX, so it has no X memory; add them, or give `basis` Z."
            )

    def set_up(self, baseline: Time | None, min_interval: Time | None) -> Setup:
        codes = self._codes()
        noise = as_noise(self.noise, codes[0], reset=self.reset)
        limits = Limits.read(baseline, min_interval, unit=noise.time_unit, cycle=noise.cycle_time)
        self._check_bases(noise)
        bases = self._bases(codes[0], "both")
        place = default_place(noise, self.place, medians=self.medians)
        sweeps = []
        for code in codes:
            placement, own_noise = None, noise
            if place is not None:
                placement, own_noise = choose_place(noise, code, place, reset=self.reset)
            sweeps.append(
                _sweep(
                    own_noise,
                    code,
                    bases,
                    limits,
                    reset=self.reset,
                    pattern=as_pattern(self.pattern),
                    placement=placement,
                )
            )
        return Setup(sweeps, noise=noise)
