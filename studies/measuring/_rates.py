"""Measures rates: it chooses the lengths of the runs, and counts their errors or estimates how rare those are."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import sinter

from qectempo.analysis import Point
from qectempo.analysis.stats import FEWEST_REPLICAS, pool_replicas
from qectempo.circuits import InputError
from qectempo.circuits.records import replicas_in, to_terms
from qectempo.circuits.support import write_text
from qectempo.sinter_tasks.decoding import BP_OSD_NAME, OWN_DECODERS, WINDOWED, is_matched
from qectempo.sinter_tasks.rare import ReplicaTask, why_not_estimated
from qectempo.sinter_tasks.sampling import MATCHING_DECODERS, complete_task

from ._budget import Budget
from ._rate import Rate
from ._sweep import Sweep

PILOT_ERRORS = 100
TELLING_ERRORS = 20  # From this many on, a run's rate is known well enough to choose its length by.
_ERRORS_PER_REPLICA = 37  # A replica, whose spread is about 20%, tells as much of a rate as so many errors.
_ERROR_VARIANCE = 1.5  # That of a rate's logarithm is this over its errors, since long runs are partly saturated.
# From one pass to the next, the errors that are asked for grow by at most this factor.
_MAX_ERROR_GROWTH = 6
# Counted runs last one of these multiples of a sweep's depth. Expected flips a run (R T) near 0.25 give the most
# information a shot, and up to the first multiple below, runs may have 0.7, so that their ends weigh little. None is
# longer than the second. A curve needs longer runs, since the ends change with the interval and move its minimum.
_LENGTHS, _LENGTH_LIMITS, _CURVE_LENGTH_LIMITS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60), (3, 10), (20, 60)
_BEST_FLIPS, _MOST_FLIPS = 0.25, 0.7
_SATURATED_FLIPS = 4  # What a saturated run is assumed to hold, at least.
_MOST_RESIZES = 8
_ROUGH_LENGTH = 10  # From this multiple on, the ends weigh far less than the noise of a rough measurement.
_MOST_ESTIMATED_ROUNDS = 22  # Estimated runs have twice their depth, up to this. Their cost grows as the square.
# Where the ends must be measured, an estimated run has 3 to 12 times its depth, as this many detectors allow, and the
# short one a third of that. A poor readout spreads a failure over many rounds, so even the short run should be long.
_LONG_ESTIMATES, _LONG_ESTIMATE_DETECTORS, _LONG_OVER_SHORT = (3, 12), 1500, 3
# A generated code that matching does not suit is estimated at one length, of at most this. Its noiseless ends are worth
# about -d/6 rounds, which is well within what the confidence intervals allow for.
_MOST_ROUNDS_WITHOUT_MATCHING = 12
_CERTAINLY_RARE = 1e-8  # Where the guess at the flips a round is below this, counting is not even tried.
# Above this, short runs fail often enough that an estimate is no better than a count.
_RARE_FLIPS_PER_ROUND = 1e-4
# Errors that each take more CPU time than this to count are estimated.
_COSTLY_ERROR_SECONDS = 3e-3
_SHORTEST_ESTIMATE = 8  # In CPU seconds. With less left, what has been counted is the better answer.
# Slopes take so many CPU seconds to set up, and then this over the square of the precision in replicas. Where runs of
# two lengths are needed, they take the last number times as many.
_SLOPE_SET_UP, _SLOPE_REPLICAS, _TWO_LENGTHS_FACTOR = 3, 0.14, 2
_MOST_ESTIMATED_FLIPS = 0.15  # In a run. With more, its slope is bent by saturation.
_PASS_WORK = 20  # In CPU seconds. After so much, `measure_to` looks at what it has.


class Setting(NamedTuple):
    """A sweep's memory at one interval."""

    sweep: Sweep
    interval: float


