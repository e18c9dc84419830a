"""Writes the pages of reference/ from the code. Run it with `make docs`."""

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import public_api

from qectempo.cli._commands import COMMANDS
from qectempo.cli._main import use_flags_of
from qectempo.cli._parser import REQUIRED

NOTICE = "This page is generated from the code by `make docs`."
PAPER = "Equation numbers are those of the paper by Haug, Bharti and Aolita."
OPTIONS = (
    "A parameter whose type is a group of options, such as `Problem` or `Sampling`, may be left out, and its fields "
    'given as keywords: `optimize(device="willow", distance=3, seed=1)`. A function also takes the name of its '
    "command's flag, with underscores."
)
CONVENTIONS = (
    "With `--json`, stdout holds JSON and nothing else. Progress and warnings go to stderr. The exit status is 2 for "
    "bad input, 1 for a collection that could not go on, and 130 after an interruption. A list is written as `3 5 7`, "
    "`3,5,7` or, for distances, `3..7`."
)
WIDTH = 110
# What most users need, by task. The page starts with these.
MAIN_NAMES = {
    "Find the best interval": ("optimize", "predict", "Problem", "Answer"),
    "Describe a machine": ("read_device", "Device", "place", "export", "learn"),
    "Build circuits": ("generate", "Memory", "Code", "retime"),
    "Sample": ("collect", "estimate", "Sampling"),
    "Read the stats": ("read_stats", "measure_optima", "save_plots", "Estimate"),
    "Deal with bursts": ("scan_events", "tune"),
}


def _signature(obj: Any) -> str:
    words, is_keyword_only = [], False
    for each in public_api.parameters(obj):
        if each.kind.name == "keyword_only" and not is_keyword_only:
            words.append("*")
        is_keyword_only |= each.kind.name in ("keyword_only", "var_positional")
        stars = {"var_positional": "*", "var_keyword": "**"}.get(each.kind.name, "")
        default = f" = {each.default}" if each.default is not None and not stars else ""
        words.append(f"{stars}{each.name}: {each.annotation}{default}")
    start, end = (f"class {obj.name}(", ")") if obj.is_class else (f"{obj.name}(", f") -> {obj.returns}")
    line = start + ", ".join(words) + end
    return line if len(line) <= WIDTH else start + "".join(f"\n    {word}," for word in words) + f"\n{end}"


def _entry(obj: Any) -> Iterator[str]:
    yield f"```python\n{_signature(obj)}\n```"
    yield from public_api.sections(obj, "text")
    yield "\n".join(f"- `{name}`: {text}" for name, text in public_api.descriptions(obj).items())
    if obj.is_function and (result := public_api.result(obj)):
        yield f"**Returns:** {result}"
    for errors in public_api.sections(obj, "raises"):
        yield from (f"**Raises** `{error.annotation}`: {error.description}" for error in errors)
    for aside in public_api.sections(obj, "admonition"):
        yield f"{aside.annotation.capitalize()}:\n\n" + "\n".join(
            f"- {line}" for line in aside.description.splitlines()
        )
    for examples in public_api.sections(obj, "examples"):
        yield from (f"```pycon\n{text}\n```" for _, text in examples)


def _class(cls: Any) -> Iterator[str]:
    yield from _entry(cls)
    members = public_api.members(cls)
    properties = {name: each for name, each in members.items() if "property" in each.labels and each.docstring}
    summaries = {name: " ".join(public_api.sections(each, "text")[0].split()) for name, each in properties.items()}
    yield "\n".join(f"- `{name}` (property): {summary}" for name, summary in summaries.items())
    for name, method in members.items():
        if method.is_function:
            yield f"### {cls.name}.{name}"
            yield from _entry(method)


def _heading(obj: Any) -> str:
    """Anchors have no case, so a class is marked, to keep `Estimate` and `estimate` apart."""
    return f"class {obj.name}" if obj.is_class else obj.name


def _anchor(obj: Any) -> str:
    return _heading(obj).lower().replace(" ", "-")


def index() -> str:
    found = {obj.name: (package, obj) for package in public_api.packages() for obj in public_api.exported(package)}
    parts = ["# Python reference", f"{NOTICE} {PAPER}", OPTIONS]
    for task, names in MAIN_NAMES.items():
        rows = [f"| {task} | in | what it is for |", "|---|---|---|"]
        for name in names:
            package, obj = found[name]
            rows.append(
                f"| [`{name}`]({package.name}.md#{_anchor(obj)}) | `{package.path}` | {obj.docstring.lines[0]} |"
            )
        parts.append("\n".join(rows))
    return "\n\n".join(parts) + "\n"


def package_page(name: str) -> str:
    package = next(each for each in public_api.packages() if each.name == name)
    parts = [f"# {package.path}", package.docstring.value, NOTICE]
    for obj in public_api.exported(package):
        parts.append(f"## {_heading(obj)}")
        if obj.is_attribute:
            value = str(obj.value)
            parts.append(f"`{obj.name} = {value if len(value) < WIDTH else value[:WIDTH] + '...'}`")
        else:
            parts += _class(obj) if obj.is_class else _entry(obj)
    return "\n\n".join(filter(None, parts)) + "\n"


def _table(options: Iterable[Any], argument: str = "") -> str:
    rows = ["| option | meaning |", "|---|---|"]
    for number, option in enumerate(options):
        name = argument if argument and not number else option.flag
        needed = " Required." if option.default is REQUIRED else ""
        rows.append(f"| `{name.replace('|', ' or ')}` | {option.help}{needed} |")
    return "\n".join(rows)


def commands() -> str:
    """Options that belong together, and that several commands share, are listed once."""
    parts = ["# Command reference", NOTICE, CONVENTIONS]
    groups: dict[str, dict[str, Any]] = {}
    for name, command in COMMANDS.items():
        use_flags_of(name)
        options = command.options()
        shared = [option for option in options if option.heading not in ("Options", "Output")]
        headings = dict.fromkeys(option.heading for option in shared)
        parts += [f"## qectempo {name}", f"{command.summary} In Python it is `qectempo.{command.function}`."]
        parts.append(_table((option for option in options if option not in shared), command.argument))
        if headings:
            links = (f"[{each.lower()}](#{each.lower().replace(' ', '-')})" for each in headings)
            parts.append(f"It also takes the options of: {'; '.join(links)}.")
        for option in shared:
            groups.setdefault(option.heading, {}).setdefault(option.flag, option._replace(description=option.help))
    for heading, options_by_flag in groups.items():
        parts += [f"## {heading}", _table(options_by_flag.values())]
    return "\n\n".join(parts) + "\n"


PAGES = {"commands.md": commands, "index.md": index} | {
    f"{name}.md": functools.partial(package_page, name) for name in public_api.PACKAGES
}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (Path(__file__).with_name("reference") / page).write_text(write(), encoding="utf-8")
