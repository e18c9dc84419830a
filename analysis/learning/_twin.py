"""A noisy circuit that fires as a memory's shots do. Each fault has a rate of its own, which is never negative.

The physical fit has one depolarizing strength for each coupler, which no real chip follows. Here it is only a weak
prior. A fault's rate is the same in every bulk round, and in a wait it grows with the interval as the idle laws do.
"""

import collections
import itertools
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim

from qectempo.analysis.recordings import Recording
from qectempo.analysis.stats import Floats
from qectempo.circuits import Leakage

from ._faults import GATE_PAULIS, PAIR, WAIT, Fault, FaultTable, faults_at
from ._linear_fit import Run
from ._noise_sites import (
    BIT,
    FINAL_READOUT,
    GATE,
    PHASE,
    PREPARATION,
    READOUT,
    Parameter,
    Site,
    flip_probability,
    gate_error,
    learned_circuit,
    physical_noise,
)
from ._separation import Simulate

Growth = Callable[[float], float]  # From an interval to 0 at the cycle, and to 1 at the longest that ran.
_MOST_SHOTS = 200_000  # Of each run. They are taken evenly from all of it.
# The first and the last round differ from the rest, and get rates of their own if a run has this many.
_ROUNDS_WITH_ENDS = 4
# Leakage and heating take some rounds to settle. The first few get rates of their own if a run has this many.
_EARLY_ROUNDS, _ROUNDS_WITH_EARLY = 3, 9
_BULK = "bulk"
_PRIOR_WIDTH = 1.5  # In units of the mean rate of a fault's kind, or of its own if that is higher.
_FLOOR = 0.1  # No fault is rarer than this share of its kind's mean, since a decoder must not rule it out.
_LEAST_RATE = 1e-7
_PAIR_SIGMAS = 4.5  # Two qubits are taken to flip together only if that is seen so clearly.
_RANDOM_MEAN = 0.1  # A detector whose ⟨z⟩ is below this tells nothing of what it is correlated with.
# On a real chip, correlations that no fault has add to the many larger sets that hold a detector, and would outvote its
# own firing. So that counts this many times.
_SINGLE_EMPHASIS = 4
_MEDIAN_DEVIATION = 0.675  # Of a normal distribution, in standard deviations.
_PASSES = 2  # The weights and the priors come from the pass before.


class _Unknown(NamedTuple):
    """A fault's rate in one part of the runs, or the multiple of one law of growth that is added to it."""

    fault: Fault
    part: str | int  # A kind of round, or for a preparation and a final readout the number of its run.
    growth: int | None = None


class _Observed:
    """For each set of detectors in one run: the sum over the faults that flip all of it, and how well that is known."""

    def __init__(self, run: Run, table: FaultTable, leakage: Leakage, simulate: Simulate | None) -> None:
        step = math.ceil(run.moments.shots / _MOST_SHOTS)
        means, self._shots = table.means(events[::step] for events, _ in run.recording.detection_events())
        singles = np.ones(run.moments.design.detectors + 1)
        is_single = table.members[:, 1] < 0
        singles[table.members[is_single, 0]] = np.abs(means[is_single])
        members = singles[table.members]
        self._is_usable = is_single | (members.min(axis=1) > _RANDOM_MEAN)
        spreads = np.maximum(members, _RANDOM_MEAN) ** -2
        self._by_chance = np.where(table.members < 0, 1, (spreads - 1) / 4).prod(axis=1)
        self._by_faults = np.where(is_single, 0, np.sqrt(spreads.prod(axis=1)))
        self._emphasis = np.where(is_single, _SINGLE_EMPHASIS, 1) * self._is_usable
        if leakage and simulate:
            alone = learned_circuit(table.sited, physical_noise({}), leakage, run.interval or 1)
            means /= table.means([simulate(alone, min(_MOST_SHOTS, 2 * self._shots))])[0]
        self.sums = table.inversion @ (-np.log(np.maximum(np.abs(means), self._shots**-0.5)) / 2)

    def weights(self, expected: Floats | float) -> Floats:
        """The inverse variances. One from a set's own count would favour whatever came out low."""
        return np.asarray(
            self._emphasis / ((self._by_chance + expected * self._by_faults) / self._shots + self._shots**-2)
        )


