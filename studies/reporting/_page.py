"""The parts of a page that needs no other file. All text that goes in stays text."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

from qectempo.circuits.support import write_text

from ._recipe import Table, Verdict

_LONGEST_UNBROKEN = 35  # A cell with more text than this may wrap.
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1b1b1b }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding: 0.3rem 0; white-space: nowrap }
th, td { text-align: left; padding: 0.2rem 0.7rem; border-bottom: 1px solid #ddd; white-space: nowrap }
th, td.long { white-space: normal } td.long { min-width: 12rem }
.findings td:first-child, .findings td:last-child { white-space: normal; min-width: 14rem }
td.agrees { background: #e3f3e3 } td.differs { background: #fde9d9 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); gap: 1rem }
figure { margin: 0 } img { width: 100% } figcaption, .small { font-size: 0.9rem; color: #555 }
.advice { font-size: 1.25rem; background: #e8f0fb; padding: 0.8rem 1rem; border-left: 4px solid #1f77b4 }
.prose td { white-space: normal; overflow-wrap: anywhere; vertical-align: top }
.prose td:first-child { min-width: 9rem }
pre { background: #f4f4f4; padding: 0.6rem 0.8rem; white-space: pre-wrap; overflow-wrap: anywhere }
.note { background: #fff6d6; padding: 0.4rem 0.8rem }
"""


def _text(value: object) -> str:
    if value in (None, ""):
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def table_html(table: Table, kind: str = "") -> str:
    """A table, of a class of the style sheet."""

    def cell(value: object) -> str:
        if isinstance(value, Verdict):
            return f'<td class="{"agrees" if value.agrees else "differs"}">{escape(value)}</td>'
        if isinstance(value, str) and len(value) > _LONGEST_UNBROKEN:
            return element("td", value, "long")
        return element("td", _text(value))

    header = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in table.rows)
    caption = f"<caption>{escape(table.caption)}</caption>" if table.caption else ""
    return f'<div class="scroll"><table class="{kind}">{caption}<tr>{header}</tr>\n{rows}</table></div>'


def element(tag: str, text: str, kind: str = "") -> str:
    """Some text in one element, of a class of the style sheet."""
    return f'<{tag} class="{kind}">{escape(text)}</{tag}>' if kind else f"<{tag}>{escape(text)}</{tag}>"


def list_html(items: Iterable[str]) -> str:
    """A list with bullets."""
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>"


def figures_html(plots: Iterable[tuple[Path, str]]) -> str:
    """Some PNG files, embedded, each with its caption."""
    figures = (
        f'<figure><img alt="{escape(path.stem)}" src="data:image/png;base64,'
        f'{base64.b64encode(path.read_bytes()).decode()}">{element("figcaption", caption)}</figure>'
        for path, caption in plots
    )
    return "\n".join(['<div class="figures">', *figures, "</div>"])


def write_page(path: Path, title: str, parts: Iterable[str]) -> Path:
    """Writes a whole page."""
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">\n'
        f"{element('title', title)}<style>{_STYLE}</style></head><body>"
    )
    write_text(path, "\n".join([head, *parts, "</body></html>\n"]))
    return path
