"""Estimates the failure probability of circuits: by counting where that is cheap, and else by annealing."""

import math
import os
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import sinter
import stim

from qectempo.analysis import Estimate, Point, plot_budget, save_plot
from qectempo.analysis.showing import Block, Table, notes
from qectempo.analysis.stats import (
    FEWEST_REPLICAS,
    Z95,
    Pooled,
    Result,
    Results,
    budget_json,
    budget_table,
    counted_budget,
    pool_replicas,
)
from qectempo.circuits import Experiment, InputError
from qectempo.circuits.experiments import circuit_files
from qectempo.circuits.records import replicas_in
from qectempo.circuits.support import as_list, check_number, warn, with_options
from qectempo.sinter_tasks import tasks_from_files
from qectempo.sinter_tasks.collection import Sampling
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.sinter_tasks.sampling import complete_task
from qectempo.studies.measuring import Budget
from qectempo.studies.reporting import RESULT_FORMAT, keeps_record

_WORK_PER_CIRCUIT, _PILOT_WORK = 1200, 0.15  # In CPU seconds.
_CHEAP_SECONDS = 5  # Counting is chosen if it takes less CPU time than this.
_PILOT_SHOTS, _PILOT_SHARE = 50, 0.1  # A large circuit gets so many, within this share of the time.
_CHEAP_SHOTS = 20_000  # Or if it takes fewer shots than this, which the first few replicas would decode anyway.
_FIRST_REPLICAS = 24  # With fewer, stopping as soon as they agree would favour a spread that is small by luck.
_MOST_GROWTH, _LEAST_GROWTH = 4, 1.15
_FINEST_PRECISION = 0.005
_LABEL_WIDTH = 24

Source: TypeAlias = str | os.PathLike[str] | stim.Circuit | Experiment | sinter.Task


