"""Shots that do not belong to their circuit, and the ways in which a machine is not the Pauli model."""

import collections
import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.records import key_of
from qectempo.circuits.support import warn

from ._ancillas import RANDOM_FIRING, faulty_ancillas, flicker, listed
from ._linear_fit import LinearFit, Run
from ._moments import jackknife_sigma
from ._noise_sites import BIT, GATE, PHASE

COHERENT, LEAKAGE, DRIFT, FLICKER, ANCILLA = "coherent error", "leakage", "drift", "flicker", "faulty ancilla"
_CLEAR_SIGMAS = 4
_OPPOSITE_STATE = 0.8  # The share of flipped observables from which the other state must have been prepared.
_LEAST_RISE, _LEAST_DRIFT = 0.05, 0.15
_FEWEST_ALIKE_ROUNDS = 3


class Misfit(NamedTuple):
    """One way in which the model fails.

    Attributes:
        cause: "coherent error", "leakage", "drift", "flicker" or "faulty ancilla".
        message: What was seen, and what to do.
        size: By what fraction the noise of a round is in question.
        qubits: The data qubits whose decay it spoils.
    """

    cause: str
    message: str
    size: float = 0
    qubits: frozenset[int] = frozenset()


def usable_runs(runs: Sequence[Run]) -> list[Run]:
    """Refuses shots that do not belong to their circuit. A long wait may look the same, and is left out."""
    shortest = min(run.interval or 0 for run in runs)
    usable = []
    for run in runs:
        name, firing = run.recording.name, float(run.moments.firing.mean())
        is_short = (run.interval or 0) <= 1.5 * shortest
        if firing > RANDOM_FIRING and is_short:
            raise InputError(
                f"the shots of {name} do not belong to its circuit, since {firing:.0%} of the detectors fire; "
                "check the circuit, the order of the bits, and any sweep bits."
            )
        if run.moments.raw_flips > _OPPOSITE_STATE and is_short:
            raise InputError(
                f"the shots of {name} do not belong to its circuit, since {run.moments.raw_flips:.0%} of them end in "
                "the other logical state; check that the files of the two states are not swapped."
            )
        if firing > RANDOM_FIRING:
            warn(f"{name} is left out, since {firing:.0%} of its detectors fire: its wait is too long to learn from.")
        else:
            usable.append(run)
    return usable


def _blame(qubits: Sequence[int]) -> str:
    where = f" on qubit {' or '.join(map(str, qubits))}" if qubits else ""
    return f"that is a coherent error{where}, such as a detuning; add an echo, as `export --decouple` does"


def _coherent_errors(fit: LinearFit, number: int, excused: Collection[int]) -> Iterator[Misfit]:
    run = fit.runs[number]
    design, firing = run.moments.design, run.moments.firing
    values = {
        (qubit, kind): fit.mean(rows)
        for qubit in sorted(design.sited.data)
        for kind in (BIT, PHASE)
        if (rows := fit.rows(number, kind, {qubit}))
    }
    firing = np.where(np.isin(np.arange(len(firing)), list(excused)), 0, firing)
    worst = int(firing.argmax())
    if firing[worst] > 0.5 + _CLEAR_SIGMAS * 0.5 / math.sqrt(run.moments.shots):
        touching = [design.parameters[column] for column in np.flatnonzero(design.matrix[design.groups[worst]])]
        near = sorted({x.qubits[0] for x in touching if (x.qubits[0], x.kind) in values})
        suspects = [q for q in near if any(values.get((q, kind), 0) is None for kind in (BIT, PHASE))] or near
        seen = f"detector {worst} of {run.recording.name} fires in {firing[worst]:.0%} of the shots, more than half"
        yield Misfit(COHERENT, f"{seen}: {_blame(suspects)}", qubits=frozenset(suspects))
    # In a surface code the fit's own shortcomings can give a negative value, so only a chain's is taken for a sign.
    is_a_chain = sum(parameter.kind == GATE for parameter in design.parameters) < 2 * len(design.sited.data)
    for (qubit, _), value in values.items() if is_a_chain and not excused else ():
        if value is not None and value[0] < -max(2 * _CLEAR_SIGMAS * float(jackknife_sigma(value)), _LEAST_RISE):
            seen = f"{run.recording.name} gives a negative probability of a flip"
            yield Misfit(COHERENT, f"{seen}: {_blame([qubit])}", qubits=frozenset([qubit]))


