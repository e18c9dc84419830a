"""Reads a device from a preset's name, a TOML description, a Cirq calibration or an IBM table."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any

from qectempo.circuits.support import InputError, check_count, first_line, read_text, split_time

from ._calibration import Calibration
from ._device import Device, parse_value
from ._ibm_csv import read_ibm_csv
from ._willow import WILLOW

MAX_DEVICE_BYTES = 32 * 1024**2
PRESETS = {"willow": WILLOW}
_CIRQ = {
    "single_qubit_idle_t1_micros": "t1",
    "single_qubit_idle_t2_micros": "t2",
    "single_qubit_rb_pauli_error_per_gate": "one_qubit_error",
}
_CIRQ_READOUT = ("single_qubit_p00_error", "single_qubit_p11_error")
_CIRQ_PAIRS = tuple(
    f"two_qubit_{way}{gate}_gate_xeb_pauli_error_per_cycle"
    for gate in ("cz", "sycamore", "sqrt_iswap")
    for way in ("parallel_", "")
)


def _from_toml(text: str, name: str) -> Device:
    try:
        table = {key.strip().lower().replace("-", "_"): value for key, value in tomllib.loads(text).items()}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'{name} is not valid TOML ({first_line(error)}); write lines like t1 = "68us".') from None
    name, qubits = str(table.pop("name", name)), table.pop("qubits", None)
    values: dict[str, Any] = {key: parse_value(key, value) for key, value in table.items()}
    if not values:
        raise InputError(f'{name} describes no device; write lines like t1 = "68us".')
    return Device(
        name=name,
        qubits=None if qubits is None else check_count("qubits", qubits),
        sources=dict.fromkeys(values, "the file"),
        unit=split_time(table["cycle_time"])[1] or "us" if "cycle_time" in table else "us",
        **values,
    )


def _from_cirq(text: str, name: str) -> Device:
    metrics: dict[str, dict[tuple[str, ...], float]] = {}
    try:
        entries = json.loads(text)["metrics"]
        for entry in entries["metrics"] if isinstance(entries, dict) else entries:
            if entry["name"] in (*_CIRQ, *_CIRQ_READOUT, *_CIRQ_PAIRS):
                values = [value for each in entry.get("values", ()) for value in each.values()]
                targets = tuple(str(target).removeprefix("q") for target in entry["targets"])
                metrics.setdefault(entry["name"], {})[targets] = float(values[0] if values else "nan")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{name} is not a Cirq calibration ({first_line(error)}); give what cirq.to_json writes of one."
        ) from None
    qubits = dict.fromkeys(qubit for values in metrics.values() for targets in values for qubit in targets)
    calibration = Calibration(name, list(qubits))
    for metric, key in _CIRQ.items():
        calibration.origins[key] = metric
        for targets, value in metrics.get(metric, {}).items():
            calibration.add(key, targets, value, name)
    zeros, ones = (metrics.get(metric, {}) for metric in _CIRQ_READOUT)
    calibration.origins["readout_error"] = "the mean of the p00 and p11 errors"
    for targets in zeros.keys() & ones.keys():
        calibration.add("readout_error", targets, (zeros[targets] + ones[targets]) / 2, name)
    if pairs := next((metric for metric in _CIRQ_PAIRS if metric in metrics), None):
        # An XEB cycle holds the two-qubit gate and a one-qubit gate on each side.
        singles = calibration.figures.get("one_qubit_error", {})
        calibration.origins["two_qubit_error"] = pairs + ", less its two one-qubit gates" * bool(singles)
        for targets, value in metrics[pairs].items():
            own = min(value, sum(singles.get((qubit,), 0) for qubit in targets)) if value > 0 else 0
            calibration.add("two_qubit_error", targets, value - own, name)
    return calibration.device()


def read_device(source: str | os.PathLike[str]) -> Device:
    """Reads a device. A calibration is summed up by its medians over the qubits that work.

    Args:
        source: "willow", or a TOML description, an IBM calibration table or a Cirq calibration.

    Returns:
        The device. Its `warnings` say what was mended or left out.

    Examples:
        >>> read_device("willow").t1
        68
    """
    path = Path(source)
    if str(source).lower() in PRESETS:
        return PRESETS[str(source).lower()]
    if not path.suffix and not path.exists():
        raise InputError(f"device is {str(source)!r}; give {', '.join(PRESETS)}, or a TOML, CSV or JSON file.")
    text = read_text(path, max_bytes=MAX_DEVICE_BYTES)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return _from_cirq(text, path.name)
    if path.suffix.lower() == ".toml":
        return _from_toml(text, path.name)
    if calibration := read_ibm_csv(text, path.name):
        return calibration.device()
    raise InputError(f"{path} has no header with T1; give an IBM calibration CSV, a Cirq .json or a .toml description.")