@dataclass(frozen=True, kw_only=True, repr=False)
class Failure(Result):
    """How often one circuit fails.

    Attributes:
        name: Its file, or else its metadata or its number.
        probability: The probability that a shot fails, p_L. None if no error was seen, if the replicas are too few or
            disagree, or if an estimate would be wrong. The notes then say why.
        confidence_interval: Its 95% confidence interval. Where no error was counted it is an upper limit.
        budget: For each source of noise, the faults in a failure beyond those of an average shot. That is
            d ln p_L / d ln p for that source, with the decoder's weights held fixed.
        method: "counted" or "annealed".
        replicas: The independent replicas behind the budget, and behind an annealed probability.
        seconds: The CPU time that it took. With a seed it is None, so that the whole result repeats.
        notes: What a reader of these numbers should know.
    """

    name: str
    probability: float | None
    confidence_interval: tuple[float, float] | None
    budget: Mapping[str, Estimate]
    method: str
    replicas: int
    seconds: float | None
    notes: tuple[str, ...]

    _SHOWN = ("file", "p_L", "method")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The row that `qectempo estimate --json` prints.
        """
        return {
            "file": self.name,
            "p_L": self.probability,
            "p_L_interval": self.confidence_interval and list(self.confidence_interval),
            **budget_json(self.budget),
            **{key: getattr(self, key) for key in ("method", "replicas", "seconds")},
            "notes": list(self.notes),
        }


class Failures(Results[Failure]):
    """A list with the `Failure` of each circuit."""

    def to_json(self) -> dict[str, Any]:
        return RESULT_FORMAT | super().to_json()

    def _blocks(self) -> Iterator[Block]:
        columns: dict[str, Sequence[object]] = {
            "circuit": [each.name for each in self],
            "p_L of a shot [95% interval]": list(map(_probability_cell, self)),
            "method": [each.method for each in self],
            "CPU s": [each.seconds and round(each.seconds) for each in self],
        }
        yield Table.of_columns("", columns)
        yield from budget_table("circuit", {each.name: each.to_json() for each in self})
        yield from (note for each in self for note in notes(each.notes, each.name))


def _probability_cell(failure: Failure) -> object:
    if failure.confidence_interval is None:
        return "none: see the note"
    if failure.probability is None:
        return f"below {failure.confidence_interval[1]:.1e}"
    return Estimate(failure.probability, *failure.confidence_interval)


@dataclass
class _Circuit:
    """One circuit's progress."""

    name: str
    task: sinter.Task
    replica_task: ReplicaTask
    precision: float
    counts: sinter.TaskStats | None = None
    is_counted: bool = False
    pooled: Pooled | None = None
    replica_seconds: float = 0
    stored_replicas: int = 0  # Those that `pooled` leaves out included.

    @property
    def errors_needed(self) -> int:
        return math.ceil((Z95 / self.precision) ** 2)

    def replicas_needed(self) -> int:
        """How many replicas to have next. It is no more than there are, once the precision is met."""
        if self.pooled and self.pooled.is_withheld and self.pooled.count >= FEWEST_REPLICAS:
            return self.pooled.count
        if self.pooled and not self.pooled.is_checked:
            return self.pooled.count + 1  # The new one looks for rare failures that those before it may have missed.
        if self.is_counted:
            return FEWEST_REPLICAS  # They only give the budget.
        if self.pooled is None or self.pooled.count < _FIRST_REPLICAS:
            return _FIRST_REPLICAS
        shortfall = (
            math.inf if self.pooled.noise is None else Z95 * self.pooled.noise / max(self.precision, _FINEST_PRECISION)
        )
        if shortfall <= 1:
            return self.pooled.count
        return math.ceil(self.pooled.count * min(_MOST_GROWTH, max(_LEAST_GROWTH, shortfall**2)))

    @property
    def wants_replicas(self) -> bool:
        return self.replicas_needed() > (self.pooled.count if self.pooled else 0)

    def _budget(self) -> Mapping[str, Estimate]:
        if self.pooled and self.pooled.log_sigma is not None:
            return self.pooled.budget
        return counted_budget(self.counts.custom_counts, self.counts.errors) if self.counts else {}

    def result(self, *, is_timed: bool) -> Failure:
        counts, pooled = self.counts, self.pooled
        probability, bounds, notes = None, None, []
        is_counted = self.is_counted or pooled is None
        if is_counted and counts is not None and counts.shots:
            counted = Point(shots=counts.shots, errors=counts.errors, values={}).probability
            probability, bounds = counted.value if counts.errors else None, (counted.low, counted.high)
            if counts.errors < self.errors_needed:
                notes.append(f"the time ran out at {counts.errors:,} errors in {counts.shots:,} shots")
        elif pooled is not None and pooled.log_sigma is not None:
            probability, notes = pooled.probability, list(pooled.notes)
            annealed = Estimate.lognormal(math.log(probability), pooled.log_sigma)
            bounds = annealed.low, min(1.0, annealed.high)
            if self.wants_replicas:
                notes.append("the time ran out before the precision was met; the same command goes on from here")
        elif pooled is not None:
            notes = list(pooled.notes)
        else:
            notes.append("the time ran out before anything was known")
        return Failure(
            name=self.name,
            probability=probability,
            confidence_interval=bounds,
            budget=self._budget(),
            method="counted" if is_counted else "annealed",
            replicas=pooled.count if pooled else 0,
            seconds=self.replica_seconds + (counts.seconds if counts else 0) if is_timed else None,
            notes=tuple(notes),
        )


def _named_tasks(sources: Iterable[Source], decoder: str) -> list[tuple[str, sinter.Task]]:
    named = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            files = circuit_files(source) if Path(source).is_dir() else [Path(source)]
            named += list(zip(map(str, files), tasks_from_files([source], decoder=decoder), strict=True))
        elif isinstance(source, Experiment):
            named.append((source.file_name(), complete_task(source, decoder)))
        elif isinstance(source, stim.Circuit | sinter.Task):
            task = complete_task(sinter.Task(circuit=source) if isinstance(source, stim.Circuit) else source, decoder)
            named.append((str(task.json_metadata or f"circuit {number}"), task))
        else:
            raise InputError(f"`circuits` holds a {type(source).__name__}; give paths, circuits, experiments or tasks.")
    if not named:
        raise InputError("there is nothing to estimate; give at least one circuit.")
    return named


