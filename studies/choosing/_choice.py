"""The codes that fit a budget, as a table, a plot and a sentence."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qectempo import analysis
from qectempo.analysis import Estimate
from qectempo.analysis.predicting import Limits
from qectempo.analysis.showing import Block, Table, Text, notes
from qectempo.analysis.stats import Result, json_pair
from qectempo.circuits.codes import BICYCLE_CODES
from qectempo.studies.reporting import About
from qectempo.studies.search import Answer, Recommendation

_MARKERS = {"surface": "s", "toric": "D", "colour": "^"}
_EXPLANATION = (
    "Each code is at its own best interval, and a rate is that at which a logical qubit of any block fails, in X + Z. "
    "Brackets are 95% intervals."
)


def code_name(kind: str, size: int | str) -> str:
    """A kind of code with its distance, unless its name has its size."""
    return kind if kind in BICYCLE_CODES else f"{kind}, d = {size}"


def _probability(errors: float) -> float:
    """That of at least one, where so many are expected."""
    return -math.expm1(-errors)


@dataclass(frozen=True, kw_only=True, repr=False)
class CodeRate(Result):
    """Enough blocks of one code for the logical qubits that were asked for.

    Attributes:
        result: What the search found for one block.
        blocks: How many it takes.
        qubits: Those of all of them, ancillas included.
        total_time: How long the logical qubits are to be kept, if that was given.
    """

    result: Recommendation
    blocks: int
    qubits: int
    total_time: float | None

    _SHOWN = ("code", "d", "blocks", "qubits", "dt_opt", "rate")

    @property
    def name(self) -> str:
        """Its code, with its distance unless the name has its size."""
        return code_name(self.result.code or "", self.result.size)

    @property
    def rate(self) -> Estimate | None:
        """That at which any of the blocks fails, or None if it could not be measured."""
        return self.result.optimum.rate * self.blocks if self.result.optimum else None

    @property
    def failure_probability(self) -> Estimate | None:
        """That of any logical error within `total_time`."""
        if self.rate is None or self.total_time is None:
            return None
        return Estimate(*(_probability(x * self.total_time) for x in (self.rate.value, self.rate.low, self.rate.high)))

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            One of the "codes" that `qectempo optimize --vary code --json` prints. Its "rate" is that of all its blocks.
        """
        block = self.result.to_json()
        kept = ("code", "d", "logical_qubits", "circuit_distance", "dt_opt", "dt_opt_interval", "gain", "gain_interval")
        return (
            {key: block[key] for key in kept}
            | {"blocks": self.blocks, "qubits": self.qubits, "status": self.result.status}
            | json_pair("rate", self.rate)
            | {"block_rate": block["rate"], "block_rate_interval": block["rate_interval"]}
            | json_pair("failure_probability", self.failure_probability)
        )


