"""Programs for a machine: at given intervals, or those of a designed experiment."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qectempo.analysis.showing import Block
from qectempo.analysis.stats import Result
from qectempo.circuits import CircuitNoise, Code, Device, InputError, Memory, MemoryOptions, PlacedNoise
from qectempo.circuits.calibrations import as_device
from qectempo.circuits.exporting import EXPORT_FORMATS, Program, machine_programs, write_programs
from qectempo.circuits.support import (
    PathLike,
    Time,
    as_list,
    check_choice,
    given,
    refuse,
    time_text,
    warn,
    with_options,
)
from qectempo.circuits.timed import layer_counts
from qectempo.circuits.timing import EVERY_CHECK

from ._design import ExperimentPlan, design_experiment
from ._generate import codes_in_bases

_IBM_TIME_STEP = "4ns"
_H2_JOB_SHOTS = 10_000
_NOMINAL_ERRORS = {"one_qubit_error": 0.0005, "two_qubit_error": 0.005, "readout_error": 0.01}


@dataclass(frozen=True, kw_only=True, repr=False)
class Exported(Result):
    """What `export` wrote.

    Attributes:
        programs: The runs.
        files: The file of each. Its Stim twin lies beside it.
        design: How many shots to take, if the intervals were chosen for you.
    """

    programs: Sequence[Program]
    files: Sequence[Path]
    design: ExperimentPlan | None

    _SHOWN = ("files",)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo export --json` prints.
        """
        return {"files": list(map(str, self.files)), "design": self.design and self.design.to_json()}

    def _blocks(self) -> Iterator[Block]:
        folder = self.files[0].parent
        yield f"wrote {len(self.files)} programs to {folder}, each with its Stim twin"
        if plan := self.design:
            design = plan.to_json()
            intervals = ", ".join(f"{interval:g}" for interval in design["intervals"])
            lengths = ", ".join(map(str, as_list(design["rounds"])))
            yield f"They have {lengths} rounds, at intervals of {intervals} {design['unit']}."
            duration = time_text(float(f"{plan.machine_seconds * 1e6:.2g}"))
            pause = "without any pause" if plan.pause is None else f"with a pause of {time_text(plan.pause)}"
            jobs = f" in each of {plan.jobs} jobs" if plan.jobs > 1 else ""
            yield f"Run each for {plan.shots:,} shots{jobs}. That takes {duration}, {pause} between shots."
            yield f"On the machine as it is described, they fix the best interval to within {plan.precision:.0%}."
            if plan.jobs > 1:
                yield "The counts of further jobs go in STEM.2.json, and so on."
        yield f"Save each one's counts beside it as STEM.json, and then run `qectempo learn {folder}`."


def _machine(memory: MemoryOptions, code: Code, intervals: Sequence[Time]) -> CircuitNoise:
    """A program needs only the machine's times. Its errors matter to a design alone."""
    if memory.noise is not None:
        if not isinstance(noise := memory.model(code, intervals, has_profile=True), CircuitNoise):
            raise InputError("phenomenological noise has no gates for a machine to run; give a `device`.")
        return noise
    refuse("without `noise`", p=memory.p, idle_rate=memory.idle_rate, b_read=memory.b_read)
    device = memory.applied_to(as_device(memory.device or Device())).running(layer_counts(code), reset=memory.reset)
    if memory.reset and device.chip and device.chip.instructions and not device.chip.instructions.can_reset:
        raise InputError(f"{device.name} has no reset; give `no_reset`.")
    unknown = {key: _NOMINAL_ERRORS.get(key, math.inf) for key in device.lacking() if key != "cycle_time"}
    if not intervals and (assumed := [f"{key} = {x}" for key, x in unknown.items() if key in _NOMINAL_ERRORS]):
        warn(f"the design assumes {', '.join(assumed)}.")
    return memory.noise_of(device.replace(**unknown), intervals)


