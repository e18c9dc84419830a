"""From one group of runs to its model, the test of that against the shots, and the advice."""

import contextlib
import dataclasses
import functools
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from qectempo.analysis import Estimate, MachineFit, Recording
from qectempo.analysis.learning import ANCILLA, LEAKAGE, RunGroup, Twin, fit_group, has_echo
from qectempo.circuits import Code, Coherence, Device, InputError, RepetitionCode, UserCircuit
from qectempo.circuits.codes import CodeLike, as_code, error_model
from qectempo.circuits.devices import UNSTEADY
from qectempo.circuits.exporting import stated_cycle
from qectempo.circuits.records import key_of
from qectempo.circuits.support import (
    as_list,
    time_text,
    warn,
)
from qectempo.circuits.timed import layer_counts
from qectempo.studies.optimizing import optimize
from qectempo.studies.search import Answer

from ._analog import analog_gain
from ._best_interval import (
    FLIPS_OF_BASIS,
    advised_codes,
    calibrated,
    code_that_ran,
    has_decay,
    search_twins,
    simulated_noise,
)
from ._decoding import MOST_EVENTS, DecodedRun, decoder_of, leaky_events, model_tally, own_tally
from ._learned import Advised, Learned, RunModel
from ._level import level_of

_ROUNDING = 1.01
# A best interval that is this many times the longest that ran rests on the law alone.
_MAX_EXTRAPOLATION_FACTOR = 2
_SMALLEST_DISTANCE = 3
_SHORT_LIVED_FACTOR = 3
_NEEDS_THE_CYCLE = "the best one may be the shortest that ran or a shorter one, and the cycle is not known"
_OUTLASTS_A_ROUND = "the noise outlasts a round in a way that the model does not have, so it gives no steady rate"
_FAULTY_ANCILLA = "a faulty ancilla leaves the memory no steady rate"
_IS_PAST = "these shots came before a step in the noise"
_OWN_MEMORY = "this is for the circuit that ran, with each qubit's and coupler's own faults"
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


def _basis_of(twin: Twin) -> str | None:
    """As its runs are named, or else as the logical operator of its circuit shows."""
    recording = twin.recordings[0]
    if named := recording.metadata.get(key_of("basis")):
        return str(named).upper()
    with contextlib.suppress(InputError):
        return UserCircuit(circuit=twin.bulk_circuit(), coherence=Coherence(1, 1), cycle_time=1).basis
    return None


def _distance_of(fit: MachineFit, recording: Recording) -> int | None:
    if isinstance(named := recording.metadata.get(key_of("distance")), int):
        return named
    with contextlib.suppress(ValueError):
        return len(fit.mean_circuit(recording).shortest_graphlike_error())
    return None


def _tested_runs(fit: MachineFit, cycle: float | None, most_events: float) -> Iterator[tuple[DecodedRun, RunModel]]:
    """Each run and a simulation of it, decoded by matching with the learned weights, and with no flags."""
    distance, basis_of = _distance_of(fit, fit.runs[0][0]), functools.cache(_basis_of)
    for recording, shots in fit.runs:
        model = RunModel(fit.noisy_circuit(recording, cycle), fit.error_model(recording, cycle))
        matching = decoder_of(model.error_model)
        modelled = model_tally(model.circuit, matching, shots=shots, most_events=most_events)
        events = shots * recording.circuit.num_detectors * (modelled.firing or 0)
        run = DecodedRun(
            name=recording.name,
            shots=shots,
            distance=distance,
            basis=basis_of(fit.twin(recording, cycle)),
            rounds=fit.rounds(recording),
            interval=recording.interval,
            is_decoupled=has_echo(recording),
            tally=own_tally(recording, matching, events=events, most_events=most_events),
            model_tally=modelled,
        )
        yield run, model


def _own_answers(fit: MachineFit, device: Device, runs: Sequence[DecodedRun], **search: Any) -> list[Advised] | None:
    """For the circuits that ran, fault by fault. None where only a model of the mean qubit can be asked."""
    cycle, ran, distance = device.cycle_time or 0, code_that_ran(fit), runs[0].distance
    twins = {x.basis: fit.twin(recording, cycle) for (recording, _), x in zip(fit.runs, runs, strict=True) if x.basis}
    is_a_chain = bool(ran and ran[0] == RepetitionCode.name)
    # A twin has Pauli faults, which cannot hold a qubit that decays only once, nor a decoder that sees flags.
    if fit.is_damped or fit.leakage.leakage_flags or not distance or not twins.keys() <= FLIPS_OF_BASIS.keys():
        return None
    if not is_a_chain and len(twins) < 2:
        return None
    memories, found = [{basis: twin} for basis, twin in twins.items()] if is_a_chain else [twins], []
    for bases in (each for each in memories if has_decay(fit, each)):
        if (answer := search_twins(bases, device, (ran and ran[0], distance), **search)) is None:
            return None
        levels = {basis: level_of([run for run in runs if run.basis == basis]) for basis in bases}
        found.append(Advised(answer, calibrated(answer, fit, levels, cycle, note=_OWN_MEMORY, is_own=True)))
    return found


