"""Lets functions take what people hold: a path for a circuit, one value for a list, or a time with its unit."""

import contextvars
import os
import reprlib
from collections.abc import Iterable
from typing import Any, TypeAlias, overload

import stim

from ._checks import InputError
from ._text import read_circuit
from ._units import TimeUnit, parse_time, split_time

PathLike = str | os.PathLike[str]
CircuitLike: TypeAlias = stim.Circuit | str | os.PathLike[str]
Time = float | str
# The command line that is running, if one is. A report gives it in place of a Python call.
COMMAND_LINE: contextvars.ContextVar[str] = contextvars.ContextVar("command line", default="")


def wrong_kind(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument of a type that cannot be used."""
    shown = reprlib.repr(value) if isinstance(value, str | int | float | None) else f"a {type(value).__name__}"
    return InputError(f"`{name}` is {shown}; give {wanted}.")


def check_kind(name: str, value: object, kinds: Any, wanted: str) -> None:
    """Refuses a value that is of none of these types."""
    if not isinstance(value, kinds):
        raise wrong_kind(name, value, wanted)


def check_path(name: str, value: object) -> None:
    """Refuses a value that names no file or folder."""
    check_kind(name, value, str | os.PathLike, "a path")


def as_list(values: Any) -> list[Any]:
    """Several values, or one. Text and circuits count as one."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str | bytes | dict | stim.Circuit)
    return list(values) if is_several else [values]


def as_circuit(circuit: CircuitLike, name: str = "circuit") -> stim.Circuit:
    """A circuit, or the one in a file."""
    if isinstance(circuit, str | os.PathLike):
        return read_circuit(circuit)
    check_kind(name, circuit, stim.Circuit, "a stim.Circuit, or the path of a .stim file")
    return circuit


@overload
def as_time(time: Time, name: str, unit: TimeUnit | None, cycle: float | None = None) -> float: ...
@overload
def as_time(time: Time | None, name: str, unit: TimeUnit | None, cycle: float | None = None) -> float | None: ...
def as_time(time: Time | None, name: str, unit: TimeUnit | None, cycle: float | None = None) -> float | None:
    """A time in `unit`, in which a cycle lasts `cycle`. A number is in that unit already, and text carries its own."""
    if not isinstance(time, str):
        return time
    number, own_unit = split_time(time, f"`{name}`")
    if own_unit == "cycles" and cycle:
        return number * cycle
    if unit is None and own_unit:
        raise InputError(f"`{name}` is {time}, but this noise model has no units; give a number, or a `device`.")
    if unit is None or (unit.name == "cycles" and not own_unit):
        return number
    return unit.count(parse_time(time, f"`{name}`"))
