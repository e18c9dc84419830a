"""Reads measured readout errors against the time of the readout."""

import os

from qectempo.circuits.devices import ReadoutTable
from qectempo.circuits.support import as_fraction, in_microseconds, read_series, tidy

_TIME = ("readouttime", "time", "t", "duration", "length", "readoutlength", "readoutduration", "integrationtime")
_ERROR = ("readouterror", "error", "assignmenterror", "measurementerror", "errorprobability")


def read_readout_table(path: str | os.PathLike[str]) -> ReadoutTable:
    """Reads measured readout errors.

    Args:
        path: A table with a column `readout time`, which has a unit, and a column `readout error`.

    Returns:
        The table, with its times in microseconds.
    """
    times, errors = read_series(path, {"readout time": _TIME, "readout error": _ERROR}).values()
    rows = sorted(
        (tidy(in_microseconds(*time, times.column, path)), tidy(as_fraction(*error, errors.column, path)))
        for time, error in zip(times.quantities, errors.quantities, strict=True)
    )
    return ReadoutTable(times=tuple(time for time, _ in rows), errors=tuple(error for _, error in rows))
