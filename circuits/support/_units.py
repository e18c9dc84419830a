"""Times with units."""

import math
import re
from dataclasses import dataclass

from ._checks import InputError, check_choice, check_number

MICROSECONDS = {"ns": 1e-3, "us": 1.0, "ms": 1e3, "s": 1e6}
_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?nan|[-+]?inf)\s*([a-z]*)")


def unit_name(text: str) -> str:
    """A unit as we spell it, from spellings such as µs, μs, usec and microseconds."""
    name = re.sub(r"[µμ]|micro", "u", text.strip().lower()).replace("nano", "n").replace("milli", "m")
    return "cycles" if name == "cycle" else re.sub(r"sec(ond)?s?$", "s", name)


def unit_symbol(unit: str) -> str:
    """A unit as it is printed."""
    return "µs" if unit == "us" else unit


def split_time(text: str, name: str = "the time") -> tuple[float, str]:
    """The number and the unit, which is empty for a bare number."""
    match = _TIME.fullmatch(re.sub("[µμ]", "u", str(text).strip().lower()))
    if not match or unit_name(match[2]) not in ("", "cycles", *MICROSECONDS):
        raise InputError(f"{name} is {text!r}; write a time like 500ns, 1.1us or 2ms, with a decimal point.")
    return float(match[1]), unit_name(match[2])


def parse_time(text: str, name: str = "the time") -> float:
    """Reads a time with its unit. Only zero needs none.

    Args:
        text: Like "500ns", "1.1 µs" or "2ms".
        name: What to call it in an error.

    Returns:
        The time in microseconds.

    Examples:
        >>> parse_time("500ns"), parse_time("1.1 µs")
        (0.5, 1.1)
    """
    value, unit = split_time(text, name)
    if not math.isfinite(value):
        raise InputError(f"{name} is {text}; give a finite time like 1.1us.")
    if unit not in MICROSECONDS and value != 0:
        raise InputError(f"{name} is {text}, with no unit of time; write it like {value:g}us or {value:g}ns.")
    return check_number(name, tidy(value * MICROSECONDS.get(unit, 1)), allow_zero=True)


def parse_lifetime(text: str, name: str) -> float:
    """Reads a time of decay in microseconds. It may be infinite, with or without a unit."""
    is_infinite = re.fullmatch(r"\+?(inf(inity|inite)?|∞)\s*([nuµμm]?s)?", str(text).strip().lower())
    return math.inf if is_infinite else parse_time(text, name)


def tidy(value: float) -> float:
    """Without the last digits that a change of unit leaves, which would make 1100ns differ from 1.1us."""
    return float(f"{value:.12g}")


def natural_unit(microseconds: float) -> tuple[str, float]:
    """The unit that a person would give this time in, as it is printed, and its length in microseconds."""
    fitting = [name for name, length in MICROSECONDS.items() if length <= microseconds]
    name = fitting[-1] if fitting else "ns"
    return name.replace("u", "µ"), MICROSECONDS[name]


def time_text(microseconds: float) -> str:
    """A time with the unit that a person would use.

    Examples:
        >>> time_text(1.5e6), time_text(0.042)
        ('1.5 s', '42 ns')
    """
    name, length = natural_unit(microseconds)
    return f"{microseconds / length:.4g} {name}" if microseconds else "0"


@dataclass(frozen=True)
class TimeUnit:
    """The unit in which a study counts time.

    Attributes:
        name: "ns", "us", "ms", "s" or "cycles".
        microseconds: Its length.
    """

    name: str = "us"
    microseconds: float = 1.0

    @classmethod
    def named(cls, name: str, *, cycle_time: float) -> "TimeUnit":
        """Looks up a unit.

        Args:
            name: "ns", "us", "ms", "s" or "cycles", in any common spelling.
            cycle_time: The length of a cycle, in microseconds.

        Returns:
            The unit.
        """
        lengths = MICROSECONDS | {"cycles": cycle_time}
        name = check_choice("the unit of time", unit_name(name), lengths)
        return cls(name, lengths[name])

    def count(self, microseconds: float) -> float:
        """Converts a time to this unit.

        Args:
            microseconds: The time.

        Returns:
            How many of this unit it is.
        """
        return tidy(microseconds / self.microseconds)
