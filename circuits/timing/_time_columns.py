"""Columns of times in users' files."""

import os

from qectempo.circuits.support import InputError, Series, TimeUnit, in_microseconds, read_series


def times_of(series: Series, unit: TimeUnit | None, path: str | os.PathLike[str]) -> list[float]:
    """A column's times in `unit`. Bare numbers are in it already."""
    times = []
    for value, own_unit in series.quantities:
        if not own_unit or (unit and own_unit == unit.name):
            times.append(value)
        elif unit is None:
            raise InputError(
                f"{path} has times in {own_unit}, but this noise model has no units; give bare numbers, or a `device`."
            )
        else:
            times.append(unit.count(in_microseconds(value, own_unit, series.column, path)))
    return times


def read_intervals(path: str | os.PathLike[str], *, unit: TimeUnit | None = None) -> tuple[float, ...]:
    """Reads a list of intervals.

    Args:
        path: A file with one interval a line, under an optional header `interval`.
        unit: The noise model's unit of time, to which times with a unit of their own are converted.

    Returns:
        The intervals.
    """
    series = read_series(path, {"interval": ("interval", "intervals", "dt")})
    return tuple(times_of(series["interval"], unit, path))
