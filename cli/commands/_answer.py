"""`optimize` and `predict`: the best interval, by simulation or from the closed forms."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from qectempo import analysis
from qectempo.analysis.fits import PARAMETERS
from qectempo.analysis.theory import default_route, paper_min_interval
from qectempo.circuits import InputError
from qectempo.circuits.noise import SCALED_MODELS
from qectempo.circuits.support import check_choice
from qectempo.cli.options import (
    BRead,
    CircuitFiles,
    Clock,
    Hardware,
    Json,
    Noise,
    SamplingOptions,
    ShortestTime,
    WaitOptions,
    given,
    numbers,
    refuse,
    required,
)
from qectempo.cli.output import sampling, say, show, show_json, show_notes, show_recommendations

_TARGET_PRECISION = 0.1


@dataclass(frozen=True, kw_only=True)
class Question:
    """The options that say which memory is asked about."""

    distance: Annotated[list[int] | None, Option(help="Code distances: odd, 3 or more.", metavar="D...")] = None
    p: Annotated[float | None, Option(help="The fault probability that one round inflicts on a data qubit.")] = None
    idle_rate: Annotated[
        float | None, Option(help="lambda: idling for dt adds faults with probability p * lambda * dt.")
    ] = None
    b_read: BRead = None
    noise: Noise = None
    circuit: CircuitFiles = None
    baseline_dt: Annotated[
        str | None,
        Option(
            help="The interval that gains are measured against. Default: 1, the cycle, or --min-dt.", metavar="TIME"
        ),
    ] = None
    min_dt: ShortestTime = None

    def check(self, hardware: Hardware, waits: WaitOptions) -> None:
        """Refuses options that do not go together."""
        if hardware.device:
            refuse("with --device", circuit=self.circuit or None)
        if hardware.device or self.circuit:
            refuse(
                "with --device or --circuit", p=self.p, idle_rate=self.idle_rate, b_read=self.b_read, noise=self.noise
            )
        if not self.circuit:
            refuse("without --circuit", **waits.arguments())

    def distances(self) -> list[int]:
        """The distances, where no circuit has its own."""
        return required(self.distance, "--distance")

    def phenomenological(self) -> dict[str, Any]:
        """The arguments of the paper's noise model."""
        rates = {"p": required(self.p, "--p"), "idle_rate": required(self.idle_rate, "--idle-rate")}
        return rates | given(b_read=self.b_read, noise=self.noise)

    def limits(self, clock: Clock) -> dict[str, Any]:
        """The baseline and the shortest interval, where they were given."""
        return given(
            baseline=clock.read(self.baseline_dt, "--baseline-dt"), min_interval=clock.read(self.min_dt, "--min-dt")
        )


def _report(rows: list[dict[str, Any]], as_json: bool, clock: Clock, **extra: Any) -> None:
    rows = [clock.in_other_units(row) for row in rows]
    if clock.unit:
        extra |= {"time_unit": clock.name, "cycle_time": clock.unit.count(clock.cycle_us)}
    if as_json:
        show_json({"results": rows, **extra})
    else:
        show_recommendations(rows, unit=clock.name)


def _show_target(target: dict[str, Any]) -> None:
    show()
    show(f"To reach a rate of {target['wanted_rate']:g}:")
    if target["d"]:
        show(f"d = {target['d']} ({target['qubits']:,} qubits) at an interval of {target['dt_opt']:.3g}")
    if target["d_at_baseline"]:
        show(f"d = {target['d_at_baseline']} ({target['qubits_at_baseline']:,} qubits) at the baseline")
    show_notes(target["notes"])


