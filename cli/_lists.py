"""Lists of values after one option: `3 5 7`, `3,5,7` and `3..7`. Typer reads only `--distance 3 --distance 5`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qectempo.circuits import InputError

# A path after the values of these options is the command's own argument.
_NO_PATHS = ("--wait-qubits", "--qubit-map", "--custom-decoders")
_STEPS = {"--distance": 2, "--window": 1, "--wait-qubits": 1}  # The options of whole numbers, with a range's step.
_WITH_COMMAS = ("--circuit", "--where", "--set", "--key", "--custom-decoders")  # A comma may be part of a value.
_LONGEST_RANGE = 100_000


def _is_own_argument(word: str, option: str) -> bool:
    """Whether a word that follows an option's values is the command's own file, and not one more value."""
    is_table = word.lower().endswith((".csv", ".json", ".toml", ".xlsx")) and "=" not in Path(word).name
    return is_table or (option in _NO_PATHS and not word.isdecimal() and os.path.exists(word))


def _range(text: str, option: str) -> list[str]:
    match = re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", text)
    if not match or option not in _STEPS:
        return [text]
    first, last = map(int, match.groups())
    first += option == "--distance" and first % 2 == 0
    if not 0 <= last - first < _LONGEST_RANGE:
        raise InputError(f"{option} is {text}, which holds no value or too many; give a rising range like 3..9.")
    return [str(value) for value in range(first, last + 1, _STEPS[option])]


def _values(word: str, option: str) -> list[str]:
    if option in _WITH_COMMAS:
        return [word]
    has_decimal_comma = re.fullmatch(r"([^,]*=)?-?\d+,\d+(e-?\d+|[a-zµμ]*)", word) or re.search(r",0\d", word)
    if option not in _STEPS and has_decimal_comma:
        raise InputError(
            f"{option} is {word}, whose comma may be a decimal one; write a number with a point, or a list with spaces."
        )
    return [value for part in word.split(",") if part.strip() for value in _range(part.strip(), option)] or [word]


def spread(parameters: Sequence[Any], arguments: Sequence[str]) -> list[str]:
    """The arguments with a list's option repeated before each of its values."""
    lists = {name for each in parameters if each.multiple for name in each.opts if name.startswith("-")}
    words: list[str] = []
    option, is_empty = None, False
    for word in arguments:
        if re.match(r"--|-[A-Za-z]$", word):
            if is_empty:
                break
            name, _, value = word.partition("=")
            option = name if name in lists else None
            is_empty = option is not None and not value
            if option is None:
                words.append(word)
            elif value:
                words += [part for each in _values(value, option) for part in (option, each)]
        elif option and (is_empty or not _is_own_argument(word, option)):
            words += [part for each in _values(word, option) for part in (option, each)]
            is_empty = False
        else:
            words.append(word)
            option = None
    if is_empty:
        raise InputError(f"{option} has no value, which leaves the grid empty; give at least one.")
    return words
