"""The answer: the bare qubit, the square patch with no wait, and what each lever then adds."""

import collections
import itertools
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sinter

from qectempo import analysis
from qectempo.analysis import Estimate, Optimum
from qectempo.analysis.showing import Block, Table, Text, notes
from qectempo.analysis.stats import Result, json_pair
from qectempo.circuits import InputError, Memory, Patch, write_circuits
from qectempo.circuits.codes import BASES
from qectempo.circuits.experiments import circuit_files
from qectempo.circuits.records import Kind, key_of, kind_of, to_terms
from qectempo.circuits.support import time_text
from qectempo.circuits.timing import EVERY_CHECK, as_pattern, pattern_text
from qectempo.studies.measuring import Rate, Sweep
from qectempo.studies.reporting import About
from qectempo.studies.search import ABOVE_THRESHOLD, MEASURED, TIME_RAN_OUT, Answer, recommendation_of

from ._candidates import INTERVAL, Candidate
from ._comparison import LEAST_GAIN

BARE, BASELINE = "bare qubit", "no wait"
_NO_GAIN = "gains nothing"
_LABEL_WIDTH = 32
_OUR_NAME = re.compile(r"T=[^,]+,b=[XZ],.*\bd=\d+,")  # Only an earlier search's circuits are cleared away.
_EXPLANATION = (
    "Each step is the best with its lever and all those above it, and its gain is over the step above. "
    "Rates are from shots that had no part in the choice. Brackets are 95% intervals."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Rung(Result):
    """One step of a ladder.

    Attributes:
        step: "bare qubit", "no wait", "interval", or the name of the lever that is set free here.
        rate: R_X + R_Z, from shots that had no part in choosing the schedule. None if it could not be measured.
        schedule: The best with this lever and all those before it. None for the bare qubit.
        gain: Over the step before. None where the lever gains nothing, and so the schedule is the same.
        remark: Why there is no gain, or no rate.
    """

    step: str
    rate: Estimate | None
    schedule: Candidate | None = None
    gain: Estimate | None = None
    remark: str = ""

    _SHOWN = ("step", "rate", "gain", "remark")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            One row of the "ladder" that `qectempo optimize --qubits N --json` prints.
        """
        schedule = self.schedule and self.schedule.to_json()
        numbers = json_pair("rate", self.rate) | json_pair("gain", self.gain)
        return {"step": self.step, **numbers, "schedule": schedule, "remark": self.remark}


def labels_of(step: str, candidate: Candidate) -> dict[str, Any]:
    """The metadata of the fresh shots of the candidate that first wins at a step. With it, `rungs_of` needs no more."""
    return to_terms(ladder_step=step.replace(" ", "-"), readout_time=candidate.readout)


def _candidate(metadata: Mapping[str, Any]) -> Candidate:
    rows, columns = (metadata.get(key_of(name), metadata["d"]) for name in ("bit_distance", "phase_distance"))
    rechecks = kind_of(metadata) is Kind.CLOSED_LOOP
    return Candidate(
        code=Patch(rows, columns),
        interval=metadata[key_of("dt_low" if rechecks else "interval")],
        pattern=as_pattern(metadata.get(key_of("pattern"), EVERY_CHECK)),
        readout=metadata.get(key_of("readout_time")),
        removal=metadata.get(key_of("leakage_removal")),
        soft=key_of("soft_readout") in metadata,
        recheck=rechecks,
    )


def rungs_of(
    stats: Iterable[sinter.TaskStats],
    *,
    levers: Mapping[str, str | None],
    bare_rate: float,
    unsettled: Mapping[str, str] | None = None,
) -> list[Rung]:
    """The ladder that some fresh shots give.

    Args:
        levers: Each in its order, with why it could not be used, or None.
        unsettled: For the steps whose search could not show that they gain nothing, the reason.
    """
    by_step: dict[str, dict[Candidate, list[sinter.TaskStats]]] = collections.defaultdict(dict)
    for stat in stats:
        step = stat.json_metadata[key_of("ladder_step")].replace("-", " ")
        by_step[step].setdefault(_candidate(stat.json_metadata), []).append(stat)
    rungs = [Rung(step=BARE, rate=Estimate(bare_rate, bare_rate, bare_rate))]
    for step, why_not in ({BASELINE: None, INTERVAL: None} | dict(levers)).items():
        before, without_gain = rungs[-1], (unsettled or {}).get(step, _NO_GAIN)
        if step not in by_step:
            remark = f"not tried: {why_not}" if why_not else without_gain
            rungs.append(Rung(step=step, rate=before.rate, schedule=before.schedule, remark=remark))
            continue
        if len(by_step[step]) > 1:
            raise InputError(f"the stats hold the step {step} of two different searches; give those of one.")
        ((candidate, runs),) = by_step[step].items()
        rate = Rate({b: [run for run in runs if run.json_metadata[key_of("basis")] == b] for b in BASES}).estimate
        gain = before.rate / rate if before.schedule and before.rate is not None and rate is not None else None
        remark = "too few errors, or too many, for a rate" if rate is None else ""
        if gain is not None and gain.value < 1 + LEAST_GAIN:  # The search was lucky, and the simpler one wins the tie.
            rungs.append(Rung(step=step, rate=before.rate, schedule=before.schedule, remark=without_gain))
            continue
        if gain is not None and gain.low <= 1:
            remark = "fresh shots leave the gain in doubt"
        rungs.append(Rung(step=step, rate=rate, schedule=candidate, gain=gain, remark=remark))
    return rungs


def schedule_text(schedule: Candidate, time: Callable[[float], str]) -> str:
    """A schedule in a few words."""
    shape = schedule.code.shape
    words = [f"{shape}x{shape}" if shape.isdecimal() else shape]
    if schedule.pattern != EVERY_CHECK:
        words.append(f"checks {pattern_text(schedule.pattern)}")
    words.append(f"{'rechecking, and at least ' if schedule.recheck else ''}every {time(schedule.interval)}")
    if schedule.readout is not None:
        words.append(f"a readout of {time_text(schedule.readout)}")
    if schedule.soft:
        words.append("analog values")
    if schedule.removal:
        words.append(f"removal every {schedule.removal} rounds".replace(" 1 rounds", " round"))
    return ", ".join(words)


def _draw(ax: Any, ladder: "Ladder") -> None:
    """Each step's rate from top to bottom, beside a line for the bare qubit."""
    bare, *steps = (rung for rung in ladder.rungs if rung.rate is not None and not rung.remark.startswith("not tried"))
    rates = [rung.rate for rung in steps if rung.rate is not None]
    values, lows, highs = ([getattr(rate, end) for rate in rates] for end in ("value", "low", "high"))
    bars = [
        [x - low for x, low in zip(values, lows, strict=True)],
        [high - x for x, high in zip(values, highs, strict=True)],
    ]
    ax.errorbar(values, range(len(steps)), xerr=bars, marker="o", markersize=5, capsize=3, linewidth=1)
    if bare.rate:
        ax.axvline(bare.rate.value, color="black", linestyle="--", linewidth=1, label="a bare qubit")
    labels = []
    for rung in steps:
        is_new = rung.gain is not None or not rung.remark
        detail = schedule_text(rung.schedule, ladder.time_text) if rung.schedule and is_new else rung.remark
        labels.append(f"{rung.step}\n{textwrap.fill(detail, _LABEL_WIDTH)}")
    ax.set_yticks(range(len(steps)), labels, fontsize="small")
    ax.set_ylim(max(len(steps), 1) - 0.5, -0.5)
    ax.set_xscale("log")
    analysis.finish_plot(ax, x=f"logical errors {ladder.rate_unit}, X + Z", y="", log_x=True)


class Ladder(Answer):
    """An `Answer` with the best schedule within a budget of qubits, and what each lever adds on the way to it.

    Args:
        rungs: The bare qubit, the square patch with no wait, its best interval, and then one for each lever.
        about: What was asked.
        stats: The fresh shots behind the rates.
        sweep: The memories of the best schedule, at any interval.
        qubits: The budget.
        memories: The X and the Z memory of the best schedule, as `machine_programs` takes them unless they recheck.
        interval_bounds: The nearest intervals that were seen to be worse than the best, on each side.
        is_complete: Whether the search and its rates met their precision in time.
        is_estimated: Whether the best rate was too rare to count.
        place: The rank of its qubits, as `place` takes it for the device with the best readout and removal.
        wanted_rate: The rate that was asked for, if the budget is the smallest that reaches one.
        notes: What a reader of these numbers should know.

    Attributes:
        best: The best schedule.
        rate: Its R_X + R_Z.
        gain: Its gain over the square patch with no wait.
        status: "measured", "time ran out", or "above threshold" if even the best schedule's runs saturate.
        chip_qubits: The chip's qubit for each of the best code's places, if it was placed.
        circuits: The files of `memories`, if they were written.
    """

    _QUESTION = "its best schedule"

    def __init__(
        self,
        rungs: Sequence[Rung],
        *,
        about: About,
        stats: Sequence[sinter.TaskStats],
        sweep: Sweep,
        qubits: int,
        memories: Sequence[Memory],
        interval_bounds: tuple[float, float],
        is_complete: bool,
        is_estimated: bool,
        place: int | None,
        wanted_rate: float | None,
        notes: tuple[str, ...],
    ) -> None:
        self.rungs, self.qubits, self.memories, self.place, self.notes = rungs, qubits, memories, place, notes
        self.is_complete, self.is_estimated, self.wanted_rate = is_complete, is_estimated, wanted_rate
        self.chip_qubits = sweep.placement.qubits if sweep.placement else None
        self.circuits: tuple[Path, ...] = ()
        self.best = best = next(rung.schedule for rung in reversed(rungs) if rung.schedule)
        bare, baseline, self.rate = rungs[0].rate, rungs[1], rungs[-1].rate
        self.gain = None if baseline.rate is None or self.rate is None else baseline.rate / self.rate
        if best == baseline.schedule and self.rate is not None:
            self.gain = Estimate(1, 1, 1)
        self.status = MEASURED if self.rate is not None else ABOVE_THRESHOLD
        if not is_complete:
            self.status = TIME_RAN_OUT
        optimum = (
            None
            if self.rate is None
            else Optimum(
                distance=sweep.distance,
                interval=Estimate(best.interval, *interval_bounds),
                near_optimal=None,
                rate=self.rate,
                gain=self.gain,
                baseline=baseline.schedule.interval if baseline.schedule else best.interval,
                edge=None,
                at_minimum=best.interval == sweep.limits.min_interval,
                curve=None,
                notes=(),
            )
        )
        result = recommendation_of(sweep, optimum, stats, status=self.status, is_estimated=is_estimated)
        result = replace(result, notes=notes, bare_rate=bare.value if bare else None)
        super().__init__([result], about=about, stats=stats, limits=sweep.limits)

    @property
    def reaches_target(self) -> bool:
        """Whether a rate was asked for, and the best schedule has it."""
        return self.wanted_rate is not None and self.rate is not None and self.rate.value <= self.wanted_rate

    @property
    def advice(self) -> str:
        """What to do, and what that gains, in a sentence or two."""
        best, bare, start = self.best, self.rungs[0].rate, f"Within {self.qubits:,} qubits,"
        if self.status == ABOVE_THRESHOLD:
            return f"{start} the noise is above the threshold, so no schedule makes a good memory."
        if self.rate is None or bare is None:
            return f"There is no answer yet ({self.status})."
        if self.reaches_target:
            start = f"To reach a rate of {self.wanted_rate:g} {self.rate_unit},"
        elif self.wanted_rate is not None:
            start = f"{start} no schedule was shown to reach {self.wanted_rate:g}; at best,"
        advice = f"{start} use {schedule_text(best, self.time_text)} ({best.qubits:,} qubits)"
        advice += f": it has {self.rate} errors {self.rate_unit}"
        if best == self.rungs[1].schedule:
            advice += ", and no lever gains anything" if self.is_complete else ", and no lever has shown a gain yet"
        elif self.gain is not None:
            advice += f", {self.gain} times fewer than the square patch with no wait"
        verdict = {True: "beats", False: "does not beat", None: "cannot be told from"}[self.rate.is_below(bare.value)]
        return f"{advice}. That {verdict} a bare qubit, which has {bare.value:.3g}."

    @property
    def caveat(self) -> str:
        """The one thing that most limits the advice."""
        if self.is_complete and self.best.recheck:
            return "Rechecking needs a decision within each cycle, whose time is not simulated."
        return super().caveat

    @property
    def options(self) -> str | None:
        """Those with which `export` and `generate` write the best schedule. None if it rechecks or has no rate."""
        best, unit = self.best, self.unit.name if self.unit else ""
        options = f"--distance {best.code.shape} --pattern {pattern_text(best.pattern)} --dt {best.interval:.12g}{unit}"
        if best.readout is not None:
            options += f" --readout {best.readout:g}us"
        if best.soft:
            options += " --soft-readout"
        if best.removal is not None:
            options += f" --set leakage_removal={best.removal}"
        if self.place is not None:
            options += f" --place {self.place}"
        return None if best.recheck or self.rate is None else options

    def table(self) -> Table:
        """Lays it out.

        Returns:
            A row for each rung.
        """
        rows: list[list[object]] = [[BARE, self[0].bare_rate, None, ""]]
        for before, rung in itertools.pairwise(self.rungs):
            new = rung.schedule if rung.schedule != before.schedule else None
            words = [schedule_text(new, self.time_text) if new else "", rung.remark]
            rows.append([rung.step, rung.rate if new else None, rung.gain, "; ".join(filter(None, words))])
        return Table("", ["step", f"X + Z {self.rate_unit}", "gain", "schedule"], rows)

    def _blocks(self) -> Iterator[Block]:
        yield self.table()
        yield Text(_EXPLANATION, "small")
        yield from notes(self.notes)
        yield from (Text(self.advice, "advice"), Text(self.caveat, "advice"))
        if self.options:
            yield f"For `qectempo export`, with the same hardware: {self.options}"

    def plot(self, ax: Any = None) -> None:
        """Plots the rate at each step.

        Args:
            ax: The matplotlib Axes to draw on. The default is pyplot's current one.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        _draw(ax, self)

    def _report_plots(self, directory: str | os.PathLike[str]) -> list[Path]:
        own_title = f"{self.about.name or 'A memory'}: what each lever adds, within {self.qubits:,} qubits"
        title = own_title if self.about.title is None else self.about.title
        return [analysis.save_plot(Path(directory, "ladder.png"), self.plot, title=title)]

    def write(self, directory: str | os.PathLike[str]) -> list[Path]:
        folder = Path(directory, "best")
        for stale in circuit_files(folder):
            if _OUR_NAME.match(stale.name):
                stale.unlink()
        self.circuits = () if self.rate is None else tuple(write_circuits(self.memories, folder))
        return [*self.circuits, *super().write(directory)]

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens it, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            A dictionary for each rung.
        """
        return [record for rung in self.rungs for record in rung.to_records()]

    def to_json(self) -> dict[str, Any]:
        whole = {"time_unit": None} | super().to_json()
        best = self.best.to_json() | json_pair("rate", self.rate) | json_pair("gain", self.gain)
        best |= {"circuits": list(map(str, self.circuits)), "chip_qubits": self.chip_qubits, "options": self.options}
        whole |= {
            "best": self.rate and best,
            "ladder": [rung.to_json() for rung in self.rungs],
            "notes": list(self.notes),
        }
        if self.wanted_rate is not None:
            keys, row = ("d", "shape", "dt_opt", "rate", "rate_interval", "qubits"), self[0].to_json()
            whole["target"] = {"wanted_rate": self.wanted_rate} | {
                k: row[k] if self.reaches_target else None for k in keys
            }
        return whole
