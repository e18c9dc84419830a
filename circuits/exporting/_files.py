"""Writes programs into a folder."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from qectempo.circuits.support import (
    InputError,
    as_list,
    check_choice,
    check_kind,
    check_path,
    differs_from,
    write_text,
)

from ._program import MAX_LEARNED_DETECTORS, Program
from ._qasm import to_qasm3, to_quantinuum

_WRITERS = {"qasm3": to_qasm3, "quantinuum": to_quantinuum}
EXPORT_FORMATS = tuple(_WRITERS)


def _check_can_be_learned(program: Program) -> None:
    detectors = program.circuit().num_detectors
    if detectors > MAX_LEARNED_DETECTORS:
        raise InputError(
            f"a run has {detectors:,} detectors, past the limit of {MAX_LEARNED_DETECTORS:,} that `qectempo learn` "
            "takes; lower `rounds`."
        )


def _check_has_no_shots(path: Path, text: str) -> None:
    """Shots under another program's name would be blamed on the wrong qubits."""
    if differs_from(path, text):
        beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
        if shots := [each for each in beside if each.suffix not in (".stim", ".qasm")]:
            raise InputError(f"{shots[0]} belongs to another program of the same name; export to a new folder.")


def write_programs(
    programs: Program | Sequence[Program], directory: str | os.PathLike[str], *, format: str = "qasm3"
) -> list[Path]:
    """Writes each program as STEM.qasm, with its twin STEM.stim beside it. Neither is changed under its shots.

    Args:
        programs: From `machine_programs`.
        directory: The folder to write into. It is made if need be.
        format: "qasm3" or "quantinuum".

    Returns:
        The paths of the .qasm files.
    """
    check_path("directory", directory)
    write = _WRITERS[check_choice("format", format, EXPORT_FORMATS)]
    by_name = {}
    for program in as_list(programs):
        check_kind("programs", program, Program, "what `machine_programs` gives")
        by_name[program.file_name()] = program
    texts: dict[Path, str] = {}
    for name, program in by_name.items():
        _check_can_be_learned(program)
        twin = Path(directory, name)
        texts |= {twin: f"{program.circuit()}\n", twin.with_suffix(".qasm"): write(program)}
    for path, text in texts.items():
        _check_has_no_shots(path, text)
    for path, text in texts.items():
        write_text(path, text)
    return [path for path in texts if path.suffix == ".qasm"]
