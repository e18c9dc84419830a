"""Reads sinter's CSV files as people really have them."""

import collections
import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from qectempo.circuits import InputError
from qectempo.circuits._checks import warn
from qectempo.circuits._table import find_table
from qectempo.circuits._text import read_text

if TYPE_CHECKING:
    import sinter

_REQUIRED = ("shots", "errors", "decoder", "json_metadata")
# Separate runs can agree by chance in their first few rows, which hold a handful of shots each.
_LONGEST_COINCIDENCE = 20


class _Task(NamedTuple):
    strong_id: str
    decoder: str
    metadata: str


class _Row(NamedTuple):
    task: _Task
    shots: int
    errors: int
    discards: int
    seconds: float
    custom_counts: tuple[tuple[str, int], ...]


class _BadRowError(ValueError):
    """Its message is a reason that many rows may share."""


def _columns(cells: Sequence[str]) -> dict[str, int] | None:
    names = [re.sub(r"[\s_-]+", "_", cell.lower()) for cell in cells]
    if not all(name in names for name in _REQUIRED):
        return None
    columns = {name: names.index(name) for name in names}
    columns.setdefault("custom_counts", len(names))  # New sinter appends this cell to files with the old header.
    return columns


def _count(cell: str, name: str) -> int:
    if cell.isdecimal():
        return int(cell)
    cell = cell.removeprefix("'")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]000", cell):
        raise _BadRowError(f"{name} like {cell[0]}.000 may have decimals or thousands; save counts as plain digits")
    if re.fullmatch(r"\d+([.,]0*)?", cell):
        return int(re.split(r"[.,]", cell)[0])
    if re.fullmatch(r"[1-9]\d{0,2}([,.'\u2019\s]\d{3})+", cell):
        return int(re.sub(r"\D", "", cell))
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+?\d{1,2}", cell):
        mantissa, power = cell.lower().replace(",", ".").split("e")
        if len(mantissa[2:]) < min(int(power), 5):
            raise _BadRowError(f"{name} was rounded to scientific notation; save counts as plain digits")
        return round(float(f"{mantissa}e{power}"))
    if name == "errors" and cell.startswith("{"):  # Old sinter's --split_errors.
        return sum(count for _, count in _counts(cell))
    raise _BadRowError(f"{name} is not a count")


def _counts(cell: str) -> tuple[tuple[str, int], ...]:
    try:
        return tuple(sorted((key, int(count)) for key, count in json.loads(cell).items()))
    except (ValueError, AttributeError, TypeError, OverflowError, RecursionError):
        raise _BadRowError("a cell of counts is cut or is not JSON") from None


@dataclass
class _Parser:
    tasks: dict[tuple[str, str, str], _Task] = field(default_factory=dict)
    bad_rows: dict[str, list[str]] = field(default_factory=lambda: collections.defaultdict(list))

    def sections(self, path: str | os.PathLike[str]) -> Iterator[list[_Row]]:
        """The rows below each header of the file. Files joined by `cat` have several."""
        text = read_text(path)
        table = find_table(text, lambda cells: _columns(cells) is not None)
        if table is None:
            if text.strip():
                raise InputError(f"{path} has no header with {', '.join(_REQUIRED)}; give a CSV that sinter wrote.")
            warn(f"{path} is empty.")
            return
        columns = _columns(table.header) or {}
        rows: list[_Row] = []
        for number, cells in table.rows():
            try:
                rows.append(self._row(cells, columns))
            except _BadRowError as error:
                header = _columns(cells)
                # After a file whose last line was cut, `cat` leaves the next header on that same line.
                glued = None if header else re.search(r"shots,\s*errors,.*", ",".join(cells))
                if not header:
                    self.bad_rows[str(error)].append(f"line {number} of {path}")
                if header := header or (glued and _columns([c.strip() for c in glued.group().split(",")])):
                    yield rows
                    columns, rows = header, []
        yield rows

    def _row(self, cells: list[str], columns: dict[str, int]) -> _Row:
        def cell(name: str) -> str:
            index = columns.get(name, len(cells))
            return cells[index] if index < len(cells) else ""

        shots, errors = _count(cell("shots"), "shots"), _count(cell("errors"), "errors")
        discards = _count(cell("discards") or "0", "discards")
        if errors + discards > shots:
            raise _BadRowError("errors and discards outnumber shots")
        try:
            seconds = abs(float(cell("seconds").replace(",", ".")))
        except ValueError:
            seconds = 0.0  # No result depends on it.
        key = (cell("strong_id"), cell("decoder"), cell("json_metadata"))
        if key not in self.tasks:
            try:
                metadata = json.dumps(json.loads(key[2]), sort_keys=True)
            except (ValueError, RecursionError):
                raise _BadRowError("json_metadata is cut or is not JSON") from None
            self.tasks[key] = _Task(key[0].lower() or f"{key[1]}:{metadata}", key[1], metadata)
        counts = _counts(cell("custom_counts")) if cell("custom_counts") else ()
        return _Row(self.tasks[key], shots, errors, discards, seconds if seconds < 1e18 else 0.0, counts)


def _copied_rows(rows: list[_Row], earlier: list[list[_Row]]) -> int:
    """How many leading rows come from a copy, perhaps older or newer, of a file that was already read."""
    copied = 0
    for other in earlier:
        shorter = min(len(rows), len(other))
        shared = next((k for k in range(shorter) if rows[k] != other[k]), shorter)
        if shared == shorter or shared > _LONGEST_COINCIDENCE or sum(row.seconds for row in rows[:shared]) > 1:
            copied = max(copied, shared)
    return copied


def read_stats(*paths: str | os.PathLike[str]) -> list["sinter.TaskStats"]:
    """The totals of each task in sinter CSV files.

    Unlike sinter's reader, this takes files joined by `cat` or saved by a spreadsheet, counts a file given twice
    once, and skips broken rows. Whatever it leaves out is counted and explained in a `QectempoWarning`.
    """
    import sinter

    parser = _Parser()
    by_first_row: dict[_Row, list[list[_Row]]] = collections.defaultdict(list)
    by_task: dict[_Task, list[_Row]] = collections.defaultdict(list)
    for path in paths:
        for rows in filter(None, parser.sections(path)):
            copied = _copied_rows(rows, by_first_row[rows[0]])
            if copied:
                warn(f"{copied:,} rows of {path} are a copy of rows already read, and count once.")
            if copied < len(rows):
                by_first_row[rows[0]].append(rows)
            for row in rows[copied:]:
                by_task[row.task].append(row)
    problems = [f"{len(at):,} rows skipped, the first at {at[0]}: {why}." for why, at in parser.bad_rows.items()]
    if problems and not by_task:
        raise InputError(f"no row can be read; {problems[0]}")
    for problem in problems:
        warn(problem)
    return [sinter.TaskStats(**_totals(task, rows)) for task, rows in by_task.items()]


def _totals(task: _Task, rows: list[_Row]) -> dict[str, Any]:
    counts: collections.Counter[str] = collections.Counter()
    for row in rows:
        for key, count in row.custom_counts:
            counts[key] += count
    sums = {name: sum(getattr(row, name) for row in rows) for name in ("shots", "errors", "discards", "seconds")}
    identity = {"strong_id": task.strong_id, "decoder": task.decoder, "json_metadata": json.loads(task.metadata)}
    return sums | identity | {"custom_counts": counts}
