"""Writes api.md and commands.md from the code. Run it with `make docs`."""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import typer

from qectempo.cli._main import app

PACKAGES = ("circuits", "sinter_tasks", "analysis", "studies")
NOTICE = "This page is generated from the code by `make docs`."


def _prose(docstring: str) -> str:
    """A docstring as Markdown: its sections become lists, and its examples a code block."""
    text, _, examples = docstring.partition("Examples:\n")
    text = re.sub(r"\n {8}(?=\S)", " ", text)
    text = re.sub(r"(?m)^(Args|Attributes|Settings|Returns|Raises):$", r"\1:\n", text)
    text = re.sub(r"(?m)^ {4}(\w+): ", r"- `\1`: ", text)
    text = re.sub(r"(?m)^ {4}", "", text).strip()
    return text + (f"\n\n```pycon\n{inspect.cleandoc(chr(10) + examples)}\n```" if examples else "")


def _signature(node: ast.FunctionDef) -> str:
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
    return f"{node.name}{returns}" if is_property else f"{node.name}({arguments}){returns}"


def _entry(node: ast.stmt) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef):
        yield from (f"`{_signature(node)}`", _prose(ast.get_docstring(node) or ""))
    elif isinstance(node, ast.ClassDef):
        fields = [ast.unparse(each) for each in node.body if isinstance(each, ast.AnnAssign)]
        bases = f"({', '.join(map(ast.unparse, node.bases))})" if node.bases else ""
        yield "\n    ".join([f"```python\nclass {node.name}{bases}{':' * bool(fields)}", *fields]) + "\n```"
        yield _prose(ast.get_docstring(node) or "")
        methods = [x for x in node.body if isinstance(x, ast.FunctionDef) and not re.match("_(?!_init__)", x.name)]
        summaries = ((ast.get_docstring(method) or "").partition("Examples:")[0].split() for method in methods)
        yield "\n".join(f"- `{_signature(m)}` {' '.join(s)}".strip() for m, s in zip(methods, summaries, strict=True))
    else:
        text = " ".join(ast.unparse(node).split())
        yield f"`{text if len(text) < 120 else text[:117] + '...'}`"


def api() -> str:
    parts = ["# Python reference", NOTICE]
    for name in PACKAGES:
        package = importlib.import_module(f"qectempo.{name}")
        source, nodes = Path(package.__file__), {}
        for line in ast.parse(source.read_text(encoding="utf-8")).body:
            if isinstance(line, ast.ImportFrom):
                for node in ast.parse(source.with_name(f"{line.module}.py").read_text(encoding="utf-8")).body:
                    defined = getattr(node, "name", None) or ast.unparse(node).partition(" ")[0]
                    nodes |= {defined: node} if defined in {alias.name for alias in line.names} else {}
        parts += [f"## qectempo.{name}", package.__doc__]
        for member in sorted(package.__all__, key=str.lower):
            parts += [f"### {member}", *_entry(nodes[member])]
    return "\n\n".join(filter(None, parts)) + "\n"


def commands() -> str:
    parts = [
        "# Command reference",
        NOTICE,
        "With `--json`, stdout holds JSON and nothing else. Progress and warnings go to stderr. The exit status is 2 "
        "for bad input, 1 for a collection that could not go on, and 130 after an interruption. An option shown with "
        "`...` takes several values.",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        rows = ["| option | meaning | default |", "|---|---|---|"]
        for x in (x for x in command.params if not x.hidden):
            words = [x.opts[0]] * x.opts[0].startswith("-") + [x.metavar or x.name.upper()] * (
                not getattr(x, "is_flag", False)
            )
            default = "required" if x.required else "" if x.default in (None, False) else x.default
            rows.append(f"| `{' '.join(words).replace('|', ' or ')}` | {x.help} | {default} |")
        parts += [f"## qectempo {name}", command.help, "\n".join(rows)]
    return "\n\n".join(parts) + "\n"


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8")
