"""Chooses the few runs that pin a machine's best interval down."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qectempo.analysis import Recording, fit_machine
from qectempo.analysis.stats import Z95, Result
from qectempo.circuits import (
    CircuitNoise,
    Device,
    DeviceNoise,
    InputError,
    Memory,
    PlacedNoise,
    Program,
    QectempoWarning,
    machine_programs,
)
from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import Code, CodeLike, RepetitionCode, Shape, as_code
from qectempo.circuits.exporting import shortest_interval
from qectempo.circuits.noise import as_noise
from qectempo.circuits.support import MICROSECONDS, Time, TimeUnit, as_list, as_time, check_count, check_number
from qectempo.studies.learning import FLIPS_OF_BASIS

# The waits, in units of the stated dephasing time. They lie around the best one of most machines, and the longest is
# still usable on a machine that is several times worse than it is said to be.
_WAITS = (0, 0.01, 0.03, 0.1)
_ROUNDS = 6  # Longer runs cost the same for each round, but a qubit that sits in 1 is used up, and leakage builds up.
_IBM_PAUSE, _IBM_PAUSE_WITH_NO_RESET = 250, 4000  # The default `rep_delay` of Heron, and of Miami, in microseconds.
_TRIAL_SHOTS = 4000
_FEWEST_SHOTS = 500  # Fewer would not show a misfit, however well they fix the model.


@dataclass(frozen=True, kw_only=True, repr=False)
class ExperimentPlan(Result):
    """What to run on a machine.

    Attributes:
        programs: The runs.
        shots: How many shots each needs in each job, if the machine is as it was described.
        jobs: How often each is to be run. That is once, unless the vendor takes too few shots in a job.
        pause: The machine's pause between shots in microseconds, if that is known.
        precision: The relative half-width that those give the 95% confidence interval of the best interval.
    """

    programs: Sequence[Program]
    shots: int
    precision: float
    jobs: int = 1
    pause: float | None = None

    _SHOWN = ("runs", "shots", "machine_seconds")

    @property
    def machine_seconds(self) -> float:
        """The time that all shots take, with the `pause` between them."""
        one_each = sum(program.microseconds + (self.pause or 0) for program in self.programs)
        return self.jobs * self.shots * one_each / MICROSECONDS["s"]

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo export --json` prints under "design".
        """
        intervals = sorted({program.metadata()["dt"] for program in self.programs})
        lengths = sorted({program.metadata()["r"] for program in self.programs})
        return {
            "runs": len(self.programs),
            "intervals": intervals,
            "unit": self.programs[0].unit,
            "rounds": lengths if len(lengths) > 1 else lengths[0],
            "shots": self.shots,
            "jobs": self.jobs,
            "pause_us": self.pause,
            "machine_seconds": self.machine_seconds,
            "precision": self.precision,
        }


def _trial_sigma(memories: Sequence[Memory], at: float) -> float:
    """The uncertainty of the best interval's logarithm, from learning a seeded simulation of the runs."""
    noise = memories[0].faults
    scale = noise.time_unit.microseconds if noise.time_unit else 1
    recordings = []
    for seed, memory in enumerate(memories):
        circuit = memory.circuit()
        events = circuit.compile_detector_sampler(seed=seed).sample(_TRIAL_SHOTS)
        recordings.append(Recording(circuit, events=events, interval=memory.interval * scale))
    with warnings.catch_warnings(action="ignore", category=QectempoWarning):
        fit = fit_machine(recordings, symmetric=True)
    bases = {memory.basis for memory in memories}
    groups = (
        [[FLIPS_OF_BASIS[basis]] for basis in bases]
        if isinstance(memories[0].code, RepetitionCode)
        else [["bit", "phase"]]
    )
    known = [kinds for kinds in groups if any((law := fit.laws[kind]) and (law.has(1) or law.has(2)) for kind in kinds)]
    if not known:
        raise InputError("these qubits decay too little for a design; give `dt` yourself.")
    return max(fit.log_sigmas(noise.cycle_time * scale, at * scale, kinds)[0] for kinds in known)


def _rounded(shots: float, direction: Callable[[float], int]) -> int:
    """To two digits."""
    shots = max(shots, _FEWEST_SHOTS)
    step = int(10 ** math.floor(math.log10(shots) - 1))
    return direction(shots / step) * step


def _usual_pause(device: Device) -> float | None:
    instructions = device.chip and device.chip.instructions
    return (_IBM_PAUSE if instructions.can_reset else _IBM_PAUSE_WITH_NO_RESET) if instructions else None