def optimize(
    *,
    question: Question,
    hardware: Hardware,
    waits: WaitOptions,
    target: Annotated[
        float | None, Option(help="In place of --distance: find the smallest that reaches this rate.", metavar="RATE")
    ] = None,
    basis: Annotated[str | None, Option(help="X, Z or both. Default: both at circuit level, and else Z.")] = None,
    out: Annotated[Path, Option(help="A folder for circuits, stats.csv and plots. The same command resumes it.")],
    max_seconds: Annotated[
        float | None,
        Option(help="The time for sampling. Default: 35 for each distance and basis, or 150 where errors are rare."),
    ] = None,
    precision: Annotated[
        float | None,
        Option(help="Stop when the 95% intervals are within this fraction. Default: 0.03; 0.1 for --target."),
    ] = None,
    workers: SamplingOptions,
    as_json: Json = False,
) -> None:
    """Find the best interval by simulation."""
    from qectempo import studies

    question.check(hardware, waits)
    if basis is not None:
        basis = "both" if basis.lower() == "both" else basis.upper()
    study: Callable[..., Any]
    if question.circuit:
        refuse("with --circuit", basis=basis, target=target)
        sources, clock = hardware.user_circuits(question.circuit, waits, question.distance)
        study = partial(studies.optimize_circuit, sources)
    elif hardware.device:
        device_noise, clock = hardware.device_noise(question.baseline_dt, question.min_dt)
        study = partial(studies.optimize_circuit_level, device_noise)
    elif question.noise in SCALED_MODELS:
        refuse("with circuit-level noise", b_read=question.b_read)
        scaled_noise, clock = hardware.scaled_noise(
            str(question.noise), required(question.p, "--p"), question.idle_rate
        )
        study = partial(studies.optimize_circuit_level, scaled_noise)
    else:
        hardware.refuse_all()
        clock = Clock()
        study = partial(studies.optimize, **question.phenomenological())
    if target is not None:
        refuse("with --target", distance=question.distance or None)
        precision = _TARGET_PRECISION if precision is None else precision
    elif not question.circuit:
        study = partial(study, distances=question.distances())
    study = partial(
        study, out=out, **given(basis=basis, precision=precision), **question.limits(clock), **workers.arguments()
    )
    extra = {}
    with sampling():
        if target is None:
            found = study(max_seconds=max_seconds)
            results = found if isinstance(found, list) else [found]
        else:
            smallest = studies.find_distance(cast(Any, study), rate=target, max_seconds=max_seconds)
            results, extra["target"] = list(smallest.results), smallest.to_json()
    files = list(dict.fromkeys(path for result in results for path in result.files))
    _report([result.to_json() for result in results], as_json, clock, files=[str(path) for path in files], **extra)
    if extra and not as_json:
        _show_target(extra["target"])
    if not workers.quiet:
        say(f"{out} holds {', '.join(path.name for path in files)}")


def predict(
    *,
    question: Question,
    hardware: Hardware,
    waits: WaitOptions,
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
    question.check(hardware, waits)
    extra: dict[str, Any] = {}
    if hardware.device or question.circuit:
        if question.circuit:
            sources, clock = hardware.user_circuits(question.circuit, waits, question.distance)
            distances, device = [min(source.distance for source in sources)], sources[0].device()
        else:
            noise, clock = hardware.device_noise(question.baseline_dt, question.min_dt)
            distances, device = question.distances(), noise.device
        formula = partial(
            analysis.predict_device, device, route=route, unit=clock.name, min_interval=paper_min_interval(device)
        )
        p, idle_rate = analysis.device_model(device, route)
        extra = {"route": route or default_route(device), "p": p, "lam_per_cycle": idle_rate}
        if not as_json:
            show(f"By the {extra['route']} route: p = {p:.3g}, and lambda = {idle_rate:g} a cycle.")
    else:
        if question.noise in SCALED_MODELS:
            raise InputError(f"the closed forms do not cover {question.noise} noise; use `qectempo optimize`.")
        hardware.refuse_all()
        refuse("without --device or --circuit", route=route)
        clock, formula = Clock(), partial(analysis.predict, **question.phenomenological())
        distances = question.distances()
    own = {check_choice("--fix", name, PARAMETERS): value for name, value in numbers(fix, "--fix").items()}
    rows = []
    for distance in distances:
        paper = analysis.Ansatz.paper(distance=distance, **given(b_read=question.b_read, noise=question.noise))
        prediction = formula(distance=distance, ansatz=dataclasses.replace(paper, **own), **question.limits(clock))
        rows.append(prediction.to_json())
    _report(rows, as_json, clock, **extra)
