"""IBM's backend properties, as JSON."""

import collections
from typing import Any, NamedTuple

from qectempo.circuits.devices import TIMES, TO_PAULI, Part
from qectempo.circuits.support import MICROSECONDS, InputError, unit_name

from ._calibration import Calibration
from ._json_values import items, member, number

# Each figure's properties, the most trusted first. A gate's are written gate.property.
_PROPERTIES = {
    "t1": ("t1",),
    "t2": ("t2",),
    "readout_error": ("readout_error", "measure.gate_error"),
    "reset_error": ("init_error",),
    "one_qubit_error": ("sx.gate_error", "u2.gate_error", "x.gate_error"),
    "two_qubit_error": ("cz.gate_error", "ecr.gate_error", "cx.gate_error"),
    "readout_time": ("readout_length", "measure.gate_length"),
    "reset_time": ("reset.gate_length",),
    "one_qubit_time": ("sx.gate_length", "u2.gate_length", "x.gate_length"),
    "two_qubit_time": ("cz.gate_length", "ecr.gate_length", "cx.gate_length"),
}
# IBM's guide to its QPUs says that these errors include a layer of one-qubit Cliffords.
_WITH_ONE_QUBIT_GATES = ("cz.gate_error", "ecr.gate_error")


class _Entry(NamedTuple):
    qubits: Part
    parameter: Any
    where: str


def _entries(document: Any, name: str) -> tuple[list[str], dict[str, list[_Entry]]]:
    """The qubits, and the entries under each property."""
    entries: dict[str, list[_Entry]] = collections.defaultdict(list)

    def record(prefix: str, qubits: Part, parameters: Any, where: str) -> None:
        for parameter in items(parameters, where):
            title = str(member(parameter, "name", f"a property of {where}")).strip().lower()
            entries[prefix + title].append(_Entry(qubits, parameter, f"{title} of {where}"))

    listed = items(member(document, "qubits", name), f"'qubits' in {name}")
    for index, parameters in enumerate(listed):
        record("", (str(index),), parameters, f"qubit {index} in {name}")
    for count, gate in enumerate(items(member(document, "gates", name, optional=True), f"'gates' in {name}"), 1):
        where = f"gate {count} in {name}"
        qubits = tuple(str(qubit).strip().removesuffix(".0") for qubit in items(member(gate, "qubits", where), where))
        prefix = f"{str(member(gate, 'gate', where)).strip().lower()}."
        record(prefix, qubits, member(gate, "parameters", where, optional=True), where)
    return [str(index) for index in range(len(listed))], entries


def _value(key: str, entry: _Entry) -> float:
    if len(entry.qubits) != (2 if key.startswith("two") else 1):
        raise InputError(f"{entry.where} is on {len(entry.qubits)} qubits; correct it.")
    value = number(member(entry.parameter, "value", entry.where, optional=True), entry.where)
    unit = unit_name(str(member(entry.parameter, "unit", entry.where, optional=True) or ""))
    if key not in TIMES:
        return value * TO_PAULI.get(key, 1) / (100 if unit == "%" else 1)
    if unit not in MICROSECONDS:
        raise InputError(f"{entry.where} has no unit of time that can be read; give it the unit us or ns.")
    return value * MICROSECONDS[unit]


def read_ibm_properties(document: Any, name: str) -> Calibration:
    """The figures of what `backend.properties().to_dict()` gives."""
    qubits, entries = _entries(document, name)
    calibration, used = Calibration(name, qubits), {}
    for key, titles in _PROPERTIES.items():
        if title := next((title for title in titles if title in entries), None):
            used[key] = title
            conversion = f", times {TO_PAULI[key]} for the Pauli error" if key in TO_PAULI else ""
            calibration.origins[key] = title + conversion
            for entry in entries.pop(title):
                calibration.add(key, entry.qubits, _value(key, entry), entry.where)
    if used.get("two_qubit_error") in _WITH_ONE_QUBIT_GATES:
        calibration.subtract_one_qubit_gates()
    for title in [title for title in entries if title.rpartition(".")[2] == "operational"]:
        for entry in entries.pop(title):
            if str(member(entry.parameter, "value", entry.where)).lower() not in ("0", "0.0", "false"):
                continue
            if len(entry.qubits) == 2:
                calibration.figures["two_qubit_error"][tuple(sorted(entry.qubits))] = 1
            else:
                calibration.off.update(entry.qubits)
    calibration.unused = list(entries)
    return calibration
