"""The public API with its parsed docstrings, as griffe reads it. The reference and its check both start here."""

from collections.abc import Iterator
from typing import Any

import griffe

PACKAGES = ("circuits", "sinter_tasks", "analysis", "studies")


def packages() -> Iterator[griffe.Module]:
    root = griffe.load("qectempo", docstring_parser="google", docstring_options={"warnings": False})
    return (root[name] for name in PACKAGES)


def exported(package: griffe.Module) -> Iterator[Any]:
    """The objects in a package's `__all__`, in alphabetical order."""
    members = (package[name] for name in sorted(package.exports, key=str.lower))
    return (each.final_target if each.is_alias else each for each in members)


def lineage(cls: griffe.Class) -> list[griffe.Class]:
    return [cls, *cls.mro()]


def members(cls: griffe.Class) -> dict[str, Any]:
    """A class's public members, inherited ones too. An override with no docstring gives way to what it overrides."""
    found: dict[str, Any] = {}
    for owner in lineage(cls):
        for name, member in owner.members.items():
            if not name.startswith("_") and (name not in found or (member.docstring and not found[name].docstring)):
                found[name] = member
    return found


def parameters(obj: Any) -> list[griffe.Parameter]:
    """Those of a function, or of a class's constructor."""
    return [each for each in obj.parameters if each.name not in ("self", "cls") and not each.name.startswith("_")]


def sections(obj: Any, *kinds: str) -> list[Any]:
    """The contents of the docstring's sections of these kinds."""
    return [each.value for each in obj.docstring.parsed if each.kind.value in kinds] if obj.docstring else []


def descriptions(obj: Any) -> dict[str, str]:
    """What the docstring says of each parameter and attribute. For a class, its bases' docstrings count too."""
    owners = reversed(lineage(obj)) if obj.is_class else [obj]
    entries = (entry for owner in owners for each in sections(owner, "parameters", "attributes") for entry in each)
    return {entry.name.lstrip("*"): " ".join(entry.description.split()) for entry in entries}


def result(function: griffe.Function) -> str:
    """What the docstring says that a function returns."""
    return " ".join(function.docstring.value.partition("Returns:\n")[2].partition("\n\n")[0].split())
