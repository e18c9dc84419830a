"""A memory for every combination of some options."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qectempo.circuits import Bursts, CircuitNoise, Code, DeviceNoise, Feedback, Memory, MemoryOptions, Noise, Patch
from qectempo.circuits.calibrations import warn_of
from qectempo.circuits.codes import chosen_bases, is_square_patch
from qectempo.circuits.experiments import needs_noiseless_ends, write_circuits
from qectempo.circuits.placing import fit_note
from qectempo.circuits.support import PathLike, Time, as_list, as_time, check_grid, refuse, required, warn, with_options

from ._timing import Timing


class Grid(list[Memory]):
    """A list of memories.

    Attributes:
        files: Their circuit files, if those were written.
    """

    files: Sequence[Path] = ()


def codes_in_bases(memory: MemoryOptions, bases: str | Sequence[str]) -> list[tuple[Code, str]]:
    """Each size of code in each basis. A repetition code is another code in each."""
    asked = (dataclasses.replace(memory, basis=each).asked_basis for each in as_list(bases))
    chosen = dict.fromkeys(basis for each in asked for basis in chosen_bases(str(each)))
    check_grid(basis=list(chosen))
    by_size = zip(*([(code, basis) for code in memory.codes(basis)] for basis in chosen), strict=True)
    return list(itertools.chain(*by_size))


def _has_heavy_ends(noise: Noise, *, reset: bool) -> bool:
    """Of a square patch. The metadata of any other code, and of a place on a chip, shows that its ends may be heavy."""
    if not (reset and isinstance(noise, DeviceNoise) and noise.is_uniform):
        return False
    return needs_noiseless_ends(noise, Patch(3), ("X", "Z"), reset=reset)


def _under_policies(
    code: Code, noise: Noise, timing: Timing, bursts: Bursts, total_time: float | None, shortest: float
) -> Iterator[dict[str, Any]]:
    """The arguments of `Memory` that give its schedule, for each policy."""
    if total_time is None:
        total_time = required(math.fsum(timing._listed(noise, shortest)) or None, "total_time")
    profile, run = bursts.profile_of(noise, total_time), {"total_time": total_time, "min_interval": shortest}
    for policy in timing._policies(code, noise, profile, run):
        if profile.jitter and not isinstance(policy, Feedback):
            warn("a plain Stim file cannot draw the burst's start, so open-loop policies take the middle of its range.")
        if profile.is_drawn and not isinstance(policy, Feedback):
            warn(
                "a plain Stim file holds one draw of the bursts' times and places, which `burst_seed` picks; "
                "for a fixed interval over all draws, use the policy steady."
            )
        yield run | {"profile": profile, "policy": policy}


@with_options
def generate(
    *,
    memory: MemoryOptions,
    p: float | Sequence[float] | None = None,
    idle_rate: float | Sequence[float] | None = None,
    b_read: float | Sequence[float] | None = None,
    basis: str | Sequence[str] = "Z",
    total_time: Time | None = None,
    rounds: int | str | Sequence[int | str] | None = None,
    min_interval: Time | None = None,
    timing: Timing,
    bursts: Bursts,
    out: PathLike | None = None,
) -> Grid:
    """Makes a memory for every combination of the given values.

    Args:
        memory: The codes and their noise.
        p: Probabilities that a round of measurement faults a data qubit. At circuit level, the model's one strength.
        idle_rate: Values of λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        b_read: Measurements flip with probability b_read times p. The default is 1.
        basis: Any of "X", "Z" and "both".
        total_time: The length of a run in time.
        rounds: Or in rounds: counts, or multiples of the distance like 3d. Two lengths show what the ends add.
        min_interval: The shortest interval that the hardware allows.
        timing: The intervals, or the policies that choose them.
        bursts: How the idle rate varies.
        out: The folder for the circuits, which are named for `sinter collect --metadata_func auto`.

    Returns:
        The memories.

    Examples:
        >>> grid = generate(distance=[3, 5], p=0.01, idle_rate=1, interval=[0.5, 2], total_time=10)
        >>> [(memory.distance, memory.rounds) for memory in grid]
        [(3, 20), (3, 5), (5, 20), (5, 5)]
    """
    codes = codes_in_bases(memory, basis)
    asked = {"p": p, "idle_rate": idle_rate, "b_read": b_read, "rounds": rounds}
    axes = {name: [None] if values is None else as_list(values) for name, values in asked.items()}
    check_grid(distance=codes, **axes)
    has_policies = timing.names != ["fixed"] or bool(bursts.given())
    if has_policies:
        reason = "with bursts or policies, which run for a `total_time`"
        refuse(reason, rounds=rounds, points=timing.points, span=timing.span)
    times, models = [*as_list(timing.interval), *as_list(timing.dt_low)], []
    for each_p, each_rate, each_factor in itertools.product(axes["p"], axes["idle_rate"], axes["b_read"]):
        options = dataclasses.replace(memory, p=each_p, idle_rate=each_rate, b_read=each_factor)
        models.append(options.model(codes[0][0], times, has_profile=bursts.profile is not None))
    if bursts.profile is not None and not isinstance(models[0], CircuitNoise):
        refuse("with `profile`", idle_rate=idle_rate)
    # A profile takes the place of the idle rate in the metadata, so models that differ only in that must name it.
    names_cycle_rate = bursts.profile is not None and len(set(axes["idle_rate"])) > 1
    length = as_time(total_time, "total_time", models[0].time_unit, models[0].cycle_time)
    shortest = as_time(min_interval, "min_interval", models[0].time_unit, models[0].cycle_time) or 0
    placed, has_heavy_ends = functools.cache(memory.placed), functools.cache(_has_heavy_ends)
    grid = Grid()
    for (code, each_basis), model in itertools.product(codes, models):
        placement, noise = placed(model, code)
        if placement is None and isinstance(noise, DeviceNoise) and (note := fit_note(noise.device, code)):
            warn_of(note)
        run: dict[str, Any] = {"code": code, "basis": each_basis, "reset": memory.reset, "pattern": memory.checks}
        if has_policies:
            run["names_cycle_rate"] = names_cycle_rate
            schedules = list(_under_policies(code, noise, timing, bursts, length, shortest))
        else:
            run |= {
                "total_time": length,
                "heavy_ends": is_square_patch(code) and has_heavy_ends(noise, reset=memory.reset),
            }
            intervals = timing._equal_intervals(code, noise, shortest)
            schedules = [{"interval": dt, "rounds": count} for count in axes["rounds"] for dt in intervals]
        check_grid(distance=codes, noise=models, interval=schedules)
        grid += [Memory(noise=noise, **run, **schedule) for schedule in schedules]
    if out is not None:
        grid.files = write_circuits(grid, out)
    return grid
