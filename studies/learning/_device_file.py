"""Writes what was learned as a device file, which every command takes."""

import math
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from qectempo.analysis import Estimate
from qectempo.circuits import Device
from qectempo.circuits.devices import TIMES
from qectempo.circuits.support import write_text

_TABLE_FILE = "idle-table.csv"
_INCLUDED = "not separable: it is a part of the cycle's flips and of the readout error"


def write_device(device: Device, measured: Mapping[str, Estimate], folder: Path) -> Path:
    """Each line says whether its value was measured, and then how well."""
    document = tomlkit.document()
    document.add(tomlkit.comment("Learned from shots. Brackets are 95% intervals."))
    document["name"] = device.name
    for key, value in device.values().items():
        written: float | str = float(f"{value:.6g}")
        if key in TIMES:
            written = "inf" if value == math.inf else f"{value:.6g}us"
        if key in measured:
            remark = f"[{measured[key].low:.4g}, {measured[key].high:.4g}]"
        elif key in ("one_qubit_error", "reset_error"):
            remark = _INCLUDED
        else:
            remark = device.sources.get(key, "not told apart from no decay")
        document[key] = tomlkit.item(written).comment(remark)
    for key, setting in device.settings().items():
        document[key] = tomlkit.item(setting).comment(device.sources[key])
    if table := device.idle_table:
        columns = {"wait (us)": table.waits, "bit flip": table.bit_flips, "phase flip": table.phase_flips}
        known = {name: column for name, column in columns.items() if column}
        rows = (",".join(f"{cell:.8g}" for cell in row) for row in zip(*known.values(), strict=True))
        write_text(folder / _TABLE_FILE, "\n".join([",".join(known), *rows, ""]))
        document["idle_table"] = _TABLE_FILE
    write_text(folder / "device.toml", tomlkit.dumps(document))
    return folder / "device.toml"
