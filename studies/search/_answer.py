"""The best intervals that a search found, as a list, a sentence, a plot and a page."""

import contextlib
import functools
import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter

from qectempo import analysis
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.predicting import Limits
from qectempo.analysis.showing import Block, Text
from qectempo.analysis.stats import Optima, blocks_of
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.records import is_total, key_of
from qectempo.studies.reporting import RESULT_FORMAT, About, share_table

from ._advice import Advice
from ._recommendation import Recommendation
from ._sizes import Target

_KINDS = ("rate", "probability", "gain", "optimum", "budget")


def _shape_of(labels: Mapping[str, Any]) -> str | None:
    keys = key_of("bit_distance"), key_of("phase_distance")
    return "x".join(str(labels[key]) for key in keys) if keys[0] in labels else None


class Answer(Optima[Recommendation]):
    """A list with a `Recommendation` for each size of code.

    Args:
        results: The recommendations.
        about: What was asked.
        stats: The tasks behind them.
        limits: The interval that gains are measured against, and the shortest that was allowed.

    Attributes:
        stats: The tasks behind them, as sinter has them.
        shares: For each distance or shape, the share of the detection events from each source at its best interval.
        target: The smallest code that reaches a rate, if one was asked for.
        baseline: The interval that gains are measured against.
        min_interval: The shortest interval that was allowed.
        files: The files and folders that the search left.
    """

    _QUESTION = "how long should it wait?"

    def __init__(
        self, results: Iterable[Recommendation], *, about: About, stats: Sequence[sinter.TaskStats], limits: Limits
    ) -> None:
        noise = about.noise
        super().__init__(results, unit=noise.time_unit if noise else None, cycle_time=noise.cycle_time if noise else 0)
        self.about, self.stats, self.limits = about, list(stats), limits
        self.baseline, self.min_interval = limits.baseline, limits.min_interval
        self.shares: dict[int | str, Mapping[str, float]] = {}
        self.target: Target | None = None
        self.files: tuple[Path, ...] = ()

    def _words(self) -> Advice:
        return Advice(self, self.about, self.limits)

    @property
    def advice(self) -> str:
        """What to do at the largest distance that has an answer, and whether that beats a bare qubit."""
        timing = self._words().timing()
        if self.target:
            rate, best = f"a rate of {self.target.rate:g} {self.rate_unit}", self.target.best
            timing = f"No distance was shown to be the smallest that reaches {rate}."
            if best and best.optimum:
                interval = self.time_text(float(f"{best.optimum.interval.value:.3g}"))
                timing = f"To reach {rate}, use d = {best.distance} and measure every {interval}."
        return f"{timing} {self.break_even}".rstrip()

    @property
    def break_even(self) -> str:
        """Whether the memory beats a bare qubit, and from which distance. It is empty with no idle law."""
        return self._words().break_even()

    @property
    def caveat(self) -> str:
        """The one thing that most limits the advice, in a sentence."""
        return self._words().caveat()

    @property
    def bare_rate(self) -> float | None:
        """The rate of the best bare qubit at any of its distances, or None with no idle law."""
        return min((each.bare_rate for each in self if each.bare_rate is not None), default=None)

    def to_json(self) -> dict[str, Any]:
        found = (
            RESULT_FORMAT
            | super().to_json()
            | {"files": list(map(str, self.files)), "advice": self.advice, "caveat": self.caveat}
        )
        return found | ({"target": self.target.to_json()} if self.target else {})

    def _blocks(self) -> Iterator[Block]:
        yield from super()._blocks()
        yield from blocks_of(self.target) if self.target else ()
        yield from (Text(self.advice, "advice"), Text(self.caveat, "advice"))

    def plot(self, ax: Any = None) -> None:
        """Plots the rate against the interval.

        Args:
            ax: The matplotlib Axes to draw on. The default is pyplot's current one.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        with warnings.catch_warnings(action="ignore", category=QectempoWarning):
            groups = sweep_groups(self.stats, totals=True)
        group = next((group for group in groups if is_total(group.labels)), groups[0])
        drawn = (each for each in self if each.shape == _shape_of(group.labels))
        optima = [each.optimum for each in drawn if each.optimum]
        analysis.plot_sweep(ax, group, optima=optima, bare_rate=self.bare_rate)

    def save_plots(
        self, directory: str | os.PathLike[str], *, formats: Collection[str] = ("png",), size: str = "page"
    ) -> list[Path]:
        """Saves its plots, as far as there are points for them.

        Args:
            directory: The folder to write into.
            formats: Any of "png", "pdf" and "svg".
            size: "page", or "column" for one column of a journal.

        Returns:
            The files' paths.
        """
        return analysis.save_plots(
            self.stats,
            directory,
            kinds=_KINDS,
            formats=formats,
            size=size,
            **vars(self.limits),
            name=self.about.name,
            title=self.about.title,
            bare_rate=self.bare_rate,
        )

    def _save_chips(self, directory: str | os.PathLike[str]) -> Iterator[Path]:
        """A plot of the chip for each code that was placed on it."""
        if (device := self.about.hardware) is None:
            return
        for placement in filter(None, (each.placement for each in self)):
            code = placement.code
            own_title = f"The {code.name} code with d = {code.shape}, at place {placement.rank} on {self.about.name}"
            draw = functools.partial(analysis.plot_chip, device=device, placement=placement)
            path = Path(directory, f"chip-d{code.shape}.png")
            yield analysis.save_plot(path, draw, title=own_title if self.about.title is None else self.about.title)

    def _report_plots(self, directory: str | os.PathLike[str]) -> list[Path]:
        """There may be too few points to plot, and the results say all that the plots would warn of."""
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=QectempoWarning):
            return self.save_plots(directory)
        return []

    def write(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Writes its plots, and report.html, which needs no other file.

        Args:
            directory: The folder to write into. It is made if need be.

        Returns:
            The files' paths, with the report's last.
        """
        plots = [*self._report_plots(directory), *self._save_chips(directory)]
        shares = {f"d = {size}": each for size, each in self.shares.items()}
        budget = share_table("Share of the detection events at the best interval, from the error model", shares)
        return [*plots, self.about.write_report(directory, self._QUESTION, blocks_of(self), plots, budget)]
