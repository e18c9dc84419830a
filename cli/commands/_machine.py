"""`export` and `learn`: to a machine, and back from it."""

import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qectempo import circuits
from qectempo.circuits.codes import chosen_bases
from qectempo.circuits.exporting import EXPORT_FORMATS
from qectempo.circuits.placing import default_place
from qectempo.circuits.support import check_choice, time_text
from qectempo.circuits.timed import layer_counts
from qectempo.cli.options import (
    DEVICE_HELP,
    Clock,
    CodeOptions,
    Distances,
    Hardware,
    Json,
    Noise,
    Place,
    SamplingOptions,
    Title,
    read_basis,
    read_size,
    refuse,
)
from qectempo.cli.output import sampling, say, show, show_json, show_recommendations, show_table

if TYPE_CHECKING:
    from qectempo.studies import Learned

_IBM_TIME_STEP = "4ns"
_NOMINAL_ERRORS = {"one_qubit_error": 0.0005, "two_qubit_error": 0.005, "readout_error": 0.01}


def _timing(
    hardware: Hardware, noise: str | None, p: float | None, times: list[str], code: circuits.Code, reset: bool
) -> tuple[circuits.CircuitNoise, Clock]:
    """A program needs only the machine's times. Its errors matter to a design alone."""
    if noise is not None:
        noises, clock = hardware.circuit_noises(noise, None if p is None else [p], None, times, code=code, reset=reset)
        if not noises:
            raise circuits.InputError("phenomenological noise has no gates for a machine to run; give a --device.")
        return noises[0], clock
    refuse("without --noise", p=p)
    device = hardware.applied_to(circuits.read_device(hardware.device) if hardware.device else circuits.Device())
    device = device.running(layer_counts(code), reset=reset)
    if reset and device.chip and device.chip.instructions and not device.chip.instructions.can_reset:
        raise circuits.InputError(f"{device.name} has no reset; give --no-reset.")
    unknown = [key for key in device.lacking() if key != "cycle_time"]
    if not times and (errors := [key for key in unknown if key in _NOMINAL_ERRORS]):
        say(f"note: the design assumes {', '.join(f'{key} = {_NOMINAL_ERRORS[key]}' for key in errors)}.")
    device = device.replace(**{key: _NOMINAL_ERRORS.get(key, math.inf) for key in unknown})
    clock = Clock.choose([hardware.cycle_time, *times], default=device.unit, cycle_us=device.complete()["cycle_time"])
    return circuits.DeviceNoise(device, clock.name), clock


