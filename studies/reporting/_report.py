"""The outcome of some recipes, and its page."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import save_plot
from qectempo.analysis.stats import Result

from ._page import figures_html, list_html, table_html, write_page
from ._recipe import Finding, Output, Plot, Recipe, Table

_INTRODUCTION = (
    "The paper is Haug, Bharti and Aolita, “Exponential logical-error reduction in quantum memories via optimal "
    "syndrome-measurement timing”. Brackets and error bars are 95% intervals; a figure without one is a closed form. "
    "A row agrees if our interval reaches a number that rounds to the paper's, which gives no error bars itself. "
    "Hollow triangles are points that saturate or have no errors."
)


def _findings(findings: Iterable[Finding]) -> str:
    rows = [(f.name, f.published, f.ours, f.verdict, f.remark) for f in findings]
    return table_html(Table("", ("quantity", "paper", "ours", "verdict", "remark"), rows), "findings") if rows else ""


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

    def html(self, figures: Path) -> str:
        """Renders it, and saves its plots.

        Args:
            figures: The folder for the plots.

        Returns:
            Its part of the page, with the plots embedded.
        """
        parts = [f'<h2 id="{escape(self.recipe.name)}">{escape(self.recipe.title)}</h2>']
        if self.stats:
            shots, minutes = sum(s.shots for s in self.stats), sum(s.seconds for s in self.stats) / 60
            parts.append(
                f'<p class="small">{len(self.stats)} points, {shots:,} shots, {minutes:.1f} worker-minutes.</p>'
            )
        parts += [f'<p class="note">{escape(note)}</p>' for note in self.notes]
        if self.recipe.choices:
            parts += ["<p>What the paper leaves open, and what we chose:</p>", list_html(self.recipe.choices)]
        plots = (output for output in self.outputs if isinstance(output, Plot))
        parts.append(figures_html((save_plot(figures / f"{x.name}.png", x.draw), x.caption) for x in plots))
        return "\n".join([*parts, *(table_html(x) for x in self.outputs if isinstance(x, Table))])


@dataclass(frozen=True, repr=False)
class Report(Result):
    """The outcome of some recipes.

    Attributes:
        sections: One for each recipe.
        quick: Whether the sizes were reduced.
    """

    sections: Sequence[Section]
    quick: bool = False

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
        return {
            "quick": self.quick,
            "findings": [{"recipe": s.recipe.name} | f.to_json() for s in self.sections for f in s.findings],
            "choices": {section.recipe.name: list(section.recipe.choices) for section in self.sections},
            "notes": [f"{section.recipe.name}: {note}" for section in self.sections for note in section.notes],
        }

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Writes report.html, which needs no other file, and the plots into figures/.

        Args:
            directory: The folder to write into. It is made if need be.

        Returns:
            The path of report.html.
        """
        links = " · ".join(f'<a href="#{(name := escape(s.recipe.name))}">{name}</a>' for s in self.sections)
        reduced = "This is a quick run, with smaller codes, shorter runs and few shots. Do not quote it."
        page = [
            f"<h1>The paper's figures, from our own simulations</h1><p>{escape(_INTRODUCTION)}</p><nav>{links}</nav>",
            f'<p class="note">{reduced}</p>' * self.quick,
            _findings(self.findings),
            *(section.html(Path(directory, "figures")) for section in self.sections),
        ]
        return write_page(Path(directory, "report.html"), "qectempo reproduction", page)
