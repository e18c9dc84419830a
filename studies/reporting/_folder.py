"""What every study's folder holds besides its stats: result.json, and a copy of each file that it read."""

import contextvars
import filecmp
import functools
import hashlib
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from qectempo.analysis.showing import json_text
from qectempo.analysis.stats import Result, Results
from qectempo.circuits import InputError
from qectempo.circuits.support import FILES_READ, check_path, write_text

_RESULT_FILE = "result.json"
_MOST_COPIED_BYTES = 256 * 1024**2  # Of all the inputs together. Those beyond it are listed by their hashes.
RESULT_FORMAT = {"qectempo_result": 1}  # The start of each study's JSON.
Found = TypeVar("Found", bound=Result | Results[Any])


class Call(NamedTuple):
    """A study's function, and what it was given."""

    function: str
    arguments: Mapping[str, Any]


CALL: contextvars.ContextVar[Call] = contextvars.ContextVar("the study that is running")


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _copy_inputs(paths: Iterable[Path], out: Path) -> None:
    """A copy never replaces a file that differs, since that may be the input of an earlier run."""
    room, too_large, folder = _MOST_COPIED_BYTES, [], out / "inputs"
    for path in dict.fromkeys(path.resolve() for path in paths if path.is_file()):
        if path.stat().st_size > room:
            too_large.append(f"{_digest(path)}  {path.name}\n")
            continue
        room -= path.stat().st_size
        copy = folder / path.name
        if copy.exists() and not filecmp.cmp(path, copy, shallow=False):
            copy = folder / _digest(path)[:12] / path.name
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    if too_large:
        write_text(folder / "too-large.sha256", "".join(too_large))


def _check_replaceable(path: Path) -> None:
    if path.is_file() and not any(key.encode() in path.read_bytes() for key in RESULT_FORMAT):
        raise InputError(f"{path} is not from qectempo, and would be replaced; move it, or give another `out`.")


def keeps_record(study: Callable[..., Found]) -> Callable[..., Found]:
    """Makes a study that is given `out` leave its result there, as `--json` prints it, and its inputs."""

    @functools.wraps(study)
    def recorded(**arguments: Any) -> Found:
        if (out := arguments.get("out")) is not None:
            check_path("out", out)
            _check_replaceable(Path(out, _RESULT_FILE))
        files: list[Path] = []
        call, reading = CALL.set(Call(study.__name__, arguments)), FILES_READ.set(files)
        try:
            result = study(**arguments)
        finally:
            CALL.reset(call)
            FILES_READ.reset(reading)
        if out is not None:
            write_text(Path(out, _RESULT_FILE), json_text(result.to_json()) + "\n")
            try:
                _copy_inputs(files, Path(out))
            except OSError as error:
                raise InputError(f"cannot copy the inputs to {out}: {error.strerror}; free some space.") from None
        return result

    return recorded
