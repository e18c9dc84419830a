"""Tables of best intervals, from the rows that `--json` would print."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qectempo.analysis import Estimate
from qectempo.analysis.plots import unit_symbol

from ._printing import cell, show, show_notes, show_table, with_interval

Row = dict[str, Any]


def _size(row: Row) -> object:
    return row.get("shape") or row["d"]


def _best_interval(row: Row) -> object:
    """Where the minimum may lie beyond the grid, its range is cut off there and is no confidence interval."""
    if row.get("edge") == "high":
        return f"{cell(row['dt_opt'])} ({cell(row['dt_opt_interval'][0])} or more)"
    if row.get("edge") == "low":
        return f"{cell(row['dt_opt'])} ({cell(row['dt_opt_interval'][1])} or less)"
    return with_interval(row, "dt_opt")


def _part(basis: str) -> Callable[[Row], object]:
    def rate(row: Row) -> Estimate | float | None:
        if not row.get("rate_by_basis_interval"):
            return row.get("rate_by_basis", {}).get(basis)
        return Estimate(row["rate_by_basis"][basis], *row["rate_by_basis_interval"][basis])

    return rate


def show_optima(rows: Sequence[Row], *, in_cycles: bool = False) -> None:
    """One line for each distance, with the columns that some row has."""

    def has(key: str) -> bool:
        return any(key in row for row in rows)

    baseline = next((f" over dt={row['baseline_dt']:g}" for row in rows if "baseline_dt" in row), "")
    columns: list[tuple[str, bool, Callable[[Row], object]]] = [
        ("d", True, _size),
        ("basis", has("basis"), lambda row: "X+Z" if row["basis"] == "both" else row["basis"]),
        ("best dt", True, _best_interval),
        ("in us", in_cycles, lambda row: row["dt_opt_us"]),
        ("wait", has("wait"), lambda row: "none" if row["wait"] == 0 else row["wait"]),
        ("within 5%", True, lambda row: row["dt_within_5_percent"]),
        ("rate", True, lambda row: with_interval(row, "rate")),
        ("a round", has("rate_per_round"), lambda row: row.get("rate_per_round")),
        ("bare qubit", any(row.get("bare_rate") is not None for row in rows), lambda row: row["bare_rate"]),
        (f"gain{baseline}", True, lambda row: with_interval(row, "gain")),
        ("method", any(row.get("method") == "annealed" for row in rows), lambda row: row["method"]),
        ("status", any(row.get("status", "measured") != "measured" for row in rows), lambda row: row["status"]),
    ]
    shown = [(title, value) for title, is_shown, value in columns if is_shown]
    show_table([title for title, _ in shown], ([value(row) for _, value in shown] for row in rows))
    if split := [row for row in rows if "rate_by_basis" in row]:
        show()
        show_table(["d", "rate in X", "rate in Z"], ([_size(row), _part("X")(row), _part("Z")(row)] for row in split))
    show_budgets("d", {_size(row): row for row in rows})


def _excess(row: Row, source: str) -> str | None:
    """None for a source that this row's circuit does not have, such as leakage."""
    if source not in row["budget"]:
        return None
    excess = row["budget"][source]
    return f"{excess:.2f} ± {row['budget_interval'][source][1] - excess:.2f}"


def show_budgets(title: str, rows: Mapping[Any, Row]) -> None:
    """The error budgets of the rows that have one, each under its name."""
    budgets = {name: row for name, row in rows.items() if row.get("budget")}
    if not budgets:
        return
    sources = list(dict.fromkeys(source for row in budgets.values() for source in row["budget"]))
    show()
    show("Excess faults in a failure, which is d ln R / d ln p for each source of noise:")
    show_table([title, *sources], ([name, *(_excess(row, x) for x in sources)] for name, row in budgets.items()))


def show_recommendations(rows: Sequence[Row], *, unit: str) -> None:
    """The best intervals, with their unit and their notes."""
    in_cycles = unit == "cycles"
    times = f" Times are in {unit_symbol(unit)}." if unit else ""
    show_optima(rows, in_cycles=in_cycles)
    is_simulated = any(row["source"] in ("simulation", "none") for row in rows)
    source = "Brackets are 95% intervals." if is_simulated else "Nothing was simulated."
    show(f"Rates are per {unit.removesuffix('s') if in_cycles else unit_symbol(unit) or 'unit time'}.{times} {source}")
    for note in dict.fromkeys(note for row in rows for note in row["notes"]):
        show_notes([note], "d=" + ",".join(str(_size(row)) for row in rows if note in row["notes"]))