class Rates:
    """All that has been measured in one study.

    Intervals and lengths come from short lists, so that a second study meets the same tasks and resumes them.

    Args:
        folder: Where to write each circuit that is sampled, if anywhere.
        for_curves: Whether the rates are for a curve in the interval. An estimate then also gives its slope.
    """

    def __init__(self, budget: Budget, folder: Path | None = None, *, for_curves: bool = False) -> None:
        self.budget, self._folder, self._for_curves = budget, folder, for_curves
        self.known: dict[Setting, Rate] = {}
        self._is_estimated: dict[Sweep, bool] = {}
        self._rounds: dict[tuple[Setting, str], int] = {}
        self._saturated: set[tuple[Setting, str, int]] = set()
        self._resizes: collections.Counter[Setting] = collections.Counter()
        self._errors: dict[Setting, float] = {}  # What was last asked for.
        self._tasks: dict[tuple[Setting, str, int, bool], sinter.Task] = {}

    def why_not_estimated(self, sweep: Sweep) -> str | None:
        """Why the estimate of rare failures cannot take a sweep, or None if it can."""
        if not self.budget.collector.can_estimate():
            return "this decoder cannot be used for an estimate"
        basis = max(sweep.bases, key=sweep.depth)
        longest = sweep.experiment(
            basis, min(sweep.guess, sweep.max_interval), self._estimated_lengths(sweep, basis)[0]
        )
        return why_not_estimated(longest.circuit())

    def _check_decoder(self, sweep: Sweep) -> None:
        if sweep.suits_matching:
            return
        decoder, (basis, memories) = self.budget.collector.decoder, next(iter(sweep.bases.items()))
        matches = decoder.removeprefix(WINDOWED) in MATCHING_DECODERS
        if decoder in OWN_DECODERS:
            run = sweep.experiment(
                basis, min(sweep.guess, sweep.max_interval), memories.nearest_rounds(sweep.depth(basis))
            )
            matches = is_matched(complete_task(run, decoder))
        if matches:
            raise InputError(
                "the errors do not decompose for matching, or lose distance when they do, so it would get "
                f"correctable faults wrong; give the `decoder` {BP_OSD_NAME}, or another that takes such errors."
            )

    def is_estimated(self, sweep: Sweep) -> bool:
        """Whether its errors are too rare to count, as far as is known, and can be estimated."""
        if sweep not in self._is_estimated:
            self._check_decoder(sweep)
            flips = max(each.flips_per_round(sweep.guess) for each in sweep.bases.values())
            is_rare = flips < _CERTAINLY_RARE and not self.why_not_estimated(sweep)
            self._is_estimated[sweep] = is_rare or sweep.is_for_slopes
        return self._is_estimated[sweep]

    def _estimated_lengths(self, sweep: Sweep, basis: str) -> list[int]:
        depth = sweep.depth(basis)
        lengths = [max(depth, min(2 * depth, _MOST_ESTIMATED_ROUNDS))]
        if not sweep.suits_matching and sweep.code:
            lengths = [max(depth, min(2 * depth, _MOST_ROUNDS_WITHOUT_MATCHING))]
        elif sweep.must_measure_ends and sweep.is_for_slopes:  # What short runs leave of the ends hardly moves a slope.
            lengths = [2 * depth, math.ceil(2 * depth / _LONG_OVER_SHORT)]
        elif sweep.must_measure_ends:
            checks, (fewest, most) = (sweep.qubits or 2 * depth**2) // 2, _LONG_ESTIMATES
            long = min(max(_LONG_ESTIMATE_DETECTORS // checks, fewest * depth), most * depth)
            lengths = [long, math.ceil(long / _LONG_OVER_SHORT)]
        return list(dict.fromkeys(map(sweep.bases[basis].nearest_rounds, lengths)))

    def _length(self, sweep: Sweep, basis: str, flips_per_round: float) -> int:
        depth = sweep.depth(basis)
        long_enough, longest = _CURVE_LENGTH_LIMITS if self._for_curves else _LENGTH_LIMITS
        most_flips = {k: _MOST_FLIPS if k <= long_enough else _BEST_FLIPS for k in _LENGTHS}
        allowed = (k for k in _LENGTHS if k <= longest and k * depth * flips_per_round <= most_flips[k])
        return sweep.bases[basis].nearest_rounds(depth * max(allowed, default=1))

    def shortest(self, sweep: Sweep, basis: str) -> int:
        """The fewest rounds that a long run is given."""
        return self._length(sweep, basis, math.inf)

    def spent_on(self, sweep: Sweep) -> float:
        """The CPU seconds of all its shots so far."""
        return sum(self.budget.spent_on(task) for (setting, *_), task in self._tasks.items() if setting.sweep is sweep)

    def _expected_flips(self, setting: Setting, basis: str) -> float:
        """The flips a round at a new interval: the sweep's guess, corrected by the nearest measurement."""
        guess = setting.sweep.bases[basis].flips_per_round
        runs = [rate.long_runs.get(basis) for other, rate in self.known.items() if other.sweep is setting.sweep]
        telling = [run for run in runs if run and run.errors >= TELLING_ERRORS and not run.flag and guess(run["dt"])]
        if not telling:
            return math.inf if setting.sweep.starts_short and not runs else guess(setting.interval)
        nearest = min(telling, key=lambda run: abs(math.log(run["dt"] / setting.interval)))
        correction = nearest.rate("r").value / guess(nearest["dt"])
        # A guess that is about right is kept, so that chance does not pick another length on a second search.
        return guess(setting.interval) * 4.0 ** round(math.log(correction, 4))

    def lengths(self, setting: Setting, basis: str) -> list[int]:
        """The rounds of its long run, and of a short one that has only just a bulk between its ends."""
        sweep = setting.sweep
        if self.is_estimated(sweep):
            return self._estimated_lengths(sweep, basis)
        if (setting, basis) not in self._rounds:
            self._rounds[setting, basis] = self._length(sweep, basis, self._expected_flips(setting, basis))
        long, short = self._rounds[setting, basis], self.shortest(sweep, basis)
        if long <= short:
            short = sweep.bases[basis].nearest_rounds((sweep.depth(basis) + 1) // 2)
        if short < long:
            return [long, short]
        # No shorter run has whole periods of its pattern and its removal, so a longer one must show the ends.
        return [long, sweep.bases[basis].nearest_rounds(2 * long)] if sweep.must_measure_ends else [long]

    def _task(self, setting: Setting, basis: str, rounds: int, **limits: int | None) -> sinter.Task:
        (sweep, interval), is_estimated = setting, self.is_estimated(setting.sweep)
        if (key := (setting, basis, rounds, is_estimated)) not in self._tasks:
            if is_estimated and not sweep.suits_matching and sweep.code:
                sweep = dataclasses.replace(sweep, labels={**(sweep.labels or {}), **to_terms(ends="light")})
            experiment = sweep.experiment(basis, interval, rounds)
            task = complete_task(experiment, self.budget.collector.decoder)
            if self._folder:
                write_text(self._folder / experiment.file_name(), f"{task.circuit}\n")
            if is_estimated:
                nearby = interval * (1 + sweep.nearby_step)
                task = ReplicaTask(task, sweep.experiment(basis, nearby, rounds) if self._for_curves else None)
            self._tasks[key] = task
        self._tasks[key].collection_options = sinter.CollectionOptions(**limits)
        return self._tasks[key]

    def _weight(self, setting: Setting, basis: str) -> float:
        """A basis's rate over the mean of all, as far as that is known."""
        runs = self.known[setting].long_runs if setting in self.known else {}
        if len(runs) < len(setting.sweep.bases):
            return 1
        return runs[basis].rate("r").value / statistics.mean(run.rate("r").value for run in runs.values())

    def _runs(self, setting: Setting, basis: str, errors: float, *, is_rough: bool) -> list[sinter.Task]:
        sweep, lengths = setting.sweep, self.lengths(setting, basis)
        if self.is_estimated(sweep):
            replicas = errors * self._weight(setting, basis) / _ERRORS_PER_REPLICA
            counts = {rounds: max(FEWEST_REPLICAS, math.ceil(replicas * rounds / lengths[0])) for rounds in lengths}
            return [self._task(setting, basis, rounds, max_shots=counts[rounds]) for rounds in lengths]
        long, runs = lengths[0], self.known[setting].long_runs.values() if setting in self.known else ()
        # A basis that seldom fails need only have the shots in which both together fail often enough.
        flips = sum(max(run.flips, run.flips_sigma) / run["r"] for run in runs)
        flips = flips or sum(each.flips_per_round(setting.interval) for each in sweep.bases.values())
        shots = math.ceil(errors / min(max(long * flips, 1e-15), _BEST_FLIPS))
        is_about_to_grow = sweep.starts_short and long == self.shortest(sweep, basis)
        if not runs or (is_rough and (is_about_to_grow or long >= _ROUGH_LENGTH * sweep.depth(basis))):
            del lengths[1:]
        wanted = {rounds: max(TELLING_ERRORS, math.ceil(errors * min(1, rounds / long))) for rounds in lengths}
        return [self._task(setting, basis, x, max_errors=wanted[x], max_shots=shots) for x in lengths]

    def _resize(self, setting: Setting, basis: str, run: Point) -> bool:
        """Gives the long run another length if it saturates, or could be far longer. Returns whether it did."""
        sweep, rounds, rate = setting.sweep, self._rounds[setting, basis], run.rate("r")
        if run.errors < TELLING_ERRORS or self._resizes[setting] >= _MOST_RESIZES:
            return False
        length = rounds
        if run.flag:
            self._saturated.add((setting, basis, rounds))
            length = self._length(sweep, basis, max(rate.low, _SATURATED_FLIPS / rounds))
        elif self._length(sweep, basis, rate.high) >= 2 * rounds or rate.low * rounds > 1.2 * _MOST_FLIPS:
            flips = rate.value  # A length that looked saturated would look so again, since its shots are resumed.
            while (setting, basis, length := self._length(sweep, basis, flips)) in self._saturated and length > rounds:
                flips *= 1.2
        self._rounds[setting, basis] = length
        self._resizes[setting] += length != rounds
        return length != rounds

    def _switch_if_rare(self, sweep: Sweep, tasks: Mapping[Setting, Mapping[str, Sequence[sinter.Task]]]) -> None:
        """Goes over to the estimate if errors are rare, and a typical interval takes long for each of them."""
        costs, flips = [], []
        for setting in (each for each in tasks if each.sweep is sweep):
            runs = self.known[setting].long_runs
            if len(runs) < len(sweep.bases) or min(run.shots for run in runs.values()) < TELLING_ERRORS:
                return
            errors_a_second = (
                (run.errors + 0.5) / self.budget.spent_on(tasks[setting][b][0]) for b, run in runs.items()
            )
            costs.append(len(runs) / sum(errors_a_second))
            flips += [max(run.flips, run.flips_sigma) / run["r"] for run in runs.values()]
        is_rare = statistics.median(costs) > _COSTLY_ERROR_SECONDS and statistics.median(flips) < _RARE_FLIPS_PER_ROUND
        if is_rare and self.budget.left > _SHORTEST_ESTIMATE and not self.why_not_estimated(sweep):
            self._is_estimated[sweep] = True
            for setting in [each for each in self.known if each.sweep is sweep]:
                del self.known[setting]
                self._errors.pop(setting, None)

    def measure(
        self, errors: Mapping[Setting, float], *, work: float, label: str, rough: Sequence[Setting] = ()
    ) -> None:
        """Samples towards so many errors at each setting, in both bases together, for at most this much work.

        Args:
            rough: The settings that can do without their short runs, where the ends of the long ones weigh little.
        """
        tasks = {
            setting: {
                basis: self._runs(setting, basis, count, is_rough=setting in rough) for basis in setting.sweep.bases
            }
            for setting, count in errors.items()
        }
        every_task = [task for by_basis in tasks.values() for runs in by_basis.values() for task in runs]
        stats = iter(self.budget.collect(every_task, work=work, label=label))
        for setting, by_basis in tasks.items():
            is_estimated, is_planned = self.is_estimated(setting.sweep), setting in self.known
            rate = Rate({basis: [next(stats) for _ in runs] for basis, runs in by_basis.items()})
            for stat in (stat for runs in rate.stats.values() for stat in runs if is_estimated):
                replicas = replicas_in(stat.custom_counts)
                if len(replicas) >= FEWEST_REPLICAS and (pooled := pool_replicas(replicas)).is_withheld:
                    raise InputError(f"errors are too rare to count, and {pooled.notes[0]}.")
            resized = [self._resize(setting, *each) for each in rate.long_runs.items() if not is_estimated]
            is_met = not any(self.budget.lacks(task) for runs in by_basis.values() for task in runs)
            is_complete = is_met and (is_planned or is_estimated) and not any(resized)
            self.known[setting] = dataclasses.replace(rate, is_complete=is_complete, is_resized=any(resized))
        for sweep in dict.fromkeys(setting.sweep for setting in tasks):
            if not self.is_estimated(sweep):
                self._switch_if_rare(sweep, tasks)

    def _is_known(self, setting: Setting, sigma: float) -> bool:
        if (rate := self.known.get(setting)) is None or rate.is_resized:
            return False
        is_saturated = rate.is_saturated and math.isnan(rate.value) and rate.is_complete
        return is_saturated or (rate.sampling_sigma <= sigma and rate.is_complete)

    def measure_to(
        self, settings: Sequence[Setting], *, sigma: float, reserve: float = 0, label: str, is_rough: bool = False
    ) -> bool:
        """Samples until each rate's logarithm has this standard deviation, or the budget is down to `reserve`.

        Returns whether they all have, or saturate.
        """
        while lacking := [each for each in dict.fromkeys(settings) if not self._is_known(each, sigma)]:
            for setting in lacking:
                rate, errors = self.known.get(setting), self._errors.get(setting, _ERROR_VARIANCE / sigma**2)
                if rate and rate.is_complete:
                    errors *= min(_MAX_ERROR_GROWTH, 1.1 * (rate.sampling_sigma / sigma) ** 2)
                self._errors[setting] = errors
            work = min(_PASS_WORK, self.budget.left - reserve)
            self.measure(
                {x: self._errors[x] for x in lacking}, work=work, label=label, rough=lacking if is_rough else ()
            )
            if self.budget.left <= reserve:
                break
        return all(self._is_known(each, sigma) for each in settings)

    def slopes_pay(self, setting: Setting, rate: float, *, precision: float, work: float) -> bool:
        """Whether slopes would place a best interval near this one for less work, if the rate there is as given."""
        sweep, basis = setting.sweep, max(setting.sweep.bases, key=setting.sweep.depth)
        lengths = self._estimated_lengths(sweep, basis)
        if work < _SLOPE_SET_UP or rate * setting.interval * lengths[0] > _MOST_ESTIMATED_FLIPS:
            return False
        if self.why_not_estimated(sweep):
            return False
        run = complete_task(sweep.experiment(basis, setting.interval, lengths[0]), self.budget.collector.decoder)
        wanted = _SLOPE_REPLICAS / precision**2 * (_TWO_LENGTHS_FACTOR if len(lengths) > 1 else 1)
        replicas = max(wanted, 2 * FEWEST_REPLICAS * len(sweep.bases) * len(lengths))
        return _SLOPE_SET_UP + replicas * self.budget.cost(ReplicaTask(run)) < work

    def afresh(self, setting: Setting, labels: Mapping[str, Any]) -> Setting:
        """The same under more metadata, so that its shots are fresh. What is known of its lengths is kept."""
        fresh = setting._replace(sweep=dataclasses.replace(setting.sweep, labels=labels))
        self._is_estimated[fresh.sweep] = self.is_estimated(setting.sweep)
        self._rounds |= {(fresh, basis): self.lengths(setting, basis)[0] for basis in setting.sweep.bases}
        return fresh
