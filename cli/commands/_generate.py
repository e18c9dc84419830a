"""`generate`: circuit files."""

import functools
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qectempo import analysis, circuits
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.experiments import at_least, check_grid
from qectempo.circuits.placing import choose_place, default_place, fit_note
from qectempo.cli.options import (
    BurstOptions,
    CodeOptions,
    Hardware,
    Json,
    Medians,
    Noise,
    Place,
    PolicyOptions,
    ShortestTime,
    given,
    plain_distances,
    read_basis,
    read_size,
    refuse,
    required,
    warn_of,
)
from qectempo.cli.output import show, show_json

_SQUARE_ONLY = "with bursts or policies, which are for the square surface code with resets"


def generate(
    *,
    distance: Annotated[list[str], Option(help="Code distances: odd, 3 or more; or shapes like 3x7.", metavar="D...")],
    memory: CodeOptions,
    p: Annotated[list[float] | None, Option(help="Fault probabilities of a round.", metavar="P...")] = None,
    idle_rate: Annotated[list[float] | None, Option(help="Idle rates (lambda).", metavar="L...")] = None,
    b_read: Annotated[list[float] | None, Option(help="Readout factors. Default: 1.", metavar="B...")] = None,
    dt_points: Annotated[int | None, Option(help="The size of that grid. Default: 7.")] = None,
    dt_span: Annotated[float | None, Option(help="That grid reaches this factor either way. Default: 3.")] = None,
    min_dt: ShortestTime = None,
    total_time: Annotated[str | None, Option(help="The length of a run in time.", metavar="TIME")] = None,
    rounds: Annotated[
        list[str] | None,
        Option(help="Or in rounds: counts, or multiples like 3d. Two lengths show what the ends add.", metavar="R..."),
    ] = None,
    noise: Noise = None,
    hardware: Hardware,
    place: Place = None,
    medians: Medians = False,
    basis: Annotated[list[str] | None, Option(help="X, Z or both. Default: Z.", metavar="B...")] = None,
    bursts: BurstOptions,
    timing: PolicyOptions,
    out: Annotated[Path, Option(help="The folder for the files.")],
    as_json: Json = False,
) -> None:
    """Write a circuit for each point of a grid, named for `sinter collect --metadata_func auto`."""
    times = [*(timing.dt or ()), *(timing.dt_low or ())]
    bases = [each for b in basis or "Z" for each in chosen_bases(read_basis(b))]
    check_grid(distance=distance)
    # A repetition code is another code in each basis.
    bases_of: dict[circuits.Code, list[str]] = {}
    for size, each in itertools.product(distance, bases):
        bases_of.setdefault(memory.of_size(size, each), []).append(each)
    noises, clock = hardware.circuit_noises(
        noise, p or None, idle_rate or None, times, code=next(iter(bases_of)), reset=memory.reset
    )
    if noises:
        refuse("with circuit-level noise", b_read=b_read or None)
    else:
        refuse("with phenomenological noise, which has no ancillas", **memory.of_ancillas())
    if timing.dt:
        refuse("with --dt", dt_points=dt_points, dt_span=dt_span)
    if not hardware.device:
        refuse("without --device", place=place, medians=medians or None)
    elif default_place(noises[0], place, medians=medians) is not None:
        place = place or "best"
    # A place is for one code, so each then has a noise model of its own.
    models = {
        code: [choose_place(noises[0].for_code(code, reset=memory.reset), code, place, reset=memory.reset)[1]]
        if place
        else noises
        for code in bases_of
    }
    if not place and noises and isinstance(noises[0], circuits.DeviceNoise):
        warn_of(*dict.fromkeys(filter(None, (fit_note(noises[0].device, code) for code in bases_of))))
    sizes = [read_size(text) for text in distance]
    shortest, time = clock.read(min_dt, "--min-dt") or 0, clock.read(total_time, "--total-time")
    parameters, grid = timing.arguments(clock), given(points=dt_points, span=dt_span)
    lengths: Sequence[str | None] = rounds or [None]
    asked = parameters["interval"]
    experiments: Sequence[circuits.Experiment]
    if timing.names != ["fixed"] or bursts.has_burst or bursts.profile:
        refuse(
            "with bursts or policies, which run for a --total-time",
            rounds=rounds or None,
            dt_points=dt_points,
            dt_span=dt_span,
        )
        refuse(_SQUARE_ONLY, **memory.unusual())
        distances = plain_distances(distance, _SQUARE_ONLY)
        listed = (
            at_least(circuits.read_intervals(timing.intervals, unit=clock.unit), shortest) if timing.intervals else []
        )
        run_time = required(math.fsum(listed) if listed and time is None else time, "--total-time")
        parameters |= {"intervals": listed, "total_time": run_time, "min_interval": shortest}

        def environments(own: Sequence[circuits.CircuitNoise]) -> list[Any]:
            if own:
                quiet = [None if bursts.profile else [model.idle_rate] for model in own]
                return [(model, bursts.profiles(x, run_time, clock)[0]) for model, x in zip(own, quiet, strict=True)]
            axes = required(p or None, "--p"), b_read or [1], bursts.profiles(idle_rate, run_time, clock)
            check_grid(p=axes[0], b_read=axes[1], idle_rate=axes[2])
            return [
                (circuits.PhenomenologicalNoise(p=x, b_read=factor, model=noise or "bitflip"), profile)
                for x, factor, profile in itertools.product(*axes)
            ]

        def policies(d: int, profile: circuits.IdleProfile) -> list[circuits.Policy]:
            where: dict[str, Any] = parameters | {
                "distance": None if noises else d,
                "patch_distance": d,
                "profile": profile,
            }
            return [policy for name in timing.names for policy in analysis.policy_grid(name, **where)]

        run: dict[str, Any] = {"policies": policies, "total_time": run_time, "min_interval": shortest, "bases": bases}
        groups = [([code.least_distance], own) for code, own in models.items()] if place else [(distances, noises)]
        grids = (circuits.burst_memory_grid(distances=ds, environments=environments(own), **run) for ds, own in groups)
        experiments = list(itertools.chain(*grids))
    elif noises:
        default = analysis.intervals_above_cycle(max(shortest, noises[0].cycle_time), **grid)
        run = {"intervals": at_least(asked or default, shortest), "total_time": time}
        check_grid(distance=sizes, basis=bases, noise=noises, interval=run["intervals"])
        experiments = [
            each
            for (code, own), length in itertools.product(models.items(), lengths)
            for each in circuits.circuit_memory_grid(
                rounds=length,
                code=code,
                bases=bases_of[code],
                noises=own,
                reset=memory.reset,
                pattern=memory.checks,
                **run,
            )
        ]
    else:
        grid_of_length = functools.partial(
            circuits.memory_grid,
            ps=required(p or None, "--p"),
            idle_rates=required(idle_rate or None, "--idle-rate"),
            intervals=lambda d, rate: at_least(asked or analysis.intervals_around_optimum(d, rate, **grid), shortest),
            total_time=time,
            b_reads=b_read or [1],
            noise=noise or "bitflip",
            distances=sizes,
            code=memory.code,
            bases=bases,
        )
        experiments = [each for length in lengths for each in grid_of_length(rounds=length)]
    paths = circuits.write_circuits(experiments, out)
    if as_json:
        show_json({"files": [str(path) for path in paths]})
    else:
        show(f"wrote {len(paths)} circuit{'s' * (len(paths) > 1)} to {out}")
        if own := sum(path.suffix != ".stim" for path in paths):
            show(f"{own} end in .qect, since sinter would ignore their leakage or controller: use `qectempo collect`")
