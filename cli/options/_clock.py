"""The unit that one command's times are in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from qectempo.circuits import InputError, TimeUnit, parse_time
from qectempo.circuits.support import split_time


@dataclass(frozen=True)
class Clock:
    """Reads the times of one command. With no unit, they are the paper's bare numbers."""

    unit: TimeUnit | None = None
    cycle_us: float = 1

    @classmethod
    def choose(cls, texts: Sequence[str | None], *, default: str, cycle_us: float) -> "Clock":
        """The clock whose unit is that of the first time which has one."""
        units = (split_time(text)[1] for text in texts if text is not None)
        return cls(TimeUnit.named(next(filter(None, units), default), cycle_time=cycle_us), cycle_us)

    @property
    def name(self) -> str:
        """The unit's name, or nothing."""
        return self.unit.name if self.unit else ""

    @property
    def cycle(self) -> float:
        """The length of a cycle in this clock's unit."""
        return self.unit.count(self.cycle_us) if self.unit else self.cycle_us

    @overload
    def read(self, text: str, option: str) -> float: ...
    @overload
    def read(self, text: str | None, option: str) -> float | None: ...
    def read(self, text: str | None, option: str) -> float | None:
        """A time in this clock's unit."""
        if text is None:
            return None
        value, unit = split_time(text, option)
        if self.unit is None and unit:
            raise InputError(f"{option} is {text}, but this noise model has no units; give a number, or a --device.")
        if self.unit is None or (unit in ("", "cycles") and self.name == "cycles"):
            return value
        return self.unit.count(value * self.cycle_us if unit == "cycles" else parse_time(text, option))

    def read_all(self, texts: Sequence[str] | None, option: str) -> list[float] | None:
        """Several times."""
        return [self.read(text, option) for text in texts] if texts else None

    def in_other_units(self, row: dict[str, Any]) -> dict[str, Any]:
        """A result with its wait, and its best interval in microseconds and in cycles."""
        if self.unit is None:
            return row
        best, cycle = row["dt_opt"], self.unit.count(self.cycle_us)
        if best is None:
            return row | dict.fromkeys(("wait", "dt_opt_us", "dt_opt_cycles"))
        wait = best - cycle if best > cycle * (1 + 1e-9) else 0.0
        return row | {"wait": wait, "dt_opt_us": best * self.unit.microseconds, "dt_opt_cycles": best / cycle}
