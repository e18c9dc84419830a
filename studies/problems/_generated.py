"""The sweep of a memory that we generate, under any noise."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qectempo.analysis import Ansatz, BareQubit, device_model, paper_threshold
from qectempo.analysis.predicting import Limits
from qectempo.analysis.stats import LIGHT_END_ROUNDS
from qectempo.circuits import (
    BicycleCode,
    CircuitNoise,
    Code,
    Coherence,
    ColourCode,
    DeviceNoise,
    Distance,
    InputError,
    Leakage,
    Memory,
    Noise,
    Patch,
    PhenomenologicalNoise,
    PlacedNoise,
    Placement,
    RepetitionCode,
    ScaledNoise,
    ToricCode,
)
from qectempo.circuits.codes import matching_distance
from qectempo.circuits.devices import UNSTEADY
from qectempo.circuits.experiments import needs_noiseless_ends
from qectempo.circuits.placing import fit_note
from qectempo.circuits.timed import layer_counts
from qectempo.circuits.timing import EVERY_CHECK, Pattern
from qectempo.sinter_tasks.rare import NEARBY_STEP
from qectempo.studies.measuring import Memories, Sweep

_NEARLY = 0.99  # The longest interval stops this short of mixing the data completely.
_CIRCUIT_THRESHOLD = 0.006  # Roughly that of both scaled models. It only sizes the first runs.
_IDLE_WEIGHT = 10  # About what an idle error contributes to 1/Λ, for each unit of its probability.
_WANTED_GRID_RATIO = 4  # A first grid would like to reach this many times the shortest interval.
_LEAST_GRID_RATIO = 2.1  # Its first three points reach this many times it.
_CURVED_STEP = 0.005
HARMFUL_SHARE = (
    2 / 3
)  # From this share of the wait's noise on the other basis, one memory alone gives dangerous advice.
_COSTLY_DISTANCE = 9  # From here on, setting up a run of the wrong length wastes a noticeable time.
_TELLING_LEAKAGE = 1e-4  # Up to Willow's, the signs of the checks matter less than a confidence interval.
_SIGNS = (
    "a leaked ancilla reads as 1, so the rate rises as errors scramble the signs of the checks: on H2 by 40% over many "
    "hundreds of rounds; this is for a memory that is younger than that"
)
_FREE_MOVES = "moves and long-range couplers are taken to be free; a device's `move_time` gives each layer a price"
_PRICED_MOVES = "every layer of two-qubit gates has one move of the same length, and long-range couplers are free"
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
    longest = max(_WANTED_GRID_RATIO * limits.min_interval, cycle + lifetime)
    if decay.table is None:
        return longest
    end, needed = decay.table.waits[-1] / idle_rate, max(_LEAST_GRID_RATIO * limits.min_interval, limits.baseline)
    if end < needed:
        raise InputError(
            f"the idle table ends at {end:g}, and it is not extrapolated; measure waits up to {needed:.3g}."
        )
    return min(longest, end / (1 + _CURVED_STEP))


def nearby_step(decay: Coherence) -> float:
    """The step of a slope. The usual one would overstate that of noise which grows faster than linearly."""
    return NEARBY_STEP if decay.is_exponential else _CURVED_STEP


def _circuit_distance(code: Code, bases: Sequence[str]) -> Distance | None:
    found = [distance for basis in bases if (distance := code.circuit_distance(basis))]
    return Distance(min(x.faults for x in found), all(x.is_exact for x in found)) if found else None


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
    if found := _circuit_distance(code, bases):
        notes.append(f"the circuit's distance is {found}, with {layer_counts(code)[1]} layers of two-qubit gates")
    if found and not isinstance(noise, PlacedNoise):
        is_priced = isinstance(noise, DeviceNoise) and noise.device.move_time
        notes.append(_PRICED_MOVES if is_priced else _FREE_MOVES)
    if noise.leakage.gate_leakage > _TELLING_LEAKAGE and not noise.leakage.leakage_flags:
        notes.append(_SIGNS)
    if len(bases) < len(code.bases):
        notes.append(f"this is the {bases[0]} memory alone: the other basis is unprotected, and a qubit needs both")
    return notes


def bare_qubit(noise: CircuitNoise, code: Code, bases: Sequence[str]) -> BareQubit:
    """One for each logical qubit. Where the data qubits differ, the memory has to beat the best of them."""
    bases = tuple(bases) * code.logical_qubits
    decays = [noise.decay()] if noise.is_uniform else map(noise.decay_at, code.data)
    return min(
        (BareQubit(decay, bases, noise.idle_rate, noise.leakage.leakage_time) for decay in decays),
        key=lambda qubit: qubit.rate,
    )


def run_length(leakage: Leakage, *, distance: int, cycle: float, period: int = 1) -> Callable[[int], int]:
    """Gives the rounds to run in place of a wanted number: whole periods of the removal, and of `period`."""
    if not leakage.is_steady(distance=distance, cycle=cycle):
        raise InputError(f"{UNSTEADY}; give `leakage_removal`, or `collect` runs of the length that you will store.")
    if leakage and leakage.leakage_removal:
        period = math.lcm(period, leakage.leakage_removal)
    return lambda wanted: period * math.ceil(wanted / period)


class _Guess(NamedTuple):
    """What the paper's ansatz expects. It chooses the first runs, so a change would keep old folders from resuming."""

    flips_per_round: Callable[[float], float]
    best_interval: float
    longest_interval: float