def _mean_runs(fit: MachineFit, runs: Sequence[DecodedRun]) -> Iterator[DecodedRun]:
    """The runs beside a model in which all qubits are like the mean one."""
    for (recording, shots), run in zip(fit.runs, runs, strict=True):
        if run.decoded_shots:
            circuit = fit.mean_circuit(recording)
            matching = decoder_of(error_model(circuit))
            tally = model_tally(circuit, matching, shots=shots, most_events=MOST_EVENTS / len(runs))
            yield dataclasses.replace(run, model_tally=tally)


def _mean_answers(
    fit: MachineFit, device: Device, runs: Sequence[DecodedRun], groups: Sequence[Sequence[Code]], **search: Any
) -> Iterator[Advised]:
    """For codes of our own whose qubits are all like the mean one."""
    if not groups or (noise := simulated_noise(device)) is None:
        return
    beside = list(_mean_runs(fit, runs))
    for first, *others in groups:
        problem: dict[str, Any] = {"code": first}
        if others:
            basis = first.bases[0] if len(first.bases) == 1 else None
            problem = {"code": first.name, "distances": [each.shape for each in (first, *others)], "basis": basis}
        answer = optimize(noise=noise, reset=not fit.qubit_counts[2], **problem, **search)
        levels = {b: level_of([x for x in beside if x.basis == b], with_hidden_rate=False) for b in first.bases}
        note = f"this assumes qectempo's own {first.name} code, and that every qubit is like the mean one that ran"
        yield Advised(answer, calibrated(answer, fit, levels, device.cycle_time or 0, note=note, is_own=False))


def _answers(
    fit: MachineFit, device: Device, runs: Sequence[DecodedRun], distances: Any, code: CodeLike | None, **search: Any
) -> list[Advised]:
    if not (device.cycle_time and any(fit.laws.values())):
        return []
    name, size = code_that_ran(fit) or (None, runs[0].distance)
    sizes: list[Any] = [size] if distances is None else as_list(distances)
    others = [each for each in sizes if str(each) != str(size)]
    own = _own_answers(fit, device, runs, **search) if code in (None, name) and others != sizes else None
    if own is not None and not others:
        return own
    groups = advised_codes(fit, distances if own is None else others, code)
    return [*(own or ()), *_mean_answers(fit, device, runs, groups, **search)]


def _misfit(fit: MachineFit, device: Device, runs: Sequence[DecodedRun]) -> str:
    """Why the model does not describe the machine, or nothing. None of its values may then reach another command."""
    if fit.is_coherent:
        return "the shots show a coherent error, under which no Pauli model holds"
    if any(run.is_unexplained for run in runs):
        return "the machine fails far more often than its detectors explain"
    if any(run.is_overstated for run in runs):
        return "the model fails far more often than the machine"
    if any(run.fires_unlike_its_model for run in runs):
        return "the model's detectors do not fire as often as the machine's"
    if device.cycle_time and fit.contradictions(device.cycle_time):
        return "the shots do not follow one idle law down to the cycle"
    return ""


def _unsteady(fit: MachineFit, device: Device) -> str:
    """Why the machine has no one rate to advise on, or nothing."""
    if any(misfit.cause == ANCILLA for misfit in fit.misfits):
        return _FAULTY_ANCILLA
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


def _name_short_lived_qubits(fit: MachineFit) -> None:
    for key in ("t1", "t2"):
        own = {qubit.index: time for qubit in fit.qubits() if (time := getattr(qubit, key))}
        median = statistics.median(time.value for time in own.values()) if own else 0
        for qubit in (qubit for qubit, time in own.items() if _SHORT_LIVED_FACTOR * time.high < median):
            warn(f"qubit {qubit} has a {key.upper()} of {own[qubit]} µs, where the median is {median:.3g} µs.")


def learn_group(
    group: RunGroup,
    *,
    calibration: Device | None,
    cycle: float | None,
    symmetric: bool,
    most_events: float,
    **question: Any,
) -> Learned:
    """Does for one group what `learn` does. Each run is decoded up to `most_events` detection events."""
    fit = fit_group(group, symmetric=symmetric, simulate=leaky_events)
    device = _learned_device(fit, cycle, calibration)
    _name_short_lived_qubits(fit)
    runs, models = zip(*_tested_runs(fit, device.cycle_time, most_events), strict=True)
    for run in (run for run in runs if run.is_unexplained):
        warn(
            f"{run.name} fails with probability {run.measured}, and the model with {run.modelled}: errors that "
            "the detectors do not show, such as coherent or correlated ones, are at work."
        )
    misfit = _misfit(fit, device, runs)
    decodable = [(run, model.circuit) for (run, _), model in zip(fit.runs, models, strict=True) if model.error_model]
    withheld, advised = misfit or _unsteady(fit, device) or (_IS_PAST if group.is_past else ""), []
    for each in () if withheld else _answers(fit, device, runs, **question):
        if reason := _outside_the_runs(fit, device, each.answer):
            withheld = reason
            warn(f"no interval is advised for the basis {each.answer[0].basis}, since {reason}.")
        else:
            advised.append(each)
    return Learned(
        label=group.label,
        fit=fit,
        device=device,
        measured=_measured(fit, device),
        runs=runs,
        models=() if misfit else models,
        advised=advised,
        analog=analog_gain(decodable, most_events=most_events),
        withheld=withheld,
        calibration=calibration,
        describes_a_device=not misfit and withheld not in (_NEEDS_THE_CYCLE, _OUTLASTS_A_ROUND, _FAULTY_ANCILLA),
    )
