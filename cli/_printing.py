"""Tables and JSON on stdout, and everything else on stderr."""

import shutil
import sys
from collections.abc import Iterable
from typing import Any, TextIO

import rich.box
import rich.console
import rich.table
import rich.text

from qectempo.analysis.showing import Block, Table, Text, cell, json_text

_UNLIMITED_WIDTH = 100_000
_NARROWEST_TEXT = 24  # Longer words than this, such as paths, may be broken. No number is as long.
_COLUMN_GAP = 2
_RULE_UNDER_HEADER = rich.box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def _printable(value: object) -> str:
    """Users' text on one line, with no control characters for the terminal to obey."""
    return "".join(each if each.isprintable() else " " for each in cell(value))


def _width(stream: TextIO) -> int:
    """A file or a pipe gets each line whole."""
    return shutil.get_terminal_size().columns if stream.isatty() else _UNLIMITED_WIDTH


def _print_line(text: str, stream: TextIO) -> None:
    rich.console.Console(file=stream, width=_width(stream)).print(rich.text.Text(_printable(text)))


def say(message: str) -> None:
    """One line on stderr."""
    sys.stdout.flush()
    _print_line(message, sys.stderr)


def _print_table(table: Table) -> None:
    """Cells wrap between words to fit the terminal, and a number is never cut."""
    if table.caption:
        _print_line(table.caption, sys.stdout)
    lines = [[_printable(value) for value in row] for row in (table.header, *table.rows)]
    shown = rich.table.Table(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    needed = 0
    for title, *cells in zip(*lines, strict=True):
        longest_word = min(_NARROWEST_TEXT, max(map(len, " ".join([title, *cells]).split()), default=1))
        shown.add_column(rich.text.Text(title), overflow="fold", min_width=longest_word)
        needed += longest_word + _COLUMN_GAP
    for cells in lines[1:]:
        shown.add_row(*map(rich.text.Text, cells))
    console = rich.console.Console(file=sys.stdout, width=max(needed, _width(sys.stdout)))
    with console.capture() as capture:
        console.print(shown, crop=False)
    print("\n".join(map(str.rstrip, capture.get().splitlines())))


def show(data: Any, blocks: Iterable[Block], *, as_json: bool) -> None:
    """Prints a result: its JSON, or else its tables and sentences."""
    if as_json:
        print(json_text(data))
        return
    last_kind = None
    for block in blocks:
        kind = "table" if isinstance(block, Table) else block.kind if isinstance(block, Text) else ""
        starts_a_part = kind in ("table", "h2") or (kind == "advice" and last_kind != "advice")
        if starts_a_part and last_kind not in (None, "h2"):
            print()
        if isinstance(block, Table):
            _print_table(block)
        elif isinstance(block, Text):
            _print_line(f"note: {block.text}" if kind == "note" else block.text, sys.stdout)
        else:
            _print_line(str(block), sys.stdout)
        last_kind = kind
