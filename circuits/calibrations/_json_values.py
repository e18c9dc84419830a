"""The parts of a JSON document, with a plain message where one is not what it should be."""

import math
from typing import Any

from qectempo.circuits.devices import TO_PAULI
from qectempo.circuits.support import MICROSECONDS, InputError, unit_name


def member(entry: Any, key: str, where: str, *, optional: bool = False) -> Any:
    """An object's value under a key in any case, or None if it is optional and absent."""
    if not isinstance(entry, dict):
        raise InputError(f"{where} is no object with a {key!r}; give the file as it was downloaded.")
    value = next((value for name, value in entry.items() if name.strip().lower() == key), None)
    if value is None and not optional:
        raise InputError(f"{where} has no {key!r}; give the file as it was downloaded.")
    return value


def items(value: Any, where: str) -> list[Any]:
    """A list, or an empty one in place of nothing."""
    if value is not None and not isinstance(value, list):
        raise InputError(f"{where} should be a list; give the file as it was downloaded.")
    return value or []


def number(value: Any, where: str) -> float:
    """A number, or NaN for a blank."""
    if value is None or value == "":
        return math.nan
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{where} has a value that is no number; correct it, or leave it out.") from None


def microseconds(time: Any, where: str) -> float:
    """The time of an object that has a value and a unit."""
    if (unit := unit_name(str(member(time, "unit", where)))) not in MICROSECONDS:
        raise InputError(f"{where} has no unit of time that can be read; give it the unit s or us.")
    return number(member(time, "value", where, optional=True), where) * MICROSECONDS[unit]


def pauli_error(fidelity: Any, key: str, where: str) -> float:
    """The error that a device has under this key, from an average fidelity."""
    if (value := number(fidelity, where)) < 0 or value > 1:
        raise InputError(f"{where} has a fidelity of {value:g}; give one from 0 to 1.")
    return (1 - value) * TO_PAULI.get(key, 1)


def conversion_text(key: str) -> str:
    """How that error was converted, for the end of its source."""
    return f", times {TO_PAULI[key]} for the Pauli error" if key in TO_PAULI else ""
