"""The weighted least-squares fit of every parameter of every run.

Parameters of one kind form a pool, such as all couplers, or the data's bit flips in one run. Each is drawn towards the
mean of its pool, with a prior as wide as the largest such mean in any run. So it has its own value as far as the shots
can tell.
"""

import collections
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qectempo.analysis.recordings import Recording
from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError

from ._damping import MOST_DECAY, damping_excess
from ._moments import Moments, jackknife_sigma
from ._noise_sites import BIT, GATE, READOUT, Parameter

MAX_PARAMETERS = 5000
SHARED = -1  # In place of a run's number, for a parameter that all runs have.
DETERMINED = 0.9  # The share of a fitted value that must come from the shots, and not from the prior.
_NARROWEST_PRIOR = 1e-3
_WIDEST_PRIOR = 1.0
_DAMPING_STEPS = 25
Key = tuple[int, Parameter]


@dataclass(frozen=True)
class Run:
    """A recording with what was counted of it. If it is a part of a run whose noise steps, `whole` is all of that."""

    recording: Recording
    moments: Moments
    whole: "Run | None" = None

    @property
    def interval(self) -> float | None:
        """In microseconds."""
        return self.recording.interval


def _key(number: int, parameter: Parameter) -> Key:
    return SHARED if parameter.kind in (GATE, READOUT) else number, parameter


class _RunEquations:
    """The grouped statistics of one run, and their weights."""

    def __init__(self, moments: Moments, columns: list[int], offsets: Floats) -> None:
        self.moments, self.design, self.columns = moments, moments.design, columns
        statistics, is_usable = moments.statistics
        self.observed = self.measured = self.design.averaging @ statistics - (self.design.matrix @ offsets)[:, None]
        self._is_usable = self.design.averaging @ (~is_usable) == 0
        self.weights = np.zeros(0)

    def weigh(self, values: Floats) -> None:
        expected = (self.design.matrix @ values[self.columns])[self.design.groups]
        variances = self.design.averaging.power(2) @ self.moments.variances(expected[self.design.detectors :])
        self.weights = self._is_usable / variances


