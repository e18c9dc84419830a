"""The one place that reads and writes users' text files, however they were saved."""

import contextvars
import hashlib
import os
import re
import textwrap
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import charset_normalizer
import stim
from boltons.fileutils import atomic_save

from ._checks import InputError

MAX_FILE_BYTES = 2 * 1024**3
MAX_CIRCUIT_BYTES = 256 * 1024**2
MAX_LOOP_DEPTH = 100  # Stim's parser calls itself for each REPEAT, and crashes the process when its stack runs out.

# Spreadsheets and editors save text in one of these. Among all encodings, a lone µ could be taken for any other sign.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


# While a study runs, the files that it reads are listed here, so that its folder can keep a copy of each.
FILES_READ: contextvars.ContextVar[list[Path] | None] = contextvars.ContextVar("files read", default=None)


def note_as_read(path: str | os.PathLike[str]) -> None:
    """Lists a file among the inputs of the study that is running, if one is."""
    if (files := FILES_READ.get()) is not None:
        files.append(Path(path))


def text_encoding(raw: bytes) -> str | None:
    """The encoding of a file's bytes, or None if they are no text."""
    found = charset_normalizer.from_bytes(raw, cp_isolation=_ENCODINGS, preemptive_behaviour=False, threshold=10).best()
    return found.encoding if found else None


def as_path(path: str | os.PathLike[str]) -> Path:
    """Refuses a value that names no file or folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a {type(path).__name__} was given in place of a file; give its path.")
    return Path(path)


def read_text(path: str | os.PathLike[str], *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A file's text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with open(as_path(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            raw = b"" if size > max_bytes else file.read(size or max_bytes + 1)  # A pipe reports no size.
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path.") from None
    if max(size, len(raw)) > max_bytes:
        raise InputError(
            f"{path} is past the limit of {max_bytes // 1024**2:,} MB for such a file; give a smaller one."
        )
    note_as_read(path)
    encoding = text_encoding(raw)
    text = raw.decode(encoding or "ascii", errors="replace")
    if not encoding or raw.startswith(b"PK\x03\x04") or "\0" in text[:200]:
        raise InputError(f"{path} is not a text file; save it as plain text (from a spreadsheet: as CSV).")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Writes a whole file or leaves the old one in place, making its folder if need be."""
    try:
        as_path(path).parent.mkdir(parents=True, exist_ok=True)
        with atomic_save(os.fspath(path), part_file=f".{os.getpid()}.partial", overwrite_part=True) as file:
            file.write(text.encode())  # type: ignore[union-attr]
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; free some space or choose another path.") from None


def differs_from(path: str | os.PathLike[str], text: str) -> bool:
    """Whether a file is there, and holds something else than this text."""
    return as_path(path).is_file() and as_path(path).read_bytes().replace(b"\r\n", b"\n") != text.encode()


def write_new_text(path: str | os.PathLike[str], text: str) -> None:
    """Writes a file, unless that would replace one that differs."""
    if differs_from(path, text):
        raise InputError(f"{path} is there already, and differs from the new one; move it, or write somewhere else.")
    write_text(path, text)


def _plain_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain_keys(each) for each in value]
    if not isinstance(value, dict):
        return value
    table = {key.strip().lower().replace("-", "_"): _plain_keys(each) for key, each in value.items()}
    if len(table) < len(value):
        raise InputError("a key of the TOML file is given twice, in two spellings; keep one.")
    return table


def read_toml(path: str | os.PathLike[str], *, max_bytes: int, example: str) -> dict[str, Any]:
    """A TOML file's table, with keys in lower case and with underscores. `example` is a valid line, for the message."""
    try:
        return dict(_plain_keys(tomllib.loads(read_text(path, max_bytes=max_bytes).replace("\xa0", " "))))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{Path(path).name} is not valid TOML ({first_line(error)}); write lines like {example}."
        ) from None


def fingerprint(values: Iterable[float]) -> str:
    """A short name for a long list of numbers, fit for a file name."""
    return "h" + hashlib.sha256(" ".join(f"{float(x):.12g}" for x in values).encode()).hexdigest()[:10]


def first_line(error: BaseException) -> str:
    """The gist of another library's error, to quote inside one of ours."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")[:200]


def _loop_depth_exceeds(text: str, limit: int) -> bool:
    if text.count("{") <= limit:
        return False
    depth = 0
    for token in re.finditer(r"\[[^\]\n]*\]|#.*|[{}]", text):  # Braces in tags and comments are only text.
        depth += {"{": 1, "}": -1}.get(token.group(), 0)
        if depth > limit:
            return True
    return False


def read_circuit(path: str | os.PathLike[str]) -> stim.Circuit:
    """Reads a Stim circuit. It refuses one that is too large, or nested too deeply for Stim.

    Args:
        path: The file, in any common encoding.

    Returns:
        The circuit.
    """
    text = read_text(path, max_bytes=MAX_CIRCUIT_BYTES)
    if _loop_depth_exceeds(text, MAX_LOOP_DEPTH):
        raise InputError(f"{path} nests REPEAT past the limit of {MAX_LOOP_DEPTH} levels; merge the inner loops.")
    try:
        return stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is not a Stim circuit ({first_line(error)}); give a .stim file.") from None


def exact_text(circuit: stim.Circuit) -> str:
    """Writes a circuit as text with every digit of its numbers. Stim's own text keeps six.

    Args:
        circuit: Any circuit.

    Returns:
        Text that Stim reads back as an equal circuit.
    """
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"`circuit` is a {type(circuit).__name__}; give a stim.Circuit.")
    lines = []
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            tag = str(stim.CircuitInstruction("TICK", tag=op.tag)).removeprefix("TICK")  # Escaped by Stim.
            lines += [f"REPEAT{tag} {op.repeat_count} {{", textwrap.indent(exact_text(op.body_copy()), "    "), "}"]
            continue
        text, numbers = str(op), op.gate_args_copy()
        if any(float(f"{x:.6g}") != x for x in numbers):
            text = re.sub(r"^(\w+(?:\[[^\]]*\])?)\([^)]*\)", rf"\1({', '.join(map(repr, numbers))})", text)
        lines.append(text)
    return "\n".join(lines)