def _clear_pairs(tables: Sequence[FaultTable], observed: Sequence[_Observed]) -> set[Fault]:
    sums: dict[Fault, Floats] = collections.defaultdict(lambda: np.zeros(2))
    for table, each in zip(tables, observed, strict=True):
        weights = each.weights(np.maximum(each.sums, 0).mean() / 10)
        for (fault, _), row in zip(table.faults, table.own_sets, strict=True):
            if fault.kind == PAIR:
                sums[fault] += weights[row] * each.sums[row], weights[row]
    scores = {fault: total / math.sqrt(weight) for fault, (total, weight) in sums.items() if weight}
    spread = max(1, statistics.median(map(abs, scores.values())) / _MEDIAN_DEVIATION) if scores else 1
    return {fault for fault, score in scores.items() if score > _PAIR_SIGMAS * spread}


def _physical_rate(fault: Fault, values: Mapping[Parameter, float]) -> float:
    if fault.kind in (WAIT, PAIR):
        bit, phase = (max(0, values.get(Parameter(kind, fault.qubits), 0)) for kind in (BIT, PHASE))
        return max(0, phase - bit / 2) if fault.paulis == "Z" else bit / 2
    value = max(0, values.get(Parameter(fault.kind, fault.qubits), 0))
    return value / len(GATE_PAULIS) if fault.kind == GATE else value


def _least_squares(matrix: Any, sums: Floats, weights: Floats, prior: Floats, widths: Floats, floors: Floats) -> Floats:
    """Rows that are alike, as those of successive rounds are, are averaged first."""
    from scipy import optimize, sparse

    fingerprints = (matrix @ np.random.default_rng(0).random(matrix.shape[1])).round(10)
    _, first, groups = np.unique(fingerprints, return_index=True, return_inverse=True)
    totals = np.bincount(groups, weights)
    targets = np.bincount(groups, weights * sums) / np.sqrt(np.maximum(totals, 1e-300))
    weighted = sparse.diags_array(np.sqrt(totals)) @ matrix[first]
    scales = (weighted.power(2).sum(axis=0) + widths**-2) ** -0.5
    scaled = (weighted @ sparse.diags_array(scales)).tocsr()

    def cost(x: Floats) -> tuple[float, Floats]:
        misses, strays = scaled @ x - targets, (x * scales - prior) / widths
        return float(misses @ misses + strays @ strays) / 2, misses @ scaled + strays * scales / widths

    bounds = optimize.Bounds(floors / scales, np.inf)
    start = np.maximum(prior, floors) / scales
    found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-7})
    return np.asarray(found.x * scales)


