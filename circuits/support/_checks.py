"""The error and warning that users see, the size limits, and checks on single values."""

import math
import numbers
import warnings
from collections.abc import Collection, Sized

MAX_DISTANCE = 101
MAX_ROUNDS = 10_000_000
MAX_GRID_POINTS = 100_000


class InputError(ValueError):
    """Input that cannot be used. The message is one line, with the cause and the remedy."""


class CollectionError(RuntimeError):
    """Sampling could not go on. Every finished batch is in the CSV, and the same call resumes."""


class QectempoWarning(UserWarning):
    """Something that the reader of a result should know."""


def warn(message: str) -> None:
    """Issues a `QectempoWarning`."""
    warnings.warn(message, QectempoWarning, stacklevel=3)


def _subject(name: str) -> str:
    """A Python argument's name goes in backticks, by which the command line knows to show its flag instead."""
    return f"`{name}`" if name.isidentifier() else name


def check_number(name: str, value: object, *, allow_zero: bool = False) -> float:
    """Returns `value` as a float if it is finite and above zero (or zero, where that is allowed)."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    if not math.isfinite(number) or number < 0 or (number == 0 and not allow_zero):
        bound = "zero or more" if allow_zero else "above zero"
        raise InputError(f"{_subject(name)} is {value if is_number else repr(value)}; give a finite number, {bound}.")
    return number


def check_lifetime(name: str, value: object) -> float:
    """Returns `value` as a float if it is above zero. Infinity means that nothing decays."""
    return math.inf if value == math.inf else check_number(name, value)


def check_count(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """Returns `value` as an int if it is a whole number in range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{_subject(name)} is {value}; give a whole number, {least} or more.")
    if most is not None and int(value) > most:
        raise InputError(f"{_subject(name)} is {int(value):,}, past the limit of {most:,}; give a smaller one.")
    return int(value)


def check_distance(value: object) -> int:
    """Returns `value` as an int if it is the distance of a rotated surface code that we build."""
    if not isinstance(value, numbers.Real) or value < 3 or value % 2 != 1:
        raise InputError(f"`distance` is {value}; give an odd whole number, 3 or more.")
    return check_count("distance", value, most=MAX_DISTANCE)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Returns `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{_subject(name)} is {value!r}; choose from {', '.join(choices)}.")
    return value


def check_grid(**axes: Sized) -> None:
    """Refuses a grid that is empty or past the size limit, before any of it is built."""
    for name, values in axes.items():
        if not len(values):
            raise InputError(f"the grid is empty: it has no {name.replace('_', ' ')}; give at least one.")
    size = math.prod(len(values) for values in axes.values())
    if size > MAX_GRID_POINTS:
        raise InputError(f"the grid has {size:,} points, past the limit of {MAX_GRID_POINTS:,}; split it up.")
