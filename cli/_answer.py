"""`optimize` and `predict`: the best interval, by simulation or from the closed forms."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qectempo import analysis
from qectempo.circuits._checks import check_choice

from ._options import BRead, Decoder, Json, MinDt, Processes, Quiet, given, numbers, refuse, required
from ._output import estimate, sampling, say, show, show_json, show_notes, show_table

Distances = Annotated[list[int], Option(help="Code distances: odd, 3 or more.", metavar="D...")]
P = Annotated[float | None, Option(help="The fault probability that one round inflicts on a data qubit.")]
IdleRate = Annotated[float | None, Option(help="lambda: idling for dt adds faults with probability p * lambda * dt.")]
Noise = Annotated[str | None, Option(help="bitflip (the default) or depolarizing.")]
Baseline = Annotated[
    float | None, Option(help="The interval that gains are measured against. Default: 1, or --min-dt if longer.")
]


def _report(rows: list[dict[str, Any]], as_json: bool, **extra: Any) -> None:
    if as_json:
        show_json({"results": rows, **extra})
        return
    baseline = next((f" over dt={row['baseline_dt']:g}" for row in rows if "baseline_dt" in row), "")
    header = ["d", "best dt", "within 5%", "rate", f"gain{baseline}"]
    table = [
        [row["d"], estimate(row, "dt_opt"), row["dt_within_5_percent"], estimate(row, "rate"), estimate(row, "gain")]
        for row in rows
    ]
    if any(row.get("predicted") for row in rows):
        header += ["predicted dt", "rate", "gain"]
        table = [
            line + [row["predicted"][key] for key in ("dt_opt", "rate", "gain")]
            for line, row in zip(table, rows, strict=True)
        ]
    if any(row.get("extrapolated") for row in rows):
        header.append("")
        table = [[*line, "EXTRAPOLATED" * row["extrapolated"]] for line, row in zip(table, rows, strict=True)]
    show_table(header, table)
    unit = f" Times are in {extra['time_unit']}." if "time_unit" in extra else ""
    simulated = any(row["source"] != "ansatz" for row in rows)
    show(f"Rates are per unit time.{unit} {'Brackets are 95% intervals.' if simulated else 'From the ansatz alone.'}")
    for note in dict.fromkeys(note for row in rows for note in row["notes"]):
        show_notes([note], "d=" + ",".join(str(row["d"]) for row in rows if note in row["notes"]))


def optimize(
    *,
    distance: Distances,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    basis: Annotated[str, Option(help="X or Z.")] = "Z",
    baseline_dt: Baseline = None,
    min_dt: MinDt = 0,
    out: Annotated[Path, Option(help="A folder for circuits, stats.csv and plots. The same command resumes it.")],
    max_seconds: Annotated[float | None, Option(help="The time for sampling. Default: 35 for each distance.")] = None,
    precision: Annotated[float, Option(help="Stop when the 95% intervals are within this fraction.")] = 0.03,
    decoder: Decoder = "qectempo",
    processes: Processes = None,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Find the best interval by simulation."""
    from qectempo import studies

    with sampling():
        results = studies.optimize(
            distances=distance,
            p=required(p, "--p"),
            idle_rate=required(idle_rate, "--idle-rate"),
            basis=basis.upper(),
            baseline=baseline_dt,
            min_interval=min_dt,
            out=out,
            max_seconds=max_seconds,
            precision=precision,
            decoder=decoder,
            processes=processes,
            progress=not quiet,
            **given(b_read=b_read, noise=noise),
        )
    _report([result.to_json() for result in results], as_json)
    if not quiet:
        say(f"circuits, stats.csv and plots are in {out}")


def predict(
    *,
    distance: Distances,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    device: Annotated[str | None, Option(help="willow, in place of --p and --idle-rate.")] = None,
    baseline_dt: Baseline = None,
    min_dt: MinDt = 0,
    fix: Annotated[
        list[str] | None, Option(help="Your own A, g, beta or p_th, as g=0.85.", metavar="NAME=X...")
    ] = None,
    out: Annotated[Path | None, Option(hidden=True)] = None,  # So that an `optimize` line runs as `predict`.
    as_json: Json = False,
) -> None:
    """Give the best interval at once, from the closed forms."""
    extra: dict[str, Any] = {}
    if device is not None:
        check_choice("device", device, ["willow"])
        refuse("with --device", p=p, idle_rate=idle_rate, b_read=b_read, noise=noise)
        p, idle_rate = analysis.WILLOW_BUDGET.p(), analysis.WILLOW_IDLE_RATE
        extra = {"time_unit": "cycles"}
    model = given(b_read=b_read, noise=noise)
    own = {check_choice("--fix", k, ("A", "g", "beta", "p_th")): v for k, v in numbers(fix, "--fix").items()}
    rows = [
        analysis.predict(
            distance=d,
            p=required(p, "--p"),
            idle_rate=required(idle_rate, "--idle-rate"),
            baseline=baseline_dt,
            min_interval=min_dt,
            ansatz=dataclasses.replace(analysis.Ansatz.paper(distance=d, **model), **own),
            **model,
        ).to_json()
        for d in distance
    ]
    _report(rows, as_json, **extra)
