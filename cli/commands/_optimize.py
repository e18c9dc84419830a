"""`optimize`: the best interval, by simulation."""

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

from qectempo.circuits import DeviceNoise, InputError, TimeUnit
from qectempo.circuits.noise import SCALED_MODELS, CircuitNoise, as_noise
from qectempo.circuits.placing import default_place
from qectempo.cli.options import (
    Clock,
    CodeOptions,
    Hardware,
    Json,
    Place,
    Question,
    ReportFolder,
    SamplingOptions,
    Title,
    WaitOptions,
    read_basis,
    read_size,
    refuse,
    required,
)
from qectempo.cli.output import sampling, say, show, show_notes

from ._report import report, report_ladder

if TYPE_CHECKING:
    from qectempo.studies import Answer, CircuitLevelProblem, Recommendation, Target
    from qectempo.studies.problems import CodeProblem
    from qectempo.studies.search import Problem

_PRECISION, _TARGET_PRECISION = 0.03, 0.1


def _show_target(target: dict[str, Any]) -> None:
    show()
    show(f"To reach a rate of {target['wanted_rate']:g}:")
    if target["d"]:
        show(f"d = {target['d']} ({target['qubits']:,} qubits) at an interval of {target['dt_opt']:.3g}")
    if target["d_at_baseline"]:
        show(f"d = {target['d_at_baseline']} ({target['qubits_at_baseline']:,} qubits) at the baseline")
    show_notes(target["notes"])


def _code_problem(
    question: Question,
    memory: CodeOptions,
    hardware: Hardware,
    *,
    basis: str | None,
    place: str | None,
    medians: bool = False,
) -> tuple["CodeProblem", Clock]:
    """The memory that we generate, still without its sizes, and the unit of its times."""
    from qectempo.studies import CircuitLevelProblem, PhenomenologicalProblem

    noise: CircuitNoise
    if hardware.device:
        code = memory.of_size((question.distance or ["3"])[0], basis)  # Every size has the same cycle.
        noise, clock = hardware.device_noise(question.baseline_dt, question.min_dt, code=code, reset=memory.reset)
    elif question.noise in SCALED_MODELS:
        refuse("with circuit-level noise", b_read=question.b_read)
        noise, clock = hardware.scaled_noise(str(question.noise), required(question.p, "--p"), question.idle_rate)
    else:
        hardware.refuse_all()
        refuse("with phenomenological noise, which has no ancillas", **memory.of_ancillas())
        return PhenomenologicalProblem(code=memory.code, basis=basis, **question.phenomenological()), Clock()
    return CircuitLevelProblem(
        noise=noise,
        code=memory.code,
        basis=basis,
        place=place,
        medians=medians,
        reset=memory.reset,
        pattern=memory.checks,
    ), clock


def _schedule_noise(
    question: Question, memory: CodeOptions, hardware: Hardware, *, basis: str | None, place: str | None
) -> tuple[CircuitNoise, Clock]:
    """The noise for a search of several levers, in a unit of time that a shorter readout leaves as it is."""
    unusual_basis = None if read_basis(basis or "both") == "both" else basis
    reason = "with --qubits or --vary, which compare surface codes in both bases with no wait"
    refuse(
        reason,
        circuit=question.circuit or None,
        code=memory.unusual()["code"],
        basis=unusual_basis,
        baseline_dt=question.baseline_dt,
    )
    if len(question.distance or ()) > 1:
        raise InputError("--vary keeps one size as it is; give one --distance, or --qubits.")
    if not hardware.device and question.noise not in SCALED_MODELS:
        raise InputError("the levers of a schedule need gates; give a --device, or --noise uniform or si1000.")
    problem, clock = _code_problem(question, memory, hardware, basis=None, place=place)
    noise = as_noise(cast("CircuitLevelProblem", problem).noise)
    if isinstance(noise, DeviceNoise) and clock.name == "cycles":
        return DeviceNoise(noise.device, "us"), Clock(TimeUnit(), clock.cycle_us)
    return noise, clock


