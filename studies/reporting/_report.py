"""The outcome of some recipes, and its page."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import save_plot
from qectempo.analysis.showing import Block, Figure, Table, Text, notes
from qectempo.analysis.stats import Result

from ._about import write_page
from ._folder import RESULT_FORMAT
from ._recipe import Finding, Output, Plot, Recipe

_INTRODUCTION = (
    "The paper is Haug, Bharti and Aolita, “Exponential logical-error reduction in quantum memories via optimal "
    "syndrome-measurement timing”. Brackets and error bars are 95% intervals; a value without one is a closed form. "
    "A row agrees if our interval reaches a number that rounds to the paper's, which gives no error bars itself. "
    "Hollow triangles are points that saturate or have no errors."
)


@dataclass(frozen=True, kw_only=True)
class Section:
    """One recipe's part of a report.

    Attributes:
        recipe: The recipe.
        outputs: Its findings, plots and tables.
        stats: The stats behind them.
        notes: What went wrong, if anything.
    """

    recipe: Recipe
    outputs: Sequence[Output]
    stats: Sequence[sinter.TaskStats]
    notes: Sequence[str]

    @property
    def findings(self) -> list[Finding]:
        """Its rows of the main table."""
        return [output for output in self.outputs if isinstance(output, Finding)]

    def blocks(self, figures: Path) -> Iterator[Block]:
        """Lays it out, and saves its plots.

        Args:
            figures: The folder for the plots.

        Returns:
            Its part of the page.
        """
        yield Text(self.recipe.title, "h2")
        if self.stats:
            shots, minutes = sum(s.shots for s in self.stats), sum(s.seconds for s in self.stats) / 60
            yield Text(f"{len(self.stats)} points, {shots:,} shots, {minutes:.1f} worker-minutes.", "small")
        yield from notes(self.notes)
        if self.recipe.choices:
            yield "What the paper leaves open, and what we chose:"
            yield from (Text(choice, "item") for choice in self.recipe.choices)
        for plot in (output for output in self.outputs if isinstance(output, Plot)):
            yield Figure(save_plot(figures / f"{plot.name}.png", plot.draw), plot.caption)
        yield from (output for output in self.outputs if isinstance(output, Table))


@dataclass(frozen=True, repr=False)
class Report(Result):
    """The outcome of some recipes.

    Attributes:
        sections: One for each recipe.
        quick: Whether the sizes were reduced.
        page: Its report.html, if that was written.
    """

    sections: Sequence[Section]
    quick: bool = False
    page: Path | None = None

    _SHOWN = ("name", "paper", "ours", "verdict")
    _ROWS = "findings"

    @property
    def findings(self) -> list[Finding]:
        """The main table."""
        return [finding for section in self.sections for finding in section.findings]

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo reproduce --json` prints.
        """
        return RESULT_FORMAT | {
            "quick": self.quick,
            "findings": [{"recipe": s.recipe.name} | f.to_json() for s in self.sections for f in s.findings],
            "choices": {section.recipe.name: list(section.recipe.choices) for section in self.sections},
            "notes": [f"{section.recipe.name}: {note}" for section in self.sections for note in section.notes],
            "report": self.page and str(self.page),
        }

    def _blocks(self) -> Iterator[Block]:
        columns = {"quantity": "name", "paper": "published", "ours": "ours", "verdict": "verdict", "remark": "remark"}
        if self.findings:
            yield Table(
                "", list(columns), [[getattr(x, name) or None for name in columns.values()] for x in self.findings]
            )
        yield from notes(self.to_json()["notes"])
        if self.quick:
            yield from notes(["this is a quick run, with smaller codes, shorter runs and few shots; do not quote it"])

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Writes report.html, which needs no other file, and the plots into figures/.

        Args:
            directory: The folder to write into. It is made if need be.

        Returns:
            The path of report.html.
        """
        sections = (block for section in self.sections for block in section.blocks(Path(directory, "figures")))
        heading = "The paper's figures, from our own simulations"
        return write_page(directory, heading, [_INTRODUCTION, *self._blocks(), *sections])
