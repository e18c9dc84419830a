"""The answers at all the points of a map, as a table, plots and a sentence."""

import functools
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qectempo import analysis
from qectempo.analysis import Estimate
from qectempo.analysis.plots import plot_map
from qectempo.analysis.showing import Block, Table, Text, notes
from qectempo.circuits.support import check_choice, unit_symbol
from qectempo.studies.search import Answer, Recommendation

from ._axes import Axis, Cell

_QUANTITIES = ("interval", "gain", "rate")
_YES_OR_NO = {True: "yes", False: "no", None: "too close to say"}


def _waiting_pays(result: Recommendation) -> bool:
    best = result.optimum
    return bool(best and best.gain and best.gain.low > 1 and best.interval.value > best.baseline)


class Map(Answer):
    """An `Answer` with a row for each point of a sweep over one or two values.

    Args:
        axes: The keys that were swept, with their values.
        answers: That at each point, under the number of its value on each axis.

    Attributes:
        points: For each row, its values under the names that `qectempo device --json` has.
    """

    _QUESTION = "where does waiting pay?"

    def __init__(self, axes: Sequence[Axis], answers: Mapping[Cell, Answer]) -> None:
        self._axes, self._answers, first = axes, answers, next(iter(answers.values()))
        stats = [stat for answer in answers.values() for stat in answer.stats]
        super().__init__([each[0] for each in answers.values()], about=first.about, stats=stats, limits=first.limits)
        self.points = [{x.json_key: x.values[k] for x, k in zip(axes, cell, strict=True)} for cell in answers]

    def _place(self, cell: Cell) -> str:
        return " and ".join(f"{axis.name} = {axis.text(k)}" for axis, k in zip(self._axes, cell, strict=True))

    @property
    def advice(self) -> str:
        """At how many points waiting pays and the memory beats a bare qubit, and where it gains most."""
        paying = {cell: each[0].optimum for cell, each in self._answers.items() if _waiting_pays(each[0])}
        advice = f"Waiting is shown to pay at {len(paying)} of the {len(self)} points."
        if gains := {cell: best.gain for cell, best in paying.items() if best and best.gain}:
            most = max(gains, key=lambda cell: gains[cell].value)
            advice += f" It gains most, {gains[most]} times, at {self._place(most)}."
        return f"{advice} {self.break_even}".rstrip()

    @property
    def break_even(self) -> str:
        """At how many points the memory beats a bare qubit. It is empty with no idle law."""
        wins = sum(bool(each.beats_bare_qubit) for each in self)
        return "" if self.bare_rate is None else f"The memory is shown to beat a bare qubit at {wins} of them."

    @property
    def caveat(self) -> str:
        """The one thing that most limits the advice, in a sentence."""
        lacking = sum(each.optimum is None for each in self)
        return f"{lacking} points have no answer; see the notes." if lacking else self.about.caveat

    def _json_rows(self) -> list[dict[str, Any]]:
        rows = (answer.to_json()["results"][0] for answer in self._answers.values())
        return [{"sweep": point} | row for point, row in zip(self.points, rows, strict=True)]

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens it, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            A dictionary for each point, with its values.
        """
        return [point | record for point, record in zip(self.points, super().to_records(), strict=True)]

    def _blocks(self) -> Iterator[Block]:
        best = [each.optimum for each in self]
        columns: dict[str, Sequence[object]] = {
            axis.name: [axis.text(cell[k]) for cell in self._answers] for k, axis in enumerate(self._axes)
        }
        columns |= {
            "best dt": [each and (each.interval.value if each.at_minimum else each.interval) for each in best],
            "gain": [each and each.gain for each in best],
            "rate": [each and each.rate for each in best],
            "bare qubit": [each.bare_rate for each in self],
            "beats it": [each.bare_rate and each.optimum and _YES_OR_NO[each.beats_bare_qubit] for each in self],
            "status": [None if each.status == "measured" else each.status for each in self],
        }
        yield Table.of_columns(f"d = {self[0].size}", columns)
        times = f" Times are in {unit_symbol(self.unit.name)}." if self.unit else ""
        yield Text(f"Rates are {self.rate_unit}.{times} Brackets are 95% intervals.", "small")
        for note in dict.fromkeys(note for each in self for note in each.notes):
            cells = [cell for cell, answer in self._answers.items() if note in answer[0].notes]
            where = self._place(cells[0]) if len(cells) == 1 else f"at {len(cells)} points"
            yield from notes([note], "" if len(cells) == len(self) else where)
        yield from (Text(self.advice, "advice"), Text(self.caveat, "advice"))

    def plot(self, ax: Any = None, quantity: str = "gain") -> None:
        """Plots a curve against one value, or a heat map against two.

        Args:
            ax: The matplotlib Axes to draw on. The default is pyplot's current one.
            quantity: "interval", "gain" or "rate", each at the best interval.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()

        def each(value_of: Callable[[Recommendation], Any]) -> dict[Cell, Any]:
            return {cell: value_of(answer[0]) for cell, answer in self._answers.items()}

        unit = f" ({unit_symbol(self.unit.name)})" if self.unit else ""
        labels = dict(zip(_QUANTITIES, (f"best interval{unit}", "gain", f"errors {self.rate_unit}"), strict=True))
        label = labels[check_choice("quantity", quantity, _QUANTITIES)]
        heights: dict[Cell, Estimate | None] = each(lambda result: getattr(result.optimum, quantity, None))
        regions = {"waiting pays": each(_waiting_pays), "beats a bare qubit": each(lambda x: bool(x.beats_bare_qubit))}
        ticks = {axis.name: list(map(axis.text, range(len(axis.values)))) for axis in self._axes}
        is_spaced = len(ticks) == 1 and 0 < self._axes[0].values[0] < self._axes[0].values[-1] < math.inf
        places = [math.log(value) for value in self._axes[0].values] if is_spaced else None
        plot_map(ax, ticks, heights, regions, label=label, places=places)

    def save_plots(
        self, directory: str | os.PathLike[str], *, formats: Collection[str] = ("png",), size: str = "page"
    ) -> list[Path]:
        own_title = f"{self.about.name or 'A memory'}, d = {self[0].size}"
        title = own_title if self.about.title is None else self.about.title
        return [
            analysis.save_plot(
                Path(directory, f"map-{name}.{ending}"),
                functools.partial(self.plot, quantity=name),
                title=title,
                size=size,
            )
            for name in _QUANTITIES
            for ending in formats
        ]

    def _save_chips(self, directory: str | os.PathLike[str]) -> Iterator[Path]:
        """Each point may have a place of its own, which its row names."""
        return iter(())
