"""The answer: the bare qubit, the square patch with no wait, and what each lever then adds."""

import collections
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qectempo import analysis
from qectempo.analysis import Estimate
from qectempo.analysis.stats import Result, json_pair
from qectempo.circuits import Experiment, InputError, Patch
from qectempo.circuits.records import Kind, key_of, kind_of, to_terms
from qectempo.circuits.support import time_text
from qectempo.circuits.timing import EVERY_CHECK, as_pattern, pattern_text
from qectempo.studies.reporting import About, Table
from qectempo.studies.search import ABOVE_THRESHOLD, MEASURED, TIME_RAN_OUT

from ._candidates import INTERVAL, Candidate
from ._race import LEAST_GAIN
from ._rates import rate_of

BARE, BASELINE = "bare qubit", "no wait"
_NO_GAIN = "gains nothing"
_LABEL_WIDTH = 32


@dataclass(frozen=True, kw_only=True)
class Rung:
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
        rate = measured.estimate if (measured := rate_of(runs)) else None
        gain = before.rate / rate if before.schedule and before.rate is not None and rate is not None else None
        remark = "too few errors, or too many, for a rate" if rate is None else ""
        if gain is not None and gain.value < 1 + LEAST_GAIN:  # The search was lucky, and the simpler one wins the tie.
            rungs.append(Rung(step=step, rate=before.rate, schedule=before.schedule, remark=without_gain))
            continue
        if gain is not None and gain.low <= 1:
            remark = "fresh shots leave the gain in doubt"
        rungs.append(Rung(step=step, rate=rate, schedule=candidate, gain=gain, remark=remark))
    return rungs


def schedule_text(schedule: Candidate, about: About) -> str:
    """A schedule in a few words."""
    shape = schedule.code.shape
    words = [f"{shape}x{shape}" if shape.isdecimal() else shape]
    if schedule.pattern != EVERY_CHECK:
        words.append(f"checks {pattern_text(schedule.pattern)}")
    words.append(f"{'rechecking, and at least ' if schedule.recheck else ''}every {about.time_text(schedule.interval)}")
    if schedule.readout is not None:
        words.append(f"a readout of {time_text(schedule.readout)}")
    if schedule.removal:
        words.append(f"removal every {schedule.removal} rounds".replace(" 1 rounds", " round"))
    return ", ".join(words)


