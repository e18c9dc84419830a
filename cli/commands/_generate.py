"""`generate`: circuit files."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo import analysis, circuits
from qectempo.circuits.experiments import check_grid, resolve_rounds
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS, SCALED_MODELS
from qectempo.circuits.support import check_choice, check_count, check_distance, check_number, warn
from qectempo.cli.options import (
    T1,
    T2,
    BurstDuration,
    BurstRate,
    BurstStart,
    Clock,
    CycleTime,
    DeviceName,
    Figures,
    Hardware,
    Json,
    Noise,
    PolicyOptions,
    ProfileFile,
    Settings,
    ShortestTime,
    at_least,
    given,
    profiles,
    refuse,
    required,
)
from qectempo.cli.output import show, show_json


def _circuit_noises(
    hardware: Hardware, noise: str | None, ps: list[float] | None, rates: list[float] | None, times: list[str | None]
) -> tuple[list[circuits.CircuitNoise], Clock]:
    """The circuit-level models that the options ask for, if any, and their clock."""
    if hardware.device:
        refuse("with --device", p=ps, idle_rate=rates, noise=None if noise == "device" else noise)
        model, clock = hardware.device_noise(*times)
        return [model], clock
    if noise not in SCALED_MODELS:
        check_choice("noise", noise or "bitflip", (*PHENOMENOLOGICAL_MODELS, *SCALED_MODELS))
        hardware.refuse_all()
        return [], Clock()
    quiet: Sequence[float | None] = rates or [None]
    check_grid(p=required(ps, "--p"), idle_rate=quiet)
    made = [hardware.scaled_noise(str(noise), p, rate) for p in ps or () for rate in quiet]
    return [model for model, _ in made], made[0][1]


def generate(
    *,
    distance: Annotated[list[int], Option(help="Code distances: odd, 3 or more.", metavar="D...")],
    p: Annotated[list[float] | None, Option(help="Fault probabilities of a round.", metavar="P...")] = None,
    idle_rate: Annotated[list[float] | None, Option(help="Idle rates (lambda).", metavar="L...")] = None,
    b_read: Annotated[list[float] | None, Option(help="Readout factors. Default: 1.", metavar="B...")] = None,
    dt: Annotated[
        list[str] | None, Option(help="Intervals. Default: a grid around each predicted optimum.", metavar="X...")
    ] = None,
    dt_points: Annotated[int | None, Option(help="The size of that grid. Default: 7.")] = None,
    dt_span: Annotated[float | None, Option(help="That grid reaches this factor either way. Default: 3.")] = None,
    min_dt: ShortestTime = None,
    total_time: Annotated[str | None, Option(help="The length of a run in time.", metavar="TIME")] = None,
    rounds: Annotated[str | None, Option(help="Or in rounds: a count, or a multiple like 3d.")] = None,
    noise: Noise = None,
    device: DeviceName = None,
    t1: T1 = None,
    t2: T2 = None,
    cycle_time: CycleTime = None,
    figures: Figures = None,
    basis: Annotated[list[str] | None, Option(help="X, Z or both. Default: Z.", metavar="B...")] = None,
    burst_rate: BurstRate = None,
    burst_start: BurstStart = None,
    burst_duration: BurstDuration = None,
    profile: ProfileFile = None,
    policy: Annotated[
        list[str] | None, Option(help="Any of fixed, oracle, list, llr, bayes.", metavar="NAME...")
    ] = None,
    dt_low: Annotated[list[str] | None, Option(help="The interval while the noise is low.", metavar="X...")] = None,
    dt_high: Annotated[list[str] | None, Option(help="The (shorter) one while it is high.", metavar="X...")] = None,
    window: Annotated[list[int] | None, Option(help="llr: the rounds to average.", metavar="W...")] = None,
    threshold: Annotated[list[float] | None, Option(help="llr: the mean that starts a hold.", metavar="X...")] = None,
    latency: Annotated[
        list[str] | None, Option(help="oracle: the time that it takes to react.", metavar="T...")
    ] = None,
    intervals: Annotated[Path | None, Option(help="list: a file with one interval a line.")] = None,
    setting: Settings = None,
    assumed_rate: Annotated[
        float | None, Option(help="The burst rate that a controller assumes. Default: the true one.")
    ] = None,
    assumed_duration: Annotated[
        str | None, Option(help="The duration that it assumes. Default: the true one.", metavar="TIME")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the files.")],
    as_json: Json = False,
) -> None:
    """Write one .stim file for each point of a grid, named for `sinter collect --metadata_func auto`."""
    hardware = Hardware(device=device, t1=t1, t2=t2, cycle_time=cycle_time, figures=figures)
    noises, clock = _circuit_noises(hardware, noise, p or None, idle_rate or None, [*(dt or ()), *(dt_low or ())])
    if noises:
        refuse("with circuit-level noise", b_read=b_read or None)
    bases, b_reads = [b.upper() for b in basis or "Z"], b_read or [1]
    shortest, time = clock.read(min_dt, "--min-dt") or 0, clock.read(total_time, "--total-time")
    listed = at_least(circuits.read_intervals(intervals), shortest) if intervals else None
    options = PolicyOptions(
        names=policy or ["list" if listed else "fixed"],
        dt=clock.read_all(dt, "--dt"),
        dt_low=clock.read_all(dt_low, "--dt-low"),
        dt_high=clock.read_all(dt_high, "--dt-high"),
        window=window,
        threshold=threshold,
        latency=clock.read_all(latency, "--latency"),
        intervals=listed,
        settings=setting,
        assumed_rate=assumed_rate,
        assumed_duration=clock.read(assumed_duration, "--assumed-duration"),
        min_dt=shortest,
        circuit_level=bool(noises),
    )
    if dt:
        refuse("with --dt", dt_points=dt_points, dt_span=dt_span)
    experiments: Sequence[circuits.Experiment]
    if options.names != ["fixed"] or given(a=burst_rate, b=burst_start, c=burst_duration, d=profile):
        refuse(
            "with bursts or policies, which run for a --total-time", rounds=rounds, dt_points=dt_points, dt_span=dt_span
        )
        time = required(math.fsum(listed) if listed and time is None else time, "--total-time")
        shaped = partial(
            profiles,
            file=profile,
            rate=burst_rate,
            starts=burst_start,
            duration=burst_duration,
            total_time=time,
            clock=clock,
        )
        several_rates = profile is not None and len({model.idle_rate for model in noises}) > 1
        burst_memory = partial(circuits.CircuitBurstMemory, names_cycle_rate=several_rates)
        makers: list[tuple[Callable[..., circuits.Experiment], circuits.IdleProfile]] = [
            (partial(burst_memory, noise=model), shaped(None if profile else [model.idle_rate])[0]) for model in noises
        ] or [
            (partial(circuits.BurstMemory, p=x, b_read=factor, noise=noise or "bitflip"), shape)
            for x, factor, shape in itertools.product(required(p or None, "--p"), b_reads, shaped(idle_rate))
        ]
        policies = options.policies(check_distance(distance[0]), makers[0][1], time)
        check_grid(distance=distance, basis=bases, noise=makers, policy=policies)
        if makers[0][1].jitter and not all(isinstance(each, circuits.Feedback) for each in policies):
            warn("a plain Stim file cannot draw the burst's start, so open-loop policies take the middle of its range.")
        experiments = [
            make(distance=d, profile=shape, total_time=time, policy=each, basis=b, min_interval=shortest)
            for d, b, (make, shape) in itertools.product(distance, bases, makers)
            for each in options.policies(check_distance(d), shape, time)
        ]
    elif noises:
        cycle = max(shortest, noises[0].cycle_time)
        count, span = check_count("dt-points", dt_points or 7, most=1000), check_number("dt-span", dt_span or 3)
        longer = (float(f"{cycle * span ** (2 * k / (count - 1)):.3g}") for k in range(1, count))
        steps = at_least(options.dt, shortest) if options.dt else [cycle, *longer]
        check_grid(distance=distance, basis=bases, noise=noises, interval=steps)
        experiments = [
            circuits.CircuitMemory(
                distance=d,
                noise=model,
                interval=step,
                rounds=resolve_rounds(distance=d, interval=step, total_time=time, rounds=rounds),
                basis=b,
            )
            for d, b, model, step in itertools.product(distance, bases, noises, steps)
        ]
    else:
        grid = given(points=dt_points, span=dt_span)
        experiments = circuits.memory_grid(
            distances=distance,
            ps=required(p or None, "--p"),
            idle_rates=required(idle_rate or None, "--idle-rate"),
            intervals=lambda d, rate: at_least(
                options.dt or analysis.intervals_around_optimum(d, rate, **grid), shortest
            ),
            total_time=time,
            rounds=rounds,
            b_reads=b_reads,
            noise=noise or "bitflip",
            bases=bases,
        )
    paths = circuits.write_circuits(experiments, out)
    if as_json:
        show_json({"files": [str(path) for path in paths]})
    else:
        show(f"wrote {len(paths)} circuit{'s' * (len(paths) > 1)} to {out}")
