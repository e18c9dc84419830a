"""IBM's backend properties, as JSON."""

import collections
import math
from typing import Any, NamedTuple

from qectempo.circuits.devices import TO_PAULI, Part
from qectempo.circuits.support import FRACTIONS, MICROSECONDS, InputError, unit_name

from ._calibration import DEAD_ERROR, MID_CIRCUIT, Calibration
from ._json_values import conversion_text, items, member, number

# Each value's properties, the most trusted first. A gate's are written gate.property.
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
    MID_CIRCUIT["readout_error"]: ("measure_2.gate_error",),
    MID_CIRCUIT["readout_time"]: ("measure_2.gate_length",),
    MID_CIRCUIT["reset_time"]: ("reset_2.gate_length",),
}
_TWO_QUBIT_GATES = ("cz", "ecr", "cx")
_NEEDED_OF_A_QUBIT = ("", "sx", "u2", "measure", "reset")  # The first is the qubit itself.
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
    if key.endswith("error"):
        if unit not in FRACTIONS:
            raise InputError(f"{entry.where} is in {unit}; give a probability, or percent.")
        return value * TO_PAULI.get(key, 1) * FRACTIONS[unit]
    if unit not in MICROSECONDS:
        raise InputError(f"{entry.where} has no unit of time that can be read; give it the unit us or ns.")
    return value * MICROSECONDS[unit]


def _switched_off(entries: dict[str, list[_Entry]]) -> set[tuple[str, Part]]:
    """Each gate that the file marks as not operational, with its qubits in their order. These entries are used up."""
    off = set()
    for title in [title for title in entries if title.rpartition(".")[2] == "operational"]:
        for entry in entries.pop(title):
            if str(member(entry.parameter, "value", entry.where)).lower() in ("0", "0.0", "false"):
                off.add((title.rpartition(".")[0], entry.qubits))
    return off


def _read_parameter(
    calibration: Calibration, key: str, entries: dict[str, list[_Entry]], off: set[tuple[str, Part]]
) -> dict[Part, str]:
    """Gives each qubit or coupler the first of the value's properties that it has, and returns those."""
    titles: dict[Part, str] = {}
    for title in (title for title in _PROPERTIES[key] if title in entries):
        for entry in entries[title]:
            part, value = tuple(sorted(entry.qubits)), _value(key, entry)
            if math.isnan(value) or (title.rpartition(".")[0] or None, entry.qubits) in off:
                continue
            # One gate of a coupler may be dead while another works.
            is_dead = key == "two_qubit_error" and calibration.figures[key].get(part, 0) >= DEAD_ERROR
            if titles.get(part, title) == title or (is_dead and value < DEAD_ERROR):
                titles[part] = title
                calibration.add(key, entry.qubits, value, entry.where)
    used = [title for title in _PROPERTIES[key] if title in titles.values()]
    conversion = conversion_text(key)
    calibration.origins[key] = " or ".join(used) + conversion
    for title in used:
        del entries[title]
    return titles


def read_ibm_properties(document: Any, name: str) -> Calibration:
    """The values of what `backend.properties().to_dict()` gives."""
    qubits, entries = _entries(document, name)
    calibration, off = Calibration(name, qubits), _switched_off(entries)
    # A file that lists even the measurements among its gates lists every instruction that the machine has.
    listed_gates = {title.partition(".")[0] for title in entries}
    calibration.can_reset = "reset" in listed_gates or "measure" not in listed_gates
    titles = {key: _read_parameter(calibration, key, entries, off) for key in _PROPERTIES}
    couplers = titles["two_qubit_error"]
    calibration.subtract_one_qubit_gates({pair for pair, title in couplers.items() if title in _WITH_ONE_QUBIT_GATES})
    calibration.ibm_gates = {pair: title.partition(".")[0] for pair, title in couplers.items()}
    for gate, part in off:
        has_other_reset = gate == "reset" and part in titles[MID_CIRCUIT["reset_time"]]
        if gate in _NEEDED_OF_A_QUBIT and not has_other_reset:
            calibration.off.update(part)
        elif gate in _TWO_QUBIT_GATES:
            calibration.figures["two_qubit_error"].setdefault(tuple(sorted(part)), 1)
    calibration.use_mid_circuit_readout()
    calibration.unused = list(entries)
    return calibration
