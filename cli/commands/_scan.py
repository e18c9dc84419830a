"""`scan`: bursts in recorded detection events."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qectempo import analysis, circuits
from qectempo.cli.options import Json, Title, required
from qectempo.cli.output import cell, show, show_json, show_notes, show_table

_SHOWN_BURSTS = 10


def _row(burst: analysis.Burst, shape: analysis.BurstShape | None) -> list[object]:
    row = ["all" if burst.shot is None else burst.shot, f"{burst.first_round:g} to {burst.last_round:g}", burst.peak]
    if shape is None:
        return [*row, None, None, None]
    centre = ", ".join(f"{x:.1f}" for x in shape.centre) if shape.centre else "whole patch"
    return [*row, centre, shape.radius, shape.decay or "abrupt"]


def _show_scan(result: analysis.Scan, *, false_alarms: float, idle_share: float | None, gain: float | None) -> None:
    show(f"{result.shots:,} shots of {result.detectors:,} detectors; the share that fire is {cell(result.firing)}")
    show(f"{len(result.rounds):,} rounds scanned, in windows of {result.window}; quiet level {result.quiet_firing:.3g}")
    show(f"{result.burst_count:,} suspected bursts, where quiet noise would give about {false_alarms:g}")
    if strongest := sorted(result.bursts, key=lambda b: (b.shot is not None, -b.peak))[:_SHOWN_BURSTS]:
        header = ["shot", "rounds", f"peak (threshold {result.threshold:.3g})", "centre", "radius", "decay"]
        show_table(header, [_row(burst, result.shapes.get(burst)) for burst in strongest])
        show(
            f"They fill {result.burst_fraction:.2g} of the rounds, and {result.burst_firing:.3g} of their detectors "
            "fire."
        )
    if gain:
        show(
            f"If they are idle noise, and idling is {idle_share:.0%} of the quiet faults, the paper's model gives an "
            f"ideal controller a gain of about {gain:.3g}. A real one gets less: try `qectempo tune`."
        )
    elif strongest and idle_share is None:
        show("A controller's gain depends on the share of quiet faults that come from idling: give --idle-share.")
    elif strongest:
        show("These bursts scramble the code, so no timing can help in them.")
    else:
        show("Nothing here suggests that adaptive timing would pay.")
    show_notes(result.notes)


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
    idle_share: Annotated[
        float | None, Option(help="The share of quiet faults that come from idling. A gain and --profile need it.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Plot the activity here: .png, .pdf or .svg.")] = None,
    profile: Annotated[
        Path | None, Option("--profile", help="Write the bursts to this new .toml file, for `generate` and `tune`.")
    ] = None,
    title: Title = None,
    as_json: Json = False,
) -> None:
    """Look for noise bursts in recorded detection events."""
    if profile:
        required(idle_share, "--idle-share", "--profile needs, since detection events do not show it")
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
    gain = None if idle_share is None else result.ideal_gain(idle_share=idle_share)
    if plot:
        analysis.save_plot(
            plot,
            lambda axes: analysis.plot_scan(axes, result),
            rows=3,
            share_x=False,
            title=events.name if title is None else title,
        )
    if as_json:
        show_json(result.to_json() | {"ideal_gain": gain, "idle_share": idle_share})
    else:
        _show_scan(result, false_alarms=false_alarms, idle_share=idle_share, gain=gain)
    if profile and idle_share is not None:  # It may be refused, and the findings should not be lost with it.
        result.write_profile(profile, idle_share=idle_share, unit="cycles")
