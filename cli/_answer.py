"""`optimize` and `predict`: the best interval, by simulation or from the closed forms."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qectempo import analysis, circuits
from qectempo.analysis._device_mapping import default_route
from qectempo.circuits import InputError
from qectempo.circuits._checks import check_choice
from qectempo.circuits._circuit_noise import SCALED_MODELS

from ._hardware_options import T1, T2, CircuitFile, Clock, CycleTime, DeviceName, Figures, Hardware
from ._options import (
    BRead,
    Decoder,
    Json,
    Noise,
    Processes,
    Quiet,
    Scheduler,
    ShortestTime,
    given,
    numbers,
    refuse,
    required,
)
from ._output import estimate, sampling, say, show, show_json, show_notes, show_table

Distances = Annotated[list[int] | None, Option(help="Code distances: odd, 3 or more.", metavar="D...")]
P = Annotated[float | None, Option(help="The fault probability that one round inflicts on a data qubit.")]
IdleRate = Annotated[float | None, Option(help="lambda: idling for dt adds faults with probability p * lambda * dt.")]
Baseline = Annotated[
    str | None,
    Option(help="The interval that gains are measured against. Default: 1, the cycle, or --min-dt.", metavar="TIME"),
]


def _report(rows: list[dict[str, Any]], as_json: bool, clock: Clock, **extra: Any) -> None:
    rows = [clock.in_other_units(row) for row in rows]
    if clock.unit:
        extra |= {"time_unit": clock.name, "cycle_time": clock.unit.count(clock.cycle_us)}
    if as_json:
        show_json({"results": rows, **extra})
        return
    baseline = next((f" over dt={row['baseline_dt']:g}" for row in rows if "baseline_dt" in row), "")
    header = ["d", "best dt", "within 5%", "rate", f"gain{baseline}"]
    table = [
        [row["d"], estimate(row, "dt_opt"), row["dt_within_5_percent"], estimate(row, "rate"), estimate(row, "gain")]
        for row in rows
    ]
    if clock.unit:
        header.insert(2, "wait")
        table = [
            [*line[:2], row["wait"] or ("none" if row["wait"] == 0 else None), *line[2:]]
            for line, row in zip(table, rows, strict=True)
        ]
    if clock.name == "cycles":
        header.insert(2, "in us")
        table = [[*line[:2], row["dt_opt_us"], *line[2:]] for line, row in zip(table, rows, strict=True)]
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
    unit = f" Times are in {clock.name}." if clock.unit else ""
    simulated = any(row["source"] != "ansatz" for row in rows)
    show(f"Rates are per unit time.{unit} {'Brackets are 95% intervals.' if simulated else 'From the ansatz alone.'}")
    for note in dict.fromkeys(note for row in rows for note in row["notes"]):
        show_notes([note], "d=" + ",".join(str(row["d"]) for row in rows if note in row["notes"]))


def _limits(clock: Clock, baseline_dt: str | None, min_dt: str | None) -> dict[str, Any]:
    return given(baseline=clock.read(baseline_dt, "--baseline-dt"), min_interval=clock.read(min_dt, "--min-dt"))


def _own_distance(found: int, distances: list[int] | None) -> int:
    if distances and distances != [found]:
        raise InputError(f"the circuit has distance {found}, and no other can be made of it; leave --distance out.")
    return found


def optimize(
    *,
    distance: Distances = None,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    device: DeviceName = None,
    circuit: CircuitFile = None,
    t1: T1 = None,
    t2: T2 = None,
    cycle_time: CycleTime = None,
    figures: Figures = None,
    baseline_dt: Baseline = None,
    min_dt: ShortestTime = None,
    basis: Annotated[str | None, Option(help="X or Z (the default).")] = None,
    out: Annotated[Path, Option(help="A folder for circuits, stats.csv and plots. The same command resumes it.")],
    max_seconds: Annotated[float | None, Option(help="The time for sampling. Default: 35 for each distance.")] = None,
    precision: Annotated[float, Option(help="Stop when the 95% intervals are within this fraction.")] = 0.03,
    decoder: Decoder = "qectempo",
    processes: Processes = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Find the best interval by simulation."""
    from qectempo import studies

    hardware = Hardware(device=device, circuit=circuit, t1=t1, t2=t2, cycle_time=cycle_time, figures=figures)
    if device or circuit:
        refuse("with --device or --circuit", p=p, idle_rate=idle_rate, b_read=b_read, noise=noise)
    code = given(basis=basis and basis.upper())
    study: Callable[..., Any]
    if circuit and not device:
        refuse("with --circuit", basis=basis)
        source, clock = hardware.user_circuit()
        _own_distance(source.distance, distance)
        study = partial(studies.optimize_circuit, source)
    elif device or noise in SCALED_MODELS:
        refuse("with circuit-level noise", b_read=b_read)
        model, clock = (
            hardware.device_noise(baseline_dt, min_dt)
            if device
            else hardware.scaled_noise(str(noise), required(p, "--p"), idle_rate)
        )
        study = partial(studies.optimize_circuit_level, model, distances=required(distance, "--distance"), **code)
    else:
        hardware.refuse_all()
        clock, code = Clock(), code | given(b_read=b_read, noise=noise)
        rates: dict[str, Any] = {"p": required(p, "--p"), "idle_rate": required(idle_rate, "--idle-rate")}
        study = partial(studies.optimize, distances=required(distance, "--distance"), **rates, **code)
    with sampling():
        results = study(
            out=out,
            max_seconds=max_seconds,
            precision=precision,
            decoder=decoder,
            processes=processes,
            scheduler=scheduler,
            progress=not quiet,
            **_limits(clock, baseline_dt, min_dt),
        )
    _report([result.to_json() for result in (results if isinstance(results, list) else [results])], as_json, clock)
    if not quiet:
        say(f"circuits, stats.csv and plots are in {out}")


