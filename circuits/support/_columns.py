"""The columns of a table of measurements: their names, and units in a header, in a row of their own or in a cell."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ._checks import InputError
from ._spreadsheet import read_table_text
from ._table import Table, find_table, without_comments
from ._units import MICROSECONDS, unit_name

BLANKS = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null", "undefined")
_MAX_BYTES = 16 * 1024**2
_TIME_UNIT = r"[nuµμm]?s(?:ecs?)?|(?:nano|micro|milli)?seconds?|cycles?"
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]$")
_KNOWN_UNIT = re.compile(rf"(?:1\s*/\s*|/|per\s+)?(?:{_TIME_UNIT})(?:\^?-1)?|[kmg]?hz|%|percent|ppm|\?s")
_TRAILING_UNIT = re.compile(rf"(?:[\s_/,]+(?:in\s+)?({_TIME_UNIT}|percent|pct)|\s*(%))$")
_NO_UNIT = ("", "-", "–", "unit", "units", "none", "probability", "fraction")
_UNCERTAINTY = re.compile(r"\s*(?:±|\+/?-)\s*[\d.,]+(?:e[-+]?\d+)?|(?<=\d)\s*\([\d.,]+\)")
_FRACTIONS = {"": 1, "%": 1e-2, "ppm": 1e-6}


def _unit(text: str) -> str:
    return "%" if text in ("percent", "pct") else unit_name(text)


def _lower(text: str) -> str:
    """In lower case, with plain digits and brackets, and with a µ that went through Windows-1252 mended."""
    return unicodedata.normalize("NFKC", text.replace("Â", "").replace("Î¼", "u").replace("âˆš", "")).lower().strip()


def plain_name(text: str) -> str:
    """A name without case, spaces and signs. The star of T2* is spelt out."""
    return re.sub(r"[^a-z\d]", "", _lower(text).replace("*", "star"))


@dataclass(frozen=True)
class Column:
    """A column, with its `plain_name`, and its unit or nothing."""

    position: int
    title: str
    name: str
    unit: str

    @classmethod
    def of(cls, position: int, title: str, unit: str = "") -> "Column":
        """From a header such as "T1 (µs)" or "T1_us", and the cell below it in a row of units."""
        text = _lower(title)
        bracketed = _BRACKETED.search(text)
        if bracketed and _KNOWN_UNIT.fullmatch(bracketed[1]):
            text, unit = text[: bracketed.start()], bracketed[1]
        elif trailing := _TRAILING_UNIT.search(text):
            text, unit = text[: trailing.start()], trailing[1] or trailing[2]
        return cls(position, title, plain_name(text), _unit(unit))


def _units_in(cells: Sequence[str]) -> list[str] | None:
    """The units of a row that holds nothing else."""
    units = [_lower(cell).strip("()[] ") for cell in cells]
    named = [unit for unit in units if unit not in _NO_UNIT]
    has_numbers = any(re.search(r"\d", unit) and not _KNOWN_UNIT.fullmatch(unit) for unit in named)
    if not cells or has_numbers or (named and not any(_KNOWN_UNIT.fullmatch(unit) for unit in named)):
        return None
    return ["" if unit in _NO_UNIT else unit for unit in units]


@dataclass(frozen=True)
class Measurements:
    """A table whose columns have names and units."""

    table: Table
    columns: list[Column]
    has_unit_row: bool

    @classmethod
    def find(cls, text: str, is_header: Callable[[Sequence[Column]], bool]) -> "Measurements | None":
        """The table under the first header that is recognised."""
        table = find_table(
            without_comments(text), lambda cells: is_header([Column.of(*each) for each in enumerate(cells)])
        )
        if table is None:
            return None
        units = _units_in(next(table.rows(), (0, []))[1])
        padded = (units or []) + [""] * len(table.header)
        return cls(table, [Column.of(k, title, padded[k]) for k, title in enumerate(table.header)], units is not None)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each row of data."""
        rows = self.table.rows()
        if self.has_unit_row:
            next(rows)
        return ((number, cells) for number, cells in rows if cells != self.table.header)

    def quantity(self, cell: str, column: Column, *, where: str) -> tuple[float, str]:
        """A cell's number and unit. Its own unit goes before its column's, and an uncertainty is left out."""
        text = _UNCERTAINTY.sub("", _lower(cell))
        own = re.search(rf"(?<=[\d.\s])({_TIME_UNIT}|%)$", text)
        number = text[: own.start()] if own else text
        try:
            value = self.table.number(number, where=where)
        except InputError:
            self.table.number(cell, where=where)  # So that the message quotes the cell as it stands.
            raise
        return value, _unit(own[1]) if own else column.unit


def in_microseconds(value: float, unit: str, column: Column, source: object) -> float:
    """A time from a column that must have a unit."""
    if unit not in MICROSECONDS:
        raise InputError(
            f"the column {column.title!r} of {source} has no unit of time that can be read; "
            "end its header with (us), (ms) or (ns)."
        )
    return value * MICROSECONDS[unit]


def as_fraction(value: float, unit: str, column: Column, source: object) -> float:
    """A probability from a column that may be in percent."""
    if unit not in _FRACTIONS:
        raise InputError(f"the column {column.title!r} of {source} is in {unit}; give a probability, or percent.")
    return value * _FRACTIONS[unit]


@dataclass(frozen=True)
class Series:
    """The numbers of one column, each with its unit or nothing."""

    column: Column
    quantities: list[tuple[float, str]]


def read_series(
    path: str | os.PathLike[str],
    needed: Mapping[str, Sequence[str]],
    optional: Mapping[str, Sequence[str]] | None = None,
) -> dict[str, Series]:
    """Numeric columns under any of their plain names. A file of bare numbers has the needed ones, in their order."""
    spellings = {**needed, **(optional or {})}

    def is_header(columns: Sequence[Column]) -> bool:
        has_all = all(any(column.name in names for column in columns) for names in needed.values())
        return has_all and (not optional or len(columns) > len(needed))

    text = read_table_text(path, max_bytes=_MAX_BYTES, has_table=lambda text: Measurements.find(text, is_header))
    text, added = without_comments(text), 0
    found = Measurements.find(text, is_header)
    if found is None and not optional and re.fullmatch(rf"(?i)(?:[-+\de.,;\s\"]|{_TIME_UNIT})++", text):
        delimiter = next((c for c in ";\t," if c in text), "")
        bare = text if delimiter else re.sub(r"(?<=\S) +(?=[-+.\d])", ",", text)
        found, added = Measurements.find(f"{(delimiter or ',').join(needed)}\n{bare}", is_header), 1
    if found is None:
        raise InputError(f"{path} has no header with {' and '.join(needed)}; add one above the numbers.")

    series: dict[str, Series] = {}
    for key, names in spellings.items():
        columns = [column for column in found.columns if column.name in names]
        if len(columns) > 1:
            raise InputError(f"{path} has two columns for {key}; delete one.")
        if columns:
            series[key] = Series(columns[0], [])
    width, last = len(found.columns), max(each.column.position for each in series.values())
    for number, cells in found.rows():
        where = f"line {number - added} of {path}"
        if len(cells) <= last or any(cells[width:]):
            raise InputError(
                f"{where} has {len(cells)} cells for {width} columns; give one number a column, with decimal points."
            )
        for each in series.values():
            each.quantities.append(found.quantity(cells[each.column.position], each.column, where=where))
    if not series[next(iter(needed))].quantities:
        raise InputError(f"{path} has no rows; give at least one.")
    return series
