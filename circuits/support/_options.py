"""Options that several functions share. Each is declared once, and Python and the command line both take it."""

import contextvars
import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, ClassVar, TypeVar

from ._checks import InputError

Returned = TypeVar("Returned")
# The arguments that the command line calls by another name. Python takes that name too.
FLAG_NAMES = {
    "baseline": "baseline_dt",
    "constants": "set",
    "controllers": "policy",
    "distances": "distance",
    "directory": "out",
    "duration": "burst_duration",
    "fixed": "fix",
    "formats": "format",
    "interval": "dt",
    "keys": "key",
    "kinds": "kind",
    "min_interval": "min_dt",
    "pinned": "setting",
    "points": "dt_points",
    "progress": "quiet",
    "quiet_rate": "idle_rate",
    "reset": "no_reset",
    "settings": "setting",
    "source": "circuit",
    "span": "dt_span",
    "starts": "burst_start",
    "stated_distance": "distance",
    "values": "set",
    "W": "window",
}
OPPOSITE_FLAGS = ("no_reset", "quiet")  # Each is true where its argument is false.
# The flags of the command that is running, if one is.
FLAGS: contextvars.ContextVar[frozenset[str]] = contextvars.ContextVar("flags", default=frozenset())


def flag_of(name: str) -> str:
    """The flag of an argument, without regard to any one command."""
    return "--" + FLAG_NAMES.get(name, name).replace("_", "-")


def with_flags(message: str) -> str:
    """Messages name arguments in backticks. This gives their flags instead, if a running command has them."""

    def flag(match: re.Match[str]) -> str:
        flags = FLAGS.get()
        own = (flag_of(match[1]), "--" + match[1].replace("_", "-"), f"--set {match[1]}=X")
        return next((each for each in own if each in flags), match[1])

    return re.sub(r"`(\w+)`", flag, message)


@dataclasses.dataclass(frozen=True)
class Options:
    """Some options that belong together. A subclass is a frozen dataclass, whose docstring describes its fields."""

    HEADING: ClassVar[str] = "Options"  # Under which a command's help lists them.

    @classmethod
    def take(cls, keywords: dict[str, Any], but_for: Collection[str]) -> dict[str, Any]:
        """Takes its own fields out of a call's keywords.

        Args:
            keywords: Those of the call. The ones that are taken are removed.
            but_for: The names that the function has its own use for.

        Returns:
            The fields that were given.
        """
        names = [field.name for field in dataclasses.fields(cls) if field.name not in but_for]
        return {name: keywords.pop(name) for name in names if name in keywords}

    def given(self, kind: "type[Options] | None" = None) -> dict[str, Any]:
        """Lists the options that were given.

        Args:
            kind: One of its base classes, to list only the options of that.

        Returns:
            The fields that are not at their defaults.
        """
        fields = ((field, getattr(self, field.name)) for field in dataclasses.fields(kind or self))
        return {field.name: value for field, value in fields if value is not field.default and value != field.default}


def refuse(reason: str, /, **options: Any) -> None:
    """Refuses options that would be ignored, so that nobody believes that they took effect."""
    if given := [f"`{name}`" for name, value in options.items() if value is not None]:
        raise InputError(f"{' and '.join(given)} cannot be used {reason}; leave {'them' if given[1:] else 'it'} out.")


def required(value: Returned | None, name: str, why: str = "") -> Returned:
    """The value of an option that this call needs."""
    if value is None:
        raise InputError(f"`{name}` is missing{why and ', which ' + why}; give it.")
    return value


def given(**options: Any) -> dict[str, Any]:
    """The options that have a value, so that the defaults serve for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def option_groups(function: Callable[..., Any]) -> dict[str, type[Options]]:
    """The parameters of a function that are `Options`."""
    kinds = {name: parameter.annotation for name, parameter in inspect.signature(function).parameters.items()}
    return {name: kind for name, kind in kinds.items() if isinstance(kind, type) and issubclass(kind, Options)}


def with_options(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Lets a function take each of its `Options` whole, or field by field as keywords."""
    signature, groups = inspect.signature(function), option_groups(function)
    own = signature.parameters.keys() - groups.keys()
    names = own.union(*([field.name for field in dataclasses.fields(kind)] for kind in groups.values()))
    synonyms = {flag: name for name, flag in FLAG_NAMES.items() if name in names and flag not in names}

    @functools.wraps(function)
    def called(*arguments: Any, **keywords: Any) -> Returned:
        for flag in keywords.keys() & synonyms.keys():
            if synonyms[flag] in keywords:
                raise InputError(f"{flag} and {synonyms[flag]} are one option; give one of them.")
            value = keywords.pop(flag)
            keywords[synonyms[flag]] = not value if flag in OPPOSITE_FLAGS else value
        keywords |= signature.bind_partial(*arguments).arguments
        for name, kind in groups.items():
            fields, whole = kind.take(keywords, own), keywords.get(name)
            if whole is not None and not isinstance(whole, kind):
                raise InputError(f"`{name}` is a {type(whole).__name__}; give a {kind.__name__}.")
            if whole is not None and fields:
                raise InputError(f"the {name} options are given twice; put them all into `{name}`.")
            keywords[name] = kind(**fields) if whole is None else whole
        return function(**keywords)

    # A group may be left out, which `help` should show.
    parameters = [x.replace(default=None) if x.name in groups else x for x in signature.parameters.values()]
    called.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return called
