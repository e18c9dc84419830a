"""`generate`: circuit files."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo import analysis, circuits

from ._options import Json, given, refuse
from ._output import show, show_json


def generate(
    *,
    distance: Annotated[list[int], Option(help="Code distances: odd, 3 or more.", metavar="D...")],
    p: Annotated[list[float], Option(help="Fault probabilities of a round.", metavar="P...")],
    idle_rate: Annotated[list[float], Option(help="Idle rates (lambda).", metavar="L...")],
    b_read: Annotated[list[float] | None, Option(help="Readout factors. Default: 1.", metavar="B...")] = None,
    dt: Annotated[
        list[float] | None, Option(help="Intervals. Default: a grid around each predicted optimum.", metavar="X...")
    ] = None,
    dt_points: Annotated[int | None, Option(help="The size of that grid. Default: 7.")] = None,
    dt_span: Annotated[float | None, Option(help="That grid reaches this factor either way. Default: 3.")] = None,
    total_time: Annotated[float | None, Option(help="Run the whole number of rounds nearest to this time.")] = None,
    rounds: Annotated[str | None, Option(help="Or run this many rounds: a count, or a multiple like 3d.")] = None,
    noise: Annotated[str, Option(help="bitflip or depolarizing.")] = "bitflip",
    basis: Annotated[list[str] | None, Option(help="X, Z or both. Default: Z.", metavar="B...")] = None,
    out: Annotated[Path, Option(help="The folder for the files.")],
    as_json: Json = False,
) -> None:
    """Write one .stim file for each point of a grid, named for `sinter collect --metadata_func auto`."""
    if dt:
        refuse("with --dt", dt_points=dt_points, dt_span=dt_span)
    experiments = circuits.memory_grid(
        distances=distance,
        ps=p,
        idle_rates=idle_rate,
        intervals=dt or partial(analysis.intervals_around_optimum, **given(points=dt_points, span=dt_span)),
        total_time=total_time,
        rounds=rounds,
        b_reads=b_read or [1],
        noise=noise,
        bases=[b.upper() for b in basis or "Z"],
    )
    paths = circuits.write_circuits(experiments, out)
    if as_json:
        show_json({"files": [str(path) for path in paths]})
    else:
        show(f"wrote {len(paths)} circuit{'s' * (len(paths) > 1)} to {out}")
