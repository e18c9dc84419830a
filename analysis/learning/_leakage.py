"""How fast a machine's qubits leak: from its flags, or from the correlations of its detectors over many rounds.

A leaked data qubit leaves its checks random for as long as it stays leaked. For two detectors of one check that are
rounds apart, ln(⟨z z'⟩ / ⟨z⟩⟨z'⟩) is therefore the probability that one of its qubits has leaked by the earlier, and
is still leaked at the later. Pauli noise gives 0 there, and noise that differs between shots gives a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError, Leakage

from ._idle_law import distinct_intervals
from ._linear_fit import Run
from ._moments import BATCHES, jackknife_sigma

_CLEAR_SIGMAS = 4
_LEAST_MEAN = 0.1  # The logarithm of a smaller mean of z is too noisy to be of use.
_SEEPAGE_ROUNDS = np.geomspace(1, 300, 120)  # The lifetimes of a leak that are tried, in shortest intervals.
_SEEPAGE_CHI_SQUARED = 25  # By how much seepage must improve the fit, for each unit of its own misfit.
_SEEPAGE_STEP = 1.01
_MOST_MISSING = 0.3  # If the data's flags lack this share of what their gates alone would give, leakage is removed.
_GATES, _WAITS = range(2)


@dataclass(frozen=True)
class LeakageFit:
    """The rates of leakage. Each array has the value from all shots, and then one without each batch of them.

    Attributes:
        gate: The probability at a two-qubit gate, or None if that is not told from 0.
        rate: The rate while waiting, per microsecond, or None likewise.
        seepage_time: In microseconds.
        strength: All the leakage, as a multiple of what the shots show together.
        is_flagged: Whether it rests on flags.
        is_removed: Whether the flags show that leaked data qubits do not stay leaked.
    """

    gate: Floats | None
    rate: Floats | None
    seepage_time: float
    strength: Floats
    is_flagged: bool = False
    is_removed: bool = False

    def scaled(self, factors: Floats) -> "LeakageFit":
        """With both rates multiplied."""
        gate, rate = (None if each is None else each * factors for each in (self.gate, self.rate))
        return LeakageFit(gate, rate, self.seepage_time, self.strength * factors / factors[0])

    def leakage(self, partner: str) -> Leakage:
        """The model with the best values. Leakage that does not last is taken to be removed after every round."""
        return Leakage(
            gate_leakage=0 if self.gate is None else float(self.gate[0]),
            leakage_time=math.inf if self.rate is None else 1 / float(self.rate[0]),
            seepage_time=self.seepage_time,
            leaked_partner=partner,
            leakage_removal=int(self.is_removed),
            leakage_flags=self.is_flagged,
        )


def _is_clear(values: Floats) -> bool:
    return bool(values[0] > _CLEAR_SIGMAS * jackknife_sigma(values))


def _correlations(run: Run, usable: np.ndarray) -> Floats:
    first, second = run.moments.means[run.moments.design.exposures.pairs[usable].T]
    return np.asarray(np.log(run.moments.distant[usable] / (first * second)))


class Correlations:
    """The distant correlations of some runs, as equations for the rates. Each check has a constant in each run."""

    def __init__(self, runs: Sequence[Run]) -> None:
        weights, columns, intervals = [], [], []
        self._usable = []
        for run in runs:
            moments, exposures = run.moments, run.moments.design.exposures
            first, second = moments.means[exposures.pairs.T, 0]
            usable = np.minimum(np.minimum(first, second), moments.distant[:, 0]) > _LEAST_MEAN
            a_shot = (first[usable] ** -2 - 1) * (second[usable] ** -2 - 1)
            self._usable.append(usable)
            weights.append(1 / (a_shot / moments.shots + moments.shots**-2.0))
            columns.append(exposures.columns[usable])
            intervals.append(np.full(len(a_shot), run.interval or math.nan))
        self._weights, self._columns = np.concatenate(weights), np.vstack(columns)
        self._intervals = np.concatenate(intervals)
        numbers = np.repeat(np.arange(len(runs)), [len(each) for each in weights])
        self._checks = np.unique(np.column_stack([numbers, self._columns[:, -1]]), axis=0, return_inverse=True)[
            1
        ].ravel()
        self._observed = self._observed_in(runs)

    def _weighted(self, rows: Floats) -> Floats:
        """Rows less the mean of their check in their run, in units of their standard deviations."""
        totals = np.bincount(self._checks, self._weights)
        sums = np.zeros((len(totals), rows.shape[1]))
        np.add.at(sums, self._checks, self._weights[:, None] * rows)
        return np.asarray(np.sqrt(self._weights)[:, None] * (rows - (sums / totals[:, None])[self._checks]))

    def _observed_in(self, runs: Sequence[Run]) -> Floats:
        return self._weighted(np.vstack([_correlations(*each) for each in zip(runs, self._usable, strict=True)]))

    @property
    def is_telling(self) -> bool:
        """Whether the runs are long enough to show a correlation rise."""
        return len(np.unique(self._columns[:, 2])) > 1

    def _matrix(self, seepage_time: float) -> Floats:
        gates, waits, rounds, lags, _ = self._columns.T
        lasting = np.ones(len(gates))
        if seepage_time < math.inf:
            a_round = self._intervals / seepage_time
            lasting = np.exp(-(lags - 1) * a_round) * np.expm1(-rounds * a_round) / np.expm1(-a_round) / rounds
        return self._weighted(np.column_stack([gates * lasting, waits * self._intervals * lasting]))

    def _solve(self, kinds: list[int], seepage_time: float, *others: Floats) -> tuple[dict[int, Floats], float]:
        """The rates of these kinds, beside any other columns, and the χ² of the fit."""
        matrix, observed = np.column_stack([self._matrix(seepage_time)[:, kinds], *others]), self._observed
        scales = np.linalg.norm(matrix, axis=0)
        values = np.linalg.lstsq(matrix / scales, observed)[0] / scales[:, None]
        return dict(zip(kinds, values, strict=False)), float(np.sum((observed[:, 0] - matrix @ values[:, 0]) ** 2))

    def _seepage_time(self, kinds: list[int]) -> float:
        if np.isnan(self._intervals).any():
            return math.inf
        times = _SEEPAGE_ROUNDS * self._intervals.min()
        misfits = [self._solve(kinds, time)[1] for time in times]
        needed = _SEEPAGE_CHI_SQUARED * max(1, min(misfits) / len(self._weights))
        return float(times[np.argmin(misfits)]) if self._solve(kinds, math.inf)[1] - min(misfits) > needed else math.inf

    def amplitude(self, like: LeakageFit, others: Sequence[Run] | None = None) -> Floats:
        """By what factor a fit's rates must be multiplied to give these correlations, or those of like runs."""
        matrix = self._matrix(like.seepage_time)
        rates = ((_GATES, like.gate), (_WAITS, like.rate))
        shape = np.sum([matrix[:, kind] * values[0] for kind, values in rates if values is not None], axis=0)
        return np.asarray(shape @ (self._observed if others is None else self._observed_in(others)) / (shape @ shape))

    def fit(self) -> LeakageFit | None:
        """The rates, as if a leak left only its own checks random. None if the correlations do not clearly rise."""
        if not self.is_telling or not _is_clear(self._solve([_GATES], math.inf)[0][_GATES]):
            return None
        has_waits = not np.isnan(self._intervals).any() and distinct_intervals(list(np.unique(self._intervals))) > 1
        kinds = [_GATES, _WAITS] if has_waits else [_GATES]
        seepage_time = self._seepage_time(kinds)
        clear = [kind for kind, values in self._solve(kinds, seepage_time)[0].items() if _is_clear(values)]
        rates = self._solve(clear or [_GATES], seepage_time)[0]
        if seepage_time < math.inf:  # Its own uncertainty then widens that of the rates.
            change = self._matrix(_SEEPAGE_STEP * seepage_time) - self._matrix(seepage_time)
            rates = self._solve(list(rates), seepage_time, change[:, list(rates)] @ [x[0] for x in rates.values()])[0]
        if any(values[0] <= 0 for values in rates.values()):
            return None
        found = LeakageFit(rates.get(_GATES), rates.get(_WAITS), seepage_time, np.ones(1 + BATCHES))
        return LeakageFit(found.gate, found.rate, seepage_time, self.amplitude(found))


