"""From the fitted parameters of all runs to what a physicist asks of a machine: lifetimes, errors and a device."""

import collections
import copy
import functools
import math
import statistics
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from qectempo.analysis.recordings import Recording
from qectempo.analysis.stats import Z95, Estimate, Floats
from qectempo.circuits import Chip, Device, IdleTable, InputError, Leakage
from qectempo.circuits.codes import error_model
from qectempo.circuits.records import key_of
from qectempo.circuits.support import warn

from ._ancillas import readout_unevenness
from ._diagnosis import ANCILLA, COHERENT, Misfit, find_misfits, usable_runs
from ._faults import FaultTable
from ._grouping import RunGroup, read_groups
from ._history import History
from ._idle_law import EXPONENTIAL, GAUSSIAN, SIGNIFICANT, TABLE, IdleLaw, IdlePoint, distinct_intervals, fit_idle_law
from ._linear_fit import SHARED, LinearFit, Run
from ._moments import jackknife_sigma
from ._noise_sites import (
    BIT,
    FINAL_READOUT,
    GATE,
    PHASE,
    READOUT,
    flip_probability,
    gate_error,
    learned_circuit,
    physical_noise,
)
from ._separation import Simulate, separate_leakage
from ._twin import Growth, Twin

# A contradiction is this many confidence intervals from 0, so that chance does not make one of a true 0.
_CONTRADICTION_WIDTHS = 2
_T95 = 2.04  # Student's factor for the 31 degrees of freedom of the jackknife.
_TINY = 1e-6  # It keeps logarithms and ratios finite where there is no noise.
# Of a two-qubit gate's error, this share flips one given qubit in one given basis.
_FLIP_SHARE = 8 / 15
_READOUT_WEIGHT = 0.5  # Roughly how much a readout error counts beside a data qubit's flips, for the best interval.


@dataclass(frozen=True, kw_only=True)
class LearnedQubit:
    """What the shots tell of one qubit alone. What they do not is None.

    Attributes:
        index: Its number in the circuits.
        is_data: Whether it is a data qubit. An ancilla's decay is not learned, since its state is not controlled.
        t1: In microseconds.
        t2: Likewise. It is None too if the dephasing is not exponential.
        readout_error: For an ancilla that is reset, with the error of that. For a data qubit, with its last idling.
    """

    index: int
    is_data: bool
    t1: Estimate | None
    t2: Estimate | None
    readout_error: Estimate | None


def _estimate(values: Floats, convert: Any = float, *, widening: float = 1) -> Estimate:
    """With its confidence interval, after a rising function."""
    half_width = _T95 * widening * float(jackknife_sigma(values))
    return Estimate(*(convert(max(0.0, values[0] + step)) for step in (0, -half_width, half_width)))


def _is_negative(values: Floats, widening: float = 1) -> bool:
    """Whether the whole confidence interval is below 0, so that no probability fits the shots."""
    return bool(values[0] + _T95 * widening * float(jackknife_sigma(values)) < 0)


def _lifetime(law: IdleLaw | None, power: int = 1) -> Estimate | None:
    if law is None or law.name == TABLE or not law.has(power):
        return None
    rate = _estimate(law.coefficients[power], widening=law.misfit)
    return Estimate(*(each ** (-1 / power) for each in (rate.value, rate.high, rate.low)))


