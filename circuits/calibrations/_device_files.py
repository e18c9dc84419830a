"""Reads a device from a preset's name, a TOML description or a calibration."""

import collections
import json
import os
from pathlib import Path
from typing import Any

from qectempo.circuits.devices import OPTIONAL_ERRORS, PRESETS, Chip, Device, parse_value
from qectempo.circuits.support import (
    InputError,
    check_choice,
    check_count,
    check_kind,
    read_table_text,
    read_toml,
    split_time,
)

from ._braket import is_braket, read_braket
from ._cirq import read_cirq
from ._ibm_properties import read_ibm_properties
from ._idle_table_file import read_idle_table
from ._json_values import member
from ._qubit_table import find_qubit_table, read_qubit_table
from ._readout_table_file import read_readout_table
from ._resonance import read_resonance

MAX_DEVICE_BYTES = 32 * 1024**2
DEVICE_FORMAT = 2  # It adds each qubit's and coupler's own values.
_OF_A_QUBIT = ("t1", "t2", "one_qubit_error", "readout_error", "reset_error", *OPTIONAL_ERRORS)
_OF_A_COUPLER = ("two_qubit_error",)


def _chip_in(table: dict[str, Any], name: str) -> Chip | None:
    """Takes the tables of each qubit's and coupler's own values out of a description."""
    qubits, couplers = table.pop("qubit", {}), table.pop("coupler", {})
    if not all(isinstance(x, dict) and all(isinstance(own, dict) for own in x.values()) for x in (qubits, couplers)):
        raise InputError(f'{name} has a qubit or coupler that is no table; write it like 5 = {{t1 = "68us"}}.')
    parts = {(qubit,): own for qubit, own in qubits.items()}
    for coupler, own in couplers.items():
        if len(
            pair := tuple(sorted({name.strip("_") for name in coupler.split(",")}))
        ) != 2 or not qubits.keys() >= set(pair):
            raise InputError(f"{name} has the coupler {coupler!r}; name it by two of the listed qubits, like '1,2'.")
        parts[pair] = own
    values: dict[str, dict[tuple[str, ...], float]] = collections.defaultdict(dict)
    for part, own in parts.items():
        for key, text in own.items():
            check_choice(
                f"a value of {'-'.join(part)} in {name}", key, _OF_A_QUBIT if len(part) == 1 else _OF_A_COUPLER
            )
            if key not in table:
                raise InputError(
                    f"{name} has {key} for {'-'.join(part)} alone; give the typical value too, at the top."
                )
            values[key][part] = getattr(Device(**{key: parse_value(key, text)}), key)
    pairs = tuple(part for part in parts if len(part) == 2)
    return Chip(qubits=tuple(qubits), figures=dict(values), couplers=pairs, is_part=True) if qubits else None


def _from_toml(path: Path) -> Device:
    table = read_toml(path, max_bytes=MAX_DEVICE_BYTES, example='t1 = "68us"')
    name, qubits = str(table.pop("name", path.name)), table.pop("qubits", None)
    if table.pop("format", 1) not in range(1, DEVICE_FORMAT + 1):
        raise InputError(f"{path} is in a later format; upgrade qectempo.")
    chip = _chip_in(table, path.name)
    idle_table, readout_table = table.pop("idle_table", None), table.pop("readout_table", None)
    values: dict[str, Any] = {key: parse_value(key, value) for key, value in table.items()}
    if not values and idle_table is None:
        raise InputError(f'{name} describes no device; write lines like t1 = "68us".')
    return Device(
        name=name,
        chip=chip,
        qubits=None if qubits is None else check_count("qubits", qubits),
        idle_table=None if idle_table is None else read_idle_table(path.parent / str(idle_table)),
        readout_table=None if readout_table is None else read_readout_table(path.parent / str(readout_table)),
        sources=dict.fromkeys(values, "the file"),
        unit=split_time(table["cycle_time"])[1] or "us" if "cycle_time" in table else "us",
        **values,
    )


def _from_json(text: str, name: str) -> Device:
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
    for key, reader in (("metrics", read_cirq), ("qubits", read_ibm_properties), ("observations", read_resonance)):
        if isinstance(document, dict) and member(document, key, name, optional=True) is not None:
            return reader(document, name).device()
    raise InputError(
        f"{name} has no 'metrics', 'qubits', 'observations' or 'standardized'; "
        "give a Cirq calibration, IBM's backend properties, IQM's quality metrics or Braket's device properties."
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
        return _from_json(text, path.name)
    if path.suffix.lower() == ".toml":
        return _from_toml(path)
    if table := find_qubit_table(text):
        return read_qubit_table(table, path.name).device()
    raise InputError(
        f"{path} has no header with T1 or another known value; give a table like qubit,T1 (us),T2 (us), "
        "a .json calibration or a .toml description."
    )