def _paper_guess(noise: PhenomenologicalNoise, distance: int, limits: Limits) -> _Guess:
    sized = Ansatz(A=Ansatz.paper(distance=distance).A, p_th=paper_threshold(noise.b_read, noise.model))
    paper = Ansatz.paper(distance=distance, b_read=noise.b_read, noise=noise.model)
    return _Guess(
        lambda dt: dt * sized.rate(distance=distance, p=noise.p, idle_rate=noise.idle_rate, interval=dt),
        paper.optimal_interval(distance=distance, idle_rate=noise.idle_rate, min_interval=limits.min_interval),
        _NEARLY * noise.max_exposure / noise.idle_rate,
    )


def _circuit_level_guess(noise: CircuitNoise, distance: int, limits: Limits) -> _Guess:
    cycle, decay, ansatz = noise.cycle_time, noise.decay(), Ansatz()
    longest = longest_interval(limits, cycle=cycle, decay=decay, leakage=noise.leakage, idle_rate=noise.idle_rate)
    if isinstance(noise, DeviceNoise):
        p, idle_rate = device_model(noise.device, "coherence")
    else:
        p = ansatz.p_th * (noise.p / _CIRCUIT_THRESHOLD if isinstance(noise, ScaledNoise) else 0.5)
        idle_faults = decay.fault(noise.idle_rate * cycle) + noise.leakage.while_waiting(cycle)
        idle_rate = _IDLE_WEIGHT * idle_faults * ansatz.p_th / p

    def flips_per_round(dt: float) -> float:
        mean_rate = idle_rate / cycle
        if not decay.is_exponential:  # Then the mean rate of idle faults changes with the interval.
            mean_rate = _IDLE_WEIGHT * decay.fault(noise.idle_rate * min(dt, longest)) * ansatz.p_th / p / dt
        return dt * ansatz.rate(distance=distance, p=p, idle_rate=mean_rate, interval=dt)

    best = ansatz.optimal_interval(distance=distance, idle_rate=idle_rate / cycle)
    if not decay.is_exponential:
        best = min(np.geomspace(limits.min_interval, longest, 100), key=lambda dt: flips_per_round(dt) / dt)
    too_long = 2 if isinstance(noise, DeviceNoise) else 4  # Roughly by this factor, the ansatz overstates the best.
    return _Guess(flips_per_round, max(limits.min_interval, min(float(best) / too_long, longest)), longest)


def _suits_matching(memory: Memory) -> bool:
    try:
        if isinstance(memory.code, BicycleCode | ColourCode):
            return False
        return (
            isinstance(memory.code, Patch | RepetitionCode | ToricCode)
            or matching_distance(memory.circuit()) is not None
        )
    except ValueError:  # No noise flips the observable in this basis.
        return True