class MachineFit:
    """The physical model that best explains the detectors of some runs. `fit_machine` makes one.

    Args:
        runs: The recordings, with what was counted of them.
        symmetric: Whether 0 and 1 flip alike.

    Attributes:
        runs: The recordings that were used, each with its number of shots.
        misfits: How the machine is not the model. Each has a `cause`, a `message` and a relative `size`.
        laws: Under "bit" and "phase", how the mean data qubit's flips grow with the interval, or None if not known.
        unknown: What the shots do not determine, and why.
        leakage: The leakage that was taken out before the fit, in microseconds. It is false if there was none.
        leakage_rates: Its `gate_leakage` and `leakage_time` with their confidence intervals, as far as it has them.
    """

    def __init__(self, runs: Sequence[Run], *, symmetric: bool) -> None:
        self._runs, self._symmetric, self._unevenness = runs, symmetric, readout_unevenness(runs)
        self._fit = LinearFit(runs, self._unevenness.offsets if self._unevenness else {})
        self.leakage, self._leakage_sigma = Leakage(), 0.0
        self._simulate: Simulate | None = None
        self._without_leakage = self
        self._twins: dict[float | None, list[Twin]] = {}
        self.leakage_rates: dict[str, Estimate] = {}
        self.runs = [(run.recording, run.moments.shots) for run in runs]
        self.misfits: list[Misfit] = find_misfits(self._fit)
        sited = [run.moments.design.sited for run in runs]
        self._data = frozenset().union(*(each.data for each in sited))
        self._ancillas = {parameter.qubits[0] for _, parameter in self._fit.index if parameter.kind == READOUT}
        self._unreset = frozenset().union(*(each.waiting - each.data for each in sited))
        self._spoiled = frozenset().union(*(misfit.qubits for misfit in self.misfits))
        self.laws = {
            BIT: fit_idle_law(self._points(BIT, self._data), candidates=[TABLE]),
            PHASE: fit_idle_law(self._points(PHASE, self._data - self._spoiled), candidates=[GAUSSIAN, TABLE]),
        }
        self.unknown = list(self._unknowns())

    def _is_one_sided(self, number: int, qubits: Collection[int]) -> bool:
        """Whether a run shows the decay of only one state. A circuit with noise is a simulation, whose flips do not."""
        run = self._runs[number]
        is_simulated = run.recording.circuit != run.recording.circuit.without_noise()
        is_pauli = self._symmetric or (is_simulated and key_of("state") not in run.recording.metadata)
        return not is_pauli and not run.moments.design.sited.held.keys().isdisjoint(qubits)

    def _points(self, kind: str, qubits: Collection[int], *, is_strict: bool = True) -> list[IdlePoint]:
        """The mean loss of these qubits in each run. The two states of a qubit that sits still give one point."""
        fit, points = self._fit, []
        partners = {number: partner for (number, qubit), partner in fit.partners.items() if qubit in qubits}
        for number, run in enumerate(self._runs):
            numbers = [number]
            if kind == BIT and number in partners:
                numbers.append(partners[number])
            elif kind == BIT and (number in partners.values() or self._is_one_sided(number, qubits)):
                continue
            means = [fit.mean(fit.rows(each, kind, qubits), is_strict=is_strict) for each in numbers]
            if run.interval is not None and all(mean is not None for mean in means):
                points.append(IdlePoint(run.interval, 2 * np.mean(np.array(means), axis=0)))
        return points

    def _unknowns(self) -> Iterable[str]:
        intervals = [run.interval for run in self._runs if run.interval is not None]
        if distinct_intervals(intervals) < 2:
            unnamed = "" if intervals else ", and name it in each file, like dt=2,unit=us"
            yield f"the shots have one wait only, which cannot tell idling from the round; run a second wait{unnamed}"
            return
        if len(intervals) < len(self._runs):
            yield f"{len(self._runs) - len(intervals)} runs have no dt in their names, and say nothing of idling"
        one_sided = any(self._is_one_sided(number, self._data) for number in range(len(self._runs)))
        if self.laws[BIT] is None and one_sided:
            yield "T1 is not known, since decay is not symmetric; run logical 0 and 1 at each wait, or give `symmetric`"
        for kind, name, basis in ((BIT, "T1", "Z"), (PHASE, "T2", "X")):
            law = self.laws[kind]
            if law is None and not (kind == BIT and one_sided):
                yield f"{name} is not known; it needs two waits of the {basis} memory with no detector at 50%"
            elif law and law.name == EXPONENTIAL and not law.has(1):
                fastest = max(law.coefficients[1, 0], 0) + SIGNIFICANT * law.sigma(1)
                yield f"{name} is too long to see, and over {1 / max(fastest, 1e-30):.3g} us; run a longer wait"
            elif law and kind == PHASE and distinct_intervals([point.interval for point in law.points]) == 2:
                yield "two waits cannot tell an exponential decay from another law, which is assumed; run a third"

    @property
    def t1(self) -> Estimate | None:
        """That of the data qubits' mean rate of decay, in microseconds."""
        return _lifetime(self.laws[BIT])

    @property
    def t2(self) -> Estimate | None:
        """Likewise for the exponential part of their dephasing."""
        return _lifetime(self.laws[PHASE])

    @property
    def gaussian_time(self) -> Estimate | None:
        """Likewise for the part that goes as exp(-(t / gaussian_time)²), if the shots show one."""
        return _lifetime(self.laws[PHASE], 2)

    @property
    def is_coherent(self) -> bool:
        """Whether a coherent error was seen, under which no Pauli model holds."""
        return any(misfit.cause == COHERENT for misfit in self.misfits)

    @property
    def is_damped(self) -> bool:
        """Whether its data sat in 0 in some runs and in 1 in others, so that no one run shows their mean decay."""
        return bool(self._fit.partners)

    @property
    def qubit_counts(self) -> tuple[int, int, int]:
        """The data qubits, the ancillas, and the ancillas that are not reset."""
        return len(self._data), len(self._ancillas), len(self._unreset)

    def _probability(self, rows: Sequence[int], convert: Any = flip_probability) -> Estimate | None:
        values = self._fit.mean(rows)
        return None if values is None or _is_negative(values) else _estimate(values, convert)

    def _quickest_rows(self, kind: str, qubits: Collection[int]) -> list[int]:
        """Those of the runs with the shortest interval that have this kind of parameter."""
        rows = {number: self._fit.rows(number, kind, qubits) for number in range(len(self._runs))}
        intervals = {number: self._runs[number].interval or 0 for number in rows if rows[number]}
        shortest = min(intervals.values(), default=0)
        quickest = (number for number in intervals if distinct_intervals([shortest, intervals[number]]) < 2)
        return [row for number in quickest for row in rows[number]]

    def qubits(self) -> list[LearnedQubit]:
        """Lists each qubit's own values.

        Returns:
            The qubits, by their numbers.
        """
        found = []
        is_exponential = self.gaussian_time is None
        for qubit in sorted(self._data | self._ancillas):
            is_data = qubit in self._data
            kinds = [BIT] if is_data else []
            if is_data and is_exponential and qubit not in self._spoiled:
                kinds.append(PHASE)
            laws = {kind: fit_idle_law(self._points(kind, {qubit}), candidates=[]) for kind in kinds}
            rows = self._quickest_rows(FINAL_READOUT, {qubit}) if is_data else self._fit.rows(SHARED, READOUT, {qubit})
            t1, t2 = _lifetime(laws.get(BIT)), _lifetime(laws.get(PHASE))
            found.append(
                LearnedQubit(index=qubit, is_data=is_data, t1=t1, t2=t2, readout_error=self._probability(rows))
            )
        return found

    def couplers(self) -> dict[tuple[int, ...], Estimate | None]:
        """Lists each coupler's own two-qubit error.

        Returns:
            The Pauli error of its gate by its qubits, or None where the shots do not tell it from the others.
        """
        gates = ((x.qubits, row) for (_, x), row in self._fit.index.items() if x.kind == GATE)
        return {qubits: self._probability([row], gate_error) for qubits, row in sorted(gates)}

    def errors(self, cycle_time: float | None) -> dict[str, Estimate]:
        """Lists the mean errors of a round.

        Args:
            cycle_time: The length of a round with no wait, in microseconds.

        Returns:
            Those that the shots determine, under their names in `Device`.
        """
        errors = {
            "two_qubit_error": self._probability(self._fit.rows(SHARED, GATE), gate_error),
            "readout_error": self._probability(self._fit.rows(SHARED, READOUT)),
            "final_readout_error": self._probability(self._quickest_rows(FINAL_READOUT, self._data)),
            "ancilla_flip": self._probability(self._quickest_rows(BIT, self._unreset)),
        }
        for kind, law in self.laws.items():
            key = f"cycle_{kind}_flip"
            if law and cycle_time and _is_negative(law.loss(cycle_time), law.misfit):
                errors[key] = None
            elif law and cycle_time:
                errors[key] = _estimate(law.loss(cycle_time) / 2, flip_probability, widening=law.misfit)
            else:
                errors[key] = self._probability(self._quickest_rows(kind, self._data - self._spoiled))
        return {key: error for key, error in errors.items() if error is not None}

    def contradictions(self, cycle_time: float) -> list[str]:
        """Lists the idle laws that cannot be carried back to a round with no wait.

        Args:
            cycle_time: The length of such a round, in microseconds.

        Returns:
            A remark on each law that gives a negative probability there.
        """
        return [
            f"the {kind} flips of a cycle come out negative, so they are left out: the shots do not follow one idle "
            "law down to the cycle; check `cycle_time`, and run waits nearer to it"
            for kind, law in self.laws.items()
            if law and _is_negative(law.loss(cycle_time), _CONTRADICTION_WIDTHS * law.misfit)
        ]

    def _own_values(self, qubit: int, cycle_time: float | None) -> dict[str, float]:
        """Two qubits that fire the same detectors share their sum evenly. That is still truer than the mean of all."""
        rows = {
            "readout_error": self._fit.rows(SHARED, READOUT, {qubit}),
            "final_readout_error": self._quickest_rows(FINAL_READOUT, {qubit}),
            "cycle_bit_flip" if qubit in self._data else "ancilla_flip": self._quickest_rows(BIT, {qubit}),
            "cycle_phase_flip": self._quickest_rows(PHASE, self._data & {qubit}),
        }
        values = {key: flip_probability(max(0, self._fit.values[x, 0].mean())) for key, x in rows.items() if x}
        for kind, key in ((BIT, "t1"), (PHASE, "t2")) if qubit in self._data else ():
            law, mean_law = fit_idle_law(self._points(kind, {qubit}, is_strict=False), candidates=[]), self.laws[kind]
            if law and mean_law and mean_law.name == EXPONENTIAL and cycle_time:
                values[key] = 1 / max(law.coefficients[1, 0], law.sigma(1), _TINY * mean_law.sigma(1))
                values[f"cycle_{kind}_flip"] = flip_probability(max(0, law.loss(cycle_time)[0]) / 2)
        if values.get("t2", 0) > 2 * values.get("t1", math.inf):
            values["t2"] = 2 * values["t1"]
        return values

    def _chip(self, cycle_time: float | None, known: Collection[str]) -> Chip:
        """Each qubit's and coupler's own values, for those of which the mean is known."""
        qubits = sorted(self._data | self._ancillas)
        values: dict[str, dict[tuple[str, ...], float]] = collections.defaultdict(dict)
        for qubit in qubits:
            for key, value in self._own_values(qubit, cycle_time).items():
                values[key][str(qubit),] = value
        for (_, (kind, pair)), row in self._fit.index.items():
            if kind == GATE:
                values["two_qubit_error"][tuple(sorted(map(str, pair)))] = gate_error(max(0, self._fit.values[row, 0]))
        figures = {key: own for key, own in values.items() if key in known}
        return Chip(
            qubits=tuple(map(str, qubits)), figures=figures, couplers=tuple(values["two_qubit_error"]), is_part=True
        )

    def _idle_table(self, cycle_time: float) -> IdleTable | None:
        tables = {kind: law for kind, law in self.laws.items() if law and law.name == TABLE}
        if not tables:
            return None
        measured = sorted({point.interval for law in tables.values() for point in law.points})
        end = min(max(point.interval for point in law.points) for law in tables.values())
        waits = [cycle_time, *(interval for interval in measured if cycle_time < interval <= end)]
        columns: dict[str, Any] = {}
        for kind, law in tables.items():
            added = [max(0, law.loss(wait)[0] - law.loss(cycle_time)[0]) for wait in waits]
            columns[f"{kind}_flips"] = (0, *(flip_probability(loss / 2) for loss in added))
        return IdleTable(waits=(0, *waits), **columns)

    def device(self, cycle_time: float | None) -> Device:
        """Describes the machine's mean qubit, and in its `chip` each qubit and coupler that ran.

        Args:
            cycle_time: The length of a round with no wait, in microseconds.

        Returns:
            A device with all that the shots determine, and no more. Its one-qubit and reset errors are 0, since they
            are a part of its cycle's flips and of its readout error.
        """
        values: dict[str, Any] = {key: error.value for key, error in self.errors(cycle_time).items()}
        values |= {"one_qubit_error": 0.0, "reset_error": 0.0, "cycle_time": cycle_time}
        for key, kind in (("t1", BIT), ("t2", PHASE)):
            if (law := self.laws[kind]) and law.name != TABLE:
                rate = law.coefficients[1, 0]
                values[key] = 1 / rate if rate > 0 else math.inf
        if self.gaussian_time:
            values["gaussian_time"] = self.gaussian_time.value
        if self.leakage:
            values |= {key: value for key, value in vars(self.leakage).items() if value != getattr(Leakage(), key)}
            values["leaked_partner"] = self.leakage.leaked_partner
        table = self._idle_table(cycle_time) if cycle_time else None
        return Device(name="the learned device", idle_table=table, chip=self._chip(cycle_time, values), **values)

    def log_sigmas(self, cycle_time: float, interval: float, kinds: Collection[str]) -> tuple[float, float, float]:
        """Says how uncertain the noise is, for the sake of a best interval.

        Args:
            cycle_time: The length of a round with no wait, in microseconds.
            interval: The best interval.
            kinds: "bit", "phase" or both: the flips that the memory suffers from.

        Returns:
            The standard deviations of three logarithms: the best interval, which balances the idling against the rest
            of a round; all the noise of a round at that interval; and that noise over the noise with no wait.
        """
        laws = [law for kind in kinds if (law := self.laws[kind])]
        gate, readout = (self._fit.values[self._fit.rows(SHARED, kind)].mean(axis=0) for kind in (GATE, READOUT))
        gates_a_qubit = len(self.couplers()) / len(self._data)
        fixed = gates_a_qubit * _FLIP_SHARE * gate + _READOUT_WEIGHT * readout

        def noise(time: float) -> Floats:
            return np.maximum(fixed + np.mean([law.loss(time) for law in laws], axis=0) / 2, _TINY)

        # At the best interval, d ln noise / d ln t has a value that only the code sets. The shift that restores it is
        # the change in that slope, over its own rate of change with ln t.
        step = 1.2
        slopes = [
            np.log(noise(time * step) / noise(time / step)) for time in (interval / step, interval, interval * step)
        ]
        curvature = max((slopes[2][0] - slopes[0][0]) / (2 * math.log(step)), slopes[1][0] / 4, _TINY)
        logs = slopes[1] / curvature, np.log(noise(interval)), np.log(noise(interval) / noise(cycle_time))
        widening = max(law.misfit for law in laws) * _T95 / Z95
        unmodelled = math.hypot(self._leakage_sigma, *(misfit.size for misfit in self.misfits))
        best, level, gain = (math.hypot(widening * float(jackknife_sigma(each)), unmodelled) for each in logs)
        return best, level, gain

    def _growths(self, cycle_time: float | None) -> list[Growth]:
        intervals = [run.interval for run in self._runs if run.interval is not None]
        if distinct_intervals(intervals) < 2:
            return []
        start, end = min(cycle_time or math.inf, *intervals), max(intervals)

        def scaled(loss: Callable[[float], Any]) -> Growth:
            return lambda time: max(0, float((loss(time) - loss(start))[0] / (loss(end) - loss(start))[0]))

        curved = (law.loss for law in self.laws.values() if law and law.name != EXPONENTIAL)
        return [scaled(np.atleast_1d), *map(scaled, curved)]

    def _offsets(self, run: int) -> dict[int, float]:
        offsets = self._unevenness.offsets if self._unevenness else {}
        return {ancilla: offset for (number, ancilla), offset in offsets.items() if number == run}

    def _twins_at(self, cycle_time: float | None) -> list[Twin]:
        """One for each basis and state."""
        if cycle_time not in self._twins:
            alike = collections.defaultdict(list)
            for number, run in enumerate(self._runs):
                named = (run.recording.metadata.get(key_of(key)) for key in ("basis", "state"))
                alike[*named, run.moments.design.sited.first_round].append(number)
            table_of = functools.cache(FaultTable)
            shared = (
                self._growths(cycle_time),
                self.leakage,
                self._simulate,
                lambda run: table_of(run.moments.design.sited),
            )
            self._twins[cycle_time] = [
                Twin(
                    [self._runs[k] for k in numbers],
                    list(map(self._fit.of_run, numbers)),
                    list(map(self._offsets, numbers)),
                    *shared,
                )
                for numbers in alike.values()
            ]
        return self._twins[cycle_time]

    def _number_of(self, recording: Recording) -> int:
        number = next((k for k, run in enumerate(self._runs) if run.recording is recording), None)
        if number is None:
            raise InputError("this recording was not a part of the fit; give one of those in its `runs`.")
        return number

    def rounds(self, recording: Recording) -> int:
        """Counts a run's rounds.

        Args:
            recording: One of those in `runs`.

        Returns:
            One more than the waits between them.
        """
        return self._runs[self._number_of(recording)].moments.design.sited.waits + 1

    def twin(self, recording: Recording, cycle_time: float | None = None) -> Twin:
        """Fits a rate for every fault of a run, and of those that differ from it only in length and interval.

        Args:
            recording: One of those in `runs`.
            cycle_time: In microseconds, if the twin is to hold for shorter intervals than those that ran.

        Returns:
            The twin, whose `bulk_circuit` and `wait_noise` give that memory at any interval.
        """
        run = self._runs[self._number_of(recording)]
        return next(twin for twin in self._twins_at(cycle_time) if any(each is run for each in twin.runs))

    def noisy_circuit(self, recording: Recording, cycle_time: float | None = None) -> stim.Circuit:
        """Gives a run's circuit the noise that was learned, fault by fault. Its error model has a decoder's weights.

        Args:
            recording: One of those in `runs`.
            cycle_time: As for `twin`.

        Returns:
            The circuit, with its loops unrolled, and with the fit's `leakage` if it has any.
        """
        return self.twin(recording, cycle_time).circuit(self._runs[self._number_of(recording)])

    def error_model(self, recording: Recording, cycle_time: float | None = None) -> stim.DetectorErrorModel:
        """Gives a decoder the weights for a run. They hold the mean effect of any leakage.

        Args:
            recording: One of those in `runs`.
            cycle_time: As for `twin`.

        Returns:
            The error model, decomposed for matching if it can be.
        """
        return error_model(self._without_leakage.noisy_circuit(recording, cycle_time))

    def histories(self) -> dict[str, History]:
        """Tells how the checks fire in the course of each run.

        Returns:
            By its name, each run's whole history, steps included. Shots that have lost their order have none.
        """
        runs = (run.whole or run for run in self._runs)
        return {run.recording.name: run.moments.history for run in runs if run.moments.history.is_in_order}

    def readout_directions(self) -> dict[str, Estimate]:
        """Splits the ancillas' mean readout error by its direction.

        Returns:
            "readout_0_to_1" and "readout_1_to_0", if the runs have their measurements, and some are random.
        """
        mean, uneven = self._fit.mean(self._fit.rows(SHARED, READOUT)), self._unevenness
        if mean is None or uneven is None or _is_negative(mean):
            return {}
        found, ones = {}, 0.5 if uneven.offsets else statistics.fmean(uneven.ones.values())
        for key, share in (("readout_0_to_1", -ones), ("readout_1_to_0", 1 - ones)):
            value = flip_probability(mean[0]) + share * uneven.difference
            half_width = _T95 * math.hypot(float(jackknife_sigma(mean)), share * uneven.sigma)
            found[key] = Estimate(*(max(0, value + step) for step in (0, -half_width, half_width)))
        return found

    def mean_circuit(self, recording: Recording) -> stim.Circuit:
        """Gives a run's circuit the noise of the mean qubit and coupler, as `device` describes them.

        Args:
            recording: One of those in `runs`.

        Returns:
            The circuit, with the fit's `leakage` if it has any.
        """
        number = self._number_of(recording)
        sited, values = self._runs[number].moments.design.sited, self._fit.of_run(number)
        pools = collections.defaultdict(list)
        for (kind, qubits), value in values.items():
            pools[kind, kind != GATE and qubits[0] in sited.data].append(value)
        means = {x: statistics.fmean(pools[x.kind, x.kind != GATE and x.qubits[0] in sited.data]) for x in values}
        return learned_circuit(sited, physical_noise(means), self.leakage, recording.interval or 1)

    def with_leakage(self, simulate: Simulate) -> "MachineFit":
        """Fits the leakage, and then the Pauli noise that is left without it.

        Args:
            simulate: Gives the detection events of a circuit with leakage, for a number of shots.

        Returns:
            A new fit, or this one if the shots show no leakage.
        """
        found = separate_leakage(self._runs, simulate)
        if found is None:
            return self
        if isinstance(found, Misfit):
            fit = copy.copy(self)
            fit.misfits = [*self.misfits, found]
            return fit
        fit = MachineFit(found.runs, symmetric=self._symmetric)
        fit.leakage, rates = found.rates.leakage(found.partner), found.rates
        fit._simulate, fit._without_leakage = simulate, self
        fit._leakage_sigma = float(jackknife_sigma(rates.strength))
        if rates.gate is not None:
            fit.leakage_rates["gate_leakage"] = _estimate(rates.gate)
        if rates.rate is not None:
            rate = _estimate(rates.rate)
            fit.leakage_rates["leakage_time"] = 1 / rate
        fit.unknown += found.remarks
        return fit

    @property
    def remarks(self) -> list[str]:
        """The messages of its `misfits`, and what is `unknown`."""
        return [*(misfit.message for misfit in self.misfits), *self.unknown]


