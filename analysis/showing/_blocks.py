"""A result says what it shows once, as a list of blocks. A terminal prints them, and one template makes them a page."""

import base64
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from qectempo.circuits.support import with_flags

_MESSAGE_KEYS = ("notes", "assumed")  # In JSON, these hold lists of messages.


class Verdict(str):
    """The text of a verdict that takes a side. `agrees` says which side it takes."""

    agrees: bool

    @classmethod
    def of(cls, text: str, *, agrees: bool) -> "Verdict":
        """Makes one."""
        verdict = cls(text)
        verdict.agrees = agrees
        return verdict


@dataclass(frozen=True)
class Table:
    """One table of a result or a report.

    Attributes:
        caption: The text above it.
        header: The title of each column.
        rows: Numbers, estimates or text.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of_columns(cls, caption: str, columns: Mapping[str, Sequence[object]]) -> "Table":
        """Makes a table of those columns that have any value.

        Args:
            caption: The text above it.
            columns: The cells of each column, under its title.

        Returns:
            The table.
        """
        shown = {title: cells for title, cells in columns.items() if any(each is not None for each in cells)}
        return cls(caption, list(shown), list(zip(*shown.values(), strict=True)))


class Text(NamedTuple):
    """A paragraph of a kind: "advice", "note", "small", "h2", "item" or "code". Plain text is a `str`."""

    text: str
    kind: str


class Figure(NamedTuple):
    """A PNG file with its caption."""

    path: Path
    caption: str


Block = str | Text | Table | Figure


def notes(remarks: Iterable[str], about: str = "") -> Iterator[Text]:
    """Remarks under a table, each once."""
    return (Text(f"{about}{': ' if about else ''}{remark.rstrip('.')}.", "note") for remark in dict.fromkeys(remarks))


def cell(value: object) -> str:
    """A value for a table: a number, a range, or a dash for one that is missing."""
    if isinstance(value, list | tuple):
        return " to ".join(map(cell, value))
    if isinstance(value, float):
        return f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:#.4g}".rstrip(".")
    return "-" if value is None else with_flags(str(value))


def html_of(blocks: Iterable[Block], *, title: str | None = None) -> str:
    """A page that needs no other file, or with no title a part of one. All text that goes in stays text."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": cell, "base64": lambda path: base64.b64encode(path.read_bytes()).decode()}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(title=title, blocks=[Text(x, "") if isinstance(x, str) else x for x in blocks])


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        messages = {key: list(map(with_flags, value[key])) for key in _MESSAGE_KEYS if isinstance(value.get(key), list)}
        return {key: _strict(item) for key, item in (value | messages).items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: Any) -> str:
    """Strict JSON, in which an infinite value is null, and a scalar of numpy is a plain one."""
    return json.dumps(_strict(value), indent=2, default=lambda scalar: scalar.item())