def generated_sweep(
    noise: Noise,
    code: Code,
    bases: Sequence[str],
    limits: Limits,
    *,
    reset: bool = True,
    pattern: Pattern = EVERY_CHECK,
    placement: Placement | None = None,
) -> Sweep:
    """One code's memories at any interval. It refuses what cannot be simulated, before anything is sampled."""
    if not noise.idle_rate:
        raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
    distances = [code.distances[basis] for basis in bases]
    weakest = max(3, min(distances) - 1 + min(distances) % 2)  # The ansatz is for odd distances.
    notes, bare, harms_other_basis, step = [], None, False, NEARBY_STEP
    if isinstance(noise, CircuitNoise):
        if len(bases) == 2 and noise.gate_set == "CX" and not {"RX", "MX"} <= noise.rules().keys():
            raise InputError(
                "the noise model has no rules for RX and MX, so it has no X memory; add them, or give `basis` Z."
            )
        guess, step = _circuit_level_guess(noise, weakest, limits), nearby_step(noise.decay())
        noiseless_ends = needs_noiseless_ends(noise, code, bases, reset=reset)
        # That is known only of the square patch that measures every check, under one of our own uniform models.
        has_light_ends = type(noise) in (DeviceNoise, ScaledNoise) and not noiseless_ends and pattern == EVERY_CHECK
        notes, bare = _notes(noise, code, bases), bare_qubit(noise, code, bases)
        typical = partial(BareQubit, noise.decay(), leakage_time=noise.leakage.leakage_time)
        harms_other_basis = (
            len(bases) < len(code.bases) and typical(bases=bases).rate < (1 - HARMFUL_SHARE) * typical().rate
        )
    else:
        assert isinstance(noise, PhenomenologicalNoise)
        guess, has_light_ends = _paper_guess(noise, weakest, limits), True
        noiseless_ends = noise.final_readout_in_rounds(distance=max(distances), exposure=0) > LIGHT_END_ROUNDS
    if pattern != EVERY_CHECK:
        notes.append(f"the rounds measure {', '.join(pattern)} in turn, and the interval is that between any two")
    if noiseless_ends:
        notes.append(NOISELESS_ENDS)

    def memory(basis: str, interval: float, rounds: int) -> Memory:
        run = partial(Memory, code=code, noise=noise, reset=reset, pattern=pattern, noiseless_ends=noiseless_ends)
        return run(basis=basis, interval=interval, rounds=rounds)

    first = min(guess.best_interval, guess.longest_interval)
    probes = [memory(basis, dt, code.least_distance) for basis in bases for dt in (limits.min_interval or first, first)]
    suits_matching = _suits_matching(probes[0])
    if not suits_matching and (noise.leakage.leakage_flags or noise.soft_readout):
        notes.append("belief propagation takes neither flags nor analog values, so it gets only their mean effect")
    if code.logical_qubits > 1:
        notes.append(f"the rate is that at which any of its {code.logical_qubits} logical qubits fails")
    lengths = run_length(noise.leakage, distance=max(distances), cycle=noise.cycle_time, period=len(pattern))
    return Sweep(
        distance=code.least_distance,
        bases={basis: Memories(partial(memory, basis), lengths, guess.flips_per_round) for basis in bases},
        guess=guess.best_interval,
        max_interval=guess.longest_interval,
        limits=limits,
        notes=tuple(notes),
        starts_short=bare is not None and max(code.distances.values()) >= _COSTLY_DISTANCE,
        nearby_step=step,
        bare_qubit=bare,
        code=code,
        placement=placement,
        qubits=len(code.places),
        logical_qubits=code.logical_qubits,
        circuit_distance=_circuit_distance(code, bases) if isinstance(noise, CircuitNoise) else None,
        pattern=probes[0].pattern,
        has_light_ends=has_light_ends,
        suits_matching=suits_matching,
        harms_other_basis=harms_other_basis,
    )


def in_a_fixed_unit(noise: CircuitNoise) -> CircuitNoise:
    """The same with microseconds in place of cycles, for a search in which the cycle changes."""
    return DeviceNoise(noise.device, "us") if type(noise) is DeviceNoise and noise.unit.name == "cycles" else noise
