"""What all results share: a short repr, a table in a notebook, and flat records for pandas."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from ._estimate import Estimate

_INTERVAL = "_interval"
_MOST_ROWS = 30


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    """A row of JSON with one number or text in each entry. An interval of x becomes x_low and x_high."""
    record: dict[str, Any] = {}
    for key, value in row.items():
        name = key.removesuffix(_INTERVAL)
        is_range = isinstance(value, list | tuple) and key == "dt_within_5_percent"
        if isinstance(value, Mapping):
            record |= _flat({f"{name}_{part}{key[len(name) :]}": each for part, each in value.items()})
        elif name != key or is_range:
            record[f"{name}_low"], record[f"{name}_high"] = value or (None, None)
        else:
            record[key] = "; ".join(map(str, value)) if isinstance(value, list | tuple) else value
    return record


def _shown(row: Mapping[str, Any], key: str) -> str:
    value, bounds = row.get(key), row.get(key + _INTERVAL)
    if value is not None and bounds and bounds[0] != bounds[1]:
        return str(Estimate(value, *bounds))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A plain table, in which all text stays text."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"


def _html(rows: Sequence[Mapping[str, Any]], keys: Sequence[str], notes: Iterable[str]) -> str:
    keys = [key for key in keys if any(row.get(key) is not None for row in rows)]
    cells = [["–" if row.get(key) is None else _shown(row, key) for key in keys] for row in rows[:_MOST_ROWS]]
    remarks = [f"and {len(rows) - _MOST_ROWS:,} more rows"] * (len(rows) > _MOST_ROWS) + list(dict.fromkeys(notes))
    return html_table(keys, cells) + "".join(f"<p><small>{html.escape(remark)}</small></p>" for remark in remarks)


class Result:
    """Something that was found, which shows itself briefly, and converts to records."""

    _SHOWN: ClassVar[tuple[str, ...]] = ()  # The keys of a row that matter most.
    _ROWS: ClassVar[str | None] = None  # The key of its rows in the JSON, unless it is one row itself.

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What the commands print with `--json`.
        """
        raise NotImplementedError

    def _rows(self) -> list[dict[str, Any]]:
        whole = self.to_json()
        shared = {"group": whole["group"]} if "group" in whole else {}
        return [row | shared for row in whole[self._ROWS]] if self._ROWS else [whole]

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens it, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            A dictionary for each row. The confidence interval of `rate` is under `rate_low` and `rate_high`, and so on.
        """
        return [_flat(row) for row in self._rows()]

    def __repr__(self) -> str:
        rows = self._rows()
        if self._ROWS:
            return f"<{type(self).__name__} of {len(rows):,} {self._ROWS}>"
        terms = (f"{key}={_shown(rows[0], key)}" for key in self._SHOWN if rows[0].get(key) is not None)
        return f"<{type(self).__name__} {', '.join(terms)}>"

    def _repr_html_(self) -> str:
        return _html(self._rows(), self._SHOWN, self.to_json().get("notes", ()))


_Each = TypeVar("_Each", bound=Result)


class Results(list[_Each]):
    """A list of results, which is one table in a notebook."""

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens them, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            The records of each in turn.
        """
        return [record for each in self for record in each.to_records()]

    def _repr_html_(self) -> str:
        if not self or self[0]._ROWS:
            return "".join(each._repr_html_() for each in self)
        rows = [each.to_json() for each in self]
        return _html(rows, self[0]._SHOWN, (note for row in rows for note in row.get("notes", ())))
