"""Reads measured idle errors against the wait."""

import itertools
import os

from qectempo.circuits.devices import IdleTable
from qectempo.circuits.support import InputError, as_fraction, in_microseconds, read_series, tidy, warn

_WAIT = ("wait", "time", "t", "delay", "duration", "idletime", "waittime")
_ENDINGS = ("", "s", "error", "probability")
_KINDS = {
    "bit flip": [f"bitflip{ending}" for ending in _ENDINGS],
    "phase flip": [f"{name}{ending}" for name in ("phaseflip", "dephasing", "pz") for ending in _ENDINGS],
    "depolarizing": [f"{name}{ending}" for name in ("depolarizing", "depolarising") for ending in _ENDINGS],
    "p_x or p_y": ["px", "py"],
}
_FLIPS_PER_DEPOLARIZATION = 2 / 3


def _cleaned(waits: list[float], flips: list[float], name: str) -> tuple[float, ...]:
    """Without the error at no wait, which is the readout's, and never falling."""
    if waits[0] == 0 and 0 < flips[0] < 0.5:
        warn(f"the {name} has {flips[0]:g} at no wait, which is taken for the readout's and removed from every row.")
        flips = [max(0, (flip - flips[0]) / (1 - 2 * flips[0])) for flip in flips]
    rising = tuple(itertools.accumulate(flips, max))
    if list(rising) != flips:
        warn(f"the {name} falls at some waits, and is held there at its highest value so far.")
    return rising


def read_idle_table(path: str | os.PathLike[str]) -> IdleTable:
    """Reads measured idle errors.

    Args:
        path: A table with a column `wait`, which has a unit, and the columns `bit flip`, `phase flip` or both. Or with
            `depolarizing`: the probability of any of X, Y and Z, all alike.

    Returns:
        The table, with its waits in microseconds.
    """
    series = read_series(path, {"wait": _WAIT}, _KINDS)
    times = series.pop("wait")
    if not series or "p_x or p_y" in series or ("depolarizing" in series and len(series) > 1):
        raise InputError(
            f"{path} does not say which kind of error it has; "
            "name its columns 'bit flip' and 'phase flip', or its one column 'depolarizing'."
        )
    waits = [tidy(in_microseconds(*time, times.column, path)) for time in times.quantities]
    order = sorted(range(len(waits)), key=waits.__getitem__)
    waits.sort()
    flips = {}
    for kind, errors in series.items():
        share = _FLIPS_PER_DEPOLARIZATION if kind == "depolarizing" else 1
        values = [tidy(share * as_fraction(*errors.quantities[row], errors.column, path)) for row in order]
        if not all(value >= 0 for value in values):
            raise InputError(f"the column {errors.column.title!r} of {path} has a negative or blank error; correct it.")
        flips[kind] = _cleaned(waits, values, f"column {errors.column.title!r} of {path}")
    both = flips.get("depolarizing")
    return IdleTable(
        waits=tuple(waits), bit_flips=flips.get("bit flip", both), phase_flips=flips.get("phase flip", both)
    )
