"""Reads a device from a preset's name, a TOML description or a calibration."""

import json
import os
from pathlib import Path
from typing import Any

from qectempo.circuits.devices import PRESETS, Device, parse_value
from qectempo.circuits.support import InputError, check_count, check_kind, read_table_text, read_toml, split_time

from ._braket import is_braket, read_braket
from ._calibration import Calibration
from ._cirq import read_cirq
from ._ibm_properties import read_ibm_properties
from ._idle_table_file import read_idle_table
from ._json_values import member
from ._qubit_table import find_qubit_table, read_qubit_table
from ._readout_table_file import read_readout_table

MAX_DEVICE_BYTES = 32 * 1024**2


def _from_toml(path: Path) -> Device:
    table = read_toml(path, max_bytes=MAX_DEVICE_BYTES, example='t1 = "68us"')
    name, qubits = str(table.pop("name", path.name)), table.pop("qubits", None)
    idle_table, readout_table = table.pop("idle_table", None), table.pop("readout_table", None)
    values: dict[str, Any] = {key: parse_value(key, value) for key, value in table.items()}
    if not values and idle_table is None:
        raise InputError(f'{name} describes no device; write lines like t1 = "68us".')
    return Device(
        name=name,
        qubits=None if qubits is None else check_count("qubits", qubits),
        idle_table=None if idle_table is None else read_idle_table(path.parent / str(idle_table)),
        readout_table=None if readout_table is None else read_readout_table(path.parent / str(readout_table)),
        sources=dict.fromkeys(values, "the file"),
        unit=split_time(table["cycle_time"])[1] or "us" if "cycle_time" in table else "us",
        **values,
    )


def _from_json(text: str, name: str) -> Calibration:
    try:
        document = json.loads(text)
        if isinstance(document, str):  # Braket's properties are often saved as a string that holds JSON.
            document = json.loads(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is not valid JSON at line {error.lineno}, column {error.colno}; download it again, whole."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{name} is nested too deeply or has an endless number; give a calibration.") from None
    if isinstance(document, dict) and is_braket(document, name):
        return read_braket(document, name)
    for key, reader in (("metrics", read_cirq), ("qubits", read_ibm_properties)):
        if isinstance(document, dict) and member(document, key, name, optional=True) is not None:
            return reader(document, name)
    raise InputError(
        f"{name} has no 'metrics', 'qubits' or 'standardized'; "
        "give a Cirq calibration, IBM's backend properties or Amazon Braket's device properties."
    )


DeviceLike = Device | str | os.PathLike[str]


def as_device(source: DeviceLike) -> Device:
    """A device, or the one that a name or a file stands for."""
    if isinstance(source, Device):
        return source
    check_kind("device", source, str | os.PathLike, f"{', '.join(PRESETS)}, a Device, or the path of its file")
    path = Path(source)
    if str(source).lower() in PRESETS:
        return PRESETS[str(source).lower()]
    if not path.suffix and not path.exists():
        raise InputError(f"device is {str(source)!r}; give {', '.join(PRESETS)}, or a TOML, CSV, JSON or .xlsx file.")
    text = read_table_text(path, max_bytes=MAX_DEVICE_BYTES, has_table=find_qubit_table)
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", '"{')):
        return _from_json(text, path.name).device()
    if path.suffix.lower() == ".toml":
        return _from_toml(path)
    if table := find_qubit_table(text):
        return read_qubit_table(table, path.name).device()
    raise InputError(
        f"{path} has no header with T1 or another known value; give a table like qubit,T1 (us),T2 (us), "
        "a .json calibration or a .toml description."
    )
