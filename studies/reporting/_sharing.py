"""A report is made to be sent on, so it names no folder of this machine and no cluster."""

import os
import shlex
from pathlib import Path

from qectempo.circuits.support import COMMAND_LINE

_SCHEDULER = "--scheduler"


def shared_path(text: str | os.PathLike[str]) -> str:
    """An absolute path from the current folder if it lies there, and else by its name. Other text stays as it is."""
    path = Path(text)
    if not path.is_absolute():
        return os.fspath(text)
    is_below = path.is_relative_to(Path.cwd()) and Path.cwd() != Path(path.anchor)
    return str(path.relative_to(Path.cwd())) if is_below else path.name


def shared_command() -> str:
    """The command line that is running, if one is, without its scheduler and with its paths made relative."""
    words = iter(shlex.split(COMMAND_LINE.get()))
    kept = []
    for word in words:
        flag, equals, value = word.partition("=") if word.startswith("--") else ("", "", word)
        if flag != _SCHEDULER:
            kept.append(flag + equals + shared_path(value))
        elif not equals:
            next(words, None)
    return shlex.join(kept)