def export(
    *,
    distance: Annotated[list[str], Option(help="Code distances, or shapes like 3x7. 3 is enough.", metavar="D...")],
    memory: CodeOptions,
    dt: Annotated[
        list[str] | None, Option(help="Whole intervals, like 5us. Default: design the experiment.", metavar="TIME...")
    ] = None,
    rounds: Annotated[str | None, Option(help="The rounds of a run: a count, or a multiple like 3d.")] = None,
    total_time: Annotated[str | None, Option(help="Or its length in time.", metavar="TIME")] = None,
    basis: Annotated[
        list[str] | None, Option(help="X, Z or both. Default: Z, or both in a design.", metavar="B...")
    ] = None,
    hardware: Hardware,
    place: Place = None,
    noise: Noise = None,
    p: Annotated[float | None, Option(help="With --noise: its error probability.")] = None,
    program_format: Annotated[str, Option("--format", help="qasm3 or quantinuum.", metavar="NAME")] = "qasm3",
    decouple: Annotated[bool, Option("--decouple", help="Put two X pulses into each wait.")] = False,
    time_step: Annotated[
        str | None, Option(help="Round each wait to whole steps of this. Default: 4ns for qasm3.", metavar="TIME")
    ] = None,
    precision: Annotated[
        float | None, Option(help="For a design: how well to fix the best interval. Default: 0.05.")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the files.")],
    as_json: Json = False,
) -> None:
    """Write programs for a machine, each with its Stim twin."""
    check_choice("--format", program_format, EXPORT_FORMATS)
    default_bases = ["Z"] if dt else ["both"]
    bases = list(dict.fromkeys(each for text in basis or default_bases for each in chosen_bases(read_basis(text))))
    first = memory.of_size(distance[0], bases[0])
    model, clock = _timing(hardware, noise, p, dt or [], first, memory.reset)
    chosen_place = default_place(model, place, medians=False)
    step = time_step or (_IBM_TIME_STEP if program_format == "qasm3" else 0)

    def on_chip(code: circuits.Code) -> circuits.CircuitNoise:
        """The two bases of a chain share the place of the first, so that their shots are of the same qubits."""
        if chosen_place is None:
            return model
        placed = circuits.placed_noise(
            model, place=chosen_place, code=memory.of_size(code.shape, bases[0]), reset=memory.reset
        )
        return circuits.PlacedNoise(placed.device, placed.qubits, placed.unit.name, code=code)

    plan = None
    if dt:
        refuse("with --dt", precision=precision)
        memories = []
        for size, each in itertools.product(distance, bases):
            code = memory.of_size(size, each)
            memories += circuits.circuit_memory_grid(
                code=code,
                bases=[each],
                noises=[on_chip(code)],
                intervals=[clock.read(text, "--dt") for text in dt],
                total_time=clock.read(total_time, "--total-time"),
                rounds=rounds,
                reset=memory.reset,
                pattern=memory.checks,
            )
        programs = circuits.machine_programs(memories, decouple=decouple, time_step=step)
    else:
        from qectempo.studies import design_experiment

        refuse("without --dt", total_time=total_time, pattern=memory.of_ancillas()["pattern"])
        if len(distance) > 1 or not (rounds or "0").isdecimal():
            raise circuits.InputError("a design has one distance and a plain number of rounds; give those, or --dt.")
        plan = design_experiment(
            on_chip(first),
            code=first,
            bases=bases,
            rounds=int(rounds) if rounds else None,
            reset=memory.reset,
            decouple=decouple,
            time_step=step,
            precision=0.05 if precision is None else precision,
        )
        programs = list(plan.programs)
    paths = circuits.write_programs(programs, out, format=program_format)
    if as_json:
        show_json({"files": [str(path) for path in paths], "design": plan and plan.to_json()})
        return
    show(f"wrote {len(paths)} programs to {out}, each with its Stim twin")
    if plan:
        design = plan.to_json()
        intervals = ", ".join(f"{interval:g}" for interval in design["intervals"])
        show(f"They have {design['rounds']} rounds, at intervals of {intervals} {design['unit']}.")
        duration = time_text(float(f"{plan.machine_seconds * 1e6:.2g}"))
        show(f"Run each for {plan.shots:,} shots. That takes {duration}, without the machine's pause between shots.")
    show(f"Save each one's counts beside it as STEM.json, and then run `qectempo learn {out}`.")


def _show_learned(learned: "Learned") -> None:
    from qectempo.circuits.devices import FIGURE_NAMES, TIMES

    means = ([FIGURE_NAMES[key] + (" (µs)" if key in TIMES else ""), x] for key, x in learned.measured.items())
    show_table(["the mean qubit", "measured"], means)
    show()
    rows = ([qubit.index, qubit.t1, qubit.t2, qubit.readout_error] for qubit in learned.fit.qubits())
    show_table(["qubit", "T1 (µs)", "T2 (µs)", "readout error"], rows)
    show()
    runs = ([Path(run.name).name, f"{run.shots:,}", run.measured, run.modelled] for run in learned.runs)
    show_table(["run", "shots", "measured p_L", "modelled p_L"], runs)
    show("Brackets are 95% intervals. A dash is a value that the shots do not determine.")


def learn(
    folders: Annotated[list[Path], Argument(help="Folders of circuits, each with its shots.", metavar="DIR...")],
    *,
    device: Annotated[str | None, Option(help=f"The machine's sheet: {DEVICE_HELP}", metavar="NAME|FILE")] = None,
    cycle_time: Annotated[
        str | None, Option(help="A round with no wait. Default: the programs', or the sheet's.", metavar="TIME")
    ] = None,
    distance: Distances = None,
    code: Annotated[
        str | None, Option(help="The code to advise on. Default: the one that ran.", metavar="NAME")
    ] = None,
    symmetric: Annotated[
        bool, Option("--symmetric", help="0 and 1 flip alike, as with an echo, so one of them gives T1.")
    ] = False,
    out: Annotated[Path, Option(help="A folder for device.toml and report.html.")] = Path("out/learn"),
    max_seconds: Annotated[float | None, Option(help="The time for the search. Default: 30 for each code.")] = None,
    precision: Annotated[float, Option(help="The search stops when it is within this fraction.")] = 0.05,
    workers: SamplingOptions,
    title: Title = None,
    as_json: Json = False,
) -> None:
    """Learn a machine's noise from its shots, and find its best interval."""
    from qectempo import studies

    with sampling():
        learned = studies.learn(
            folders,
            device=device,
            cycle_time=cycle_time,
            distances=[read_size(text) for text in distance] if distance else None,
            code=code,
            symmetric=symmetric,
            out=out,
            max_seconds=max_seconds,
            precision=precision,
            sampling=workers.chosen(),
            title=title,
        )
    found = learned.to_json()
    clock = Clock(circuits.TimeUnit(), learned.device.cycle_time or 1)
    rows = [clock.in_other_units(row) for row in found["results"]]
    if as_json:
        show_json(found | {"results": rows, "time_unit": "us"})
        return
    _show_learned(learned)
    if rows:
        show()
        show_recommendations(rows, unit="us")
    show()
    show(learned.advice)
    if learned.device_file:
        show(f"The device is {learned.device_file}, and the report is {out / 'report.html'}")
    else:
        show(f"No device is written, since its values would mislead. The report is {out / 'report.html'}")