def _within_time(plan: ExperimentPlan, needed: float, machine_time: Time) -> ExperimentPlan:
    if plan.pause is None:
        raise InputError("the pause between shots is often most of `machine_time`; give `shot_pause`, or 0us.")
    if not isinstance(machine_time, str):
        raise InputError(f'`machine_time` needs its unit; give it like "{machine_time}s".')
    allowed = plan.shots * as_time(machine_time, "machine_time", TimeUnit()) / MICROSECONDS["s"] / plan.machine_seconds
    if allowed >= plan.shots:
        return plan
    if allowed < _FEWEST_SHOTS:
        least = math.ceil(plan.machine_seconds * _FEWEST_SHOTS / plan.shots)
        raise InputError(f"`machine_time` allows under {_FEWEST_SHOTS} shots of each run; give {least}s or more.")
    shots = _rounded(allowed, math.floor)
    return dataclasses.replace(plan, shots=shots, precision=plan.precision * math.sqrt(max(1, needed / shots)))


def _in_jobs(plan: ExperimentPlan, most: int | None) -> ExperimentPlan:
    jobs = math.ceil(plan.shots / most) if most else 1
    return dataclasses.replace(plan, shots=plan.shots // jobs, jobs=jobs)


def design_experiment(
    noise: CircuitNoise | DeviceLike,
    *,
    distance: Shape | None = None,
    code: CodeLike | None = None,
    bases: Sequence[str] | None = None,
    rounds: int | Sequence[int] | None = None,
    reset: bool = True,
    decouple: bool = False,
    decouple_readout: bool = False,
    time_step: Time = 0,
    precision: float = 0.05,
    machine_time: Time | None = None,
    shot_pause: Time | None = None,
    job_shots: int | None = None,
) -> ExperimentPlan:
    """Chooses the waits, bases, rounds and shots from which `learn` finds the best interval.

    Args:
        noise: What the machine is said to be: a device, its name or its file, or a `PlacedNoise`.
        distance: The distance of the code to run. 3 is enough to advise on larger ones.
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.
        bases: The bases to run. The default is all that the code can guard.
        rounds: The rounds of each run, or several such lengths. The default is 6.
        reset: Whether each ancilla is reset after its readout.
        decouple: Whether each wait has two X pulses, which cancel slow dephasing.
        decouple_readout: Whether the data also get two while the ancillas are read out or reset.
        time_step: The machine's step of time, in microseconds or as text like "4ns".
        precision: The relative half-width that the fit may add to the confidence interval of the best interval.
        machine_time: The most that all shots may take, like "600s". The precision is then what that allows.
        shot_pause: The machine's pause between shots. The default is IBM's on its chips, and else unknown.
        job_shots: The most shots in one job. The default is what the device's file states.

    Returns:
        The programs, with their shots and the time that those take.
    """
    check_number("precision", precision)
    chosen = as_code(distance, code, bases[0] if bases else None)
    noise = as_noise(noise, chosen, reset=reset)
    lifetime = noise.decay().lifetime / (noise.idle_rate or math.nan)
    if not lifetime < math.inf:
        raise InputError("a design needs a rough decay; give `t1` and `t2`, a `device`, or else `dt` yourself.")
    runs: list[dict[str, Any]] = []
    for basis in bases or (chosen.bases if isinstance(code, Code) else ("X", "Z")):
        own = dataclasses.replace(chosen, basis=basis) if isinstance(chosen, RepetitionCode) else chosen
        run: dict[str, Any] = {"code": own, "basis": basis, "reset": reset, "noise": noise}
        if isinstance(noise, PlacedNoise):  # The two bases of a chain share its qubits.
            run["noise"] = PlacedNoise(noise.device, noise.qubits, noise.unit.name, code=own)
        runs += [run | {"rounds": check_count("rounds", x)} for x in as_list(_ROUNDS if rounds is None else rounds)]
    cycle = max(shortest_interval(Memory(interval=noise.cycle_time, **run)) for run in runs)
    # A slow cycle already holds much idling, and the waits must be as long to add to that visibly.
    unit = max(lifetime, cycle / _WAITS[-1])
    intervals = [cycle, *(float(f"{cycle + share * unit:.3g}") for share in _WAITS[1:])]
    memories = [Memory(interval=interval, **run) for run in runs for interval in intervals]
    programs = machine_programs(memories, decouple=decouple, decouple_readout=decouple_readout, time_step=time_step)
    # Each memory runs in two states, which share its shots.
    needed = _TRIAL_SHOTS / 2 * (Z95 * _trial_sigma(memories, intervals[1]) / precision) ** 2
    device = noise.device if isinstance(noise, DeviceNoise) else Device()
    pause = _usual_pause(device) if shot_pause is None else as_time(shot_pause, "shot_pause", TimeUnit())
    plan = ExperimentPlan(programs=programs, shots=_rounded(needed, math.ceil), precision=precision, pause=pause)
    if machine_time is not None:
        plan = _within_time(plan, needed, machine_time)
    return _in_jobs(plan, device.job_shots if job_shots is None else check_count("job_shots", job_shots))
