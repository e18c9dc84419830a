"""The folder that `learn` writes. A list of what it wrote lets the next run clear its own files, and no one else's."""

import hashlib
import json
from pathlib import Path

from qectempo.circuits import InputError
from qectempo.circuits.support import read_text, write_text

CIRCUIT_FOLDER, MODEL_FOLDER = "learned-circuits", "error-models"
_OUTPUTS = (
    "device.toml",
    "device-[0-9]*.toml",
    "idle-table*.csv",
    "stats.csv",
    "idle-law*.png",
    "chip.png",
    "chip-[0-9]*.png",
    "errors.png",
    "history*.png",
    "rate-*.png",
    "report.html",
    f"{CIRCUIT_FOLDER}/run=*",
    f"{MODEL_FOLDER}/run=*",
)
_LIST_FILE, _FORMAT_KEY, _FORMAT = "learned-files.json", "qectempo_learned_files", 1


def _hashes(folder: Path) -> dict[str, str]:
    """Those of the files in a folder that have the name of one of the outputs."""
    paths = sorted(path for pattern in _OUTPUTS for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def _listed(folder: Path) -> dict[str, str]:
    path = folder / _LIST_FILE
    if not path.exists():
        return {}
    try:
        document = json.loads(read_text(path))
        if document[_FORMAT_KEY] == _FORMAT:
            return dict(document["sha256"])
    except (ValueError, TypeError, KeyError):
        pass
    raise InputError(f"{path} is damaged, or is from a later release; give another `out`.")


def check_folder(folder: Path) -> None:
    """Refuses a folder in which a file would be replaced that is not as an earlier run left it."""
    listed = _listed(folder)
    for name, digest in _hashes(folder).items():
        if listed.get(name) != digest:
            raise InputError(
                f"{folder / name} was edited, or was not written by this release, and would be replaced; "
                "move it, or give another `out`."
            )


def clear_folder(folder: Path) -> None:
    """Removes what an earlier run left, so that none of it is taken for the new run's."""
    check_folder(folder)
    for name in _hashes(folder):
        (folder / name).unlink()


def list_folder(folder: Path) -> None:
    """Notes down the files that are there now."""
    write_text(folder / _LIST_FILE, json.dumps({_FORMAT_KEY: _FORMAT, "sha256": _hashes(folder)}, indent=1) + "\n")
