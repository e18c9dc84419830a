"""Excel workbooks, as the text of the tables that they hold."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple

from ._checks import InputError
from ._text import as_path, note_as_read, read_text

_ZIP_MARK = b"PK\x03\x04"
_XML_PER_TEXT = 4  # About how much longer a sheet is than the same table as text.
_MAX_CELLS = 1_000_000
# The parts of a number format, such as 0.0 "ms";[Red]-0.0 "ms".
_LITERAL = re.compile(r'"[^"]*"|\\.')
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_DIGITS = re.compile(r"(?:General|[0#?](?:[0#?.,]*[0#?.])?(?:[Ee][-+]0+)?)(?P<thousands>,*)")
_VALUE = re.compile(r"(?i)yes|no|true|false|[yn]|[-+(]?[\d.](?:e(?=[-+\d])|[^a-z]|[num]?s\b|ppm)*+")


def _is_zip(path: str | os.PathLike[str]) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # A pipe can be read only once.
        return False
    with open(path, "rb") as file:
        return file.read(len(_ZIP_MARK)) == _ZIP_MARK


def _shown_number(value: float, number_format: str) -> str:
    """A number with the unit that its format shows, and with all its digits."""
    sections = [re.sub(r"\[[^\]]*\]|[_*].", "", section) for section in _SECTION.findall(number_format) if section]
    if re.search(r"\[[<>=]", number_format) and len({re.sub(r"[0#?.,\s]", "", each) for each in sections}) > 1:
        return "a number whose unit depends on its size"
    codes = _LITERAL.sub("", sections[0]) if sections else ""
    digits = _DIGITS.search(_LITERAL.sub(lambda literal: "~" * len(literal[0]), sections[0])) if sections else None
    if digits is None:
        return repr(value)
    suffix = re.sub(r'["\\()]', "", sections[0][digits.end() :]).strip()
    # A bare percent sign shows a hundred times the value, and each comma after the digits a thousandth.
    factor = (100 if "%" in codes else 1) / 1000 ** len(digits["thousands"])
    number = repr(value) if factor == 1 else f"{factor * value:.15g}"
    return number + (suffix or ("%" if "%" in codes else ""))


def _text(cell: Any) -> str:
    """What the cell shows."""
    if cell.value is None:
        return ""
    if cell.is_date:
        return "a date or time"  # What Excel makes of 1:68, which no number should be read from.
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return _shown_number(cell.value, cell.number_format)
    return " ".join(str(cell.value).split())


class _Sheet(NamedTuple):
    """A sheet as CSV, and a cell of it whose formula has no stored value, if there is one."""

    text: str
    uncomputed: str | None


def _fill_merged(rows: list[list[str]], sheet: Any) -> None:
    """Copies the value of each merged range to all its cells. A header or a title stays in its first."""
    for merged in sheet.merged_cells.ranges:
        left, top, right, bottom = merged.bounds
        if _VALUE.fullmatch(value := rows[top - 1][left - 1]):
            for row in rows[top - 1 : bottom]:
                row[left - 1 : right] = [value] * (right - left + 1)


def _uncomputed(values: Any, formulas: Any) -> str | None:
    """A cell whose formula has no stored value. One that gave empty text has a type of text, and not of number."""
    for row in formulas.iter_rows():
        for cell in row:
            stored = values[cell.coordinate]
            if cell.data_type == "f" and stored.value is None and stored.data_type == "n":
                return str(cell.coordinate)
    return None


def _sheet(values: Any, formulas: Any, path: str | os.PathLike[str]) -> _Sheet:
    if values.max_row * values.max_column > _MAX_CELLS:
        raise InputError(f"a sheet of {path} is past the limit of {_MAX_CELLS:,} cells; give a smaller one.")
    rows = [[_text(cell) for cell in row] for row in values.iter_rows()]
    _fill_merged(rows, values)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return _Sheet(text.getvalue(), _uncomputed(values, formulas))


def _sheets(path: str | os.PathLike[str], max_bytes: int) -> dict[str, _Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _XML_PER_TEXT * max_bytes:
                raise InputError(
                    f"{path} unpacks past the limit of {_XML_PER_TEXT * max_bytes // 1024**2} MB; trim it."
                )
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
            values, formulas = openpyxl.load_workbook(file, data_only=True), openpyxl.load_workbook(file)
        return {sheet.title: _sheet(sheet, formulas[sheet.title], path) for sheet in values.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged archive or its XML raises.
        raise InputError(f"{path} is neither text nor a readable .xlsx workbook; save it as CSV or .xlsx.") from None


def read_table_text(path: str | os.PathLike[str], *, max_bytes: int, has_table: Callable[[str], object]) -> str:
    """A file's text. Of a workbook, that of its one sheet for which `has_table` holds, as CSV."""
    path = as_path(path)
    if not _is_zip(path):
        return read_text(path, max_bytes=max_bytes)
    sheets = _sheets(path, max_bytes)
    note_as_read(path)
    found = [title for title, sheet in sheets.items() if has_table(sheet.text)]
    if len(found) > 1:
        raise InputError(f"{path} has such a table in the sheets {' and '.join(found)}; save the one to use alone.")
    sheet = sheets[found[0]] if found else next(iter(sheets.values()), _Sheet("", None))
    if sheet.uncomputed:
        raise InputError(
            f"the formula in cell {sheet.uncomputed} of {path} has no stored value; "
            "open the workbook in a spreadsheet program, so that it is recalculated, and save it."
        )
    return sheet.text