def predict(
    *,
    distance: Distances = None,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    device: DeviceName = None,
    circuit: CircuitFile = None,
    t1: T1 = None,
    t2: T2 = None,
    cycle_time: CycleTime = None,
    figures: Figures = None,
    baseline_dt: Baseline = None,
    min_dt: ShortestTime = None,
    route: Annotated[
        str | None, Option(help="For a device: budget or coherence. Default: budget if it reports an idle error.")
    ] = None,
    fix: Annotated[
        list[str] | None, Option(help="Your own A, g, beta or p_th, as g=0.85.", metavar="NAME=X...")
    ] = None,
    out: Annotated[Path | None, Option(hidden=True)] = None,  # So that an `optimize` line runs as `predict`.
    as_json: Json = False,
) -> None:
    """Give the best interval at once, from the closed forms."""
    hardware = Hardware(device=device, circuit=circuit, t1=t1, t2=t2, cycle_time=cycle_time, figures=figures)
    model, extra = given(b_read=b_read, noise=noise), {}
    if device or circuit:
        refuse("with --device or --circuit", p=p, idle_rate=idle_rate, b_read=b_read, noise=noise)
        if device:
            faults, clock = hardware.device_noise(baseline_dt, min_dt)
            found = faults.device
        else:
            source, clock = hardware.user_circuit()
            distance, found = [_own_distance(source.distance, distance)], source.device()
        # The paper's table for Willow supposes that cycles can be made as short as the optimum.
        lifted: dict[str, Any] = {"min_interval": 0} if found == circuits.WILLOW else {}
        formula = partial(analysis.predict_device, found, route=route, unit=clock.name, **lifted)
        mapped = dict(zip(("p", "lam_per_cycle"), analysis.device_model(found, route), strict=True))
        extra = {"route": route or default_route(found)} | mapped
        if not as_json:
            show(
                f"By the {extra['route']} route: p = {mapped['p']:.3g}, and lambda = {mapped['lam_per_cycle']:g} a "
                "cycle."
            )
    else:
        if noise in SCALED_MODELS:
            raise InputError(f"the closed forms do not cover {noise} noise; use `qectempo optimize`.")
        hardware.refuse_all()
        refuse("without --device or --circuit", route=route)
        clock = Clock()
        formula = partial(analysis.predict, p=required(p, "--p"), idle_rate=required(idle_rate, "--idle-rate"), **model)
    own = {check_choice("--fix", k, ("A", "g", "beta", "p_th")): v for k, v in numbers(fix, "--fix").items()}
    rows = [
        formula(
            distance=d,
            ansatz=dataclasses.replace(analysis.Ansatz.paper(distance=d, **model), **own),
            **_limits(clock, baseline_dt, min_dt),
        ).to_json()
        for d in required(distance, "--distance")
    ]
    _report(rows, as_json, clock, **extra)
