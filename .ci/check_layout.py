"""Checks that each folder is installed, and that no package imports another's private names."""

import ast
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]


def private_imports(path: Path) -> Iterator[str]:
    """A module whose name starts with _ is for its own folder, and such a name for its own module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if not isinstance(node, ast.ImportFrom) or not (node.level or node.module.startswith("qectempo")):
            continue
        parts = node.module.split(".")
        foreign = parts[1:] if node.level == 1 else parts
        if any(name.startswith("_") for name in (*foreign, *(alias.name for alias in node.names))):
            yield f"{path.relative_to(ROOT)}:{node.lineno} imports something private from {node.module}"


def problems() -> Iterator[str]:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    names = {ROOT / folder: name for name, folder in settings["package-dir"].items()}
    for top in (folder for folder in settings["package-dir"].values() if "/" not in folder):
        for folder in sorted({path.parent for path in (ROOT / top).rglob("*.py")}):
            name = names.get(folder, ".".join(("qectempo", *folder.relative_to(ROOT).parts)))
            modules = sorted(folder.glob("*.py"))
            if name not in settings["packages"]:
                yield f"{name} is not listed in pyproject.toml, so it would not be installed"
            for module in modules:
                yield from private_imports(module)


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)
