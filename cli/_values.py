"""From the words after a flag to the value of a Python argument."""

import importlib
import os
import re
import sys
import types
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from qectempo.analysis.stats import as_number
from qectempo.circuits.support import InputError, first_line

_RANGE_STEPS = {"--distance": 2, "--window": 1, "--wait-qubits": 1}  # The lists of whole numbers.
_LONGEST_RANGE = 100_000
# A comma may be part of the values of these.
_WITH_COMMAS = ("--circuit", "--where", "--set", "--key", "--sweep", "--custom-decoders")


def kinds_of(annotation: Any) -> Iterator[Any]:
    """The types that an annotation allows."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        yield from (kind for part in typing.get_args(annotation) for kind in kinds_of(part))
    else:
        yield annotation


def container_of(annotation: Any) -> Any:
    """The list or the dictionary that an annotation allows, if there is one."""
    containers = (kind for kind in kinds_of(annotation) if typing.get_origin(kind) in (Sequence, Collection, Mapping))
    return next(containers, None)


def _scalar(word: str, annotation: Any, flag: str) -> Any:
    """Text stays text wherever the function takes that, as it does for a time with its unit."""
    kinds = set(kinds_of(annotation))
    if int in kinds and re.fullmatch(r"[-+]?\d{1,30}", word.strip()):
        return int(word)
    if str in kinds or not kinds & {int, float}:
        return word
    try:
        return (float if float in kinds else int)(word)
    except ValueError:
        raise InputError(f"{flag} has {word!r}; give a {'' if float in kinds else 'whole '}number.") from None


def _range(text: str, flag: str) -> list[str]:
    match = re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", text)
    if not match or flag not in _RANGE_STEPS:
        return [text]
    first, last = map(int, match.groups())
    if flag == "--distance" and first % 2 == 0:
        first += 1
    if not 0 <= last - first < _LONGEST_RANGE:
        raise InputError(f"{flag} is {text}, which holds no value or too many; give a rising range like 3..9.")
    return [str(value) for value in range(first, last + 1, _RANGE_STEPS[flag])]


def _split(word: str, flag: str) -> list[str]:
    """The values in a word like 3,5,7 or 3..7."""
    if flag in _WITH_COMMAS:
        return [word]
    has_decimal_comma = re.fullmatch(r"([^,]*=)?-?\d+,\d+(e-?\d+|[a-zµμ]*)", word) or re.search(r",0\d", word)
    if flag not in _RANGE_STEPS and has_decimal_comma:
        raise InputError(
            f"{flag} is {word}, whose comma may be a decimal one; write a number with a point, or a list with spaces."
        )
    return [value for part in word.split(",") if part.strip() for value in _range(part.strip(), flag)] or [word]


def _pairs(terms: Sequence[str], key_kind: Any, value_kind: Any, flag: str) -> dict[Any, Any]:
    pairs: dict[Any, Any] = {}
    for term in terms:
        name, _, text = (part.strip() for part in term.partition("="))
        if not (name and text) or (key := _scalar(name, key_kind, flag)) in pairs:
            raise InputError(f"{flag} has {term!r}; write it as KEY=VALUE, once for each key.")
        number = as_number(text) if value_kind is Any else None
        pairs[key] = _scalar(text, value_kind, flag) if number is None else number
    return pairs


def _decoders(entry: str) -> Mapping[str, Any]:
    """Those that MODULE:FUNCTION returns. The module may be installed, or in the current folder."""
    module, _, function = entry.partition(":")
    if not all(name.isidentifier() for name in (*module.split("."), function)):
        raise InputError(f"--custom-decoders has {entry!r}; write it like my_module:my_function.")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = getattr(importlib.import_module(module), function)()
    except Exception as error:
        raise InputError(
            f"--custom-decoders cannot run {entry} ({first_line(error)}); "
            "give an installed module, or one in this folder, and a function of no arguments."
        ) from None
    if not isinstance(found, Mapping):
        raise InputError(f"{entry} returned a {type(found).__name__}; it must return a dict of decoders by name.")
    return found


def value_of(words: str | Sequence[str], annotation: Any, flag: str) -> Any:
    """The argument for a flag's one word, or for its several."""
    if isinstance(words, str):
        return _scalar(words, annotation, flag)
    if not words:
        raise InputError(f"{flag} has no value, which leaves the grid empty; give at least one.")
    if flag == "--custom-decoders":
        return {name: decoder for entry in words for name, decoder in _decoders(entry).items()}
    container, terms = container_of(annotation), [term for word in words for term in _split(word, flag)]
    if typing.get_origin(container) is not Mapping:
        return [_scalar(term, typing.get_args(container)[0], flag) for term in terms]
    if str in kinds_of(annotation) and len(terms) == 1 and "=" not in terms[0]:
        return terms[0]
    key_kind, value_kind = typing.get_args(container)
    return _pairs(terms, key_kind, value_kind, flag)
