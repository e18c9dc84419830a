"""Prints the best intervals or the ladder that `optimize` or `predict` found."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qectempo.cli.options import Clock
from qectempo.cli.output import say, show, show_json, show_notes, show_recommendations, show_table, with_flags

if TYPE_CHECKING:
    from qectempo.studies import Ladder


def report(rows: list[dict[str, Any]], as_json: bool, clock: Clock, **extra: Any) -> None:
    """As a table, or as JSON with the `extra` entries."""
    rows = [clock.in_other_units(row) for row in rows]
    if clock.unit:
        extra |= {"time_unit": clock.name, "cycle_time": clock.unit.count(clock.cycle_us)}
    if as_json:
        show_json({"results": rows, **extra})
    else:
        show_recommendations(rows, unit=clock.name)


def _options(ladder: "Ladder", clock: Clock) -> str | None:
    """Those with which `export` and `generate` write the best schedule. None if it rechecks or has no rate."""
    best = ladder.best
    values = best.to_json()
    options = f"--distance {values['distance']} --pattern {values['pattern']} --dt {best.interval:.12g}{clock.name}"
    if best.readout is not None:
        options += f" --readout {best.readout:g}us"
    if best.removal is not None:
        options += f" --set leakage_removal={best.removal}"
    if ladder.place is not None:
        options += f" --place {ladder.place}"
    return None if best.recheck or ladder.rate is None else options


def report_ladder(ladder: "Ladder", as_json: bool, clock: Clock, *, report: Path | None) -> None:
    """As a table and a sentence, or as JSON."""
    options = _options(ladder, clock)
    if as_json:
        found = ladder.to_json()
        if found["best"]:
            found["best"]["options"] = options
        words = {"advice": ladder.advice, "caveat": ladder.caveat, "time_unit": clock.name or None}
        show_json(found | words | {"files": list(map(str, ladder.files))})
    else:
        table = ladder.table()
        show_table(table.header, ([*row[:-1], with_flags(str(row[-1]))] for row in table.rows))
        show_notes(ladder.notes)
    if report:
        sys.stdout.flush()
        say(f"The report is {report}")
    if not as_json:
        show()
        show(ladder.advice)
        show(ladder.caveat)
        if options:
            show(f"For `qectempo export`, with the same hardware: {options}")
