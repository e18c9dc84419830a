"""A command's flags and their help, which are the arguments of its Python function and their docstring."""

import argparse
import dataclasses
import inspect
import os
import re
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import docstring_parser

from qectempo.circuits.support import OPPOSITE_FLAGS, InputError, Options, flag_of, option_groups, with_flags

from ._values import container_of, kinds_of, value_of

REQUIRED = inspect.Parameter.empty
_OWN, _OUTPUT = "Options", "Output"
_OUTPUT_OPTIONS = ("out", "directory", "title", "size", "plot", "formats")
# These take objects that only Python can make.
_PYTHON_ONLY = ("ansatz", "coherence", "guess", "leakage", "make", "max_interval", "say", "scenario")
# The help of the flags that do not take what their arguments do.
_OWN_HELP = {
    "--no-reset": "Leave each ancilla as it was read out, in place of resetting it.",
    "--quiet": "Show no progress.",
    "--custom-decoders": "Functions that return more sinter decoders by name, as MODULE:FUNCTION.",
}
# A file after the values of a list is the command's own argument: any file after these, and else a table.
_NO_PATHS = ("--wait-qubits", "--qubit-map", "--custom-decoders")
_TABLE_ENDINGS = (".csv", ".json", ".toml", ".xlsx")


class Option(NamedTuple):
    """One argument of a function, or one field of its `Options`."""

    name: str
    annotation: Any
    default: Any
    description: str
    heading: str

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return flag_of(self.name)

    @property
    def help(self) -> str:
        """Its description, in terms of flags, without what only Python takes."""
        text = re.sub(r"\s*(From Python|Python also) .*?\.(?=\s|$)", "", " ".join(self.description.split()))
        text = _OWN_HELP.get(self.flag) or with_flags(text.replace("The default is", "Default:"))
        is_plain = type(self.default) in (int, float, str) and self.default != ""
        return f"{text} Default: {self.default}." if is_plain and "efault" not in text else text


def _descriptions(documented: Any) -> dict[str, str]:
    docstring = docstring_parser.parse(documented.__doc__ or "", docstring_parser.Style.GOOGLE)
    return {each.arg_name: each.description or "" for each in docstring.params}


def _fields(group: type[Options]) -> Iterator[Option]:
    """Those of its base classes come first, each under the heading of the class that describes it."""
    fields = {field.name: field for field in dataclasses.fields(group)}
    for base in (base for base in reversed(group.__mro__) if issubclass(base, Options)):
        for name, description in _descriptions(base).items():
            yield Option(name, fields[name].type, fields[name].default, description, base.HEADING)


def options_of(function: Callable[..., Any]) -> list[Option]:
    """All that the command line can give a function."""
    groups, descriptions = option_groups(function), _descriptions(function)
    parameters = inspect.signature(function).parameters
    found: dict[str, Option] = {}
    for name in (name for name in parameters if name in descriptions):
        if name in groups:
            for field in _fields(groups[name]):
                if field.name not in parameters:
                    found.setdefault(field.flag, field)
        else:
            heading = _OUTPUT if name in _OUTPUT_OPTIONS else _OWN
            option = Option(name, parameters[name].annotation, parameters[name].default, descriptions[name], heading)
            found[option.flag] = option
    return [option for option in found.values() if option.name not in _PYTHON_ONLY]


def _metavar(option: Option) -> str:
    kinds = set(kinds_of(option.annotation))
    if {float, str} <= kinds:
        return "TIME"
    if os.PathLike[str] in kinds:
        return "NAME|FILE" if option.name in ("device", "noise") else "PATH"
    return "N" if int in kinds else "X" if float in kinds else "TEXT"


def _is_own_argument(word: str, flag: str) -> bool:
    is_table = word.lower().endswith(_TABLE_ENDINGS) and "=" not in Path(word).name
    return is_table or (flag in _NO_PATHS and not word.isdecimal() and os.path.exists(word))


class Parser(argparse.ArgumentParser):
    """Reads one command's words.

    Args:
        options: What it takes. With an `argument`, the first of them is given with no flag.
        argument: How its help names that one, as "FILE". It takes several if that ends in "...".
    """

    def __init__(self, options: Sequence[Option] = (), argument: str = "", **texts: Any) -> None:
        super().__init__(
            allow_abbrev=False, add_help=False, formatter_class=argparse.RawDescriptionHelpFormatter, **texts
        )
        self._argument, self._own = argument, options[0] if argument else None
        self._options = {option.name: option for option in options if option is not self._own}
        headings = dict.fromkeys(option.heading for option in options)
        ordered = sorted({**headings, _OUTPUT: None}, key=lambda heading: heading == _OUTPUT)
        if self._own:
            self.add_argument_group("Arguments").add_argument("words", nargs="*", metavar=argument, help=self._own.help)
        self.sections = {heading: self.add_argument_group(heading) for heading in ordered}
        for option in self._options.values():
            self._add(option)
        self.sections[_OUTPUT].add_argument("-h", "--help", action="help", help="Show this message.")

    def _add(self, option: Option) -> None:
        form: dict[str, Any] = {"metavar": _metavar(option)}
        if bool in kinds_of(option.annotation):
            form = {"action": "store_const", "const": option.flag[2:].replace("-", "_") not in OPPOSITE_FLAGS}
        elif container := container_of(option.annotation):
            is_pairs = typing.get_origin(container) is Mapping and option.flag not in _OWN_HELP
            form = {"action": "extend", "nargs": "*", "metavar": "KEY=X" if is_pairs else _metavar(option)}
        text = option.help.replace("%", "%%") + (" Required." if option.default is REQUIRED else "")
        self.sections[option.heading].add_argument(option.flag, dest=option.name, help=text, **form)

    def error(self, message: str) -> NoReturn:
        """Makes a mistake in the words one line, like any other bad input."""
        raise InputError(f"{message}; see --help.")

    def arguments(self, words: Sequence[str]) -> dict[str, Any]:
        """The keywords for the function."""
        given = {name: value for name, value in vars(self.parse_intermixed_args(words)).items() if value is not None}
        own_words, keywords = given.pop("words", []), {}
        for name, value in given.items():
            option = self._options[name]
            while self._own and isinstance(value, list) and value[1:] and _is_own_argument(value[-1], option.flag):
                own_words.insert(0, value.pop())
            keywords[name] = value if isinstance(value, bool) else value_of(value, option.annotation, option.flag)
        if self._own:
            takes_several = self._argument.endswith("...")
            if own_words[1:] and not takes_several:
                self.error(f"unrecognized arguments: {' '.join(own_words[1:])}")
            if own_words:
                keywords[self._own.name] = own_words if takes_several else own_words[0]
            elif self._own.default is REQUIRED:
                self.error(f"{self._argument.removesuffix('...')} is missing")
        for name in (name for name, option in self._options.items() if option.default is REQUIRED):
            if name not in keywords:
                self.error(f"{self._options[name].flag} is missing")
        return keywords
