"""The analog values of a run's readouts, a chunk of shots at a time."""

import os
from typing import Any

import numpy as np

from qectempo.circuits import InputError

from ._shot_sources import Chunks


def analog_chunks(source: Any, name: str, measurements: int) -> Chunks:
    """From an array or a .npy file, with a row for each shot and a real or complex number for each measurement."""
    try:
        is_file = isinstance(source, str | os.PathLike)
        values = np.asarray(np.load(source, mmap_mode="r", allow_pickle=False) if is_file else source)
    except (ValueError, OSError, EOFError):
        raise InputError(f"the analog values of {name} are no array of numbers; save them with numpy.save.") from None
    if values.dtype.kind not in "iufc" or values.ndim != 2 or values.shape[1] != measurements:
        raise InputError(
            f"the analog values of {name} have the shape {values.shape} and the type {values.dtype}; give a row for "
            f"each shot, with {measurements:,} real or complex numbers."
        )

    def checked(chunk: np.ndarray) -> np.ndarray:
        if not np.isfinite(chunk).all():
            raise InputError(f"some analog values of {name} are not finite; take those shots out, with their bits.")
        return chunk

    return lambda shots: (checked(values[first : first + shots]) for first in range(0, len(values), shots))
