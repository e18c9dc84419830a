"""The library's messages name Python arguments, in backticks. On the command line they name its flags."""

import contextvars
import re

from qectempo.circuits.devices import FIGURES, SETTINGS

# The flags of the command that is running.
FLAGS: contextvars.ContextVar[frozenset[str]] = contextvars.ContextVar("flags", default=frozenset())

# The arguments whose flag is not simply their own name.
_RENAMED = {
    "baseline": "--baseline-dt",
    "constants": "--set",
    "distances": "--distance",
    "duration": "--burst-duration",
    "fixed": "--fix",
    "formats": "--format",
    "interval": "--dt",
    "keys": "--key",
    "kinds": "--kind",
    "min_interval": "--min-dt",
    "points": "--dt-points",
    "quiet_rate": "--idle-rate",
    "source": "--circuit",
    "span": "--dt-span",
    "starts": "--burst-start",
    "stated_distance": "--distance",
    "W": "--window",
}


def _flag(match: re.Match[str]) -> str:
    name = match[1]
    flag = _RENAMED.get(name, f"--{name.replace('_', '-')}")
    if flag in FLAGS.get():
        return flag
    return f"--set {name}=X" if name in (*FIGURES, *SETTINGS) and "--set" in FLAGS.get() else name


def with_flags(message: str) -> str:
    """The message with each argument replaced by its flag, where this command has one."""
    return re.sub(r"`(\w+)`", _flag, message)
