"""`device`, `place` and `retime`: calibrations and circuits of real hardware."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qectempo import analysis, circuits
from qectempo.analysis.plots import check_plot_path
from qectempo.analysis.predicting import ROUTES
from qectempo.circuits.devices import TIMES, figure_rows, with_names
from qectempo.circuits.experiments import check_ending
from qectempo.circuits.retiming import decays_of, wait_channel
from qectempo.circuits.support import check_count, time_text, write_text
from qectempo.circuits.timed import layer_counts
from qectempo.cli.options import (
    DEVICE_HELP,
    CodeOptions,
    Figures,
    Hardware,
    Json,
    SamplingOptions,
    Title,
    WaitOptions,
    read_basis,
    refuse,
    warn_of,
)
from qectempo.cli.output import sampling, show, show_json, show_notes, show_table

_SHOWN_DATA_QUBITS = 9


def device(
    source: Annotated[str, Argument(help=DEVICE_HELP, metavar="NAME|FILE")], *, figures: Figures, as_json: Json = False
) -> None:
    """Show what was read of a device, what is assumed, and what is missing."""
    found = figures.applied_to(circuits.read_device(source))
    missing, values, table = found.missing(), found.values(), found.idle_table
    models = {} if missing else {route: analysis.device_model(found, route) for route in ROUTES}
    couplers = len(found.chip.working_couplers) if found.chip else None
    warnings = list(found.warnings)
    if as_json:
        show_json(
            {"name": found.name, "qubits": found.qubits, "working_couplers": couplers}
            | {f"{key}_us": values.get(key) for key in TIMES}
            | {key: value for key, value in values.items() if key not in TIMES}
            | found.settings()
            | {
                "infinite": [key for key, value in values.items() if value == math.inf],
                "idle_table": table and {"waits_us": table.waits, "bit": table.bit_flips, "phase": table.phase_flips},
                "statistic": "median",
                "sources": {key: found.sources.get(key) for key in (*values, *found.settings())},
                "models": {route: {"p": p, "lam_per_cycle": lam} for route, (p, lam) in models.items()},
                "assumed": found.assumptions(),
                "missing": missing,
                "warnings": warnings,
                "notes": list(found.notes),
            }
        )
        return
    counts = {"qubits": found.qubits, "working couplers": couplers}
    show(", ".join([found.name, *(f"{count} {name}" for name, count in counts.items() if count)]))
    rows = figure_rows(found)
    if table:
        rows.append(
            ("idle table", f"{len(table.waits)} rows, to {time_text(table.waits[-1])}", "it replaces what it measures")
        )
    show_table(["parameter", "value", "source"], rows)
    for route, (p, idle_rate) in models.items():
        show(f"By the {route} route: p = {p:.3g}, and lambda = {idle_rate:g} a cycle.")
    show_notes(map(with_names, [*warnings, *found.defaults(), *found.notes]))
    if missing:
        show(f"A recommendation also needs {' and '.join(missing)}.")


def place(
    source: Annotated[str, Argument(help="A calibration with couplers, as CSV, JSON or .xlsx.", metavar="FILE")],
    *,
    distance: Annotated[str, Option(help="The code distance: odd, 3 or more; or a shape like 3x7.", metavar="D")],
    memory: CodeOptions,
    basis: Annotated[str | None, Option(help="The basis of a repetition code: Z (the default) or X.")] = None,
    figures: Figures,
    top: Annotated[int, Option(help="How many places the table shows. JSON has them all.")] = 10,
    plot: Annotated[Path | None, Option(help="Draw the chip with the best place here: .png, .pdf or .svg.")] = None,
    max_seconds: Annotated[float, Option(help="The time for simulating some of the places.")] = 20,
    workers: SamplingOptions,
    title: Title = None,
    as_json: Json = False,
) -> None:
    """Rank the places of a patch or a chain on a chip by their rates."""
    from qectempo import studies

    check_count("top", top)
    refuse("with place, which ranks rounds that measure every check", pattern=memory.of_ancillas()["pattern"])
    if plot:
        check_plot_path(plot)
    code = memory.of_size(distance, basis and read_basis(basis))
    if len(code.bases) == 2:
        refuse("with a patch, whose places are ranked by both bases", basis=basis)
    found = figures.applied_to(circuits.read_device(source)).running(layer_counts(code), reset=memory.reset)
    warn_of(*found.warnings, *found.assumptions())
    with sampling():
        survey = studies.place(found, code=code, reset=memory.reset, max_seconds=max_seconds, sampling=workers.chosen())
    places = survey.places
    if plot:
        best = places[0].placement if places else None
        own_title = f"{found.name}: {'the best' if best else 'no'} place for d = {code.shape}"
        analysis.save_plot(
            plot, lambda ax: analysis.plot_chip(ax, found, best), title=own_title if title is None else title
        )
    if as_json:
        show_json(survey.to_json())
        return
    if places:
        is_chain = isinstance(code, circuits.RepetitionCode)
        ways = sum(len(each.placement.orientations) for each in places)
        if is_chain:
            show(f"d = {code.shape} is a chain of {len(code.places)} qubits, and {len(places):,} of those are ranked.")
        else:
            show(f"d = {code.shape} has {len(places):,} places, or {ways:,} with their orientations.")
        rows = []
        for each in (*places[:top], *places[top:][-1:]):
            data = each.placement.qubits[: len(code.data)]
            shown = " ".join(data) if len(data) <= _SHOWN_DATA_QUBITS else f"around {data[len(data) // 2]}"
            if is_chain:
                shown = (
                    " ".join(data)
                    if len(data) <= _SHOWN_DATA_QUBITS
                    else f"{data[0]} to {data[-1]}, by {data[len(data) // 2]}"
                )
            rows.append((each.placement.rank, each.rate, each.simulated, shown))
        show_table(["place", "predicted", "simulated", "data qubits"], rows)
        if any(each.rate for each in places):
            show(f"Rates are {' + '.join(code.bases)} a round, with no wait. Brackets are 95% intervals.")
    show_notes(survey.notes)
    if places and not plot:
        show("--plot chip.png draws the chip, and `optimize --place best` finds the wait there.")


def retime(
    circuit: Annotated[Path, Argument(help="A memory circuit.")],
    *,
    wait: Annotated[str, Option(help="The wait between rounds, like 2us.", metavar="TIME")],
    hardware: Hardware,
    waits: WaitOptions,
    out: Annotated[Path, Option(help="The file to write.")],
    as_json: Json = False,
) -> None:
    """Add the noise of a wait between the rounds of a circuit."""
    idling = hardware.idling("retime", needs_cycle=False)
    duration, original = circuits.parse_time(wait, "--wait"), circuits.read_circuit(circuit)
    if out.exists() and out.samefile(circuit):
        raise circuits.InputError(f"--out would overwrite {circuit}; give another file.")
    decay = waits.own_decays(original, idling, circuits.TimeUnit()) or idling.coherence()
    rounds = circuits.find_rounds(original, **waits.arguments())
    retimed = circuits.retime(
        original,
        wait=duration,
        coherence=decay,
        cycle_time=idling.cycle_time,
        leakage=idling.leakage,
        **waits.arguments(),
    )
    check_ending(out, retimed)
    write_text(out, circuits.exact_text(retimed) + "\n")
    channels = {
        qubit: wait_channel(own, duration, idling.cycle_time) for qubit, own in decays_of(rounds, decay).items()
    }
    common = channels[rounds.waiting[0]] if len(set(channels.values())) == 1 else None
    if as_json:
        counts = {"rounds": rounds.count, "waits": rounds.waits}
        qubits = {"data_qubits": rounds.data, "ancillas": rounds.ancillas, "waiting_qubits": rounds.waiting}
        noise = {"channel": common, "channels": channels}
        show_json(counts | qubits | {"reference_qubits": rounds.references, **noise, "file": str(out)})
        return
    show(f"found {rounds.count} rounds, {len(rounds.ancillas)} ancillas and {len(rounds.data)} data qubits")
    show(f"these {len(rounds.waiting)} qubits wait: {' '.join(map(str, rounds.waiting))}")
    if rounds.references:
        show(f"these hold a state, but are noiseless and stay so: {' '.join(map(str, rounds.references))}")
    if common:
        show(f"wrote {out} with {rounds.waits} waits of PAULI_CHANNEL_1({', '.join(f'{p:.6g}' for p in common)})")
    else:
        faults = [sum(channel) for channel in channels.values()]
        show(f"wrote {out} with {rounds.waits} waits, whose faults range from {min(faults):.3g} to {max(faults):.3g}")
