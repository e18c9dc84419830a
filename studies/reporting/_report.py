"""The outcome of some recipes, and its page."""

import base64
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import save_plot
from qectempo.circuits.support import write_text

from ._recipe import Finding, Output, Plot, Recipe, Table, Verdict

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1b1b1b }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding: 0.3rem 0; white-space: nowrap }
th, td { text-align: left; padding: 0.2rem 0.7rem; border-bottom: 1px solid #ddd; white-space: nowrap }
.findings td:first-child, .findings td:last-child { white-space: normal; min-width: 14rem }
td.agrees { background: #e3f3e3 } td.differs { background: #fde9d9 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); gap: 1rem }
figure { margin: 0 } img { width: 100% } figcaption, .small { font-size: 0.9rem; color: #555 }
.note { background: #fff6d6; padding: 0.4rem 0.8rem }
"""
_INTRODUCTION = (
    "The paper is Haug, Bharti and Aolita, “Exponential logical-error reduction in quantum memories via optimal "
    "syndrome-measurement timing”. Brackets and error bars are 95% intervals; a figure without one is a closed form. "
    "A row agrees if our interval reaches a number that rounds to the paper's, which gives no error bars itself. "
    "Hollow triangles are points that saturate or have no errors."
)


def _text(value: object) -> str:
    if value in (None, ""):
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _table(table: Table, kind: str = "") -> str:
    def cell(value: object) -> str:
        if isinstance(value, Verdict):
            return f'<td class="{"agrees" if value.agrees else "differs"}">{escape(value)}</td>'
        return f"<td>{escape(_text(value))}</td>"

    header = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in table.rows)
    caption = f"<caption>{escape(table.caption)}</caption>" if table.caption else ""
    return f'<div class="scroll"><table class="{kind}">{caption}<tr>{header}</tr>\n{rows}</table></div>'


def _findings(findings: Iterable[Finding]) -> str:
    rows = [(f.name, f.published, f.ours, f.verdict, f.remark) for f in findings]
    return _table(Table("", ("quantity", "paper", "ours", "verdict", "remark"), rows), "findings") if rows else ""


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
            items = "".join(f"<li>{escape(choice)}</li>" for choice in self.recipe.choices)
            parts.append(f"<p>What the paper leaves open, and what we chose:</p><ul>{items}</ul>")
        parts.append('<div class="figures">')
        for plot in (output for output in self.outputs if isinstance(output, Plot)):
            data = base64.b64encode(save_plot(figures / f"{plot.name}.png", plot.draw).read_bytes()).decode()
            image = f'<img alt="{escape(plot.name)}" src="data:image/png;base64,{data}">'
            parts.append(f"<figure>{image}<figcaption>{escape(plot.caption)}</figcaption></figure>")
        return "\n".join([*parts, "</div>", *(_table(x) for x in self.outputs if isinstance(x, Table))])


@dataclass(frozen=True)
class Report:
    """The outcome of some recipes.

    Attributes:
        sections: One for each recipe.
        quick: Whether the sizes were reduced.
    """

    sections: Sequence[Section]
    quick: bool = False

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
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>qectempo reproduction</title><style>{_STYLE}</style></head><body>",
            f"<h1>The paper's figures, from our own simulations</h1><p>{escape(_INTRODUCTION)}</p><nav>{links}</nav>",
            f'<p class="note">{reduced}</p>' * self.quick,
            _findings(self.findings),
            *(section.html(Path(directory, "figures")) for section in self.sections),
            "</body></html>\n",
        ]
        write_text(path := Path(directory, "report.html"), "\n".join(page))
        return path
