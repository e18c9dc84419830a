"""Measures the rates of candidates: by counting, or by the estimate of rare failures where that would take too long."""

import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sinter
import stim

from qectempo.analysis import Estimate, Point
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.stats import FEWEST_REPLICAS, SATURATED, Z95, DerivedPoint, end_rounds, total_points
from qectempo.circuits import Experiment, InputError
from qectempo.circuits.records import Kind, key_of, kind_of
from qectempo.sinter_tasks import Collector
from qectempo.sinter_tasks.rare import MAX_DETECTORS
from qectempo.studies.search import Counting, Estimating, Request

from ._candidates import BASES, Candidate, Candidates
from ._guess import Guesses

_RARE_FLIPS = 5e-6  # A round. Below this, an estimate is cheaper than a count.
_BEST_FLIPS = 0.3  # A run with about so many tells most.
_OVERSTATED = 4  # Where runs are short, the closed form is about so many times too high.
_LONGEST = 10  # A long run has at most this many times the rounds of a short one, and at least twice.
_ESTIMATED_LENGTH = 2
_FEWEST_ERRORS = 20
_SPREAD_OF_A_REPLICA = 0.2
_COST_OF_AN_ERROR = (
    1.5  # The variance of a rate is about this much over its errors, since long runs are partly saturated.
)
_MOST_GROWTH = 6
_PASS_SECONDS = 15


class Measured(NamedTuple):
    """A rate of X and Z together.

    Attributes:
        sigma: The standard deviation of its logarithm, from sampling and from what the ends of its runs may add.
        sampling_sigma: The part of that which more shots would narrow.
        to_compare: The rate, or the most that its ends allow if a long run saturated and left only the short one.
    """

    rate: float
    sigma: float
    sampling_sigma: float
    to_compare: float
    by_basis: Mapping[str, Point]

    @property
    def estimate(self) -> Estimate:
        """With its confidence interval."""
        return Estimate.lognormal(math.log(self.rate), self.sigma)


def estimated_detectors(candidate: Candidate) -> int:
    """Those of the run from which its rate would be estimated."""
    return _ESTIMATED_LENGTH * max(map(candidate.depth, BASES)) * candidate.qubits // 2


def _point(stat: sinter.TaskStats) -> Point | None:
    metadata = stat.json_metadata
    if kind_of(metadata) is Kind.CLOSED_LOOP:  # Its rounds vary, so its length is counted in the longest interval.
        interval, total_time = metadata[key_of("dt_low")], metadata[key_of("total_time")]
        values = {"d": metadata["d"], "dt": interval, "T": total_time, "r": total_time / interval}
        return Point(shots=stat.shots, errors=stat.errors, values=values) if stat.shots else None
    try:
        return sweep_groups([stat])[0].points[0]
    except InputError:  # It has no shots yet, or too few replicas.
        return None


def rate_of(stats: Iterable[sinter.TaskStats]) -> Measured | None:
    """From the runs of one candidate in both bases. None if they have no errors yet, or if they saturate."""
    points: dict[str, list[Point]] = {basis: [] for basis in BASES}
    for stat in stats:
        if point := _point(stat):
            points[stat.json_metadata[key_of("basis")]].append(point)
    totals = total_points(*points.values())
    if not totals or totals[0].flag or not isinstance(total := totals[0], DerivedPoint):
        return None
    sampling = total.flips_sigma / total.flips
    rate, ends = total.flips / total["T"], end_rounds(total) * total.end_weight
    has_saturated = any(point.flag == SATURATED for runs in points.values() for point in runs)
    to_compare = rate * math.exp(Z95 * ends) if has_saturated else rate
    return Measured(rate, math.hypot(sampling, ends), sampling, to_compare, dict(zip(BASES, total.parts, strict=True)))


@dataclass(frozen=True)
class _Labelled(Experiment):
    """An experiment under more metadata. That makes it a task of its own, whose shots no other has seen."""

    memory: Experiment
    labels: Mapping[str, Any]

    def circuit(self) -> stim.Circuit:
        return self.memory.circuit()

    def terms(self) -> dict[str, Any]:
        return {**self.memory.metadata(), **self.labels}

    def file_name(self) -> str:
        """No file has it, so it need not fit one."""
        return str(self.metadata())