@with_options
def export(
    *,
    memory: MemoryOptions,
    interval: Time | Sequence[Time] = (),
    rounds: int | str | Sequence[int | str] = (),
    total_time: Time | None = None,
    basis: str | Sequence[str] | None = None,
    format: str = "qasm3",
    decouple: bool = False,
    decouple_readout: bool = False,
    time_step: Time | None = None,
    precision: float | None = None,
    machine_time: Time | None = None,
    shot_pause: Time | None = None,
    job_shots: int | None = None,
    out: PathLike,
) -> Exported:
    """Writes programs for a machine, each with its Stim twin.

    Args:
        memory: The code, for which a distance of 3 is enough, and the machine.
        interval: Whole intervals, like 5us. The default is to design the experiment.
        rounds: The rounds of a run: counts, or multiples of the distance like 3d. Two lengths tell rounds from ends.
        total_time: Or its length in time.
        basis: Any of "X", "Z" and "both". The default is Z, or both in a design.
        format: "qasm3" or "quantinuum".
        decouple: Put two X pulses into each wait, which cancel slow dephasing.
        decouple_readout: Give the data two more while the ancillas are read out or reset.
        time_step: Round each wait to whole steps of this. The default is 4ns for qasm3.
        precision: For a design: how well to fix the best interval. The default is 0.05.
        machine_time: For a design: the most that its shots may take, like 600s.
        shot_pause: For a design: the machine's pause between shots. The default is IBM's on its chips.
        job_shots: For a design: the most shots in one job. The default is the vendor's limit.
        out: The folder for the files.

    Returns:
        The programs, their files, and any design.
    """
    check_choice("`format`", format, EXPORT_FORMATS)
    intervals, lengths = as_list(interval), as_list(rounds or ())
    of_a_design = given(precision=precision, machine_time=machine_time, shot_pause=shot_pause, job_shots=job_shots)
    codes = codes_in_bases(memory, basis or ("Z" if intervals else "both"))
    machine = _machine(memory, codes[0][0], intervals)
    options: dict[str, Any] = {
        "decouple": decouple,
        "decouple_readout": decouple_readout,
        "time_step": time_step or (_IBM_TIME_STEP if format == "qasm3" else 0),
    }

    def on_chip(code: Code) -> Any:
        """The two bases of a chain share the place of the first, so that their shots are of the same qubits."""
        _, noise = memory.placed(machine, next(each for each, _ in codes if each.shape == code.shape))
        return (
            PlacedNoise(noise.device, noise.qubits, noise.unit.name, code=code)
            if isinstance(noise, PlacedNoise)
            else noise
        )

    design = None
    if intervals:
        refuse("with `interval`", **of_a_design)
        run: dict[str, Any] = {
            "total_time": total_time,
            "reset": memory.reset,
            "pattern": memory.checks,
        }
        noises = {code: on_chip(code) for code, _ in codes}
        memories = [
            Memory(code=code, basis=each, noise=noises[code], interval=dt, rounds=length, **run)
            for (code, each), dt, length in itertools.product(codes, intervals, lengths or [None])
        ]
        programs: Sequence[Program] = machine_programs(memories, **options)
    else:
        refuse(
            "without `interval`",
            total_time=total_time,
            pattern=None if memory.checks == EVERY_CHECK else memory.pattern,
        )
        if len(memory.sizes) > 1 or not all(str(length).isdecimal() for length in lengths):
            raise InputError("a design has one distance and plain numbers of rounds; give those, or `interval`.")
        options |= {"rounds": list(map(int, lengths)) or None}
        options |= {"job_shots": _H2_JOB_SHOTS if format == "quantinuum" else None} | of_a_design
        code, bases = codes[0][0], [each for _, each in codes]
        design = design_experiment(on_chip(code), code=code, bases=bases, reset=memory.reset, **options)
        programs = design.programs
    return Exported(programs=programs, files=write_programs(programs, out, format=format), design=design)
