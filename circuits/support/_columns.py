"""The columns of a table of measurements: their names, and units in a header, in a row of their own or in a cell."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ._checks import InputError, warn
from ._spreadsheet import read_table_text
from ._table import Table, find_table, without_comments
from ._units import MICROSECONDS
from ._written_units import FRACTIONS, TIME_UNIT, Unit, normalized, parse_unit, split_cell, split_header

BLANKS = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null", "undefined")
_MAX_BYTES = 16 * 1024**2
_NO_UNIT = ("", "-", "–", "unit", "units", "none", "probability", "fraction")
_LARGEST_ERROR = 0.5  # A probability of error that is this large can only be in percent.
_CLEARLY_RELATIVE = 10  # No value has an absolute uncertainty that is this many times as large as itself.


def plain_name(text: str) -> str:
    """A name without case, spaces and signs. The star of T2* and the φ of Tφ are spelt out."""
    return re.sub(r"[^a-z\d]", "", normalized(text).replace("*", "star").replace("φ", "phi"))


@dataclass(frozen=True)
class Column:
    """A column, with its `plain_name`, its unit or nothing, and the power of ten that its numbers are counted in."""

    position: int
    title: str
    name: str
    unit: str
    exponent: int = 0

    @classmethod
    def of(cls, position: int, title: str, below: str = "") -> "Column":
        """From a header such as "T1 (µs)" or "T1_us", and the cell below it in a row of units."""
        name, own = split_header(title)
        other = parse_unit(below) or Unit(below)
        if own != Unit() and other not in (own, Unit()):
            raise InputError(f"the column {title!r} has the unit {below!r} below it, which differs; keep one.")
        return cls(position, title, plain_name(name), *(other if own == Unit() else own))

    @property
    def label(self) -> str:
        """What to call it in a message."""
        return repr(self.title) if self.title else f"column {self.position + 1}"


def _units_in(cells: Sequence[str]) -> list[str] | None:
    """The units of a row that holds nothing else."""
    units = [normalized(cell).strip("()[] ") for cell in cells]
    named = [unit for unit in units if unit not in _NO_UNIT]
    # A bare 1e-3 is a number in a row of data, unless the row has other units.
    known = [unit for unit in named if parse_unit(unit) and not re.fullmatch(r"1e[-+]?\d+", unit)]
    has_numbers = any(re.search(r"\d", unit) and not parse_unit(unit) for unit in named)
    if not cells or has_numbers or (named and not known):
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

    def is_filled(self, column: Column) -> bool:
        """Whether the column has any value."""
        cells = (cells[column.position] for _, cells in self.rows() if len(cells) > column.position)
        return any(cell.lower() not in BLANKS for cell in cells)

    def unused(self, used: Collection[Column | None]) -> list[str]:
        """The labels of the other columns, but for those that are wholly empty."""
        others = (column for column in self.columns if column not in used)
        return [column.label for column in others if column.title or self.is_filled(column)]

    def quantity(self, cell: str, column: Column, *, where: str) -> tuple[float, str]:
        """A cell's number and unit. Its own unit goes before its column's, and an uncertainty is left out."""
        parts = split_cell(cell)
        try:
            value = self.table.number(parts.number, where=where)
        except InputError as error:
            raise InputError(str(error).replace(repr(parts.number), repr(cell))) from None
        unit = parts.unit
        if not unit and parts.uncertainty_unit != "%":
            unit = parts.uncertainty_unit
        elif not (unit or column.unit or column.exponent):
            uncertainty = self.table.number(parts.uncertainty, where=where)
            unit = _unit_beside_percent(value, uncertainty, column, f"{where}: {cell!r}")
        if unit:
            return value, unit
        if column.exponent > 0:
            raise InputError(
                f"the header {column.label} may mean that its numbers were multiplied by 1e{column.exponent}, or that "
                "they are to be; write a negative power of ten or a unit in its place."
            )
        return value * 10.0**column.exponent, column.unit


def _unit_beside_percent(value: float, uncertainty: float, column: Column, subject: str) -> str:
    """The unit of a value like 0.8 ± 0.1%, which is in percent, or like 0.008 ± 5%, whose uncertainty is relative."""
    if "fid" in column.name and "infid" not in column.name:
        return "%" if value > 1 else ""
    if value >= _LARGEST_ERROR or uncertainty <= value:
        return "%"
    if uncertainty >= _CLEARLY_RELATIVE * value:
        return ""
    raise InputError(f"{subject} may be in percent, or have a relative uncertainty; leave the uncertainty out.")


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
    if unit not in FRACTIONS:
        raise InputError(f"the column {column.title!r} of {source} is in {unit}; give a probability, or percent.")
    return value * FRACTIONS[unit]


@dataclass(frozen=True)
class Series:
    """The numbers of one column, each with its unit or nothing."""

    column: Column
    quantities: list[tuple[float, str]]


def _cell(row: Sequence[str], column: Column) -> str:
    return row[column.position].strip() if column.position < len(row) else ""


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
    if found is None and not optional and re.fullmatch(rf"(?i)(?:[-+\de.,;\s\"]|{TIME_UNIT})++", text):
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
        if columns and (key in needed or any(_cell(row, columns[0]) for _, row in found.rows())):
            series[key] = Series(columns[0], [])
    if unused := found.unused([each.column for each in series.values()]):
        warn(f"not used from {path}: {', '.join(unused)}.")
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
