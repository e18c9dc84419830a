"""The entry point: lists of values after one option, and errors as one line."""

import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

from qectempo.circuits import InputError, QectempoWarning

from .commands import (
    collect,
    compare,
    device,
    estimate,
    fit,
    generate,
    optimize,
    place,
    plot,
    predict,
    reproduce,
    retime,
    scan,
    threshold,
    trace,
    tune,
)
from .options import with_groups
from .output import FLAGS, say, with_flags

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for _command in (
    optimize,
    predict,
    generate,
    collect,
    estimate,
    fit,
    threshold,
    plot,
    tune,
    compare,
    trace,
    device,
    place,
    retime,
    scan,
    reproduce,
):
    app.command()(with_groups(_command))


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """How long should a surface-code memory wait between syndrome rounds?"""
    if version:
        print(metadata.version("qectempo"))
    elif context.invoked_subcommand is None:
        print(context.get_help())


_NO_PATHS = (
    "--wait-qubits",
    "--qubit-map",
    "--custom-decoders",
)  # A path after their values is the command's own argument.


def _is_own_argument(word: str, option: str) -> bool:
    """Whether a word that follows an option's values is the command's own file, and not one more value."""
    is_table = word.lower().endswith((".csv", ".json", ".toml", ".xlsx")) and "=" not in Path(word).name
    return is_table or (option in _NO_PATHS and not word.isdecimal() and os.path.exists(word))


def _spread(parameters: Sequence[Any], arguments: Sequence[str]) -> list[str]:
    """Turns `--distance 3 5` into `--distance 3 --distance 5`, which is the only form that Typer reads."""
    lists = {name for each in parameters if each.multiple for name in each.opts if name.startswith("-")}
    spread: list[str] = []
    option = None
    for word in arguments:
        if re.match(r"--|-[A-Za-z]$", word):
            if option and spread[-1] == option:
                raise InputError(f"{option} has no value, which leaves the grid empty; give at least one.")
            name = word.partition("=")[0]
            option = name if name in lists else None
        elif option and spread[-1] != option:
            if _is_own_argument(word, option):
                option = None
            else:
                spread.append(option)
        spread.append(word)
    return spread


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {with_flags(str(message))}")


def run(arguments: Sequence[str]) -> int:
    """Runs one command and returns its exit status."""
    command = typer.main.get_command(app)
    chosen = command.commands.get(arguments[0]) if arguments else None  # type: ignore[attr-defined]
    parameters = chosen.params if chosen else []
    FLAGS.set(frozenset(flag for parameter in parameters for flag in parameter.opts))
    with warnings.catch_warnings():
        warnings.simplefilter("default", QectempoWarning)
        warnings.showwarning = _show_warning
        try:
            status = command.main(_spread(parameters, arguments), prog_name="qectempo", standalone_mode=False)
        except InputError as error:
            say(f"error: {with_flags(str(error))}")
            return 2
        except typer.TyperException as error:
            say(f"error: {getattr(error, 'format_message', error.__str__)().rstrip('.')}; see --help.")
            return 2
        except (typer.Abort, KeyboardInterrupt):
            status = 130
    if status == 130:
        say("interrupted: finished batches are saved, and the same command resumes.")
    return status or 0


def main() -> None:
    """The `qectempo` command."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # How a batch system ends a job.
    sys.exit(run(sys.argv[1:]))