class CodeChoice(Answer):
    """An `Answer` with a row for each code that fits a budget of qubits.

    Args:
        codes: Every one that was tried.
        about: What was asked.
        stats: The tasks behind them.
        limits: The shortest interval that was allowed.
        qubits: The budget.
        logical: How many logical qubits are to be kept.
        bare_rate: That at which any of so many bare qubits fails.

    Attributes:
        codes: Those that were tried, the best first.
        best: That with the lowest rate, or None if none could be measured.
    """

    _QUESTION = "which code should it be?"

    def __init__(
        self,
        codes: Sequence[CodeRate],
        *,
        about: About,
        stats: Sequence[sinter.TaskStats],
        limits: Limits,
        qubits: int,
        logical: int,
        bare_rate: float,
    ) -> None:
        self.codes = sorted(codes, key=lambda each: each.rate.value if each.rate else math.inf)
        self.best = self.codes[0] if self.codes[0].rate else None
        self.qubits, self.logical, self._bare_rate, self._time = qubits, logical, bare_rate, codes[0].total_time
        super().__init__([each.result for each in self.codes], about=about, stats=stats, limits=limits)

    @property
    def bare_rate(self) -> float:
        """That at which any of as many bare qubits fails."""
        return self._bare_rate

    @property
    def _bare_height(self) -> float:
        return self._bare_rate if self._time is None else _probability(self._bare_rate * self._time)

    def _height(self, code: CodeRate) -> Estimate | None:
        return code.rate if self._time is None else code.failure_probability

    @property
    def _quantity(self) -> str:
        return (
            f"errors {self.rate_unit}"
            if self._time is None
            else f"probability of an error in {self.time_text(self._time)}"
        )

    @property
    def advice(self) -> str:
        """Which code to build and how often to measure it, beside the next best and the bare qubits."""
        best, *others = self.codes
        if best.rate is None or best.result.optimum is None:
            return f"There is no answer yet ({best.result.status})."
        blocks, interval = f"{best.blocks} block{'s' * (best.blocks > 1)}", best.result.optimum.interval.value
        advice = (
            f"To keep {self.logical} logical qubit{'s' * (self.logical > 1)} within {self.qubits:,}, use {blocks} of "
            f"{best.name} ({best.qubits:,} qubits), and measure every {self.time_text(float(f'{interval:.3g}'))}. "
            f"The {self._quantity} {'are' if self._time is None else 'is'} then {self._height(best)}, "
            f"against {self._bare_height:.3g} with bare qubits."
        )
        if best.rate.is_below(self._bare_rate) is False:
            advice += " So no code that fits is worth building."
        if others and (rate := others[0].rate):
            ratio = rate / best.rate
            tie = "" if ratio.low > 1 else ", so the two cannot be told apart"
            advice += f" The next best, {others[0].name}, has {ratio} times its rate{tie}."
        return advice

    @property
    def caveat(self) -> str:
        """The one thing that most limits the advice."""
        if unknown := [each.name for each in self.codes if each.rate is None]:
            return f"No rate was measured for {' or '.join(unknown)}, which may be better; see the notes."
        if self.about.hardware and self.about.hardware.move_time:
            return "Every layer of gates has one move of the same length, however far its qubits have to go."
        return "Moves and long-range couplers are taken to be free, which favours the codes that need them."

    def table(self) -> Table:
        """Lays it out.

        Returns:
            A row for each code, and one for the bare qubits.
        """
        rows: list[list[object]] = []
        for each in self.codes:
            result, optimum = each.result, each.result.optimum
            distance = str(result.circuit_distance or result.distance)
            timing = [optimum.interval, optimum.gain] if optimum else [result.status, None]
            rows.append([each.name, distance, each.blocks, each.qubits, *timing, self._height(each)])
        rows.append(["bare qubits", None, None, self.logical, None, None, self._bare_height])
        return Table("", ["code", "circuit distance", "blocks", "qubits", "best dt", "gain", self._quantity], rows)

    def _blocks(self) -> Iterator[Block]:
        yield self.table()
        yield Text(f"{_EXPLANATION}{f' Times are in {self.unit.name}.' if self.unit else ''}", "small")
        for note in dict.fromkeys(note for result in self for note in result.notes):
            yield from notes([note], "; ".join(each.name for each in self.codes if note in each.result.notes))
        yield from (Text(self.advice, "advice"), Text(self.caveat, "advice"))

    def plot(self, ax: Any = None) -> None:
        """Plots each code's failures against its qubits.

        Args:
            ax: The matplotlib Axes to draw on. The default is pyplot's current one.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        ax.axhline(self._bare_height, color="black", linestyle="--", linewidth=1, label="bare qubits")
        for index, code in enumerate(self.codes):
            marker = "o" if code.result.code in BICYCLE_CODES else _MARKERS.get(code.result.code or "", "*")
            if height := self._height(code):
                analysis.draw_estimates(ax, [code.qubits], [height], color=f"C{index}", marker=marker, label=code.name)
        ax.set_xlim(0, 1.05 * self.qubits)
        analysis.finish_plot(ax, x="qubits, ancillas included", y=self._quantity, log_y=True)

    def _report_plots(self, directory: str | os.PathLike[str]) -> list[Path]:
        own_title = f"{self.about.name or 'A memory'}: {self.logical} logical qubits within {self.qubits:,}"
        title = own_title if self.about.title is None else self.about.title
        return [analysis.save_plot(Path(directory, "codes.png"), self.plot, title=title)]

    def _json_rows(self) -> list[dict[str, Any]]:
        """Each code has its own cycle, so they have no wait."""
        return [each.to_json() for each in self]

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens it, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            A dictionary for each code.
        """
        return [record for code in self.codes for record in code.to_records()]

    def to_json(self) -> dict[str, Any]:
        bare = {"rate": self._bare_rate, "failure_probability": None if self._time is None else self._bare_height}
        codes = [each.to_json() for each in self.codes]
        return super().to_json() | {"best": self.best and codes[0], "codes": codes, "bare_qubits": bare}
