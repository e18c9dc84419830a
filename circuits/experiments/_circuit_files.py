"""The files that hold circuits. One that stock sinter would sample wrongly does not end in .stim."""

import os
from pathlib import Path

import stim

from qectempo.circuits.noise import has_leakage
from qectempo.circuits.support import InputError

from ._loop_tag import has_loop_tag

STIM_ENDING, OWN_ENDING = CIRCUIT_ENDINGS = ".stim", ".qect"


def circuit_ending(circuit: stim.Circuit) -> str:
    """Stim passes over the tags of leakage and of a closed loop, so `*.stim` must not pick such a circuit up."""
    return OWN_ENDING if has_leakage(circuit) or has_loop_tag(circuit) else STIM_ENDING


def check_ending(path: Path, circuit: stim.Circuit) -> None:
    """Refuses a name under which stock sinter would be given a circuit that it gets wrong."""
    if path.suffix.lower() == STIM_ENDING and circuit_ending(circuit) == OWN_ENDING:
        raise InputError(
            f"stock sinter would ignore the leakage or the closed loop in {path.name}; end the name in {OWN_ENDING}."
        )


def circuit_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The circuits in a folder, by name."""
    return sorted(path for ending in CIRCUIT_ENDINGS for path in Path(folder).glob(f"*{ending}"))