class LinearFit:
    """The fit. Every array of values has a column for the whole, and one without each batch of shots.

    Args:
        readout_offsets: By run and ancilla, the part of the readout error that comes from how often it is 1.

    Attributes:
        index: The row of each parameter, by its run and itself.
        partners: For a data qubit that sits in 1 in some run: the run with the same interval in which it sits in 0.
    """

    def __init__(self, runs: Sequence[Run], readout_offsets: Mapping[tuple[int, int], float]) -> None:
        self.runs = runs
        keys = [[_key(number, x) for x in run.moments.design.parameters] for number, run in enumerate(runs)]
        self.index = {key: row for row, key in enumerate(dict.fromkeys(key for own in keys for key in own))}
        if len(self.index) > MAX_PARAMETERS:
            raise InputError(
                f"these runs have {len(self.index):,} parameters, past the limit of {MAX_PARAMETERS:,}; give fewer."
            )
        self._equations = []
        for number, (run, own) in enumerate(zip(runs, keys, strict=True)):
            offsets = [readout_offsets.get((number, x.qubits[0]), 0) if x.kind == READOUT else 0 for _, x in own]
            self._equations.append(_RunEquations(run.moments, [self.index[key] for key in own], np.array(offsets)))
        self._pools: dict[tuple[Any, ...], list[int]] = collections.defaultdict(list)
        for (number, parameter), row in self.index.items():
            is_data = number != SHARED and parameter.qubits[0] in runs[number].moments.design.sited.data
            self._pools[number, parameter.kind, is_data].append(row)
        self.partners = self._find_partners()
        self._exhausted: set[int] = set()
        self.values = np.zeros((len(self.index), 1))
        for _ in range(3):  # The weights and the priors come from the fit before.
            self._factorise()
            self.values = self._solve()
        for _ in range(_DAMPING_STEPS if self.partners else 0):
            self._correct_damping()

    def _find_partners(self) -> dict[tuple[int, int], int]:
        held = [run.moments.design.sited.held for run in self.runs]
        in_zero = {
            (run.interval, qubit): number
            for number, run in enumerate(self.runs)
            for qubit, state in held[number].items()
            if state == 1
        }
        return {
            (number, qubit): in_zero[run.interval, qubit]
            for number, run in enumerate(self.runs)
            for qubit, state in held[number].items()
            if state == -1 and (run.interval, qubit) in in_zero
        }

    def _factorise(self) -> None:
        size = len(self.index)
        self._information, prior = np.zeros((size, size)), np.eye(size) / _WIDEST_PRIOR**2
        for each in self._equations:
            each.weigh(self.values[:, 0])
            matrix = each.design.matrix
            self._information[np.ix_(each.columns, each.columns)] += matrix.T @ (each.weights[:, None] * matrix)
        widths: dict[tuple[Any, ...], float] = collections.defaultdict(lambda: _NARROWEST_PRIOR)
        for pool, rows in self._pools.items():
            widths[pool[1:]] = max(widths[pool[1:]], abs(self.values[rows, 0].mean()))
        for pool, rows in self._pools.items():
            width = widths[pool[1:]]
            prior[np.ix_(rows, rows)] += (np.eye(len(rows)) - 1 / len(rows)) / width**2
        self._covariance = np.linalg.inv(self._information + prior)

    def _solve(self) -> Floats:
        totals = np.zeros((len(self.index), self._equations[0].observed.shape[1]))
        for each in self._equations:
            totals[each.columns] += each.design.matrix.T @ (each.weights[:, None] * each.observed)
        return self._covariance @ totals

    def _correct_damping(self) -> None:
        for each in self._equations:
            each.observed = each.measured
        for (number, qubit), partner in self.partners.items():
            each, parameter = self._equations[number], Parameter(BIT, (qubit,))
            row, most = self.index[number, parameter], MOST_DECAY / each.design.sited.waits
            decay = self.values[row] - self.values[self.index[partner, parameter]]
            if decay[0] > most:
                self._exhausted.add(row)
            excess = damping_excess(each.design, qubit, np.clip(decay, -most, most))
            each.observed = each.observed - each.design.averaging @ excess
        self.values = self._solve()

    def rows(self, run: int, kind: str, qubits: Any = None) -> list[int]:
        """Those of one kind of parameter in a run, on the given qubits or else on any."""
        return [
            row
            for (number, parameter), row in self.index.items()
            if number == run and parameter.kind == kind and (qubits is None or parameter.qubits[0] in qubits)
        ]

    def mean(self, rows: Sequence[int], *, is_strict: bool = True) -> Floats | None:
        """The mean of some parameters. Strictly it is None unless the shots determine it, and not the prior."""
        if not rows or self._exhausted.intersection(rows):
            return None
        # If all of them rose by 1, their fitted mean would rise by this much.
        response = self._covariance[rows].mean(axis=0) @ self._information[:, rows].sum(axis=1)
        return self.values[rows].mean(axis=0) if response > DETERMINED or not is_strict else None

    def of_run(self, number: int) -> dict[Parameter, float]:
        """The best value of each of a run's parameters."""
        each = self._equations[number]
        return dict(zip(each.design.parameters, self.values[each.columns, 0].tolist(), strict=True))

    def gate_and_readout_level(self, number: int) -> tuple[float, float] | None:
        """How a run's gates and readout compare with those of all runs: their ratio, and its standard deviation."""
        each = self._equations[number]
        is_shared = np.array([parameter.kind in (GATE, READOUT) for parameter in each.design.parameters])
        weights = each.weights * ~each.design.matrix[:, ~is_shared].any(axis=1)
        expected = each.design.matrix @ self.values[each.columns, 0]
        if not (norm := weights @ expected**2):
            return None
        ratios = (weights * expected) @ each.observed / norm
        return float(ratios[0]), float(jackknife_sigma(ratios))
