"""A CSS code from a file with its two check matrices."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from qectempo.circuits.support import InputError, PathLike, as_path, note_as_read, read_text

from ._css import CssCode

CODE_ENDINGS = (".npz", ".json")
_MOST_BYTES = 50 * 1024**2  # Unpacked. Two matrices of the largest size take 16 MB.
_REMEDY = "write it with numpy.savez(path, hx=hx, hz=hz), after .toarray() if they are sparse"


def _tables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".json":
        return dict(json.loads(read_text(path)))
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise InputError(f"{path} holds over {_MOST_BYTES // 1024**2} MB; keep only hx and hz in it.")
    note_as_read(path)
    with np.load(path, allow_pickle=False) as arrays:
        return {name: arrays[name] for name in arrays if _plain(name) in ("hx", "hz")}


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def read_code(path: PathLike) -> CssCode:
    """Reads a CSS code.

    Args:
        path: An .npz file as `numpy.savez(path, hx=hx, hz=hz)` writes it, or a JSON object with those two keys. Each
            matrix has a row for each check, with a 0 or 1 for each data qubit.

    Returns:
        The code.
    """
    if not (path := as_path(path)).is_file():
        raise InputError(f"there is no file {path} with a code; check the path.")
    try:
        tables = {_plain(name): table for name, table in _tables(path).items()}
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON ({error}); mend that line.") from None
    except (ValueError, TypeError, OSError, RecursionError, zipfile.BadZipFile):
        raise InputError(f"{path} holds no plain arrays; {_REMEDY}.") from None
    if lacking := [name for name in ("hx", "hz") if name not in tables]:
        raise InputError(f"{path} has no {' and no '.join(lacking)}; give the check matrices those names.")
    return CssCode(tables["hx"], tables["hz"])