def draw_ladder(ax: Any, rungs: Sequence[Rung], about: About) -> None:
    """Each step's rate from top to bottom, beside a line for the bare qubit."""
    bare, *steps = (rung for rung in rungs if rung.rate is not None and not rung.remark.startswith("not tried"))
    scale, per = about.rate_scale
    rates = [rung.rate * scale for rung in steps if rung.rate is not None]
    values, lows, highs = ([getattr(rate, end) for rate in rates] for end in ("value", "low", "high"))
    bars = [
        [x - low for x, low in zip(values, lows, strict=True)],
        [high - x for x, high in zip(values, highs, strict=True)],
    ]
    ax.errorbar(values, range(len(steps)), xerr=bars, marker="o", markersize=5, capsize=3, linewidth=1)
    if bare.rate:
        ax.axvline(bare.rate.value * scale, color="black", linestyle="--", linewidth=1, label="a bare qubit")
    labels = []
    for rung in steps:
        is_new = rung.gain is not None or not rung.remark
        detail = schedule_text(rung.schedule, about) if rung.schedule and is_new else rung.remark
        labels.append(f"{rung.step}\n{textwrap.fill(detail, _LABEL_WIDTH)}")
    ax.set_yticks(range(len(steps)), labels, fontsize="small")
    ax.set_ylim(max(len(steps), 1) - 0.5, -0.5)
    ax.set_xscale("log")
    analysis.finish_plot(ax, x=f"logical errors {per}, X + Z", y="", log_x=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class Ladder(Result):
    """The best schedule within a budget of qubits, and what each lever adds on the way to it.

    Attributes:
        rungs: The bare qubit, the square patch with no wait, its best interval, and then one for each lever.
        qubits: The budget.
        memories: The X and the Z memory of the best schedule, as `machine_programs` takes them unless they recheck.
        interval_bounds: The nearest intervals that were seen to be worse than the best, on each side.
        about: What was asked.
        stats: The fresh shots behind the rates.
        is_complete: Whether the search and its rates met their precision in time.
        is_estimated: Whether the best rate was too rare to count.
        chip_qubits: The chip's qubit for each of the best code's places, if it was placed.
        place: The rank of those qubits, as `place` takes it for the device with the best readout and removal.
        target: The rate that was asked for, if the budget is the smallest that reaches one.
        notes: What a reader of these numbers should know.
        circuits: The files of `memories`, if they were written.
        files: All the files that the search left.
    """

    rungs: Sequence[Rung]
    qubits: int
    memories: Sequence[Experiment]
    interval_bounds: tuple[float, float]
    about: About
    stats: Sequence[sinter.TaskStats]
    is_complete: bool = True
    is_estimated: bool = False
    chip_qubits: tuple[str, ...] | None = None
    place: int | None = None
    target: float | None = None
    notes: tuple[str, ...] = ()
    circuits: tuple[Path, ...] = ()
    files: tuple[Path, ...] = ()

    _SHOWN = ("step", "rate", "gain", "remark")
    _ROWS = "ladder"

    @property
    def best(self) -> Candidate:
        """The best schedule."""
        return next(rung.schedule for rung in reversed(self.rungs) if rung.schedule)

    @property
    def rate(self) -> Estimate | None:
        """Its R_X + R_Z."""
        return self.rungs[-1].rate

    @property
    def gain(self) -> Estimate | None:
        """Its gain over the square patch with no wait."""
        baseline = self.rungs[1]
        if self.best == baseline.schedule:
            return Estimate(1, 1, 1)
        return None if baseline.rate is None or self.rate is None else baseline.rate / self.rate

    @property
    def status(self) -> str:
        """It is "measured", "time ran out", or "above threshold" if even the best schedule's runs saturate."""
        if not self.is_complete:
            return TIME_RAN_OUT
        return ABOVE_THRESHOLD if self.rate is None else MEASURED

    @property
    def reaches_target(self) -> bool:
        """Whether a rate was asked for, and the best schedule has it."""
        return self.target is not None and self.rate is not None and self.rate.value <= self.target

    @property
    def advice(self) -> str:
        """What to do, and what that gains, in a sentence or two."""
        best, about, bare = self.best, self.about, self.rungs[0].rate
        start = f"Within {self.qubits:,} qubits,"
        if self.status == ABOVE_THRESHOLD:
            return f"{start} the noise is above the threshold, so no schedule makes a good memory."
        if self.rate is None or bare is None:
            return f"There is no answer yet ({self.status})."
        if self.target is not None:
            start = (
                f"To reach a rate of {self.target:g},"
                if self.reaches_target
                else f"{start} no schedule was shown to reach {self.target:g}; at best,"
            )
        advice = f"{start} use {schedule_text(best, about)} ({best.qubits:,} qubits)"
        advice += f": it has {about.rate_text(self.rate)}"
        if best == self.rungs[1].schedule:
            advice += ", and no lever gains anything" if self.is_complete else ", and no lever has shown a gain yet"
        elif self.gain is not None:
            advice += f", {self.gain} times fewer than the square patch with no wait"
        verdict = {True: "beats", False: "does not beat", None: "cannot be told from"}[self.rate.is_below(bare.value)]
        return f"{advice}. That {verdict} a bare qubit, which has {about.rate_text(bare.value, with_unit=False)}."

    @property
    def caveat(self) -> str:
        """The one thing that most limits the advice."""
        if not self.is_complete:
            return "The time ran out short of the precision; the same command goes on from here."
        if self.best.recheck:
            return "Rechecking needs a decision within each cycle, whose time is not simulated."
        return self.about.caveat

    def table(self) -> Table:
        """Lays it out.

        Returns:
            A row for each rung.
        """
        scale, per = self.about.rate_scale
        rows: list[list[object]] = []
        for before, rung in zip([None, *self.rungs], self.rungs, strict=False):
            is_new = rung.schedule and before and rung.schedule != before.schedule
            words = [schedule_text(rung.schedule, self.about) if rung.schedule and is_new else "", rung.remark]
            rate = rung.rate * scale if rung.rate is not None and (is_new or rung.step == BARE) else None
            if rate is not None and rung.step == BARE:
                rows.append([rung.step, rate.value, None, ""])
                continue
            rows.append([rung.step, rate, rung.gain, "; ".join(filter(None, words))])
        return Table("", ["step", f"X + Z {per}", "gain", "schedule"], rows)

    def plot(self, ax: Any = None) -> None:
        """Plots the rate at each step.

        Args:
            ax: The matplotlib Axes to draw on. The default is pyplot's current one.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        draw_ladder(ax, self.rungs, self.about)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo optimize --qubits N --json` prints. Rates and times are in the unit of the noise.
        """
        best, bare, code = self.best.to_json(), self.rungs[0].rate, self.best.code
        numbers = json_pair("rate", self.rate) | json_pair("gain", self.gain)
        row: dict[str, Any] = {
            "d": code.least_distance,
            "shape": None if code.phase_distance is None else code.shape,
            "basis": "both",
        }
        row |= {"code": code.name, "qubits": best["qubits"], "bare_rate": bare and bare.value}
        row |= {"dt_opt": best["dt_opt"], "dt_opt_interval": list(self.interval_bounds), **numbers}
        row |= {"method": "annealed" if self.is_estimated else "counted"}
        row |= {"status": self.status, "notes": list(self.notes)}
        best |= numbers | {"circuits": list(map(str, self.circuits)), "chip_qubits": self.chip_qubits}
        if self.rate is None:  # The schedule is then only where the search began.
            row |= json_pair("dt_opt", None) | json_pair("gain", None)
        whole = {
            "results": [row],
            "best": None if self.rate is None else best,
            "ladder": [rung.to_json() for rung in self.rungs],
            "notes": list(self.notes),
        }
        if self.target is None:
            return whole
        found = {key: row[key] for key in ("d", "shape", "dt_opt", "rate", "rate_interval", "qubits")}
        return whole | {
            "target": {"wanted_rate": self.target} | (found if self.reaches_target else dict.fromkeys(found))
        }
