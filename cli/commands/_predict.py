"""`predict`: the best interval, from the closed forms."""

import dataclasses
import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qectempo import analysis
from qectempo.analysis.fits import PARAMETERS
from qectempo.analysis.predicting import ANSATZ, default_route
from qectempo.circuits import InputError
from qectempo.circuits.noise import SCALED_MODELS
from qectempo.circuits.support import check_choice, time_text
from qectempo.cli.options import (
    Clock,
    CodeOptions,
    Hardware,
    Json,
    Question,
    WaitOptions,
    given,
    numbers,
    plain_distances,
    refuse,
    required,
)
from qectempo.cli.output import show, show_notes, show_table

from ._report import report

_NO_SHAPES = "with the closed forms, which are for the square surface code"


def _show_costs(rows: list[dict[str, Any]]) -> None:
    if any(row["cost_at_twice"] for row in rows):
        show()
        show("The rate at half and twice the best dt over the best rate, and the distance that timing saves:")
        keys = ("d", "cost_at_half", "cost_at_twice", "distance_saving")
        show_table(["d", "at half", "at twice", "distance saved"], ([row[key] for key in keys] for row in rows))


def _show_bursts(rows: list[dict[str, Any]]) -> None:
    show()
    show("With the burst, by the paper's ansatz:")
    columns = {
        "d": "d",
        "dt_low": "dt, quiet",
        "dt_high": "dt, burst",
        "dt_fixed": "best fixed",
        "ideal_gain": "ideal gain",
    }
    columns |= {"window": "window", "sufficient_window": "its bound"}
    show_table(list(columns.values()), ([row[key] for key in columns] for row in rows))
    show("The window is the rounds that tell a burst from quiet, with 1% of wrong verdicts.")
    for note in dict.fromkeys(note for row in rows for note in row["notes"]):
        show_notes([note], "d=" + ",".join(str(row["d"]) for row in rows if note in row["notes"]))


def _show_advice(row: dict[str, Any], clock: Clock) -> None:
    if (interval := row["dt_opt"]) is None or not math.isfinite(interval):
        return
    every = f"{interval:.3g} {clock.name or 'time units'}"
    if clock.unit and clock.name != "cycles":
        every = time_text(float(f"{interval * clock.unit.microseconds:.3g}"))
    show()
    gain = "" if row["gain"] is None else f", for a gain of {row['gain']:.3g}"
    if row["source"] == ANSATZ:
        show(f"At d = {row['d']}, the paper's ansatz says to measure every {every}{gain}.")
        return
    if row.get("wait") == 0:
        show(f"At d = {row['d']}, do not wait: measure as often as you can, every {every}.")
    else:
        show(f"At d = {row['d']}, measure every {every}{gain}.")
    show("This closed form for matching is good to 15% in the gain, and to a factor of 2 in the rate.")


def predict(
    *,
    question: Question,
    memory: CodeOptions,
    hardware: Hardware,
    waits: WaitOptions,
    route: Annotated[
        str | None, Option(help="For a device: the paper's mapping to its own model, by budget or coherence.")
    ] = None,
    paper: Annotated[
        bool, Option("--paper", help="Use the paper's ansatz and constants, and not our calibrated closed form.")
    ] = False,
    fix: Annotated[
        list[str] | None, Option(help="The ansatz with your own A, g, beta or p_th, as g=0.85.", metavar="NAME=X...")
    ] = None,
    burst_rate: Annotated[
        float | None, Option(help="The idle rate during a burst; --idle-rate is then the quiet rate.")
    ] = None,
    burst_duration: Annotated[float | None, Option(help="How long a burst lasts.")] = None,
    total_time: Annotated[float | None, Option(help="The time in which there is one burst.")] = None,
    out: Annotated[Path | None, Option(hidden=True)] = None,  # So that an `optimize` line runs as `predict`.
    as_json: Json = False,
) -> None:
    """Give the best interval at once, from a closed form."""
    question.check(hardware, waits)
    refuse(_NO_SHAPES, **memory.unusual())
    extra: dict[str, Any] = {}
    by_ansatz = paper or bool(fix) or route is not None
    burst = given(burst_rate=burst_rate, burst_duration=burst_duration, total_time=total_time)
    if hardware.device or question.circuit or question.noise not in (None, "bitflip"):
        refuse("with noise other than bitflip, for which the paper has no closed form", **burst)
    if burst:
        refuse("with a burst", min_dt=question.min_dt)
    if hardware.device or question.circuit:
        if question.circuit and not by_ansatz:
            raise InputError(
                "no closed form holds for a circuit of your own; use `qectempo optimize`, or give --route."
            )
        if question.circuit:
            sources, clock = hardware.user_circuits(question.circuit, waits, question.circuit_distances())
            distances, device = [min(source.distance for source in sources)], sources[0].device()
        else:
            noise, clock = hardware.device_noise(question.baseline_dt, question.min_dt)
            distances, device = plain_distances(question.sizes(), _NO_SHAPES), noise.device
        formula = partial(analysis.predict_device, device, route=route, unit=clock.name, medians=waits.medians)
        if by_ansatz:
            p, idle_rate = analysis.device_model(device, route)
            extra = {"route": route or default_route(device), "p": p, "lam_per_cycle": idle_rate}
        if by_ansatz and not as_json:
            show(f"By the {extra['route']} route: p = {p:.3g}, and lambda = {idle_rate:g} a cycle.")
    else:
        if question.noise in SCALED_MODELS:
            raise InputError(f"the closed forms do not cover {question.noise} noise; use `qectempo optimize`.")
        hardware.refuse_all()
        refuse("without --device or --circuit", route=route)
        clock, formula = Clock(), partial(analysis.predict, **question.phenomenological())
        distances = plain_distances(question.sizes(), _NO_SHAPES)
    own = {check_choice("--fix", name, PARAMETERS): value for name, value in numbers(fix, "--fix").items()}
    rows = []
    for distance in distances:
        published = analysis.Ansatz.paper(distance=distance, **given(b_read=question.b_read, noise=question.noise))
        ansatz = dataclasses.replace(published, **own)
        rows.append(
            formula(distance=distance, ansatz=ansatz if by_ansatz else None, **question.limits(clock)).to_json()
        )
        if burst:
            adapted = analysis.predict_burst(
                distance=distance,
                p=required(question.p, "--p"),
                quiet_rate=required(question.idle_rate, "--idle-rate"),
                burst_rate=required(burst_rate, "--burst-rate", "a burst needs"),
                duration=required(burst_duration, "--burst-duration", "a burst needs"),
                total_time=required(total_time, "--total-time", "a burst needs"),
                ansatz=ansatz,
                **given(b_read=question.b_read),
            )
            extra.setdefault("burst", []).append(adapted.to_json())
    report(rows, as_json, clock, **extra)
    if not as_json:
        _show_costs(rows)
    if burst and not as_json:
        _show_bursts(extra["burst"])
    if not as_json:
        largest = max(rows, key=lambda row: (row["dt_opt"] is not None, row["d"]))
        _show_advice(clock.in_other_units(largest), clock)