def fit_machine(
    sources: Any, *, symmetric: bool = False, cycle_time: float | None = None, simulate: Simulate | None = None
) -> MachineFit:
    """Fits gates, readout and the idle law to the detectors of a machine's shots. Logical outcomes are not used.

    Args:
        sources: Folders of circuits with their shots, or recordings, as for `read_recordings`.
        symmetric: Whether 0 and 1 flip alike, as with an echo. Then one of the two is enough to give T1.
        cycle_time: In microseconds. It is needed only for intervals that are named in cycles.
        simulate: With this, leakage is fitted too. It gives the detection events of a circuit with leakage for a
            number of shots, as `sample_with_leakage` can.

    Returns:
        The fit.
    """
    first, *others = read_groups(sources, cycle_time)
    if others:
        raise InputError(
            f"some of these runs are {first.label}, and some {others[0].label}, which one fit must not pool; "
            "give one kind, or use `learn`."
        )
    return fit_group(first, symmetric=symmetric, simulate=simulate)


def _blames_an_ancilla(fit: MachineFit) -> bool:
    return any(misfit.cause == ANCILLA for misfit in fit.misfits)


def fit_group(group: RunGroup, *, symmetric: bool, simulate: Simulate | None) -> MachineFit:
    """What `fit_machine` does, for one of several groups."""
    fit = MachineFit(usable_runs(group.runs), symmetric=symmetric)
    if simulate and not fit.is_coherent:
        # Leakage that piles up makes an ancilla's later results look wrong, and a faulty ancilla looks like leakage.
        leaky = fit.with_leakage(simulate)
        if leaky.leakage.leakage_flags or not (_blames_an_ancilla(fit) and _blames_an_ancilla(leaky)):
            fit = leaky
    for message in fit.remarks:
        warn(f"{group.label}: {message}." if group.label else f"{message}.")
    return fit
