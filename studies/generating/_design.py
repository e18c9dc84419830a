"""Chooses the few runs that pin a machine's best interval down."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qectempo.analysis import Recording, fit_machine
from qectempo.analysis.stats import Z95, Result
from qectempo.circuits import (
    CircuitNoise,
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
from qectempo.circuits.support import MICROSECONDS, Time, check_count, check_number
from qectempo.studies.learning import FLIPS_OF_BASIS

# The waits, in units of the stated dephasing time. They lie around the best one of most machines, and the longest is
# still usable on a machine that is several times worse than it is said to be.
_WAITS = (0, 0.01, 0.03, 0.1)
_ROUNDS = 6  # Longer runs cost the same for each round, but a qubit that sits in 1 is used up, and leakage builds up.
_TRIAL_SHOTS = 4000
_FEWEST_SHOTS = 500  # Fewer would not show a misfit, however well they fix the model.


@dataclass(frozen=True, kw_only=True, repr=False)
class ExperimentPlan(Result):
    """What to run on a machine.

    Attributes:
        programs: The runs.
        shots: How many shots each needs, if the machine is as it was described.
        precision: The relative half-width that those give the 95% confidence interval of the best interval.
    """

    programs: Sequence[Program]
    shots: int
    precision: float

    _SHOWN = ("runs", "shots", "machine_seconds")

    @property
    def machine_seconds(self) -> float:
        """The time that all shots take, without the machine's pause between shots."""
        return self.shots * sum(program.microseconds for program in self.programs) / MICROSECONDS["s"]

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo export --json` prints under "design".
        """
        intervals = sorted({program.metadata()["dt"] for program in self.programs})
        return {
            "runs": len(self.programs),
            "intervals": intervals,
            "unit": self.programs[0].unit,
            "rounds": self.programs[0].metadata()["r"],
            "shots": self.shots,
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


def design_experiment(
    noise: CircuitNoise | DeviceLike,
    *,
    distance: Shape | None = None,
    code: CodeLike | None = None,
    bases: Sequence[str] | None = None,
    rounds: int | None = None,
    reset: bool = True,
    decouple: bool = False,
    time_step: Time = 0,
    precision: float = 0.05,
) -> ExperimentPlan:
    """Chooses the waits, bases, rounds and shots from which `learn` finds the best interval.

    Args:
        noise: What the machine is said to be: a device, its name or its file, or a `PlacedNoise`.
        distance: The distance of the code to run. 3 is enough to advise on larger ones.
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.
        bases: The bases to run. The default is all that the code can guard.
        rounds: The rounds of each run. The default is 6.
        reset: Whether each ancilla is reset after its readout.
        decouple: Whether each wait has two X pulses, which cancel slow dephasing.
        time_step: The machine's step of time, in microseconds or as text like "4ns".
        precision: The relative half-width that the fit may add to the confidence interval of the best interval.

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
        runs.append(run | {"rounds": _ROUNDS if rounds is None else check_count("rounds", rounds)})
    cycle = max(shortest_interval(Memory(interval=noise.cycle_time, **run)) for run in runs)
    # A slow cycle already holds much idling, and the waits must be as long to add to that visibly.
    unit = max(lifetime, cycle / _WAITS[-1])
    intervals = [cycle, *(float(f"{cycle + share * unit:.3g}") for share in _WAITS[1:])]
    memories = [Memory(interval=interval, **run) for run in runs for interval in intervals]
    programs = machine_programs(memories, decouple=decouple, time_step=time_step)
    # Each memory runs in two states, which share its shots.
    needed = _TRIAL_SHOTS / 2 * (Z95 * _trial_sigma(memories, intervals[1]) / precision) ** 2
    step = 10 ** math.floor(math.log10(max(needed, _FEWEST_SHOTS)) - 1)
    return ExperimentPlan(
        programs=programs, shots=math.ceil(max(needed, _FEWEST_SHOTS) / step) * step, precision=precision
    )
