"""`generate`: circuit files."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo import analysis, circuits
from qectempo.circuits._checks import check_distance, warn
from qectempo.circuits._memory import check_grid

from ._burst_options import (
    BurstDuration,
    BurstRate,
    BurstStart,
    PolicyOptions,
    ProfileFile,
    Settings,
    at_least,
    profiles,
)
from ._options import Json, MinDt, given, refuse, required
from ._output import show, show_json


def generate(
    *,
    distance: Annotated[list[int], Option(help="Code distances: odd, 3 or more.", metavar="D...")],
    p: Annotated[list[float] | None, Option(help="Fault probabilities of a round.", metavar="P...")] = None,
    idle_rate: Annotated[list[float] | None, Option(help="Idle rates (lambda).", metavar="L...")] = None,
    b_read: Annotated[list[float] | None, Option(help="Readout factors. Default: 1.", metavar="B...")] = None,
    dt: Annotated[
        list[float] | None, Option(help="Intervals. Default: a grid around each predicted optimum.", metavar="X...")
    ] = None,
    dt_points: Annotated[int | None, Option(help="The size of that grid. Default: 7.")] = None,
    dt_span: Annotated[float | None, Option(help="That grid reaches this factor either way. Default: 3.")] = None,
    min_dt: MinDt = 0,
    total_time: Annotated[float | None, Option(help="The length of a run in time.")] = None,
    rounds: Annotated[str | None, Option(help="Or in rounds: a count, or a multiple like 3d.")] = None,
    noise: Annotated[str, Option(help="bitflip or depolarizing.")] = "bitflip",
    basis: Annotated[list[str] | None, Option(help="X, Z or both. Default: Z.", metavar="B...")] = None,
    burst_rate: BurstRate = None,
    burst_start: BurstStart = None,
    burst_duration: BurstDuration = None,
    profile: ProfileFile = None,
    policy: Annotated[
        list[str] | None, Option(help="Any of fixed, oracle, list, llr, bayes.", metavar="NAME...")
    ] = None,
    dt_low: Annotated[list[float] | None, Option(help="The interval while the noise is low.", metavar="X...")] = None,
    dt_high: Annotated[list[float] | None, Option(help="The (shorter) one while it is high.", metavar="X...")] = None,
    window: Annotated[list[int] | None, Option(help="llr: the rounds to average.", metavar="W...")] = None,
    threshold: Annotated[list[float] | None, Option(help="llr: the mean that starts a hold.", metavar="X...")] = None,
    latency: Annotated[
        list[float] | None, Option(help="oracle: the time that it takes to react.", metavar="T...")
    ] = None,
    intervals: Annotated[Path | None, Option(help="list: a file with one interval a line.")] = None,
    setting: Settings = None,
    assumed_rate: Annotated[
        float | None, Option(help="The burst rate that a controller assumes. Default: the true one.")
    ] = None,
    assumed_duration: Annotated[
        float | None, Option(help="The duration that it assumes. Default: the true one.")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the files.")],
    as_json: Json = False,
) -> None:
    """Write one .stim file for each point of a grid, named for `sinter collect --metadata_func auto`."""
    bases, b_reads, ps = [b.upper() for b in basis or "Z"], b_read or [1], required(p or None, "--p")
    listed = at_least(circuits.read_intervals(intervals), min_dt) if intervals else None
    options = PolicyOptions(
        names=policy or ["list" if listed else "fixed"],
        dt=dt,
        dt_low=dt_low,
        dt_high=dt_high,
        window=window,
        threshold=threshold,
        latency=latency,
        intervals=listed,
        settings=setting,
        assumed_rate=assumed_rate,
        assumed_duration=assumed_duration,
        min_dt=min_dt,
    )
    experiments: Sequence[circuits.Experiment]
    if options.names != ["fixed"] or given(a=burst_rate, b=burst_start, c=burst_duration, d=profile):
        refuse(
            "with bursts or policies, which run for a --total-time", rounds=rounds, dt_points=dt_points, dt_span=dt_span
        )
        time = required(math.fsum(listed) if listed and total_time is None else total_time, "--total-time")
        shapes = profiles(idle_rate, profile, burst_rate, burst_start, burst_duration, time)
        policies = options.policies(check_distance(distance[0]), shapes[0], time)
        check_grid(distance=distance, p=ps, b_read=b_reads, basis=bases, profile=shapes, policy=policies)
        if shapes[0].jitter and not all(isinstance(each, circuits.Feedback) for each in policies):
            warn("a plain Stim file cannot draw the burst's start, so open-loop policies take the middle of its range.")
        experiments = [
            circuits.BurstMemory(
                distance=d,
                p=x,
                profile=shape,
                total_time=time,
                policy=each,
                b_read=factor,
                noise=noise,
                basis=b,
                min_interval=min_dt,
            )
            for d, x, factor, b, shape in itertools.product(distance, ps, b_reads, bases, shapes)
            for each in options.policies(check_distance(d), shape, time)
        ]
    else:
        if dt:
            refuse("with --dt", dt_points=dt_points, dt_span=dt_span)

        def grid(d: int, rate: float) -> list[float]:
            return at_least(
                dt or analysis.intervals_around_optimum(d, rate, **given(points=dt_points, span=dt_span)), min_dt
            )

        experiments = circuits.memory_grid(
            distances=distance,
            ps=ps,
            idle_rates=required(idle_rate or None, "--idle-rate"),
            intervals=grid,
            total_time=total_time,
            rounds=rounds,
            b_reads=b_reads,
            noise=noise,
            bases=bases,
        )
    paths = circuits.write_circuits(experiments, out)
    if as_json:
        show_json({"files": [str(path) for path in paths]})
    else:
        show(f"wrote {len(paths)} circuit{'s' * (len(paths) > 1)} to {out}")
