"""Shots as frameworks return them, a chunk at a time. A row is a shot, and column k is measurement k."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError

Bits = NDArray[np.uint8]
Chunks = Callable[[int], Iterator[Bits]]  # From the number of shots in a chunk. It can be called again.
MAX_COUNTED_SHOTS = 20_000_000
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)


def _wrong_length(name: str, found: int, bits: int) -> InputError:
    return InputError(
        f"{name} has shots of {found} bits, but its circuit has {bits} measurements; give the circuit that was run."
    )


def _outcome(key: object, name: str, bits: int) -> bytes:
    """Qiskit writes bit 0 last, and puts spaces between registers."""
    text = str(key).replace(" ", "")
    if _HEXADECIMAL.fullmatch(text):
        text = f"{int(text, 16):0{bits}b}"
    if not text or text.strip("01"):
        raise InputError(f'{name} has the outcome {str(key)[:40]!r}; give Qiskit\'s counts, like {{"0110": 12}}.')
    if len(text) != bits:
        raise _wrong_length(name, len(text), bits)
    return text[::-1].encode()


def _shuffled(outcomes: Bits, counts: list[Any], name: str) -> Chunks:
    """Counts have lost the order of their shots. A random one lets any part of them stand for the whole."""
    if not all(isinstance(count, int | np.integer) and count >= 0 for count in counts):
        raise InputError(f"{name} has counts that are not whole numbers; give the raw counts, and not probabilities.")
    if sum(counts) > MAX_COUNTED_SHOTS:
        raise InputError(f"{name} has over {MAX_COUNTED_SHOTS:,} shots, the limit for counts; save them as .b8.")

    def chunks(shots: int) -> Iterator[Bits]:
        order = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        np.random.default_rng(0).shuffle(order)
        return (outcomes[order[first : first + shots]] for first in range(0, len(order), shots))

    return chunks


def _from_counts(counts: Mapping[Any, Any], name: str, bits: int) -> Chunks:
    if counts and all(isinstance(key, tuple) for key in counts):  # pytket's counts list bit 0 first.
        outcomes = _table(list(counts), name, bits)
    else:
        text = b"".join(_outcome(key, name, bits) for key in counts)
        outcomes = (np.frombuffer(text, np.uint8).reshape(-1, bits) == ord("1")).view(np.uint8)
    return _shuffled(outcomes, list(counts.values()), name)


def _table(rows: Any, name: str, bits: int) -> Bits:
    try:
        table = np.asarray(rows)
    except ValueError:
        table = np.zeros(0)
    if table.ndim != 2 or table.dtype.kind not in "biu" or table.max(initial=0) > 1 or table.min(initial=0) < 0:
        raise InputError(f"{name} is no table of zeros and ones; give a row for each shot, or Qiskit's counts.")
    if table.shape[1] != bits:
        raise _wrong_length(name, table.shape[1], bits)
    return table.astype(np.uint8, copy=False)


def _rows_of(table: Any, unpack: Callable[[Any], Bits], shots: int) -> Iterator[Bits]:
    return (unpack(table[first : first + shots]) for first in range(0, len(table), shots))


def _from_pytket_json(result: Mapping[str, Any], name: str, bits: int) -> Chunks:
    """What `BackendResult.to_dict` gives: bytes with the first bit highest, in the order of its list of bits."""
    try:
        listed = [(register, index[0]) for register, index in result["bits"]]
        columns = sorted(range(len(listed)), key=listed.__getitem__)
        counted = result.get("counts") or []
        packed = result["shots"]["array"] if result.get("shots") else [x["outcome"]["array"][0] for x in counted]
        table = np.unpackbits(np.array(packed, dtype=np.uint8), axis=1)[:, columns]
        counts = [each["count"] for each in counted]
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise InputError(f"{name} is not a whole result of pytket's; save `result.to_dict()` again.") from None
    table = _table(table, name, bits)
    return functools.partial(_rows_of, table, np.asarray) if result.get("shots") else _shuffled(table, counts, name)


def as_chunks(shots: Any, name: str, bits: int) -> Chunks:
    """Reads Qiskit's counts or BitArray, pytket's or Cirq's result, or a table of bits."""
    if hasattr(shots, "num_bits") and hasattr(shots, "array"):  # A BitArray is big-endian.
        if shots.num_bits != bits:
            raise _wrong_length(name, shots.num_bits, bits)
        packed = shots.array.reshape(-1, shots.array.shape[-1])
        return functools.partial(_rows_of, packed, lambda rows: np.unpackbits(rows, axis=1)[:, ::-1][:, :bits])
    if hasattr(shots, "get_bitlist") and hasattr(shots, "to_dict"):
        shots = shots.to_dict()
    if hasattr(shots, "measurements"):
        shots = np.hstack([shots.measurements[key] for key in sorted(shots.measurements)])
    if isinstance(shots, Mapping):
        return (_from_pytket_json if "bits" in shots else _from_counts)(shots, name, bits)
    return functools.partial(_rows_of, _table(shots, name, bits), np.asarray)
