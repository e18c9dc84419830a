"""From a machine's shots to its device file, and to the best interval."""

import dataclasses
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qectempo.analysis import Estimate, MachineFit, fit_machine
from qectempo.analysis.learning import LEAKAGE
from qectempo.circuits import Device, QectempoWarning
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import CodeLike, Shape, as_code
from qectempo.circuits.devices import UNSTEADY
from qectempo.circuits.experiments import circuit_ending
from qectempo.circuits.exporting import stated_cycle
from qectempo.circuits.support import (
    Time,
    TimeUnit,
    as_time,
    check_number,
    time_text,
    warn,
    with_options,
    write_text,
)
from qectempo.circuits.timed import layer_counts
from qectempo.sinter_tasks import Sampling
from qectempo.studies.optimizing import optimize
from qectempo.studies.reporting import keeps_record
from qectempo.studies.search import Answer

from ._best_interval import advised_codes, code_that_ran, simulated_noise, with_fit_uncertainty
from ._decoding import DecodedRun, decode_run, leaky_events
from ._device_file import write_device
from ._folder import CIRCUIT_FOLDER, check_folder, clear_folder, list_folder
from ._learned import Learned
from ._report import write_report

_ROUNDING = 1.01
# A best interval that is this many times the longest that ran rests on the law alone.
_MAX_EXTRAPOLATION_FACTOR = 2
_SMALLEST_DISTANCE = 3
_NEEDS_THE_CYCLE = "the best one may be the shortest that ran or a shorter one, and the cycle is not known"
_OUTLASTS_A_ROUND = "the noise outlasts a round in a way that the model does not have, so it gives no steady rate"
_SHORTEST = "the shortest interval that ran"
_LEAKAGE_ORIGINS = {
    "seepage_time": "roughly: the value that fits best",
    "leaked_partner": "the better of the two models",
    "leakage_removal": "assumed, since few data qubits are flagged at the end",
    "leakage_flags": "the shots came with flags",
}


def _stated_cycle(fit: MachineFit, calibration: Device | None) -> float | None:
    """The cycle that a calibration states, or that its parts add up to for the code that ran."""
    if calibration is None:
        return None
    if (ran := code_that_ran(fit)) is not None:
        name, size = ran
        calibration = calibration.running(layer_counts(as_code(size, name)), reset=not fit.qubit_counts[2])
    elif not calibration.cycle_time:
        return None
    return None if "cycle_time" in calibration.lacking() else calibration.cycle_time or calibration.busy_time


def _cycle(fit: MachineFit, given: float | None, calibration: Device | None) -> tuple[float | None, str]:
    """The cycle in microseconds, and where it comes from."""
    shortest = min((recording.interval for recording, _ in fit.runs if recording.interval), default=None)
    if given is not None:
        if shortest and given > shortest * _ROUNDING and any(fit.laws.values()):
            warn(f"the cycle is longer than the shortest interval that ran, {time_text(shortest)}.")
        return given, "given"
    if exported := list(filter(None, (stated_cycle(recording.circuit) for recording, _ in fit.runs))):
        return max(exported), "from the programs"
    if (stated := _stated_cycle(fit, calibration)) and stated <= (shortest or stated) * _ROUNDING:
        return stated, "not measured: from the calibration"
    if shortest:
        warn(f"with no `cycle_time`, gains are over the shortest interval that ran, {time_text(shortest)}.")
    return shortest, _SHORTEST


def _learned_device(fit: MachineFit, cycle_time: float | None, calibration: Device | None) -> Device:
    cycle, origin = _cycle(fit, cycle_time, calibration)
    device, sources = (
        fit.device(cycle),
        {"cycle_time": origin} | {key: _LEAKAGE_ORIGINS[key] for key in _LEAKAGE_ORIGINS if fit.leakage},
    )
    for remark in fit.contradictions(cycle) if cycle else ():
        warn(f"{remark}.")
    borrowed = {key: getattr(calibration, key, None) for key in device.lacking()}
    for key in (key for key, value in borrowed.items() if value is not None):
        warn(f"the device file has {key} from the calibration, since the shots do not give it.")
        device, sources[key] = device.replace(**{key: borrowed[key]}), "not measured: from the calibration"
    for remark in device.warnings:
        warn(f"{remark.partition(';')[0]}.")
    return dataclasses.replace(device, sources=sources, warnings=())


def _answers(fit: MachineFit, device: Device, distances: Any, code: CodeLike | None, **search: Any) -> Iterator[Answer]:
    if not (device.cycle_time and any(fit.laws.values())):
        return
    if (noise := simulated_noise(device)) is None:
        return
    groups = advised_codes(fit, distances, code)
    seconds = search.pop("max_seconds")
    for group in groups:
        first = group[0]
        problem: dict[str, Any] = {"code": first}
        if len(group) > 1:
            basis = first.bases[0] if len(first.bases) == 1 else None
            problem = {"code": first.name, "distances": [each.shape for each in group], "basis": basis}
        allowed = seconds and seconds / len(groups)
        answer = optimize(noise=noise, reset=not fit.qubit_counts[2], max_seconds=allowed, **problem, **search)
        with_fit_uncertainty(answer, fit, first.bases, device.cycle_time)
        yield answer


def _misfit(fit: MachineFit, device: Device, runs: Sequence[DecodedRun]) -> str:
    """Why the model does not describe the machine, or nothing. None of its values may then reach another command."""
    if fit.is_coherent:
        return "the shots show a coherent error, under which no Pauli model holds"
    if any(run.is_unexplained for run in runs):
        return "the machine fails far more often than its detectors explain"
    if device.cycle_time and fit.contradictions(device.cycle_time):
        return "the shots do not follow one idle law down to the cycle"
    return ""


