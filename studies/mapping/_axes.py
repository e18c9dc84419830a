"""The values that a map is drawn against, and the problem at each of its points."""

import dataclasses
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from qectempo.analysis.stats import as_number
from qectempo.circuits import InputError, Problem
from qectempo.circuits.devices import DEVICE_PARAMETERS, PARAMETER_NAMES, TIMES, parameter_text, parse_value
from qectempo.circuits.support import as_list, check_choice, check_kind

SweptValues: TypeAlias = Mapping[str, str | Sequence[float | str]]
Cell: TypeAlias = tuple[int, ...]  # The number of a point's value on each axis.
_MOST_POINTS = 400
_MODEL_NAMES = {"p": "p", "idle_rate": "idle rate λ", "b_read": "b_read"}


class Axis(NamedTuple):
    """One key with its values, which rise. Times are in microseconds."""

    key: str
    values: tuple[float, ...]

    @property
    def json_key(self) -> str:
        """As `qectempo device --json` has it."""
        return f"{self.key}_us" if self.key in TIMES else self.key

    @property
    def name(self) -> str:
        """In words."""
        return (PARAMETER_NAMES | _MODEL_NAMES)[self.key]

    def text(self, index: int) -> str:
        """One of its values, with its unit."""
        return parameter_text(self.key, self.values[index])


def _number(key: str, word: float | str) -> float:
    if key not in _MODEL_NAMES:
        return float(parse_value(key, word))
    if (number := as_number(word)) is None:
        raise InputError(f"`sweep` has {word!r} for {key}; give a plain number like 0.003.")
    return number


def _axis(key: str, given: str | Sequence[float | str]) -> Axis:
    check_choice("the key of `sweep`", key, (*_MODEL_NAMES, *DEVICE_PARAMETERS))
    words = given.split(",") if isinstance(given, str) else as_list(given)
    if isinstance(given, str) and (re.search(r",0\d", given) or re.search(r"(^|,)\d+,\d+ ?[nuµμm]?s", given)):
        raise InputError(
            f"`sweep` has {given}, whose comma may be a decimal one; write points, and a unit on each time."
        )
    values = tuple(sorted({_number(key, word) for word in words}))
    if len(values) < 2:
        raise InputError(f"`sweep` has one value of {key}; give several, as in t2=50us,100us.")
    return Axis(key, values)


def read_axes(sweep: SweptValues) -> list[Axis]:
    """One or two."""
    check_kind("sweep", sweep, Mapping, 'a dict like {"t2": ["50us", "100us"]}')
    if len(sweep) not in (1, 2):
        raise InputError(f"`sweep` has {len(sweep)} keys; give one for curves, or two for a map.")
    axes = [_axis(key, given) for key, given in sweep.items()]
    if (count := math.prod(len(axis.values) for axis in axes)) > _MOST_POINTS:
        raise InputError(f"`sweep` has {count:,} points, past the limit of {_MOST_POINTS}; give fewer values.")
    return axes


def problems_across(problem: Problem, axes: Sequence[Axis]) -> dict[Cell, Problem]:
    """The problem at each point."""
    fields = {field.name for field in dataclasses.fields(problem)}
    for key, _ in axes:
        if key in problem.given() or key in (problem.values or {}):
            raise InputError(f"{key} is swept and also given; leave the one value out.")
    problems = {}
    for cell in itertools.product(*(range(len(axis.values)) for axis in axes)):
        point = {axis.key: axis.values[index] for axis, index in zip(axes, cell, strict=True)}
        others = {**(problem.values or {}), **{key: x for key, x in point.items() if key not in fields}}
        own = {key: f"{x!r}us" if key in TIMES and x < math.inf else x for key, x in point.items() if key in fields}
        problems[cell] = dataclasses.replace(problem, values=others or None, **own)  # type: ignore[arg-type]
    return problems