class Rates:
    """What has been measured of each candidate.

    Args:
        labels: More metadata for the tasks of some candidates.
    """

    def __init__(
        self,
        candidates: Candidates,
        collector: Collector,
        guesses: Guesses | None = None,
        labels: Mapping[Candidate, Mapping[str, Any]] | None = None,
    ) -> None:
        self.candidates, self.guesses = candidates, guesses or Guesses(candidates)
        self._collector, self._labels = collector, labels or {}
        self._counting, self._estimating = Counting(collector, None), Estimating(collector, None)
        self.measured: dict[Candidate, Measured] = {}
        self.stats: dict[Candidate, list[sinter.TaskStats]] = {}
        self._efforts: dict[Candidate, float] = {}  # The errors, or the replicas, that were last asked for.
        self._saturated: set[Candidate] = set()

    def _flips(self, candidate: Candidate) -> float:
        return sum(self.guesses.plain_flips(candidate, basis) for basis in BASES)

    def is_rare(self, candidate: Candidate) -> bool:
        """Whether its errors are too rare to count."""
        return self._flips(candidate) < _RARE_FLIPS

    def why_not_estimated(self, candidate: Candidate) -> str | None:
        """Why the estimate of rare failures cannot take it, or None if it can."""
        if candidate.recheck:
            return "a closed loop has no estimate"
        if self.candidates.noise.leakage:
            return "their estimate does not simulate leakage"
        if estimated_detectors(candidate) > MAX_DETECTORS:
            return f"a run has over {MAX_DETECTORS:,} detectors, the limit for an estimate"
        return None if self._collector.can_estimate() else "this decoder cannot be used for an estimate"

    def is_estimated(self, candidate: Candidate) -> bool:
        """Whether they are, and can be estimated."""
        return self.why_not_estimated(candidate) is None and self.is_rare(candidate)

    def lengths(self, candidate: Candidate, basis: str) -> list[int]:
        """The rounds of its long run, and of the short one that shows what the ends add."""
        period = self.candidates.period(candidate)
        short = period * math.ceil(candidate.depth(basis) / period)
        if self.is_estimated(candidate):
            return [_ESTIMATED_LENGTH * short, *([short] if self.candidates.has_heavy_ends else [])]
        flips = max(self.guesses.plain_flips(candidate, basis), 1e-300)
        return [short * max(2, min(_LONGEST, round(_OVERSTATED * _BEST_FLIPS / flips / short))), short]

    def _requests(self, candidate: Candidate, *, is_rough: bool) -> list[Request]:
        effort, requests = self._efforts[candidate], []
        known = self.measured.get(candidate)
        flips = known.rate * candidate.interval if known else self.guesses.rate(candidate) * candidate.interval
        for basis in BASES:
            long, *others = self.lengths(candidate, basis)
            for rounds in (long, *others[: not is_rough or long < _LONGEST * min(others, default=0) / 2]):
                memory = self.candidates.memory(candidate, basis, rounds)
                if candidate in self._labels or candidate.recheck:
                    memory = _Labelled(memory, self._labels.get(candidate, {}))
                errors, shots = None, math.ceil(effort)
                if not self.is_estimated(candidate):
                    # A basis that seldom fails need only have the shots in which both together would fail enough.
                    errors = max(_FEWEST_ERRORS, math.ceil(effort * rounds / long))
                    shots = math.ceil(effort / min(max(flips * long, 1e-15), _BEST_FLIPS))
                requests.append(Request(basis, candidate.interval, rounds, memory, errors, shots))
        return requests

    def _raise_effort(self, candidate: Candidate, sigma: float) -> None:
        if self.is_estimated(candidate):
            needed = max(FEWEST_REPLICAS, (_SPREAD_OF_A_REPLICA / sigma) ** 2)
        else:
            needed = _COST_OF_AN_ERROR / sigma**2
        before, known = self._efforts.get(candidate, 0), self.measured.get(candidate)
        growth = _MOST_GROWTH if known is None else min(_MOST_GROWTH, 1.1 * (known.sampling_sigma / sigma) ** 2)
        self._efforts[candidate] = before * growth if before else needed

    def _take(self, candidate: Candidate, stats: list[sinter.TaskStats]) -> None:
        self.stats[candidate] = stats
        if found := rate_of(stats):
            self.measured[candidate] = found
            for basis, point in found.by_basis.items():
                if point.flag is None and point.flips > 3 * point.flips_sigma:
                    self.guesses.learn(candidate, basis, point.flips / point["r"])
        elif any(point and point.flag == SATURATED and point.errors >= _FEWEST_ERRORS for point in map(_point, stats)):
            self.measured.pop(candidate, None)
            self._saturated.add(candidate)

    def _is_known(self, candidate: Candidate, sigma: float) -> bool:
        known = self.measured.get(candidate)
        return candidate in self._saturated or (known is not None and known.sampling_sigma <= sigma)

    def measure(
        self, wanted: Sequence[Candidate], *, sigma: float, end: float, label: str, is_rough: bool = False
    ) -> bool:
        """Samples until each rate has this relative standard deviation, or until `end`. Returns whether they all have.

        A rough measurement leaves out the short runs where the ends of the long ones weigh little.
        """
        is_behind: set[Candidate] = set()
        while lacking := [each for each in dict.fromkeys(wanted) if not self._is_known(each, sigma)]:
            for candidate in (each for each in lacking if each not in is_behind):
                self._raise_effort(candidate, sigma)
            for measurer, is_estimated in ((self._counting, False), (self._estimating, True)):
                own = [each for each in lacking if self.is_estimated(each) == is_estimated]
                requests = {each: self._requests(each, is_rough=is_rough) for each in own}
                if not requests:
                    continue
                seconds = max(0.01, min(end - time.monotonic(), _PASS_SECONDS))
                results = iter(
                    measurer.measure(list(itertools.chain(*requests.values())), seconds=seconds, label=label)
                )
                for candidate, asked in requests.items():
                    is_complete = [next(results).is_complete for _ in asked]
                    (is_behind.discard if all(is_complete) else is_behind.add)(candidate)
                    self._take(candidate, measurer.stats(asked))
            if time.monotonic() >= end:
                break
        return all(self._is_known(each, sigma) for each in wanted)

    def anew(self, labels: Mapping[Candidate, Mapping[str, Any]]) -> "Rates":
        """One that knows nothing yet, and whose shots are all fresh, since its tasks have these labels."""
        return Rates(self.candidates, self._collector, self.guesses, labels)
