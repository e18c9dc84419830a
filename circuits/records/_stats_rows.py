"""The rows of sinter's CSV files, and their totals. Reading stats and resuming them both count with this."""

import collections
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from qectempo.circuits.support import InputError, find_table, warn

from ._metadata import SEEDED_SHOTS

if TYPE_CHECKING:
    import sinter

_REQUIRED = ("shots", "errors", "decoder", "json_metadata")
# A match between two files is a copy if independent runs would give fewer than this many such matches among all the
# files that are read. Up to the second value it is counted twice, with a warning.
_COPY_CHANCE = 1e-4
_SUSPECT_CHANCE = 0.02
_TIMED_SECONDS = 0.1  # From here on, sinter prints a batch's seconds finely enough for them to vary from run to run.
_SAME_SECONDS_CHANCE = 0.5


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
class StatsReader:
    """Takes the text of any number of files, and then gives their totals.

    Attributes:
        bad_rows: For each reason why a row cannot be used, the places of such rows.
    """

    bad_rows: dict[str, list[str]] = field(default_factory=lambda: collections.defaultdict(list))
    _tasks: dict[tuple[str, str, str], _Task] = field(default_factory=dict)
    _sections: list[tuple[str, list[_Row]]] = field(default_factory=list)

    def add(self, text: str, *, name: str) -> None:
        """Reads one file."""
        self._sections += [(name, rows) for rows in self._sections_of(text, name) if rows]

    def totals(self) -> list["sinter.TaskStats"]:
        """The sums of each task's rows, with copied rows counted once."""
        import sinter

        by_first_row: dict[_Row, list[list[_Row]]] = collections.defaultdict(list)
        by_task: dict[_Task, list[_Row]] = collections.defaultdict(list)
        sections = _without_redrawn_shots(self._sections)
        starts = collections.Counter(rows[0].task for _, rows in sections)
        for name, rows in sections:
            shared = max((_shared_rows(rows, other) for other in by_first_row[rows[0]]), default=0)
            expected = math.comb(starts[rows[0].task], 2) * _chance_of_match(rows[:shared]) if shared else 1
            copied = shared if expected < _COPY_CHANCE else 0
            if copied:
                warn(f"{copied:,} rows of {name} are a copy of rows already read, and count once.")
            elif expected < _SUSPECT_CHANCE:
                warn(f"{shared:,} rows of {name} equal rows already read, but that may be chance, so both count.")
            if shared < len(rows):
                by_first_row[rows[0]].append(rows)
            for row in rows[copied:]:
                by_task[row.task].append(row)
        return [sinter.TaskStats(**_totals(task, rows)) for task, rows in by_task.items()]

    def _sections_of(self, text: str, path: str) -> Iterator[list[_Row]]:
        """The rows below each header of the file. Files joined by `cat` have several."""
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
        if key not in self._tasks:
            try:
                metadata = json.dumps(json.loads(key[2]), sort_keys=True)
            except (ValueError, RecursionError):
                raise _BadRowError("json_metadata is cut or is not JSON") from None
            self._tasks[key] = _Task(key[0].lower() or f"{key[1]}:{metadata}", key[1], metadata)
        counts = _counts(cell("custom_counts")) if cell("custom_counts") else ()
        return _Row(self._tasks[key], shots, errors, discards, seconds if seconds < 1e18 else 0.0, counts)


def _without_redrawn_shots(sections: list[tuple[str, list[_Row]]]) -> list[tuple[str, list[_Row]]]:
    """Files that drew a task from one seed hold the same shots, so only the one that drew most is kept."""

    def seed_of(row: _Row) -> tuple[_Task, str] | None:
        return next(((row.task, key) for key, _ in row.custom_counts if key.startswith(SEEDED_SHOTS)), None)

    shots: dict[object, collections.Counter[int]] = collections.defaultdict(collections.Counter)
    for number, (_, rows) in enumerate(sections):
        for row in filter(seed_of, rows):
            shots[seed_of(row)][number] += row.shots
    kept = []
    for number, (name, rows) in enumerate(sections):
        own = [row for row in rows if not (seed := seed_of(row)) or shots[seed].most_common(1)[0][0] == number]
        if len(own) < len(rows):
            warn(f"{len(rows) - len(own):,} rows of {name} repeat the seeded shots of another file, and count once.")
        kept += [(name, own)] if own else []
    return kept


def _shared_rows(rows: list[_Row], other: list[_Row]) -> int:
    """How many leading rows two files share. One may be an older copy of the other."""
    shorter = min(len(rows), len(other))
    return next((k for k in range(shorter) if rows[k] != other[k]), shorter)


def _chance_of_match(rows: list[_Row]) -> float:
    """A generous estimate of the chance that an independent run of the same tasks writes these same rows."""
    chance = _SAME_SECONDS_CHANCE ** len({row.seconds for row in rows if row.seconds >= _TIMED_SECONDS})
    for row in rows:
        variance = row.errors * (1 - row.errors / max(1, row.shots))
        chance /= max(1, math.sqrt(4 * math.pi * variance))  # Two draws from one bell curve agree once in this many.
    return chance


def _totals(task: _Task, rows: list[_Row]) -> dict[str, Any]:
    counts: collections.Counter[str] = collections.Counter()
    for row in rows:
        for key, count in row.custom_counts:
            counts[key] += count
    sums = {name: sum(getattr(row, name) for row in rows) for name in ("shots", "errors", "discards", "seconds")}
    identity = {"strong_id": task.strong_id, "decoder": task.decoder, "json_metadata": json.loads(task.metadata)}
    return sums | identity | {"custom_counts": counts}
