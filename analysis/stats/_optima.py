"""The one table of best intervals, whether they were predicted, searched for or fitted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from qectempo.analysis.showing import Block, Table, Text, cell, notes
from qectempo.circuits import TimeUnit
from qectempo.circuits.records import TOTAL_BASIS
from qectempo.circuits.support import MICROSECONDS, natural_unit, unit_symbol

from ._estimate import Estimate
from ._results import Result, Results, with_interval

Row = Mapping[str, Any]
_Each = TypeVar("_Each", bound=Result)
_BEYOND = {"high": (0, "more"), "low": (1, "less")}


def size_of(row: Row) -> int | str:
    """A row's shape if it has one, and else its distance."""
    return row.get("shape") or int(row["d"])


def _best_interval(row: Row) -> object:
    """Where the minimum may lie beyond the grid, its range is cut off there and is no confidence interval."""
    if row.get("edge") not in _BEYOND:
        return with_interval(row, "dt_opt")
    end, side = _BEYOND[row["edge"]]
    return f"{cell(row['dt_opt'])} ({cell(row['dt_opt_interval'][end])} or {side})"


def _part(row: Row, key: str, part: str) -> Estimate | float | None:
    bounds = (row.get(f"{key}_interval") or {}).get(part)
    return Estimate(row[key][part], *bounds) if bounds else row.get(key, {}).get(part)


def budget_table(title: str, rows: Mapping[Any, Row]) -> Iterator[Table]:
    """The error budgets of the rows that have one, each under its name."""

    def excess(row: Row, source: str) -> str | None:
        value = _part(row, "budget", source)
        return f"{value.value:.2f} ± {value.high - value.value:.2f}" if isinstance(value, Estimate) else None

    if budgets := {name: row for name, row in rows.items() if row.get("budget")}:
        sources = list(dict.fromkeys(source for row in budgets.values() for source in row["budget"]))
        caption = "Excess faults in a failure, which is d ln R / d ln p for each source of noise"
        yield Table(
            caption, [title, *sources], [[name, *(excess(x, k) for k in sources)] for name, x in budgets.items()]
        )


def optima_tables(rows: Sequence[Row], *, in_cycles: bool = False) -> Iterator[Table]:
    """A line for each size of code, with the columns that some row has."""

    def column(key: str, *, unless_all: object = None) -> list[object]:
        cells = [with_interval(row, key) for row in rows]
        return [None] * len(rows) if set(map(str, cells)) == {str(unless_all)} else cells

    baseline = next((f" over dt={row['baseline_dt']:g}" for row in rows if "baseline_dt" in row), "")
    columns: dict[str, Sequence[object]] = {
        "d": list(map(size_of, rows)),
        "basis": [TOTAL_BASIS if basis == "both" else basis for basis in column("basis")],
        "best dt": list(map(_best_interval, rows)),
        "in us": column("dt_opt_us") if in_cycles else [None],
        "wait": ["none" if wait == 0 else wait for wait in column("wait")],
        "within 5%": column("dt_within_5_percent"),
        "rate": column("rate"),
        "a logical qubit": [
            with_interval(x, "rate_per_logical_qubit") if x.get("logical_qubits", 1) > 1 else None for x in rows
        ],
        "a round": column("rate_per_round"),
        "bare qubit": column("bare_rate"),
        f"gain{baseline}": column("gain"),
        "method": column("method", unless_all="counted"),
        "status": column("status", unless_all="measured"),
    }
    yield Table.of_columns("", columns)
    if split := [row for row in rows if "rate_by_basis" in row]:
        parts = [[size_of(row), *(_part(row, "rate_by_basis", basis) for basis in "XZ")] for row in split]
        yield Table("", ["d", "rate in X", "rate in Z"], parts)
    yield from budget_table("d", {size_of(row): row for row in rows})


class Optima(Results[_Each]):
    """A list with the best interval of each size of code, in one unit of time.

    Args:
        results: One for each size.
        unit: The unit of their times, if they have one. Every rate is per unit of that.
        cycle_time: The length of a round with no wait, in that unit.
    """

    def __init__(self, results: Iterable[_Each], *, unit: TimeUnit | None, cycle_time: float) -> None:
        super().__init__(results)
        self.unit, self.cycle_time = unit, cycle_time

    def time_text(self, time: Estimate | float) -> str:
        """Writes one of its times in the unit that a person would use.

        Args:
            time: In its own unit.

        Returns:
            The number with its unit.
        """
        name = self.unit.name if self.unit else "time units"
        if self.unit and name in MICROSECONDS:
            name, length = natural_unit(float(time) * self.unit.microseconds)
            time = time * (self.unit.microseconds / length)
        text = f"{time:.4g}" if isinstance(time, int | float) else str(time)
        return f"{text} {name.removesuffix('s') if text == '1' and len(name) > 2 else name}"

    @property
    def rate_unit(self) -> str:
        """That of its rates, like "per ms"."""
        return f"per {unit_symbol(self.unit.name).replace('cycles', 'cycle') if self.unit else 'unit time'}"

    def _json_rows(self) -> list[dict[str, Any]]:
        """With each one's wait, and its best interval in microseconds and in cycles."""
        rows, cycle = [each.to_json() for each in self], self.cycle_time
        for row in rows if self.unit else ():
            row |= dict.fromkeys(("wait", "dt_opt_us", "dt_opt_cycles"))
            if self.unit and (best := row["dt_opt"]) is not None:
                wait = best - cycle if best > cycle * (1 + 1e-9) else 0.0
                row |= {"wait": wait, "dt_opt_us": best * self.unit.microseconds, "dt_opt_cycles": best / cycle}
        return rows

    def to_json(self) -> dict[str, Any]:
        """Converts them to plain data.

        Returns:
            What the command prints with `--json`.
        """
        units = {"time_unit": self.unit.name, "cycle_time": self.cycle_time} if self.unit else {}
        return {"results": self._json_rows(), **units}

    def _blocks(self) -> Iterator[Block]:
        rows = self._json_rows()
        yield from optima_tables(rows, in_cycles=bool(self.unit and self.unit.name == "cycles"))
        times = f" Times are in {unit_symbol(self.unit.name)}." if self.unit else ""
        is_simulated = any(row["source"] in ("simulation", "none") for row in rows)
        source = "Brackets are 95% intervals." if is_simulated else "Nothing was simulated."
        yield Text(f"Rates are {self.rate_unit}.{times} {source}", "small")
        for note in dict.fromkeys(note for row in rows for note in row["notes"]):
            yield from notes([note], "d=" + ",".join(str(size_of(row)) for row in rows if note in row["notes"]))
