"""`optimize` and `predict`: the best interval, by simulation or from the closed forms."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qectempo import analysis, circuits
from qectempo.analysis.theory import default_route
from qectempo.circuits import InputError
from qectempo.circuits.noise import SCALED_MODELS
from qectempo.circuits.support import check_choice
from qectempo.cli.options import (
    T1,
    T2,
    BRead,
    CircuitFiles,
    Clock,
    CustomDecoders,
    CycleTime,
    Decoder,
    DeviceName,
    Figures,
    Hardware,
    Json,
    Noise,
    Processes,
    Quiet,
    Scheduler,
    ShortestTime,
    WaitQubits,
    WaitTag,
    given,
    load_decoders,
    numbers,
    refuse,
    required,
)
from qectempo.cli.output import sampling, say, show, show_json, show_recommendations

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
    show_recommendations(rows, unit=clock.name)


def _limits(clock: Clock, baseline_dt: str | None, min_dt: str | None) -> dict[str, Any]:
    return given(baseline=clock.read(baseline_dt, "--baseline-dt"), min_interval=clock.read(min_dt, "--min-dt"))


def optimize(
    *,
    distance: Distances = None,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    device: DeviceName = None,
    circuit: CircuitFiles = None,
    wait_qubits: WaitQubits = None,
    wait_tag: WaitTag = None,
    t1: T1 = None,
    t2: T2 = None,
    cycle_time: CycleTime = None,
    figures: Figures = None,
    baseline_dt: Baseline = None,
    min_dt: ShortestTime = None,
    basis: Annotated[str | None, Option(help="X, Z or both. Default: both at circuit level, and else Z.")] = None,
    out: Annotated[Path, Option(help="A folder for circuits, stats.csv and plots. The same command resumes it.")],
    max_seconds: Annotated[
        float | None, Option(help="The time for sampling. Default: 35 for each distance and basis.")
    ] = None,
    precision: Annotated[float, Option(help="Stop when the 95% intervals are within this fraction.")] = 0.03,
    decoder: Decoder = "qectempo",
    custom_decoders: CustomDecoders = None,
    processes: Processes = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Find the best interval by simulation."""
    from qectempo import studies

    hardware = Hardware(
        device=device,
        circuit_files=circuit or None,
        wait_qubits=wait_qubits or None,
        wait_tag=wait_tag,
        t1=t1,
        t2=t2,
        cycle_time=cycle_time,
        figures=figures,
    )
    if device or circuit:
        refuse("with --device or --circuit", p=p, idle_rate=idle_rate, b_read=b_read, noise=noise)
    code = given(basis=basis and ("both" if basis.lower() == "both" else basis.upper()))
    study: Callable[..., Any]
    if circuit and not device:
        refuse("with --circuit", basis=basis)
        sources, clock = hardware.user_circuits(distance)
        study = partial(studies.optimize_circuit, sources)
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
            custom_decoders=load_decoders(custom_decoders),
            processes=processes,
            scheduler=scheduler,
            progress=not quiet,
            **_limits(clock, baseline_dt, min_dt),
        )
    results = results if isinstance(results, list) else [results]
    files = results[0].files
    _report([result.to_json() for result in results], as_json, clock, files=[str(path) for path in files])
    if not quiet:
        say(f"{out} holds {', '.join(path.name for path in files)}")


def predict(
    *,
    distance: Distances = None,
    p: P = None,
    idle_rate: IdleRate = None,
    b_read: BRead = None,
    noise: Noise = None,
    device: DeviceName = None,
    circuit: CircuitFiles = None,
    wait_qubits: WaitQubits = None,
    wait_tag: WaitTag = None,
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
    hardware = Hardware(
        device=device,
        circuit_files=circuit or None,
        wait_qubits=wait_qubits or None,
        wait_tag=wait_tag,
        t1=t1,
        t2=t2,
        cycle_time=cycle_time,
        figures=figures,
    )
    model, extra = given(b_read=b_read, noise=noise), {}
    if device or circuit:
        refuse("with --device or --circuit", p=p, idle_rate=idle_rate, b_read=b_read, noise=noise)
        if device:
            faults, clock = hardware.device_noise(baseline_dt, min_dt)
            found = faults.device
        else:
            sources, clock = hardware.user_circuits(distance)
            distance, found = [min(source.distance for source in sources)], sources[0].device()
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
