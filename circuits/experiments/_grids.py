"""Every combination of some parameters, for experiments at circuit level or under bursts."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

from qectempo.circuits.codes import CodeLike, Patch, Shape, as_code, is_square_patch
from qectempo.circuits.noise import CircuitNoise, DeviceNoise, PhenomenologicalNoise
from qectempo.circuits.support import as_list, check_distance, check_number, warn
from qectempo.circuits.timing import EVERY_CHECK, Feedback, IdleProfile, PatternLike, Policy, as_pattern

from ._burst_memory import BurstMemory, CircuitBurstMemory
from ._circuit_memory import CircuitMemory
from ._ends import needs_noiseless_ends
from ._experiment import Experiment
from ._memory import check_grid, grid_codes, resolve_rounds


def at_least(intervals: Sequence[float], min_interval: float) -> list[float]:
    """The intervals, with any below the minimum raised to it, and a warning if there were some."""
    check_number("min_interval", min_interval, allow_zero=True)
    if short := sum(check_number("interval", dt) < min_interval for dt in intervals):
        warn(f"{short} of the intervals are below the minimum, and are raised to {min_interval:g}.")
    return [max(dt, min_interval) for dt in intervals]


def circuit_memory_grid(
    *,
    distances: Shape | Sequence[Shape] | None = None,
    noises: Sequence[CircuitNoise],
    intervals: Sequence[float],
    total_time: float | None = None,
    rounds: int | str | None = None,
    bases: Sequence[str] = ("Z",),
    code: CodeLike | None = None,
    reset: bool = True,
    pattern: PatternLike = EVERY_CHECK,
) -> list[CircuitMemory]:
    """Lists a circuit-level memory for every combination of the given values.

    Args:
        distances: The code distances, or shapes like "3x7".
        noises: The noise models.
        intervals: The times between rounds, none shorter than a cycle.
        total_time: Each memory runs the whole number of rounds nearest to this time.
        rounds: In place of `total_time`: a count, or a multiple of the distance such as "3d".
        bases: Any of "X" and "Z".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distances`.
        reset: Whether each ancilla is reset after its readout.
        pattern: The kinds of check that each round measures, like "X,X,XZ".

    Returns:
        The experiments.
    """
    sizes = grid_codes(distances, code, bases)
    check_grid(distance=sizes, basis=bases, noise=noises, interval=intervals)

    @functools.cache
    def needs_a_mark(number: int) -> bool:
        """The metadata of any other code, and of a place on a chip, already shows that its ends may be heavy."""
        noise = noises[number]
        is_plain = reset and isinstance(noise, DeviceNoise) and noise.is_uniform
        return is_plain and needs_noiseless_ends(noise, Patch(3), ("X", "Z"), reset=reset)

    memories = []
    for size, basis, (number, noise), interval in itertools.product(sizes, bases, enumerate(noises), intervals):
        chosen = as_code(size, code, basis)
        length = resolve_rounds(code=chosen, interval=interval, total_time=total_time, rounds=rounds)
        memories.append(
            CircuitMemory(
                code=chosen,
                basis=basis,
                reset=reset,
                noise=noise,
                interval=interval,
                rounds=length,
                pattern=as_pattern(pattern),
                heavy_ends=is_square_patch(chosen) and needs_a_mark(number),
            )
        )
    return memories


def burst_memory_grid(
    *,
    distances: int | Sequence[int],
    environments: Sequence[tuple[PhenomenologicalNoise | CircuitNoise, IdleProfile]],
    policies: Callable[[int, IdleProfile], Sequence[Policy]],
    total_time: float,
    bases: Sequence[str] = ("Z",),
    min_interval: float = 0,
) -> list[Experiment]:
    """Lists a memory under a varying idle rate for every combination of the given values.

    Args:
        distances: The code distances.
        environments: Pairs of a noise model, of either kind, and the profile of its idle rate.
        policies: Gives the timing policies for a distance and a profile, as `qectempo.analysis.policy_grid` does.
        total_time: The length of every run.
        bases: Any of "X" and "Z".
        min_interval: The shortest interval that the hardware allows.

    Returns:
        The experiments, each a `BurstMemory` or a `CircuitBurstMemory`.
    """
    distances = [check_distance(each) for each in as_list(distances)]
    check_grid(distance=distances, noise=environments)
    first_profile = environments[0][1]
    first = policies(check_distance(distances[0]), first_profile)
    check_grid(distance=distances, basis=bases, noise=environments, policy=first)
    if first_profile.jitter and not all(isinstance(policy, Feedback) for policy in first):
        warn("a plain Stim file cannot draw the burst's start, so open-loop policies take the middle of its range.")
    if first_profile.is_drawn and not all(isinstance(policy, Feedback) for policy in first):
        warn(
            "a plain Stim file holds one draw of the bursts' times and places, which `burst_seed` picks; "
            "for a fixed interval over all draws, use the policy steady."
        )
    cycle_rates = {(noise.idle_rate, profile) for noise, profile in environments if isinstance(noise, CircuitNoise)}
    shares_profiles = len(cycle_rates) > len({profile for _, profile in cycle_rates})

    experiments: list[Experiment] = []
    for distance, basis, (noise, profile) in itertools.product(distances, bases, environments):
        for policy in policies(check_distance(distance), profile):
            run = {"distance": distance, "basis": basis, "profile": profile, "policy": policy}
            times = {"total_time": total_time, "min_interval": min_interval}
            common: dict[str, Any] = run | times
            if isinstance(noise, CircuitNoise):
                experiments.append(CircuitBurstMemory(noise=noise, names_cycle_rate=shares_profiles, **common))
            else:
                experiments.append(BurstMemory(p=noise.p, b_read=noise.b_read, noise=noise.model, **common))
    return experiments