def _flag_exponents(run: Run) -> Floats | None:
    """For each measurement, -ln of the share of the shots in which it is not flagged. None if there are no flags."""
    flagged, sizes = np.zeros((run.recording.circuit.num_measurements, BATCHES)), np.zeros(BATCHES)
    rng = np.random.default_rng(0)
    for chunk in run.recording.leakage_flags():
        batches = rng.integers(BATCHES, size=len(chunk))
        for batch in range(BATCHES):
            flagged[:, batch] += chunk[batches == batch].sum(axis=0)
        sizes += np.bincount(batches, minlength=BATCHES)
    if not sizes.any():
        return None
    if sizes.sum() != run.moments.shots:
        raise InputError(f"the flags of {run.recording.name} are of another number of shots; give those of its run.")
    total = flagged.sum(axis=1, keepdims=True)
    shares = np.hstack([total / sizes.sum(), (total - flagged) / (sizes.sum() - sizes)])
    if shares[:, 0].mean() > 0.5:
        raise InputError(f"most flags of {run.recording.name} are 1; write 1 for a leaked qubit, and 0 for the others.")
    return -np.log1p(-np.minimum(shares, 1 - 1 / sizes.sum()))


def fit_flags(runs: Sequence[Run]) -> LeakageFit | None:
    """The gates' leakage from the ancillas that are reset, and that of the waits from what the data have beyond it."""
    # Over all runs: the flags of the ancillas and of the data, and what gave them the chance.
    ancillas, data = np.zeros(1 + BATCHES), np.zeros(1 + BATCHES)
    ancilla_gates = data_gates = data_time = 0.0
    for run in runs:
        if (exponents := _flag_exponents(run)) is None:
            continue
        design, shots = run.moments.design, run.moments.shots
        for exposure, values in zip(design.exposures.of_measurements, exponents, strict=True):
            if exposure.is_data:
                data += shots * values
                data_gates += shots * exposure.own_gates
                data_time += shots * exposure.own_waits * (run.interval or math.nan)
            elif exposure.qubit not in design.sited.waiting:
                ancillas += shots * values
                ancilla_gates += shots * exposure.own_gates
    if not ancilla_gates or not _is_clear(gate := ancillas / ancilla_gates):
        return None
    beyond = data - gate * data_gates
    is_removed = _is_clear(-beyond) and -beyond[0] > _MOST_MISSING * gate[0] * data_gates
    rate = beyond / data_time if _is_clear(beyond) and data_time > 0 else None
    flags = ancillas + data
    return LeakageFit(gate, rate, math.inf, flags / flags[0], is_flagged=True, is_removed=is_removed)
