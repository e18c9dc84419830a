"""The entry point. It runs one command, and makes each warning and error one line."""

import functools
import shlex
import signal
import sys
import textwrap
import warnings
from collections.abc import Sequence

import qectempo
from qectempo.circuits.devices import DEVICE_PARAMETERS, SETTINGS
from qectempo.circuits.support import COMMAND_LINE, FLAGS, CollectionError, InputError, QectempoWarning

from ._commands import COMMANDS
from ._printing import say, show

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130
_HELP_WIDTH = 79


def overview() -> str:
    """The help with no command."""
    layout = {"width": _HELP_WIDTH, "subsequent_indent": " " * 13}
    commands = (textwrap.fill(f"  {name:<11}{each.summary}", **layout) for name, each in COMMANDS.items())  # type: ignore[arg-type]
    heading = "How long should a surface-code memory wait between syndrome rounds?"
    usage = "usage: qectempo COMMAND [OPTIONS], qectempo COMMAND --help, qectempo --version"
    return "\n".join([usage, "", heading, "", "Commands:", *commands])


def _show_warning(said: set[str], message: Warning | str, *_: object, **__: object) -> None:
    """Each warning once, wherever it comes from."""
    if str(message) not in said:
        said.add(str(message))
        say(f"warning: {message}")


def use_flags_of(name: str) -> None:
    """Makes messages name this command's flags, in place of Python's arguments."""
    options = COMMANDS[name].options()
    flags = {option.flag for option in options[1 if COMMANDS[name].argument else 0 :]}
    if any(option.name == "values" for option in options):
        flags |= {f"--set {key}=X" for key in (*DEVICE_PARAMETERS, *SETTINGS)}
    FLAGS.set(frozenset(flags))


def _run_command(name: str = "--help", *words: str) -> None:
    if name in ("-h", "--help", "--version"):
        print(qectempo.__version__ if name == "--version" else overview())
        return
    if name not in COMMANDS:
        raise InputError(f"there is no command {name!r}; see --help.")
    command = COMMANDS[name]
    use_flags_of(name)
    keywords = command.keywords(command.parser(name).arguments(words))
    command.output(command.imported(), functools.partial(show, as_json=keywords.pop("json", False)), **keywords)


def run(arguments: Sequence[str]) -> int:
    """Runs one command and returns its exit status."""
    started, flags = COMMAND_LINE.set(shlex.join(["qectempo", *arguments])), FLAGS.set(frozenset())
    with warnings.catch_warnings():
        warnings.simplefilter("default", QectempoWarning)
        warnings.showwarning = functools.partial(_show_warning, set())
        try:
            _run_command(*arguments)
        except (InputError, CollectionError) as error:
            say(f"error: {error}")
            return _BAD_INPUT if isinstance(error, InputError) else _FAILED
        except KeyboardInterrupt:
            say("interrupted: finished batches are saved, and the same command resumes.")
            return _INTERRUPTED
        except SystemExit as end:  # A command's help was printed.
            return int(end.code or 0)
        finally:
            COMMAND_LINE.reset(started)
            FLAGS.reset(flags)
    return 0


def main() -> None:
    """The `qectempo` command."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # How a batch system ends a job.
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    sys.exit(run(sys.argv[1:]))
