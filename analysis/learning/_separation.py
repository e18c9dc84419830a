"""Takes a machine's leakage out of its statistics, so that it is not counted again as Pauli noise.

A simulation of the leakage alone, with either kind of partner, corrects the closed form for what that leaves out. It
also gives the share of leakage in every statistic. The partner is the one after which the rounds are most alike.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.analysis.recordings import Bits, Recording
from qectempo.circuits import InputError, Leakage
from qectempo.circuits.devices import PARTNERS

from ._diagnosis import LEAKAGE, Misfit
from ._idle_law import distinct_intervals
from ._leakage import Correlations, LeakageFit, fit_flags
from ._linear_fit import Run
from ._moments import count_moments
from ._noise_sites import learned_circuit, physical_noise

Simulate = Callable[[stim.Circuit, int], Bits]
_FEWEST_SHOTS, _MOST_SHOTS, _MOST_EVENTS = 50_000, 1_000_000, 50_000_000
_LEAST_RESPONSE = 0.3  # A model that gives less than this share of the closed form's correlations cannot be the cause.
_CLOSE = 0.15  # If the closed form is off by more than this, the simulation is repeated with the corrected rates.
_CLEAR_CHI_SQUARED = 16


class Separated(NamedTuple):
    """The leakage of some runs, and those runs without it."""

    rates: LeakageFit
    partner: str
    runs: list[Run]
    remarks: tuple[str, ...] = ()

    @property
    def unsteadiness(self) -> float:
        """The χ² by which its rounds still differ."""
        return sum(run.moments.unsteadiness() for run in self.runs)


def _simulated(run: Run, leakage: Leakage, simulate: Simulate) -> Run:
    design = run.moments.design
    circuit = learned_circuit(design.sited, physical_noise({}), leakage, run.interval or 1)
    shots = min(max(2 * run.moments.shots, _FEWEST_SHOTS), _MOST_SHOTS, _MOST_EVENTS // design.detectors)
    recording = Recording(circuit, events=simulate(circuit, shots), interval=run.interval)
    return Run(recording, count_moments(recording, design))


def _with_partner(runs: Sequence[Run], rates: LeakageFit, partner: str, simulate: Simulate) -> Separated | None:
    measured = Correlations(runs)
    for _ in range(2):
        alone = [_simulated(run, rates.leakage(partner), simulate) for run in runs]
        strength = rates.strength
        if rates.is_flagged:
            break
        response = measured.amplitude(rates, alone)
        if response[0] < _LEAST_RESPONSE:
            return None
        strength = measured.amplitude(rates) / response
        rates = rates.scaled(strength[0] * response[0] / response)
        if abs(strength[0] - 1) < _CLOSE:
            break
    without = [
        Run(run.recording, run.moments.without(own.moments, strength), run.whole)
        for run, own in zip(runs, alone, strict=True)
    ]
    return Separated(rates, partner, without)


def _remarks(runs: Sequence[Run], best: Separated, others: Sequence[Separated]) -> tuple[str, ...]:
    rates, remarks = best.rates, []
    if any(other.unsteadiness < best.unsteadiness + _CLEAR_CHI_SQUARED for other in others):
        remarks.append(
            f"the shots do not tell what a leaked qubit does to its partner, which is taken as {best.partner}"
        )
    intervals = [run.interval for run in runs if run.interval is not None]
    if not rates.is_flagged and (len(intervals) < len(runs) or distinct_intervals(intervals) < 2):
        remarks.append("one wait cannot tell leakage while waiting from that in gates, so all is put down to the gates")
    if rates.is_removed:
        remarks.append(
            "few data qubits are flagged at the end, so leakage is taken to be removed after every round, and that "
            "while waiting is not known; give `leakage_removal` and `leakage_time`"
        )
    return tuple(remarks)


def separate_leakage(runs: Sequence[Run], simulate: Simulate) -> Separated | Misfit | None:
    """None if the runs show no leakage, and a misfit if they show some that the model cannot give."""
    rates = fit_flags(runs) or Correlations(runs).fit()
    if rates is None:
        return None
    try:
        candidates = [each for partner in PARTNERS if (each := _with_partner(runs, rates, partner, simulate))]
    except InputError as error:
        return Misfit(LEAKAGE, f"the shots show leakage that cannot be modelled, since {str(error).rstrip('.')}")
    if not candidates:
        return Misfit(LEAKAGE, "the detectors are correlated over many rounds, though not as leakage would make them")
    unsteadiness = np.array([each.unsteadiness for each in candidates])
    # The first is the default, and stays unless the other is clearly better.
    best = candidates.pop(int(np.argmax(unsteadiness < unsteadiness.min() + _CLEAR_CHI_SQUARED)))
    return best._replace(remarks=_remarks(runs, best, candidates))
