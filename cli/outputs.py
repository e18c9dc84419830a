"""What the commands print and write, where that is more than their function's result.

Each of these gets the function, a way to show a result, and the keywords. Those that it names are flags of its own.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from qectempo import analysis, circuits
from qectempo.analysis.predicting import ROUTES
from qectempo.analysis.showing import Block, Table, notes
from qectempo.analysis.stats import blocks_of
from qectempo.circuits.devices import TIMES, parameter_rows, with_names
from qectempo.circuits.experiments import check_ending
from qectempo.circuits.records import Role, role_of
from qectempo.circuits.retiming import retime_in_detail
from qectempo.circuits.support import InputError, PathLike, required, time_text, write_text

from ._printing import say

Run = Callable[..., Any]
Show = Callable[[Any, Iterable[Block]], None]
_TASK_KEYS = ("strong_id", "decoder", "json_metadata", "shots", "errors", "discards", "seconds")


def result(run: Run, show: Show, **options: Any) -> None:
    """Shows the result as it shows itself."""
    found = run(**options)
    show(found.to_json(), blocks_of(found))


def report(run: Run, show: Show, **options: Any) -> None:
    """Also says where the report is."""
    result(run, show, **options)
    if options["progress"]:
        say(f"The report is {Path(options['out'], 'report.html')}")


def reproduce(run: Run, show: Show, **options: Any) -> None:
    """Also says how long it will take."""
    report(run, show, **options | ({"say": say} if options["progress"] else {}))


def predict(run: Run, show: Show, *, out: PathLike | None = None, **options: Any) -> None:
    """Takes a line that was written for `optimize`.

    Args:
        out: Ignored, so that a line for `qectempo optimize` also runs here.
    """
    result(run, show, **options)


def generate(run: Run, show: Show, **options: Any) -> None:
    """Counts the files."""
    paths = run(**options).files
    lines = [f"wrote {len(paths)} circuit{'' if len(paths) == 1 else 's'} to {options['out']}"]
    if own := sum(path.suffix != ".stim" for path in paths):
        lines.append(
            f"{own} end in .qect, since sinter would ignore their leakage or controller: use `qectempo collect`"
        )
    show({"files": list(map(str, paths))}, lines)


def collect(run: Run, show: Show, **options: Any) -> None:
    """Sums the stats up. With a seed the JSON has no times, so that all of it repeats."""
    stats = run(**options)
    rows = [{key: getattr(stat, key) for key in _TASK_KEYS} for stat in stats]
    for row, stat in zip(rows, stats, strict=True):
        row |= {"custom_counts": dict(sorted(stat.custom_counts.items()))} | (
            {"seconds": None} if "seed" in options else {}
        )
    shots, errors = sum(stat.shots for stat in stats), sum(stat.errors for stat in stats)
    blocks: list[Block] = [f"{options['out']} holds {shots:,} shots and {errors:,} errors for these {len(stats)} tasks"]
    if clean := sum(not stat.errors for stat in stats):
        blocks += notes([f"{clean} tasks have no errors yet, and give only upper limits"])
    show({"tasks": rows}, blocks)


def plot(run: Run, show: Show, **options: Any) -> None:
    """Lists the files."""
    paths = list(map(str, run(**options)))
    show({"files": paths}, paths)


def trace(
    run: Run,
    show: Show,
    *,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    title: str | None = None,
    **options: Any,
) -> None:
    """Sums the shot up, and draws it.

    Args:
        out: Write the schedule that the shot realised here, as a Stim circuit.
        plot: Plot its timeline here: .png, .pdf or .svg.
        title: In place of the title of the plot.
    """
    timeline = run(**options)
    if plot:
        terms = timeline.memory.metadata()
        setting = {key: value for key, value in terms.items() if role_of(key, value) in (Role.CODE, Role.NOISE)}
        title = f"One shot of {terms['policy']}: {analysis.title_of(setting)}" if title is None else title
        analysis.save_plot(plot, lambda axes: analysis.plot_timeline(axes, timeline), rows=3, title=title)
    if out:
        write_text(out, f"{timeline.circuit()}\n")
    bursts = timeline.profile.burst_spans()
    series = {name: getattr(timeline, name).tolist() for name in ("ends", "statistic", "alarms", "believed_rates")}
    spans = ", ".join(f"{start:.4g} to {end:.4g}" for start, end in bursts) or "none"
    outcome = "failed" if timeline.failed else "survived"
    line = f"{len(timeline.ends)} rounds, {timeline.alarms.sum()} under alarm; bursts: {spans}; the memory {outcome}"
    show({"failed": timeline.failed, "bursts": bursts} | series, [line])


def device(run: Run, show: Show, **options: Any) -> None:
    """Shows what was read of a device, what is assumed, and what is missing."""
    found = run(**options)
    missing, values, table = found.missing(), found.values(), found.idle_table
    models = {} if missing else {route: analysis.device_model(found, route) for route in ROUTES}
    couplers = len(found.chip.working_couplers) if found.chip else None
    data = {"name": found.name, "qubits": found.qubits, "working_couplers": couplers}
    data |= {f"{key}_us": values.get(key) for key in TIMES}
    data |= {key: value for key, value in values.items() if key not in TIMES} | found.settings()
    data |= {
        "infinite": [key for key, value in values.items() if value == math.inf],
        "idle_table": table and {"waits_us": table.waits, "bit": table.bit_flips, "phase": table.phase_flips},
        "statistic": "median",
        "sources": {key: found.sources.get(key) for key in (*values, *found.settings())},
        "models": {route: {"p": p, "lam_per_cycle": lam} for route, (p, lam) in models.items()},
        "assumed": found.assumptions(),
        "missing": missing,
        "warnings": list(found.warnings),
        "notes": list(found.notes),
    }
    counts, rows = {"qubits": found.qubits, "working couplers": couplers}, parameter_rows(found)
    if table:
        rows.append(
            ("idle table", f"{len(table.waits)} rows, to {time_text(table.waits[-1])}", "it replaces what it measures")
        )
    caption = ", ".join([found.name, *(f"{count} {name}" for name, count in counts.items() if count)])
    blocks: list[Block] = [Table(caption, ["parameter", "value", "source"], rows)]
    blocks += [
        f"By the {route} route: p = {p:.3g}, and lambda = {lam:g} a cycle." for route, (p, lam) in models.items()
    ]
    blocks += notes(map(with_names, [*found.warnings, *found.defaults(), *found.notes]))
    if missing:
        blocks.append(f"A recommendation also needs {' and '.join(missing)}.")
    show(data, blocks)


def retime(run: Run, show: Show, *, out: PathLike, **options: Any) -> None:
    """Writes the circuit, and says what was found in it.

    Args:
        out: The file to write.
    """
    circuit, rounds, channels = retime_in_detail(**options)
    if Path(out).exists() and Path(out).samefile(options["circuit"]):
        raise InputError(f"`out` would overwrite {options['circuit']}; give another file.")
    check_ending(Path(out), circuit)
    write_text(out, circuits.exact_text(circuit) + "\n")
    common = channels[rounds.waiting[0]] if len(set(channels.values())) == 1 else None

    def lines() -> Iterator[str]:
        yield f"found {rounds.count} rounds, {len(rounds.ancillas)} ancillas and {len(rounds.data)} data qubits"
        yield f"these {len(rounds.waiting)} qubits wait: {' '.join(map(str, rounds.waiting))}"
        if rounds.references:
            yield f"these hold a state, but are noiseless and stay so: {' '.join(map(str, rounds.references))}"
        if common:
            yield f"wrote {out} with {rounds.waits} waits of PAULI_CHANNEL_1({', '.join(f'{p:.6g}' for p in common)})"
        else:
            faults = list(map(sum, channels.values()))
            spread = f"from {min(faults):.3g} to {max(faults):.3g}"
            yield f"wrote {out} with {rounds.waits} waits, whose faults range {spread}"

    counts = {"rounds": rounds.count, "waits": rounds.waits, "data_qubits": rounds.data, "ancillas": rounds.ancillas}
    qubits = {"waiting_qubits": rounds.waiting, "reference_qubits": rounds.references}
    show(counts | qubits | {"channel": common, "channels": channels, "file": str(out)}, lines())


def _verdict_on_bursts(found: analysis.Scan, idle_share: float | None, gain: float | None) -> str:
    if gain:
        return (
            f"If they are idle noise, and idling is {idle_share:.0%} of the quiet faults, the paper's model gives an "
            f"ideal controller a gain of about {gain:.3g}. A real one gets less: try `qectempo tune`."
        )
    if not found.bursts:
        return "Nothing here suggests that adaptive timing would pay."
    if not found.shows_whole_bursts:
        return "These shots are too short to show how long a burst lasts, or what a controller would gain."
    if idle_share is None:
        return "A controller's gain depends on the share of quiet faults that come from idling: give `idle_share`."
    return "These bursts scramble the code, so no timing can help in them."


def scan(
    run: Run,
    show: Show,
    *,
    idle_share: float | None = None,
    plot: PathLike | None = None,
    profile: PathLike | None = None,
    title: str | None = None,
    **options: Any,
) -> None:
    """Adds what a controller would gain, a plot, and a profile.

    Args:
        idle_share: The share of quiet faults that come from idling. A gain and `profile` need it.
        plot: Plot the activity here: .png, .pdf or .svg.
        profile: Write the bursts to this new .toml file, for `qectempo generate` and `qectempo tune`.
        title: In place of the title of the plot.
    """
    if profile:
        required(idle_share, "idle_share", "`profile` needs, since detection events do not show it")
    found = run(**options)
    gain = None if idle_share is None else found.ideal_gain(idle_share=idle_share)
    if plot:
        title = Path(options["path"]).name if title is None else title
        analysis.save_plot(plot, lambda axes: analysis.plot_scan(axes, found), rows=3, share_x=False, title=title)
    blocks = [*blocks_of(found), _verdict_on_bursts(found, idle_share, gain)]
    show(found.to_json() | {"ideal_gain": gain, "idle_share": idle_share}, blocks)
    if profile:  # It may be refused, and the findings should not be lost with it.
        found.write_profile(profile, idle_share=idle_share, unit="cycles")