class Twin:
    """The faults of runs that differ only in their length and their interval.

    Args:
        runs: Those runs.
        physical: For each, the values of the physical fit.
        offsets: For each, the part of an ancilla's readout error that comes from how seldom it is 1.
        growths: The ways in which a wait's faults may grow with the interval.
        leakage: What the physical fit found. Its share of the statistics is taken out, by `simulate`.
        tables: Gives a run's faults.

    Attributes:
        pairs: The qubits that were seen to flip together.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        physical: Sequence[Mapping[Parameter, float]],
        offsets: Sequence[Mapping[int, float]],
        growths: Sequence[Growth],
        leakage: Leakage,
        simulate: Simulate | None,
        tables: Callable[[Run], FaultTable],
    ) -> None:
        from scipy import sparse

        self.runs, self._growths, self._leakage = runs, growths, leakage
        self._offsets = {qubit: statistics.fmean(own.get(qubit, 0) for own in offsets) for qubit in offsets[0]}
        self._longest = max(runs, key=lambda run: run.moments.design.sited.waits)
        observed = [_Observed(run, tables(run), leakage, simulate) for run in runs]
        self.pairs = set() if leakage else _clear_pairs(list(map(tables, runs)), observed)
        columns: dict[_Unknown, int] = {}
        shares = [self._shares(number, tables(run), columns) for number, run in enumerate(runs)]
        blocks = [
            tables(run).containing @ sparse.csr_array(each, shape=(len(tables(run).faults), len(columns)))
            for run, each in zip(runs, shares, strict=True)
        ]
        by_interval = sorted(range(len(runs)), key=lambda number: runs[number].interval or 0)
        prior, means = self._prior(list(columns), physical[by_interval[0]], physical[by_interval[-1]])
        floors = np.array([x.growth is None and x.fault.kind != PAIR for x in columns]) * _FLOOR * means
        matrix, sums, rates = sparse.vstack(blocks).tocsr(), np.concatenate([x.sums for x in observed]), prior
        for _ in range(_PASSES):
            weights = np.concatenate([x.weights(block @ rates) for x, block in zip(observed, blocks, strict=True)])
            rates = _least_squares(matrix, sums, weights, prior, _PRIOR_WIDTH * np.maximum(means, rates), floors)
        self._rates = collections.defaultdict(float, zip(columns, rates.tolist(), strict=True))

    def _part(self, fault: Fault, run: int, number: int) -> str | int:
        rounds, most = (each.moments.design.sited.waits + 1 for each in (self.runs[run], self._longest))
        if fault.kind in (PREPARATION, FINAL_READOUT):
            return run
        if rounds == 1:
            return "only"
        if most < _ROUNDS_WITH_ENDS or fault.kind == PAIR:
            return _BULK
        if number in (0, rounds - 1):
            return "last" if number else "first"
        return "early" if number <= _EARLY_ROUNDS and most >= _ROUNDS_WITH_EARLY else _BULK

    def _terms(self, fault: Fault, part: str | int, interval: float | None) -> list[tuple[_Unknown, float]]:
        """The unknowns that a fault's rate is made of, each with its factor."""
        terms = [(_Unknown(fault, part), 1.0)]
        if fault.kind in (WAIT, PAIR) and interval is not None:
            terms += [(_Unknown(fault, _BULK, k), growth(interval)) for k, growth in enumerate(self._growths)]
        return terms

    def _shares(self, run: int, table: FaultTable, columns: dict[_Unknown, int]) -> Any:
        """The entries of the matrix that takes the unknowns to the rates of one run's faults."""
        entries = [
            (factor, row, columns.setdefault(unknown, len(columns)))
            for row, (fault, number) in enumerate(table.faults)
            if fault.kind != PAIR or fault in self.pairs
            for unknown, factor in self._terms(fault, self._part(fault, run, number), self.runs[run].interval)
        ]
        factors, rows, used = zip(*entries, strict=True)
        return factors, (rows, used)

    def _prior(
        self, unknowns: Sequence[_Unknown], quickest: Mapping[Parameter, float], slowest: Mapping[Parameter, float]
    ) -> tuple[Floats, Floats]:
        """Each unknown's value by the physical fit, and the mean of its kind."""
        prior, by_kind = [], collections.defaultdict(list)
        for fault, _, growth in unknowns:
            rate = _physical_rate(fault, quickest)
            if growth is not None:
                rate = max(0, _physical_rate(fault, slowest) - rate) / len(self._growths)
            prior.append(rate)
            by_kind[WAIT if fault.kind == PAIR else fault.kind, growth].append(rate)
        least = max(_LEAST_RATE, statistics.mean(prior) / 10)
        means = {kind: max(least, statistics.fmean(rates)) for kind, rates in by_kind.items()}
        own = [means[WAIT if fault.kind == PAIR else fault.kind, growth] for fault, _, growth in unknowns]
        return np.array(prior), np.array(own)

    def _rate(self, fault: Fault, part: str | int, interval: float | None) -> float:
        return sum(factor * self._rates[unknown] for unknown, factor in self._terms(fault, part, interval))

    def _text(self, site: Site, part: str | int, interval: float | None) -> str:
        qubits, faults = " ".join(map(str, site.parameter.qubits)), faults_at(site)
        rates = [self._rate(fault, part, interval) for fault in faults]
        if site.name == "WAIT":
            lines = [_one_qubit_line(x.paulis, rate, qubits) for x, rate in zip(faults, rates, strict=True)]
            pairs = (pair for pair in sorted(self.pairs) if pair.qubits[0] == site.parameter.qubits[0])
            return "\n".join([*lines, *(_pair_line(pair, self._rate(pair, _BULK, interval)) for pair in pairs)])
        if site.parameter.kind != GATE:
            return f"{site.name}({flip_probability(rates[0]):.6g}) {qubits}"
        # Each channel has one case, since Stim's error model would else be approximate. It decomposes within a channel.
        least = min(filter(None, rates), default=0)
        lines = [f"DEPOLARIZE2({gate_error(len(rates) * least):.6g}) {qubits}"]
        for case in (case for case, rate in enumerate(rates) if rate > least + _LEAST_RATE):
            probabilities = ["0"] * len(rates)
            probabilities[case] = f"{flip_probability(rates[case] - least):.4g}"
            lines.append(f"PAULI_CHANNEL_2({','.join(probabilities)}) {qubits}")
        return "\n".join(lines)

    def circuit(self, run: Run) -> stim.Circuit:
        """One of its runs, with any leakage."""
        index = next(k for k, each in enumerate(self.runs) if each is run)

        def noise(site: Site, number: int) -> str:
            return self._text(site, self._part(faults_at(site)[0], index, number), run.interval)

        return learned_circuit(run.moments.design.sited, noise, self._leakage, run.interval or 1)

    def bulk_circuit(self) -> stim.Circuit:
        """Its longest run, with the noise of a bulk round in every round. It lacks leakage, and `wait_noise`."""
        index = next(k for k, each in enumerate(self.runs) if each is self._longest)

        def noise(site: Site, _: int) -> str:
            if site.parameter.kind == READOUT:
                # In a long memory a check is 1 half the time, however seldom it is in a short run.
                (fault,), (qubit,) = faults_at(site), site.parameter.qubits
                rate = max(_LEAST_RATE, self._rate(fault, _BULK, None) - self._offsets.get(qubit, 0))
                return f"{site.name}({flip_probability(rate):.6g}) {qubit}"
            is_an_end = site.parameter.kind in (PREPARATION, FINAL_READOUT)
            return "" if site.name == "WAIT" else self._text(site, index if is_an_end else _BULK, None)

        return self._longest.moments.design.sited.with_noise(noise)

    @property
    def recordings(self) -> list[Recording]:
        """Those of its runs, with the longest first."""
        return [run.recording for run in sorted(self.runs, key=lambda run: run is not self._longest)]

    def wait_noise(self, interval: float) -> str:
        """Stim's text for the noise of one wait in the bulk, at any interval."""
        waiting = sorted(self._longest.moments.design.sited.waiting)
        return "\n".join(self._text(Site("WAIT", Parameter(BIT, (qubit,))), _BULK, interval) for qubit in waiting)


def _one_qubit_line(pauli: str, rate: float, qubit: str) -> str:
    probability = f"{flip_probability(rate):.6g}"
    return f"PAULI_CHANNEL_1(0,{probability},0) {qubit}" if pauli == "Y" else f"{pauli}_ERROR({probability}) {qubit}"


def _pair_line(pair: Fault, rate: float) -> str:
    targets = " ".join(itertools.starmap("{}{}".format, zip(pair.paulis, pair.qubits, strict=True)))
    return f"E({flip_probability(rate):.6g}) {targets}"
