"""What a study is made of: points to sample, and a function from their stats to findings, plots and tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sinter

from qectempo.analysis import Estimate
from qectempo.analysis.showing import Table, Verdict
from qectempo.circuits import Experiment
from qectempo.sinter_tasks import Collector


@dataclass(frozen=True)
class Run:
    """One point of a study. Both of its limits scale with the study's effort.

    Attributes:
        experiment: What is sampled.
        errors: It stops at this many errors.
        shots: Or at this many shots.
        part: The name under which the recipe's analysis gets this point's stats.
        decoder: A sinter decoder, if not the study's own.
        longer: The same experiment at an interval that is up to 20% longer. With it, the point's rate and slope come
            from the rare-event estimate: `shots` counts replicas, and `errors` is not used.
    """

    experiment: Experiment
    errors: float
    shots: float
    part: str = ""
    decoder: str | None = None
    longer: Experiment | None = None


@dataclass(frozen=True)
class Finding:
    """One of our results beside a published one.

    Attributes:
        name: What the quantity is.
        published: The value as it was printed, so that its last digit gives its rounding. Empty if there is none.
        ours: A measurement, a closed form's value, or None where the data give none.
        remark: Anything that its reader should know.
    """

    name: str
    published: str
    ours: Estimate | float | None
    remark: str = ""

    @property
    def verdict(self) -> str:
        """It agrees if our 95% interval reaches a number that rounds to the published one.

        Examples:
            >>> Finding("A", "1.7", Estimate(1.76, 1.74, 1.78)).verdict
            'agrees'
            >>> Finding("A", "1.70", Estimate(1.76, 1.74, 1.78)).verdict
            'differs, +4%'
        """
        if self.ours is None:
            return "not measurable"
        if not self.published:
            return "ours only"
        ours = self.ours if isinstance(self.ours, Estimate) else Estimate(self.ours, self.ours, self.ours)
        value, decimals = float(self.published), len(self.published.partition(".")[2])
        rounding = 0.5 * 10.0**-decimals
        if not math.isfinite(ours.high - ours.low) or ours.high - ours.low > abs(value):
            return "too noisy to say"
        if ours.low - rounding <= value <= ours.high + rounding:
            return Verdict.of("agrees", agrees=True)
        return Verdict.of(f"differs, {ours.value / value - 1:+.0%}", agrees=False)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The row that `qectempo reproduce --json` prints.
        """
        measured = self.ours if isinstance(self.ours, Estimate) else None
        return {
            "name": self.name,
            "paper": float(self.published) if self.published else None,
            "ours": measured.value if measured else self.ours,
            "ours_interval": [measured.low, measured.high] if measured else None,
            "verdict": self.verdict,
            "remark": self.remark,
        }


@dataclass(frozen=True)
class Plot:
    """One plot of a report.

    Attributes:
        name: The name of its file, without the ending.
        caption: The text under it.
        draw: Draws it on a matplotlib Axes.
    """

    name: str
    caption: str
    draw: Callable[[Any], object]


Output = Finding | Plot | Table
Parts = dict[str, list[sinter.TaskStats]]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A study.

    Attributes:
        name: A word by which to ask for it.
        title: The heading of its section.
        choices: Every parameter that the source leaves out, and what was chosen for it.
        runs: The points. Its argument is True for a quick look at reduced size.
        analyse: From the stats of each part to what is reported. An `InputError` ends it, and is reported too.
        search: For points that are chosen as it goes: it gets the collector and the effort, and gives the stats to use.
        part_key: The metadata key that marks those stats. Its value is the name of their part.
    """

    name: str
    title: str
    choices: Sequence[str]
    runs: Callable[[bool], Iterable[Run]]
    analyse: Callable[[Parts], Iterable[Output]]
    search: Callable[[Collector, float], Iterable[sinter.TaskStats]] | None = None
    part_key: str = ""
