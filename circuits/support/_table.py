"""Rows of a delimited text table, as spreadsheets and people save them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ._checks import InputError

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50


def without_comments(text: str) -> str:
    """Blanks the lines that start with #, but for a spreadsheet's errors such as #DIV/0! and #N/A."""
    return re.sub(r"(?m)^[ \t]*#(?![A-Z/\d]+[!?]|N/A).*", "", text)


def _lines(text: str) -> Iterator[str]:
    return (match.group() for match in re.finditer(r".*\n|.+", text))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Table:
    """A table below its title rows. Each row is one line, so a broken quote cannot swallow the rows after it."""

    text: str
    delimiter: str
    header: list[str]
    header_line: int

    @cached_property
    def decimal_commas(self) -> bool:
        """Whether some number can only have a decimal comma, like 0,01 or 12,5."""
        return self.delimiter != "," and bool(re.search(r"(?<![\d,.])(0,\d+|\d+,(\d\d?|\d{4,}))(?![\d,.])", self.text))

    def number(self, cell: str, *, where: str) -> float:
        """A cell's number. One like 1,234 or 1.234 is refused where its mark may part the thousands."""
        text = re.sub(r"\s", "", cell).replace("−", "-").removeprefix("'")
        mark = "." if self.decimal_commas else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}", text):
            raise InputError(f"{where}: the mark in {cell!r} may be for decimals or thousands; save plain numbers.")
        if "," in text and "." in text:
            text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
        try:
            return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise InputError(f"{where}: {cell!r} is not a number; correct it.") from None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and trimmed cells of each row below the header that is not blank."""
        for number, line in enumerate(_lines(self.text), 1):
            if number > self.header_line and any(cells := _cells(line, self.delimiter)):
                yield number, cells


def find_table(text: str, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
    """Finds the header, and with it the delimiter, in the first lines of `text`."""
    for number, line in enumerate(_lines(text), 1):
        if number > _TITLE_ROWS:
            break
        for delimiter in _DELIMITERS:
            if is_header(cells := _cells(line, delimiter)):
                return Table(text, delimiter, cells, number)
    return None
