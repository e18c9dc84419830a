"""`device`, `retime` and `scan`: calibrations, circuits and recordings of real hardware."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qectempo import analysis, circuits
from qectempo.analysis.theory import ROUTES
from qectempo.circuits.devices import TIMES
from qectempo.circuits.support import write_text
from qectempo.cli.options import T1, T2, CycleTime, Figures, Hardware, Json, WaitOptions, coherence, required
from qectempo.cli.output import cell, show, show_json, show_notes, show_table

_SHOWN_BURSTS = 10


def device(
    source: Annotated[str, Argument(help="willow, or a TOML, IBM CSV or Cirq JSON file.", metavar="willow|FILE")],
    *,
    t1: T1 = None,
    t2: T2 = None,
    cycle_time: CycleTime = None,
    figures: Figures = None,
    as_json: Json = False,
) -> None:
    """Show what was read of a device, what is assumed, and what is missing."""
    found = Hardware(device=source, t1=t1, t2=t2, cycle_time=cycle_time, figures=figures).read_device()
    missing, values = found.missing(), found.values()
    models = {} if missing else {route: analysis.device_model(found, route) for route in ROUTES}
    if as_json:
        show_json(
            {"name": found.name, "qubits": found.qubits}
            | {f"{key}_us": values.get(key) for key in TIMES}
            | {key: value for key, value in values.items() if key not in TIMES}
            | {
                "statistic": "median",
                "sources": {key: found.sources.get(key) for key in values},
                "models": {route: {"p": p, "lam_per_cycle": lam} for route, (p, lam) in models.items()},
                "assumed": found.assumptions(),
                "missing": missing,
                "warnings": list(found.warnings),
            }
        )
        return
    show(found.name + (f": {found.qubits} qubits" if found.qubits else ""))
    rows = [(k, f"{x:.4g}{' us' * (k in TIMES)}", found.sources.get(k, "")) for k, x in values.items()]
    show_table(["figure", "value", "source"], rows)
    for route, (p, idle_rate) in models.items():
        show(f"By the {route} route: p = {p:.3g}, and lambda = {idle_rate:g} a cycle.")
    show_notes([*found.warnings, *found.defaults()])
    if missing:
        show(f"A recommendation also needs {' and '.join(missing)}.")


def retime(
    circuit: Annotated[Path, Argument(help="A memory circuit.")],
    *,
    wait: Annotated[str, Option(help="The wait between rounds, like 2us.", metavar="TIME")],
    t1: T1 = None,
    t2: T2 = None,
    waits: WaitOptions,
    out: Annotated[Path, Option(help="The file to write.")],
    as_json: Json = False,
) -> None:
    """Add the noise of a wait between the rounds of a circuit."""
    decay = coherence(required(t1, "--t1"), required(t2, "--t2"), circuits.TimeUnit())
    duration, original = circuits.parse_time(wait, "--wait"), circuits.read_circuit(circuit)
    if out.exists() and out.samefile(circuit):
        raise circuits.InputError(f"--out would overwrite {circuit}; give another file.")
    choice = waits.arguments()
    rounds, channel = circuits.find_rounds(original, **choice), decay.twirl(duration)
    write_text(out, circuits.exact_text(circuits.retime(original, wait=duration, coherence=decay, **choice)) + "\n")
    if as_json:
        counts = {"rounds": rounds.count, "waits": rounds.waits}
        qubits = {"data_qubits": rounds.data, "ancillas": rounds.ancillas, "waiting_qubits": rounds.waiting}
        show_json(counts | qubits | {"reference_qubits": rounds.references, "channel": channel, "file": str(out)})
        return
    show(f"found {rounds.count} rounds, {len(rounds.ancillas)} ancillas and {len(rounds.data)} data qubits")
    show(f"these {len(rounds.waiting)} qubits wait: {' '.join(map(str, rounds.waiting))}")
    if rounds.references:
        show(f"these hold a state, but are noiseless and stay so: {' '.join(map(str, rounds.references))}")
    show(f"wrote {out} with {rounds.waits} waits of PAULI_CHANNEL_1({', '.join(f'{p:.6g}' for p in channel)})")


def scan(
    events: Annotated[Path, Argument(help="Detection events: a .b8, .01 or .dets file.")],
    *,
    circuit: Annotated[Path, Option(help="The circuit that they came from.")],
    format: Annotated[str | None, Option(help="b8, 01 or dets. Default: the file's ending.")] = None,
    appended: Annotated[bool, Option("--appended", help="A b8 file has the observables after the detectors.")] = False,
    measurements: Annotated[
        bool, Option("--measurements", help="The file holds raw measurements: convert them to detection events.")
    ] = False,
    sweep: Annotated[
        str | None, Option(help="With --measurements: the file of each shot's sweep bits, or `zeros`.", metavar="FILE")
    ] = None,
    window: Annotated[int | None, Option(help="The rounds to average. Default: about 200 detectors' worth.")] = None,
    strength: Annotated[float, Option(help="Look for bursts with this many times the quiet faults.")] = 3,
    false_alarms: Annotated[float, Option(help="The false alarms to expect in the whole file.")] = 0.01,
    idle_share: Annotated[float, Option(help="The share of quiet faults that come from idling.")] = 0.2,
    plot: Annotated[Path | None, Option(help="Plot the activity here: .png, .pdf or .svg.")] = None,
    as_json: Json = False,
) -> None:
    """Look for noise bursts in recorded detection events."""
    result = analysis.scan_events(
        events,
        circuits.read_circuit(circuit),
        format=format,
        appended=appended,
        measurements=measurements,
        sweep=sweep,
        window=window,
        strength=strength,
        false_alarms=false_alarms,
    )
    gain = result.ideal_gain(idle_share=idle_share)
    if plot:
        analysis.save_plot(
            plot, lambda axes: analysis.plot_scan(axes, result), rows=3, share_x=False, title=events.name
        )
    if as_json:
        show_json(result.to_json() | {"ideal_gain": gain, "idle_share": idle_share})
        return
    show(f"{result.shots:,} shots of {result.detectors:,} detectors; the share that fire is {cell(result.firing)}")
    show(f"{len(result.rounds):,} rounds scanned, in windows of {result.window}; quiet level {result.quiet_firing:.3g}")
    show(f"{result.burst_count:,} suspected bursts, where quiet noise would give about {false_alarms:g}")
    if strongest := sorted(result.bursts, key=lambda b: (b.shot is not None, -b.peak))[:_SHOWN_BURSTS]:
        rows = [
            ("all" if b.shot is None else b.shot, f"{b.first_round:g} to {b.last_round:g}", b.peak) for b in strongest
        ]
        show_table(["shot", "rounds", f"peak (threshold {result.threshold:.3g})"], rows)
        show(
            f"They fill {result.burst_fraction:.2g} of the rounds, and {result.burst_firing:.3g} of their detectors "
            "fire."
        )
    if gain:
        show(
            f"If they are idle noise, and idling is {idle_share:.0%} of the quiet faults, the paper's model gives an "
            f"ideal controller a gain of about {gain:.3g}. A real one gets less: try `qectempo tune`."
        )
    elif strongest:
        show("These bursts scramble the code, so no timing can help in them.")
    else:
        show("Nothing here suggests that adaptive timing would pay.")
    show_notes(result.notes)
