"""Compiles the loops that numpy cannot express. numba takes 0.4 s and 100 MB to load, so import their modules late."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
unsigned = cast(Callable[[Any], int], np.uint32)  # Compiled code tests the sign of any other index.


def fingerprint_of_sources(folder: Path) -> str:
    """A short name for the contents of every Python file in this folder and below it."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


_PACKAGE_FOLDER = next(folder for folder in Path(__file__).parents if folder.name == "sinter_tasks")
_SOURCES = fingerprint_of_sources(_PACKAGE_FOLDER)


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its machine code is kept on disk, if there is anywhere to write."""
    # numba would keep stale code after a change to a callee in another file, so the name covers every file.
    function.__qualname__ += _SOURCES
    dispatcher = numba.njit(error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # No folder can be written to.
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def is_on_disk(function: Any) -> bool:
    """Whether a `compiled` function's machine code has been kept by an earlier run."""
    folder = function.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{function.__qualname__}-*.nbi"))


def helper(function: Function) -> Function:
    """For a function that only compiled code calls. It may not allocate, and so need not count references."""
    return cast(
        Function,
        numba.extending.register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True, _nrt=False)(
            function
        ),
    )


def rare_helper(function: Function) -> Function:
    """The same for a long one that is seldom called, and so is better kept out of its callers."""
    return cast(
        Function, numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    )


def record(*fields: str) -> np.dtype:
    """The type of an array of structs of 32-bit integers. Compiled code reads the fields as attributes."""
    return np.dtype([(field, np.int32) for field in fields], align=True)


@numba.extending.intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""
    return numba.int64(numba.uint64), lambda context, builder, _, words: builder.cttz(
        words[0], context.get_constant(numba.boolean, True)
    )
