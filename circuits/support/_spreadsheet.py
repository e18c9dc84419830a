"""Excel workbooks, as the text of the tables that they hold."""

import csv
import io
import os
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from ._checks import InputError
from ._text import openable, read_text

_ZIP_MARK = b"PK\x03\x04"
_XML_PER_TEXT = 4  # About how much longer a sheet is than the same table as text.
_MAX_CELLS = 1_000_000


def _is_zip(path: str | os.PathLike[str]) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # A pipe can be read only once.
        return False
    with open(path, "rb") as file:
        return file.read(len(_ZIP_MARK)) == _ZIP_MARK


def _text(cell: Any) -> str:
    """What the cell shows, with all its digits. A percentage is stored as a fraction."""
    if cell.value is None:
        return ""
    if cell.is_date:
        return "a date or time"  # What Excel makes of 1:68, which no number should be read from.
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        is_percent = "%" in cell.number_format and not ('"%"' in cell.number_format or "\\%" in cell.number_format)
        return f"{100 * cell.value:.15g}%" if is_percent else repr(cell.value)
    return " ".join(str(cell.value).split())


def _sheet_text(sheet: Any, path: str | os.PathLike[str]) -> str:
    sheet.reset_dimensions()  # Many programs state them wrongly.
    rows, width = [], 1
    for row in sheet.iter_rows():
        rows.append([_text(cell) for cell in row])
        width = max(width, len(row))
        if width * len(rows) > _MAX_CELLS:
            raise InputError(f"a sheet of {path} is past the limit of {_MAX_CELLS:,} cells; give a smaller one.")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _sheets(path: str | os.PathLike[str], max_bytes: int) -> dict[str, str]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _XML_PER_TEXT * max_bytes:
                raise InputError(
                    f"{path} unpacks past the limit of {_XML_PER_TEXT * max_bytes // 1024**2} MB; trim it."
                )
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: _sheet_text(sheet, path) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged archive or its XML raises.
        raise InputError(f"{path} is neither text nor a readable .xlsx workbook; save it as CSV or .xlsx.") from None


def read_table_text(path: str | os.PathLike[str], *, max_bytes: int, has_table: Callable[[str], object]) -> str:
    """A file's text. Of a workbook, that of its one sheet for which `has_table` holds, as CSV."""
    path = openable(path)
    if not _is_zip(path):
        return read_text(path, max_bytes=max_bytes)
    sheets = _sheets(path, max_bytes)
    found = [title for title, text in sheets.items() if has_table(text)]
    if len(found) > 1:
        raise InputError(f"{path} has such a table in the sheets {' and '.join(found)}; save the one to use alone.")
    return sheets[found[0]] if found else next(iter(sheets.values()), "")