def _count(circuits: Sequence[_Circuit], budget: Budget) -> None:
    """Counts for a moment, and then to the end wherever that shows it to be cheap."""

    def collect(chosen: Sequence[_Circuit], work: float, shots: int | None = None) -> None:
        for each in chosen:
            each.task.collection_options = sinter.CollectionOptions(max_errors=each.errors_needed, max_shots=shots)
        found = budget.collect([each.task for each in chosen], work=work, label="counting")
        for each, stat in zip(chosen, found, strict=True):
            each.counts = stat

    for circuit in circuits:
        collect([circuit], _PILOT_WORK)
        if circuit.counts and circuit.counts.shots < _PILOT_SHOTS:
            collect([circuit], _PILOT_SHARE * budget.left, _PILOT_SHOTS)
        if (counts := circuit.counts) and counts.errors:
            pilots_to_go = (circuit.errors_needed - counts.errors) / counts.errors
            is_quick = pilots_to_go * budget.spent_on(circuit.task) < _CHEAP_SECONDS
            circuit.is_counted = is_quick or pilots_to_go * counts.shots < _CHEAP_SHOTS
    if cheap := [circuit for circuit in circuits if circuit.is_counted]:
        collect(cheap, budget.left)


def _anneal(circuits: Sequence[_Circuit], budget: Budget) -> None:
    while wanting := [each for each in circuits if each.wants_replicas]:
        for circuit in wanting:
            wanted = (
                circuit.replicas_needed() + circuit.stored_replicas - (circuit.pooled.count if circuit.pooled else 0)
            )
            circuit.replica_task.collection_options = sinter.CollectionOptions(max_shots=wanted)
        found = budget.collect([each.replica_task for each in wanting], work=budget.left, label="annealing")
        for circuit, stat in zip(wanting, found, strict=True):
            circuit.replica_seconds, circuit.stored_replicas = stat.seconds, stat.shots
            if replicas := replicas_in(stat.custom_counts):
                circuit.pooled = pool_replicas(replicas)
        if budget.left <= 0:
            return


@with_options
@keeps_record
def estimate(
    circuits: Source | Iterable[Source],
    *,
    out: str | os.PathLike[str] | None = None,
    precision: float = 0.1,
    max_seconds: float | None = None,
    sampling: Sampling,
) -> Failures:
    """Estimates the probability that a shot of each circuit fails, however rare that is, and its error budget.

    Args:
        circuits: Circuit files, or folders of them. Python also takes circuits, experiments and sinter tasks.
        out: A folder for result.json, stats.csv, estimates.jsonl and budget.png. A second call on it resumes.
        precision: Sampling stops when the 95% confidence interval is within this fraction.
        max_seconds: The time for all circuits together. By default the limit is one of work, of about 1,200
            CPU-seconds for each.
        sampling: The decoder and the workers.

    Returns:
        One result for each circuit, in their order.

    Examples:
        >>> circuit = stim.Circuit.generated(
        ...     "repetition_code:memory", distance=9, rounds=1, before_round_data_depolarization=1.5e-4
        ... )
        >>> (result,) = estimate(circuit, processes=1)
        >>> print(f"{result.probability:.0e}")  # Five or more of nine flips, each with probability 1e-4.
        1e-18
    """
    if check_number("precision", precision) < _FINEST_PRECISION:
        warn(f"an annealed estimate is no more precise than {_FINEST_PRECISION:.1%}, so it stops there.")
    work = [
        _Circuit(name, task, ReplicaTask(task), precision)
        for name, task in _named_tasks(as_list(circuits), sampling.decoder)
    ]
    with Budget.opened(sampling, out, work=_WORK_PER_CIRCUIT * len(work), max_seconds=max_seconds) as budget:
        _count(work, budget)
        _anneal(work, budget)
    results = Failures(circuit.result(is_timed=sampling.seed is None) for circuit in work)
    budgets = {textwrap.fill(Path(each.name).stem, _LABEL_WIDTH): each.budget for each in results if each.budget}
    if out is not None and budgets:
        save_plot(Path(out, "budget.png"), lambda ax: plot_budget(ax, budgets))
    return results
