"""Writes what was learned as a device file, which every command takes."""

import math
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from qectempo.analysis import Estimate
from qectempo.circuits import Chip, Device
from qectempo.circuits.calibrations import DEVICE_FORMAT
from qectempo.circuits.devices import TIMES
from qectempo.circuits.support import write_text

_INCLUDED = "not separable: it is a part of the cycle's flips and of the readout error"


def _written(key: str, value: float) -> float | str:
    if key in TIMES:
        return "inf" if value == math.inf else f"{value:.6g}us"
    return float(f"{value:.6g}")


def _add_chip(document: tomlkit.TOMLDocument, chip: Chip) -> None:
    tables: dict[str, list[tuple[str, ...]]] = {
        "qubit": [(name,) for name in chip.qubits],
        "coupler": list(chip.couplers),
    }
    for title, parts in tables.items():
        document[title] = table = tomlkit.table()
        for part in parts:
            table[",".join(part)] = own = tomlkit.inline_table()
            own.update({key: _written(key, x[part]) for key, x in chip.figures.items() if part in x})


def write_device(device: Device, measured: Mapping[str, Estimate], path: Path, label: str) -> None:
    """Each line says whether its value was measured, and then how well."""
    document = tomlkit.document()
    document.add(tomlkit.comment("Learned from shots. Brackets are 95% intervals."))
    document["format"] = DEVICE_FORMAT
    document["name"] = f"{device.name}, {label}" if label else device.name
    for key, value in device.values().items():
        if key in measured:
            remark = f"[{measured[key].low:.4g}, {measured[key].high:.4g}]"
        elif key in ("one_qubit_error", "reset_error"):
            remark = _INCLUDED
        else:
            remark = device.sources.get(key, "not told apart from no decay")
        document[key] = tomlkit.item(_written(key, value)).comment(remark)
    for key, setting in device.settings().items():
        document[key] = tomlkit.item(setting).comment(device.sources[key])
    if table := device.idle_table:
        columns = {"wait (us)": table.waits, "bit flip": table.bit_flips, "phase flip": table.phase_flips}
        known = {name: column for name, column in columns.items() if column}
        rows = (",".join(f"{cell:.8g}" for cell in row) for row in zip(*known.values(), strict=True))
        document["idle_table"] = name = f"{path.stem.replace('device', 'idle-table')}.csv"
        write_text(path.with_name(name), "\n".join([",".join(known), *rows, ""]))
    if device.chip:
        _add_chip(document, device.chip)
    write_text(path, tomlkit.dumps(document))
