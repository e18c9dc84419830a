"""The TOML file of shaped bursts, which `scan` writes and `--profile` reads."""

import os
from collections.abc import Sequence
from typing import Any

from qectempo.circuits.support import InputError, TimeUnit, check_choice, read_toml, split_time, write_new_text

from ._shaped_burst import ShapedBurst

BURST_FILE_FORMAT = 1
_MAX_BYTES = 1024**2
_TIMES = ("start", "every", "duration", "decay")
_NUMBERS = ("rate", "radius", "readout_error")
_RANDOM = "random"


def _number(value: Any, name: str) -> float:
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{name} is {value!r}; give a plain number like 0.5.") from None


def _time(value: Any, name: str, unit: TimeUnit | None, cycle_time: float | None) -> float:
    number, own_unit = split_time(str(value), name)
    if not own_unit or (unit and own_unit == unit.name):
        return number
    if own_unit == "cycles" and (cycle_time or not unit):
        return number * (cycle_time or 1)
    if unit is None or own_unit == "cycles":
        wanted = f"a time in {unit.name}" if unit else "a bare number, or a `device`"
        raise InputError(f"{name} is in {own_unit}, which is not this noise model's unit; give {wanted}.")
    return unit.count(number * TimeUnit.named(own_unit, cycle_time=1).microseconds)


def _burst(table: Any, path: str | os.PathLike[str], unit: TimeUnit | None, cycle_time: float | None) -> ShapedBurst:
    if not isinstance(table, dict) or "rate" not in table:
        raise InputError(f"a burst in {path} has no rate; write [[burst]], and under it a line like rate = 30.")
    fields: dict[str, Any] = {}
    for key, value in table.items():
        name = f"the {key} of a burst in {path}"
        if check_choice(f"a key of a burst in {path}", key, (*_NUMBERS, *_TIMES, "centre", "center")) in _TIMES:
            fields[key] = _time(value, name, unit, cycle_time)
        elif key in _NUMBERS:
            fields[key] = _number(value, name)
        elif isinstance(value, list):
            fields["centre"] = tuple(_number(each, name) for each in value)
        elif str(value).lower() != _RANDOM:
            raise InputError(f'{name} is {value!r}; give coordinates like [5, 5], or "{_RANDOM}".')
    return ShapedBurst(**fields)


def read_bursts(
    path: str | os.PathLike[str], unit: TimeUnit | None, cycle_time: float | None
) -> tuple[float, tuple[ShapedBurst, ...], float]:
    """A file's quiet rate, bursts and jitter. Bare times are in `unit` already."""
    table = read_toml(path, max_bytes=_MAX_BYTES, example="idle_rate = 1")
    version = table.get("format", BURST_FILE_FORMAT)
    if isinstance(version, int) and version > BURST_FILE_FORMAT:
        raise InputError(f"{path} has format {version}, from a later release; upgrade qectempo.")
    if version not in (BURST_FILE_FORMAT, str(BURST_FILE_FORMAT)):
        raise InputError(f"{path} has the unknown format {version!r}; write format = {BURST_FILE_FORMAT}.")
    for key in table:
        check_choice(f"a key of {path}", key, ("format", "idle_rate", "jitter", "burst"))
    if "idle_rate" not in table:
        raise InputError(f"{path} has no quiet rate; add a first line like idle_rate = 1.")
    bursts = table.get("burst", [])
    return (
        _number(table["idle_rate"], f"the idle_rate of {path}"),
        tuple(_burst(each, path, unit, cycle_time) for each in (bursts if isinstance(bursts, list) else [bursts])),
        _time(table.get("jitter", 0), f"the jitter of {path}", unit, cycle_time),
    )


def write_bursts(
    path: str | os.PathLike[str], quiet_rate: float, bursts: Sequence[ShapedBurst], *, unit: str = ""
) -> None:
    """Writes a file of bursts, with four digits of each number, and this unit on its times."""
    import tomlkit

    def rounded(value: float) -> float:
        return float(f"{value:.4g}")

    tables = []
    for burst in bursts:
        table: dict[str, Any] = {key: rounded(getattr(burst, key)) for key in _NUMBERS if getattr(burst, key)}
        for key in _TIMES:
            if (time := getattr(burst, key)) is not None:
                table[key] = f"{time:.4g}{unit}" if unit else rounded(time)
        if burst.radius:
            table["centre"] = list(map(rounded, burst.centre)) if burst.centre else _RANDOM
        tables.append(table)
    document = {"format": BURST_FILE_FORMAT, "idle_rate": rounded(quiet_rate), "burst": tables}
    write_new_text(path, tomlkit.dumps(document))
