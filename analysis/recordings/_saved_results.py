"""Results as the vendors' own code saves them in JSON. Each holds some registers, whose order is settled later."""

import base64
import io
import re
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError

_MOST_BYTES = 1024**3  # A compressed array is unpacked no further than this.


def natural_order(name: str) -> list[Any]:
    """A key for sorting names, in which a number counts by its value."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


class Registers(dict[str, NDArray[np.uint8]]):
    """A table for each register by its name, with a row for each shot and a column for each of its bits in turn."""

    @classmethod
    def by_name(cls, tables: Mapping[str, Any]) -> "Registers":
        """In the order of their names."""
        return cls((name, tables[name]) for name in sorted(tables, key=natural_order))


def unpacked(array: Any, bits: int) -> NDArray[np.uint8]:
    """From the bytes of a Qiskit `BitArray`, which are big-endian."""
    return np.unpackbits(array.reshape(-1, array.shape[-1]), axis=1)[:, ::-1][:, :bits]


def _from_runtime_encoder(saved: Any, name: str) -> Registers:
    if saved["__type__"] == "PrimitiveResult":
        results = saved["__value__"]["pub_results"]
        if len(results) != 1:
            raise InputError(f"{name} holds the results of {len(results)} circuits; save each `result[k]` by itself.")
        return _from_runtime_encoder(results[0], name)
    if saved["__type__"] != "DataBin":
        return _from_runtime_encoder(saved["__value__"]["data"], name)
    registers, content = Registers(), saved["__value__"]
    for register in content["field_names"]:
        field = content["fields"][register]["__value__"]
        raw = zlib.decompressobj().decompress(base64.b64decode(field["array"]["__value__"]), _MOST_BYTES)
        registers[register] = unpacked(np.load(io.BytesIO(raw)), field["num_bits"])
    return registers


def _from_cirq(saved: Any) -> Registers:
    tables = {}
    for key, record in (saved.get("records") or saved["measurements"]).items():
        shape = record["shape"]
        digits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
        tables[key] = digits[: np.prod(shape)].reshape(shape[0], -1)
    return Registers.by_name(tables)


def _from_strings(saved: Mapping[str, list[str]]) -> Registers:
    """Quantinuum lists each shot of a register as text, with bit 0 last."""
    tables = {}
    for register, shots in saved.items():
        if len(set(map(len, shots))) != 1:
            raise ValueError("its shots differ in length")
        tables[register] = np.frombuffer("".join(shots).encode(), np.uint8).reshape(len(shots), -1)[:, ::-1] - ord("0")
    return Registers.by_name(tables)


def registers_in(saved: Mapping[str, Any], name: str) -> Registers | None:
    """Those of IBM's `RuntimeEncoder`, of `cirq.to_json` or of Quantinuum's service. None for any other document."""
    try:
        if "__type__" in saved:
            return _from_runtime_encoder(saved, name)
        if "cirq_type" in saved:
            return _from_cirq(saved)
        tables = saved.get("results", saved)
        if tables and all(isinstance(shots, list) and shots and isinstance(shots[0], str) for shots in tables.values()):
            return _from_strings(tables)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, EOFError, zlib.error):
        raise InputError(f"{name} is not a whole result of a job; save it again with its vendor's own code.") from None
    return None