def _leakage(runs: Sequence[Run], excused: Sequence[Collection[int]]) -> Iterator[Misfit]:
    """Compares the last and the first of the detectors that the model holds to be alike."""
    rises = []
    for run, others in zip(runs, excused, strict=True):
        design, statistics = run.moments.design, run.moments.statistics[0]
        alike = collections.defaultdict(list)
        for detector in sorted(set(range(design.detectors)).difference(others)):
            alike[design.groups[detector]].append(detector)
        series = [each for each in alike.values() if len(each) >= _FEWEST_ALIKE_ROUNDS]
        early = [detector for each in series for detector in each[: len(each) // 3]]
        late = [detector for each in series for detector in each[-(len(each) // 3) :]]
        if series and statistics[early, 0].sum() > 0:
            rises.append((statistics[early].sum(axis=0), statistics[late].sum(axis=0)))
    if rises:
        before, after = np.sum(rises, axis=0)
        rise = after / before - 1
        if rise[0] > max(_LEAST_RISE, _CLEAR_SIGMAS * jackknife_sigma(rise)):
            message = f"the detectors' noise rises by {rise[0]:.0%} from the first rounds to the last"
            cause = "that is likely leakage or heating, under which a memory has no steady rate"
            yield Misfit(LEAKAGE, f"{message}: {cause}", size=float(rise[0]))


def _drift(fit: LinearFit) -> Iterator[Misfit]:
    """Compares the gates and readout of runs that prepare the same state."""
    alike = collections.defaultdict(list)
    for number, run in enumerate(fit.runs):
        if run.moments.design.sited.waits and (level := fit.gate_and_readout_level(number)):
            state = tuple(run.recording.metadata.get(key_of(key)) for key in ("basis", "state"))
            alike[state].append((*level, run.recording.name))
    found = []
    for levels in alike.values():
        (low, low_sigma, quiet), (high, high_sigma, loud) = min(levels), max(levels)
        if high - low > max(_LEAST_DRIFT, (_CLEAR_SIGMAS + 1) * math.hypot(low_sigma, high_sigma)):
            message = f"gates and readout differ by {high - low:.0%} between {quiet} and {loud}"
            cause = "that is drift, or an error that depends on the wait; interleave the runs in one job"
            found.append(Misfit(DRIFT, f"{message}: {cause}", size=(high - low) / 2))
    if found:
        yield max(found, key=lambda misfit: misfit.size)


def _unsteady_runs(runs: Sequence[Run]) -> Iterator[Misfit]:
    """The run that drifts most, and the checks whose noise differs from shot to shot."""
    if drifts := [(*drift, run.recording.name) for run in runs if (drift := run.moments.history.drift())]:
        size, ancillas, name = max(drifts)
        seen = f"the detectors of {name} drift by {size:.0%} within the run, most at ancilla {listed(ancillas)}"
        yield Misfit(DRIFT, f"{seen}, so its values are means over that", size=size)
    if spreads := flicker(runs):
        checks = {ancilla for run in runs for ancilla in run.moments.design.sited.checks}
        where = "the whole code" if len(spreads) == len(checks) else f"ancilla {listed(list(spreads))}"
        spread = max(spreads.values())
        seen = f"the noise of {where} flickers: it differs by up to {spread:.0%} from shot to shot, in all rounds alike"
        # A memory's rate is at least quadratic in its noise, so that of the mean noise is too low by about this much.
        size = sum(each**2 for each in spreads.values()) / len(checks) / 2
        yield Misfit(FLICKER, f"{seen}, so its values are means over good and bad spells", size=min(size, 0.5))


def find_misfits(fit: LinearFit) -> list[Misfit]:
    """Every failure of the model that the shots show clearly. A faulty ancilla's detectors are blamed on no other."""
    faulty = [dict(faulty_ancillas(run)) for run in fit.runs]
    excused, misfits = [], []
    for number, (run, own) in enumerate(zip(fit.runs, faulty, strict=True)):
        excused.append([detector for ancilla in own for detector in run.moments.design.sited.checks[ancilla]])
        if own.keys() - set().union(*faulty[:number]):
            remedy = "that is no fault of the data, so recalibrate it or move the code"
            misfits.append(Misfit(ANCILLA, f"in {run.recording.name}, {'; '.join(own.values())}: {remedy}"))
        misfits += _coherent_errors(fit, number, excused[-1])
    return [*misfits, *_leakage(fit.runs, excused), *_drift(fit), *_unsteady_runs(fit.runs)]
