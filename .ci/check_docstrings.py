"""Checks that every public function and class documents all its parameters, and its result."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "docs"))

import public_api as api

# Each of these takes keywords that cannot be listed: a device's figures, a controller's settings, matplotlib's. Or
# it passes its options on to a function that lists them.
OPEN_KEYWORDS = ("values", "settings", "style", "options")


def problems(obj: Any) -> Iterator[str]:
    if not obj.docstring:
        yield "has no docstring"
        return
    described, names = api.descriptions(obj), {parameter.name for parameter in api.parameters(obj)}
    yield from (f"does not describe {name}" for name in sorted(names - described.keys()))
    for parameter in api.parameters(obj):
        if parameter.kind.name == "var_keyword" and parameter.name not in OPEN_KEYWORDS:
            yield f"hides its parameters in **{parameter.name}"
    if obj.is_function:
        yield from (f"describes {name}, which it does not take" for name in sorted(described.keys() - names))
        if str(obj.returns) != "None" and not api.result(obj):
            yield "does not say what it returns"


def callables() -> Iterator[Any]:
    for package in api.packages():
        for obj in api.exported(package):
            if obj.is_class:
                yield from (member for member in api.members(obj).values() if member.is_function)
            if obj.is_class or obj.is_function:
                yield obj


if __name__ == "__main__":
    checked = {obj.path: obj for obj in callables()}
    if found := [f"{path} {problem}" for path, obj in checked.items() for problem in problems(obj)]:
        sys.exit("\n".join(found))
    print(f"All {len(checked)} public functions, classes and methods are documented.")
