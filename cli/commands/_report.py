"""Prints the best intervals that `optimize` or `predict` found."""

from typing import Any

from qectempo.cli.options import Clock
from qectempo.cli.output import show_json, show_recommendations


def report(rows: list[dict[str, Any]], as_json: bool, clock: Clock, **extra: Any) -> None:
    """As a table, or as JSON with the `extra` entries."""
    rows = [clock.in_other_units(row) for row in rows]
    if clock.unit:
        extra |= {"time_unit": clock.name, "cycle_time": clock.unit.count(clock.cycle_us)}
    if as_json:
        show_json({"results": rows, **extra})
    else:
        show_recommendations(rows, unit=clock.name)
