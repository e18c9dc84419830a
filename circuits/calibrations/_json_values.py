"""The parts of a JSON document, with a plain message where one is not what it should be."""

import math
from typing import Any

from qectempo.circuits.support import InputError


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