def _unsteady(fit: MachineFit, device: Device) -> str:
    """Why the machine has no one rate to advise on, or nothing."""
    if any(misfit.cause == LEAKAGE for misfit in fit.misfits):
        return _OUTLASTS_A_ROUND
    if not device.leakage.is_steady(distance=_SMALLEST_DISTANCE, cycle=device.cycle_time or 0):
        return UNSTEADY
    return ""


def _outside_the_runs(fit: MachineFit, device: Device, answer: Answer) -> str:
    """Why the runs do not reach to an answer's best interval, or nothing."""
    longest = max(recording.interval or 0 for recording, _ in fit.runs)
    for best in filter(None, (result.optimum for result in answer)):
        if best.interval.value > _MAX_EXTRAPOLATION_FACTOR * longest:
            return f"the best one is far beyond the longest that ran, {time_text(longest)}; run longer waits too"
        may_be_the_shortest = best.interval.low <= _ROUNDING * (device.cycle_time or 0)
        if may_be_the_shortest and device.sources["cycle_time"] == _SHORTEST:
            return _NEEDS_THE_CYCLE
    return ""


def _measured(fit: MachineFit, device: Device) -> dict[str, Estimate]:
    lifetimes = {"t1": fit.t1, "t2": fit.t2, "gaussian_time": fit.gaussian_time}
    return {key: value for key, value in lifetimes.items() if value} | fit.errors(device.cycle_time) | fit.leakage_rates


@with_options
@keeps_record
def learn(
    sources: Any,
    *,
    device: DeviceLike | None = None,
    cycle_time: Time | None = None,
    distances: Shape | Sequence[Shape] | None = None,
    code: CodeLike | None = None,
    symmetric: bool = False,
    out: str | os.PathLike[str] | None = None,
    max_seconds: float | None = None,
    precision: float = 0.05,
    sampling: Sampling,
    title: str | None = None,
) -> Learned:
    """Learns a machine's noise from its shots at a few waits, and finds the best interval on it.

    Args:
        sources: Folders of circuits, each with its shots. Python also takes what `read_recordings` does.
        device: The machine's calibration. It is shown beside what was measured, and fills the gaps of the device file.
        cycle_time: The length of a round with no wait, like 1.1us. The default is that which
            exported programs state, or else the calibration's.
        distances: The sizes to advise on. The default is the one that ran.
        code: The code to advise on: "surface" or "repetition". The default is the kind that ran. Python also takes
            a `Code`.
        symmetric: Whether 0 and 1 flip alike, as with an echo. Then one of the two is enough to give T1.
        out: A folder for device.toml, result.json, report.html, and each run's circuit with the learned noise.
            What an earlier call left there is removed. If any of that was edited, the folder is refused.
        max_seconds: The time for the search for the best interval. By default the limit is one of work, as
            for `optimize`.
        precision: That search stops when its own confidence intervals are within this fraction.
        sampling: The decoder and the workers of that search.
        title: In place of the title of the report.

    Returns:
        The model, the device, each run's logical errors, and the advice. Where the model does not fit the
        shots there is no advice, and neither the device nor the circuits are written.
    """
    if out is not None:
        check_folder(Path(out))
    calibration = None if device is None else as_device(device)
    cycle = as_time(cycle_time, "cycle_time", TimeUnit())
    if cycle is not None:
        check_number("cycle_time", cycle)
    with warnings.catch_warnings(record=True, action="always", category=QectempoWarning) as said:
        fit = fit_machine(
            sources,
            symmetric=symmetric,
            cycle_time=cycle or (calibration.cycle_time if calibration else None),
            simulate=leaky_events,
        )
        found = _learned_device(fit, cycle, calibration)
        circuits = [fit.noisy_circuit(recording) for recording, _ in fit.runs]
        runs = [decode_run(*run, circuit, runs=len(circuits)) for run, circuit in zip(fit.runs, circuits, strict=True)]
        search = {"max_seconds": max_seconds, "precision": precision, "sampling": sampling}
        for run in (run for run in runs if run.is_unexplained):
            warn(
                f"{run.name} fails with probability {run.measured}, and the model with {run.modelled}: errors that "
                "the detectors do not show, such as coherent or correlated ones, are at work."
            )
        misfit = _misfit(fit, found, runs)
        withheld, answers = misfit or _unsteady(fit, found), []
        for answer in () if withheld else _answers(fit, found, distances, code, **search):
            if reason := _outside_the_runs(fit, found, answer):
                withheld = reason
                warn(f"no interval is advised for the basis {answer[0].basis}, since {reason}.")
            else:
                answers.append(answer)
    messages = tuple(dict.fromkeys(str(each.message) for each in said if each.category is QectempoWarning))
    for message in messages:
        warn(message)
    learned = Learned(
        fit=fit,
        device=found,
        measured=_measured(fit, found),
        runs=runs,
        answers=answers,
        warnings=messages,
        withheld=withheld,
        calibration=calibration,
    )
    if out is None:
        return learned
    clear_folder(folder := Path(out))
    try:
        for number, (run, circuit) in enumerate(() if misfit else zip(runs, circuits, strict=True), 1):
            name = Path(run.name).name.removesuffix(".stim")
            write_text(folder / CIRCUIT_FOLDER / f"run={number},{name}{circuit_ending(circuit)}", f"{circuit}\n")
        if not misfit and withheld not in (_NEEDS_THE_CYCLE, _OUTLASTS_A_ROUND):
            learned = dataclasses.replace(learned, device_file=write_device(found, learned.measured, folder))
        write_report(learned, folder, title)
    finally:
        list_folder(folder)
    return learned
