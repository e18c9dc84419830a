"""From what a user gives, a distance or a shape and perhaps a name, to a code."""

import functools
import os
import re
from collections.abc import Callable
from typing import TypeAlias

from qectempo.circuits.support import InputError, check_choice, check_distance, check_kind

from ._bicycle import BICYCLE_CODES, GROSS, BicycleCode
from ._code import Code
from ._code_file import CODE_ENDINGS, read_code
from ._colour import ColourCode
from ._patch import Patch
from ._repetition import RepetitionCode
from ._toric import ToricCode

_SIZED: dict[str, Callable[[int], Code]] = {"toric": ToricCode, "colour": ColourCode, "color": ColourCode}
CODE_NAMES = (Patch.name, RepetitionCode.name, *_SIZED, *BICYCLE_CODES, GROSS)
Shape: TypeAlias = int | str  # A distance, or two like "3x7".
CodeLike: TypeAlias = Code | str | os.PathLike[str]
_SHAPE = re.compile(r"\s*(\d{1,9})\s*(?:[x×]\s*(\d{1,9})\s*)?", re.IGNORECASE)
_KEPT_CODES = 64  # A search asks for the same code many times, and a code keeps its lists of checks.


def _distances(shape: Shape) -> tuple[int, ...]:
    if not isinstance(shape, str):
        return (check_distance(shape),)
    match = _SHAPE.fullmatch(shape)
    if match is None:
        raise InputError(f"`distance` is {shape!r}; give an odd whole number, or a shape like 3x7.")
    distances = tuple(int(number) for number in match.groups() if number)
    if len(distances) == 2 and any(each < 3 or each % 2 == 0 for each in distances):
        raise InputError(f"no patch has the shape {shape}; give two odd distances, each 3 or more.")
    return tuple(map(check_distance, distances))


@functools.lru_cache(_KEPT_CODES)
def _built_in(name: str, distances: tuple[int, ...], basis: str) -> Code:
    if name == Patch.name:
        return Patch(*distances)
    if len(distances) > 1:
        raise InputError("a repetition code has one distance and no shape; give a single number.")
    return RepetitionCode(distances[0], basis)


@functools.lru_cache(_KEPT_CODES)
def _of_one_size(name: str, distance: Shape) -> Code:
    if not str(distance).strip().isdecimal():
        raise InputError(f"`distance` is {distance!r}, but a {name} code has one distance; give a single number.")
    return _SIZED[name](int(distance))


_bicycle_code = functools.cache(BicycleCode)


def whole_code(code: CodeLike | None) -> Code | None:
    """The code, if it needs no distance: one that is given whole, a file, or the name of a bicycle code."""
    if isinstance(code, os.PathLike) or (isinstance(code, str) and code.lower().endswith(CODE_ENDINGS)):
        return read_code(code)
    if code is not None and not isinstance(code, str):
        check_kind("code", code, Code, "a name such as surface, a file, or a Code")
        return code
    name = check_choice("code", (code or Patch.name).lower(), CODE_NAMES)
    return _bicycle_code(name) if name in (*BICYCLE_CODES, GROSS) else None


def as_code(distance: Shape | None, code: CodeLike | None = None, basis: str | None = None) -> Code:
    """A code from its distance or shape and its name, or the one that is given whole.

    Args:
        basis: That of the memory, if there is only one. A repetition code by name guards it, or else Z.
    """
    if whole := whole_code(code):
        if distance not in (None, whole.least_distance, whole.shape):
            raise InputError(f"`distance` is {distance}, but the `code` has {whole.shape}; leave the distance out.")
        return whole
    if distance is None:
        raise InputError("the code's size is missing; give `distance`.")
    if (name := str(code or Patch.name).lower()) in _SIZED:
        return _of_one_size(name, distance)
    if name == Patch.name:
        return _built_in(name, _distances(distance), "")
    if basis == "both":
        raise InputError("a repetition code guards one basis, and its two rates are never added; give `basis` X or Z.")
    return _built_in(name, _distances(distance), basis or "Z")


def is_square_patch(code: Code) -> bool:
    """Whether this is the code of the paper, for which the closed forms are made."""
    return type(code) is Patch and code.phase_distance is None
