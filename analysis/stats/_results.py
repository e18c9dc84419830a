"""What all results share: a short repr, a table in a notebook, and flat records for pandas."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from qectempo.analysis.showing import Block, Table, html_of, notes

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


def with_interval(row: Mapping[str, Any], key: str) -> Any:
    """A value of a row of JSON, as an `Estimate` if it has a confidence interval."""
    bounds = row.get(key + _INTERVAL)
    return Estimate(row[key], *bounds) if bounds and bounds[0] != bounds[1] and row[key] is not None else row.get(key)


def _brief(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Iterator[Block]:
    yield Table.of_columns("", {key: [with_interval(row, key) for row in rows[:_MOST_ROWS]] for key in keys})
    if len(rows) > _MOST_ROWS:
        yield f"and {len(rows) - _MOST_ROWS:,} more rows"


class Result:
    """Something that was found, which shows itself briefly, and converts to records."""

    _SHOWN: ClassVar[tuple[str, ...]] = ()  # The keys of a row that matter most.
    _ROWS: ClassVar[str | None] = None  # The key of its rows in the JSON, unless it is one row itself.
    _PLURAL: ClassVar[str] = "results"  # The key in the JSON of a list of them.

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
        values = {key: with_interval(rows[0], key) for key in self._SHOWN if rows[0].get(key) is not None}
        terms = (f"{key}={x:.4g}" if isinstance(x, float) else f"{key}={x}" for key, x in values.items())
        return f"<{type(self).__name__} {', '.join(terms)}>"

    def _blocks(self) -> Iterator[Block]:
        """The tables and sentences that its command prints, and that a notebook and its report show."""
        yield from _brief(self._rows(), self._SHOWN)
        yield from notes(self.to_json().get("notes", ()))

    def _repr_html_(self) -> str:
        return html_of(self._blocks())


_Each = TypeVar("_Each", bound=Result)


class Results(list[_Each]):
    """A list of results, which is one table in a notebook."""

    def to_records(self) -> list[dict[str, Any]]:
        """Flattens them, for `pandas.DataFrame` or `csv.DictWriter`.

        Returns:
            The records of each in turn.
        """
        return [record for each in self for record in each.to_records()]

    def to_json(self) -> dict[str, Any]:
        """Converts them to plain data.

        Returns:
            What the commands print with `--json`.
        """
        return {self[0]._PLURAL if self else "results": [each.to_json() for each in self]}

    def _blocks(self) -> Iterator[Block]:
        if not self or self[0]._ROWS or type(self[0])._blocks is not Result._blocks:
            yield from (block for each in self for block in each._blocks())
            return
        rows = [each.to_json() for each in self]
        yield from _brief(rows, self[0]._SHOWN)
        yield from notes(note for row in rows for note in row.get("notes", ()))

    def _repr_html_(self) -> str:
        return html_of(self._blocks())


def blocks_of(result: Result | Results[Any]) -> list[Block]:
    """The tables and sentences that show a result."""
    return list(result._blocks())