def optimize(
    *,
    question: Question,
    memory: CodeOptions,
    hardware: Hardware,
    place: Place = None,
    waits: WaitOptions,
    target: Annotated[
        float | None, Option(help="In place of --distance: find the smallest that reaches this rate.", metavar="RATE")
    ] = None,
    qubits: Annotated[
        int | None, Option(help="In place of --distance: find the best schedule within so many qubits.", metavar="N")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            help="The levers to search: removal, shape, pattern, readout, recheck. Default: all.", metavar="LEVER..."
        ),
    ] = None,
    basis: Annotated[
        str | None,
        Option(help="X, Z or both. Default: both for a patch at circuit level, a circuit's own, and else Z."),
    ] = None,
    out: ReportFolder = Path("out/optimize"),
    max_seconds: Annotated[
        float | None,
        Option(
            help="The time for sampling. Default: 35 for each distance and basis, or 150 where errors are rare; "
            "270 for --qubits."
        ),
    ] = None,
    precision: Annotated[
        float | None,
        Option(help="Stop when the 95% intervals are within this fraction. Default: 0.03; 0.1 for --target."),
    ] = None,
    workers: SamplingOptions,
    title: Title = None,
    as_json: Json = False,
) -> None:
    """Find the best interval, or the best whole schedule, by simulation."""
    from qectempo import studies

    question.check(hardware, waits)
    if not hardware.device:
        refuse("without --device", place=place)
    if precision is None:
        precision = _PRECISION if target is None else _TARGET_PRECISION

    if qubits is not None or vary:
        noise, clock = _schedule_noise(question, memory, hardware, basis=basis, place=place)
        with sampling():
            ladder = studies.find_best_schedule(
                noise,
                qubits=qubits,
                target=target,
                vary=vary or None,
                distance=read_size(question.distance[0]) if question.distance else None,
                pattern=memory.checks,
                place=place,
                medians=waits.medians,
                reset=memory.reset,
                min_interval=clock.read(question.min_dt, "--min-dt"),
                out=out,
                max_seconds=max_seconds,
                precision=precision,
                sampling=workers.chosen(),
                title=title,
            )
        report_ladder(ladder, as_json, clock, report=None if workers.quiet else out / "report.html")
        return

    def search(problem: "Problem", clock: Clock, max_seconds: float | None) -> "Answer[Recommendation]":
        return studies.find_best_interval(
            problem,
            out=out,
            baseline=clock.read(question.baseline_dt, "--baseline-dt"),
            min_interval=clock.read(question.min_dt, "--min-dt"),
            max_seconds=max_seconds,
            precision=precision,
            sampling=workers.chosen(),
            title=title,
        )

    found: Answer[Recommendation] | Target
    if question.circuit:
        refuse(
            "with --circuit",
            target=target,
            place=place,
            code=memory.code,
            **memory.of_ancillas(),
        )
        sources, clock = hardware.user_circuits(question.circuit, waits, question.circuit_distances())
        with sampling():
            found = search(
                studies.OwnCircuitProblem(source=sources, basis=basis and read_basis(basis)), clock, max_seconds
            )
    else:
        problem, clock = _code_problem(
            question, memory, hardware, basis=basis and read_basis(basis), place=place, medians=waits.medians
        )

        def search_at(*, distances: Sequence[int | str], max_seconds: float | None) -> "Answer[Recommendation]":
            return search(dataclasses.replace(problem, distances=distances), clock, max_seconds)

        with sampling():
            if target is None:
                found = search_at(distances=[read_size(text) for text in question.sizes()], max_seconds=max_seconds)
            else:
                refuse("with --target", distance=question.distance or None, place=place)
                if isinstance(problem, studies.CircuitLevelProblem) and default_place(
                    as_noise(problem.noise), None, medians=waits.medians
                ):
                    raise InputError(
                        "--target tries distances that may not fit the chip; give --medians, or --distance."
                    )
                found = studies.find_distance(search_at, rate=target, max_seconds=max_seconds)
    results = list(found.results) if isinstance(found, studies.Target) else list(found)
    extra = {"target": found.to_json()} if isinstance(found, studies.Target) else {}
    files = list(dict.fromkeys(path for result in results for path in result.files if path.exists()))
    report(
        [result.to_json() for result in results],
        as_json,
        clock,
        files=[str(path) for path in files],
        advice=found.advice,
        caveat=found.caveat,
        **extra,
    )
    if extra and not as_json:
        _show_target(extra["target"])
    if not workers.quiet:
        sys.stdout.flush()
        say(f"The report is {out / 'report.html'}")
    if not as_json:
        show()
        show(found.advice)
        show(found.caveat)
