"""The `qectempo` command: arguments in, tables out."""

from ._main import main

__all__ = ["main"]
