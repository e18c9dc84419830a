"""Checks that everything which a release made public is there as it was, or is named in CHANGELOG.md.

python .ci/check_api.py            compares the installed package with each snapshot in tests/released/
python .ci/check_api.py FILE       writes a snapshot of the installed package, for a new release
"""

import dataclasses
import importlib
import inspect
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from qectempo.cli._main import app

PACKAGES = ("circuits", "sinter_tasks", "analysis", "studies", "cli")
SNAPSHOTS = Path(__file__).parents[1] / "tests" / "released"
CHANGELOG = Path(__file__).parents[1] / "CHANGELOG.md"
# What `**options` was documented to pass on, in the functions that had it.
PASSED_ON = {
    "analysis.predict_device": ("b_read", "noise", "ansatz"),
    **dict.fromkeys(
        ("sinter_tasks.collect", *(f"studies.{name}" for name in ("tune", "reproduce"))),
        ("processes", "scheduler", "decoder", "custom_decoders", "progress"),
    ),
}
PASSED_ON |= {f"studies.optimize{end}": PASSED_ON["studies.tune"] for end in ("", "_circuit", "_circuit_level")}
# Defaults that differ on purpose, each with the reason why no program breaks.
CORRECTED = {
    ("studies.optimize_circuit_level", "basis"),  # The Z memory alone does not protect a qubit.
    ("studies.optimize", "basis"),  # It is still Z, but for the new `device`.
    ("qectempo scan", "--idle-share"),  # The changelog has its upgrade step.
    ("qectempo tune", "--min-dt"),  # No minimum is a minimum of 0.
    ("qectempo optimize", "--precision"),  # It is still 0.03, but for the new --target.
    ("analysis.save_plots", "kinds"),  # It is "all kinds", and there are more of them.
}


def parameters(function: object) -> list[list[str]]:
    """The name, kind and default of each parameter."""

    def default(value: object) -> str:
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "given"

    return [[x.name, x.kind.name, default(x.default)] for x in inspect.signature(function).parameters.values()]


def members(name: str, value: object) -> Iterator[tuple[str, list[list[str]]]]:
    is_exception = inspect.isclass(value) and issubclass(value, BaseException)
    is_class = inspect.isclass(value) and not is_exception
    yield name, parameters(value) if is_class or inspect.isfunction(value) else []
    if is_class:
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in sorted(each for each in {*dir(value), *fields} if not each.startswith("_")):
            attribute = getattr(value, member, None)
            yield f"{name}.{member}", parameters(attribute) if callable(attribute) else []


def option(parameter: Any) -> list[str]:
    """A command's flag or argument, in the same form."""
    name = parameter.opts[0]
    kind = "KEYWORD_ONLY" if name.startswith("-") else "POSITIONAL_ONLY"
    return [name, kind, "required" if parameter.required else repr(parameter.default)]


def snapshot() -> dict[str, list[list[str]]]:
    """Every public name and every command, with its parameters or flags."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"qectempo.{package}")
        for name in module.__all__:
            found.update(members(f"{package}.{name}", getattr(module, name)))
    for name, command in typer.main.get_command(app).commands.items():
        found[f"qectempo {name}"] = [option(each) for each in command.params]
    return found


def breaks(name: str, old: list[list[str]], new: list[list[str]]) -> Iterator[str]:
    """The ways in which a call that worked could now fail, or mean something else."""
    now = {parameter: (position, kind, default) for position, (parameter, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    for position, (parameter, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds and not (name in PASSED_ON and now.keys() >= set(PASSED_ON[name])):
                yield f"no longer takes all of {parameter}"
        elif parameter not in now:
            if not is_announced(f"{name}.{parameter}"):
                yield f"lost {parameter}"
        elif kind != "KEYWORD_ONLY" and now[parameter][:2] != (position, kind):
            yield f"moved {parameter}"
        elif parameter == "progress" and now[parameter][2] == "None":
            pass  # It is still off, but in a notebook.
        elif default not in ("required", now[parameter][2]) and (name, parameter) not in CORRECTED:
            yield f"changed the default of {parameter} from {default} to {now[parameter][2]}"
    for parameter in now.keys() - {parameter for parameter, _, _ in old}:
        if now[parameter][2] == "required" and not now[parameter][1].startswith("VAR_"):
            yield f"now requires {parameter}"


def is_announced(name: str) -> bool:
    """Whether the changelog has an upgrade step for it, under its name without the package."""
    return f"`{name.partition('.')[2]}`" in CHANGELOG.read_text(encoding="utf-8")


def main() -> None:
    current = snapshot()
    if sys.argv[1:]:
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in current.items())
        Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        return
    problems, checked = [], 0
    for path in SNAPSHOTS.glob("api-*.json"):
        for name, old in json.loads(path.read_text(encoding="utf-8")).items():
            checked += 1
            if is_announced(name):
                continue
            found = breaks(name, old, current[name]) if name in current else ["is gone"]
            problems += [f"{name} {problem}" for problem in found]
    if problems or not checked:
        sys.exit("\n".join(problems) or f"{SNAPSHOTS} has no snapshot")
    print(f"All {checked} released names and commands are compatible.")


if __name__ == "__main__":
    main()
