"""Amazon Braket's standardized device properties, in which it gives the chips of IQM, Rigetti and others."""

import dataclasses
import math
from typing import Any

from qectempo.circuits.devices import Device, Part
from qectempo.circuits.support import MICROSECONDS, InputError, check_count, tidy

from ._calibration import Calibration
from ._json_values import conversion_text, items, member, microseconds, number, pauli_error

# Each value's fidelities, the most trusted first. In a memory, gates run simultaneously.
_ONE_QUBIT_FIDELITIES = {
    "one_qubit_error": ("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", "RANDOMIZED_BENCHMARKING"),
    "readout_error": ("READOUT",),
}
_TYPICAL_TIMES = {
    "t1": "T1",
    "t2": "T2",
    "one_qubit_time": "singleQubitGateDuration",
    "two_qubit_time": "twoQubitGateDuration",
    "readout_time": "readoutDuration",
    "reset_time": "activeResetDuration",
}
# Each error's standardized name, and IonQ's own.
_TYPICAL_FIDELITIES = {
    "one_qubit_error": ("singleQubitFidelity", "1Q"),
    "two_qubit_error": ("twoQubitGateFidelity", "2Q"),
    "readout_error": ("readoutFidelity", "spam"),
}
_TWO_QUBIT_GATES = ("CZ", "CNOT", "CX", "ECR", "ISWAP", "XY", "CPHASESHIFT")


def is_braket(document: dict[str, Any], name: str) -> bool:
    """Whether this is a device's properties, or their standardized part alone."""
    keys = ("braketschemaheader", "standardized", "onequbitproperties")
    return any(member(document, key, name, optional=True) is not None for key in keys)


def _named(properties: Any, key: str, name: str) -> dict[str, Any]:
    found = properties and member(properties, key.lower(), name, optional=True)
    if not (found and isinstance(found, dict)):
        raise InputError(
            f"{name} has no standardized {key}, so it does not describe single qubits and couplers; "
            "write its values as a TOML description."
        )
    return found


def _kind(entry: Any, where: str) -> str:
    return str(member(member(entry, "fidelitytype", where), "name", where)).strip().upper()


def _is_measured(entry: Any, where: str) -> bool:
    """A benchmark that was not run has a fidelity of 0, or none."""
    fidelity = number(member(entry, "fidelity", where, optional=True), where)
    return fidelity != 0 and not math.isnan(fidelity)


class _Reader:
    """Reads each qubit's and coupler's properties into a calibration."""

    def __init__(self, name: str, qubits: list[str]) -> None:
        self.calibration = Calibration(name, qubits)
        self._origins: dict[str, dict[str, None]] = {}

    def _add(self, key: str, part: Part, value: float, origin: str, where: str) -> None:
        self.calibration.add(key, part, value, where)
        self._origins.setdefault(key, {})[origin] = None
        conversion = conversion_text(key)
        self.calibration.origins[key] = " or ".join(self._origins[key]) + conversion

    def _add_fidelity(self, key: str, part: Part, entry: Any, label: str, where: str) -> None:
        error = pauli_error(member(entry, "fidelity", where, optional=True), key, where)
        self._add(key, part, error, f"1 minus {label}", where)

    def read_qubit(self, qubit: str, properties: Any, where: str, *, echo_time: float | None) -> None:
        """Records one qubit's times and errors. Its T2 with an echo, in microseconds, replaces the standardized one."""
        if echo_time:
            self._add("t2", (qubit,), echo_time, "the provider's T2_echo", where)
        for key in ("t1",) if echo_time else ("t1", "t2"):
            if time := member(properties, key, where, optional=True):
                self._add(key, (qubit,), microseconds(time, f"{key} of {where}"), key.upper(), where)
        entries = items(member(properties, "onequbitfidelity", where, optional=True), where)
        by_kind = {_kind(entry, where): entry for entry in entries}
        for key, kinds in _ONE_QUBIT_FIDELITIES.items():
            listed = [kind for kind in kinds if kind in by_kind]
            if listed:
                kind = next((kind for kind in listed if _is_measured(by_kind[kind], where)), listed[0])
                self._add_fidelity(key, (qubit,), by_kind.pop(kind), kind, where)
        self.calibration.unused += by_kind

    def read_coupler(self, pair: Part, properties: Any, where: str) -> None:
        """Records the error of one coupler's own gate. That of a Clifford is for several gates."""
        entries = items(member(properties, "twoqubitgatefidelity", where, optional=True), where)
        labels = [(str(member(entry, "gatename", where)).strip().upper(), _kind(entry, where)) for entry in entries]
        usable = [(gate, kind) for gate, kind in labels if gate in _TWO_QUBIT_GATES]
        measured = [label for entry, label in zip(entries, labels, strict=True) if _is_measured(entry, where)]
        usable = [label for label in usable if label in measured] or usable
        best = min(usable, key=lambda x: (_TWO_QUBIT_GATES.index(x[0]), "SIMULTANEOUS" not in x[1]), default=None)
        for entry, label in zip(entries, labels, strict=True):
            if label == best:
                self._add_fidelity("two_qubit_error", pair, entry, " by ".join(label), where)
            else:
                self.calibration.unused.append(" by ".join(label))


def _nested(part: Any, name: str, *keys: str) -> Any:
    for key in keys:
        part = member(part, key, name, optional=True) if isinstance(part, dict) else None
    return part


def _echo_times(document: Any, name: str) -> dict[str, float]:
    """Each qubit's T2 with an echo, in microseconds. IQM gives it only in its own part, and a Ramsey time as T2."""
    part, times = _nested(document, name, "provider", "properties", "one_qubit"), {}
    for qubit, own in part.items() if isinstance(part, dict) else ():
        seconds = number(member(own, "t2_echo", name, optional=True), f"T2_echo in {name}")
        if math.isfinite(seconds):
            times[qubit.strip()] = seconds * MICROSECONDS["s"]
    return times


def _typical_device(document: Any, properties: Any, name: str) -> Device:
    """From version 3 of the properties, which has one value for all qubits."""
    values: dict[str, Any] = {}
    sources = {}
    for key, field in _TYPICAL_TIMES.items():
        if time := member(properties, field.lower(), name, optional=True):
            values[key], sources[key] = microseconds(time, f"{field} in {name}"), field
    for key, (field, own_field) in _TYPICAL_FIDELITIES.items():
        listed = items(member(properties, field.lower(), name, optional=True), name)
        own = _nested(document, name, "provider", "fidelity", own_field.lower(), "mean")
        if (fidelity := member(listed[0], "fidelity", name) if listed else own) is not None:
            values[key] = pauli_error(fidelity, key, f"{field} in {name}")
            conversion = conversion_text(key)
            sources[key] = f"1 minus {field if listed else f'the {own_field} fidelity of the provider'}{conversion}"
    qubits = _nested(document, name, "paradigm", "qubitcount")
    notes = ("its gates are taken to run in parallel layers, so give `cycle_time` if they run one after another",)
    values = {key: tidy(value) for key, value in values.items() if not math.isnan(value)}
    return Device(
        name=name, qubits=qubits and check_count("qubitCount", qubits), sources=sources, notes=notes, **values
    )


def _chip(document: Any, properties: Any, name: str) -> Calibration:
    qubits, couplers = (_named(properties, key, name) for key in ("oneQubitProperties", "twoQubitProperties"))
    reader = _Reader(name, [qubit.strip() for qubit in qubits])
    echo_times = _echo_times(document, name)
    for qubit, own in qubits.items():
        reader.read_qubit(qubit.strip(), own, f"qubit {qubit} in {name}", echo_time=echo_times.get(qubit.strip()))
    for coupler, own in couplers.items():
        pair = tuple(qubit.strip() for qubit in coupler.split("-"))
        if len(pair) != 2:
            raise InputError(f"{name} has a coupler named {coupler!r}; name it by its two qubits, like 1-2.")
        reader.read_coupler(pair, own, f"coupler {coupler} in {name}")
    if member(document, "provider", name, optional=True):
        reader.calibration.unused.append(f"the provider's {'other' if echo_times else 'own'} properties")
    return reader.calibration


def read_braket(document: Any, name: str) -> Device:
    """The values of what `AwsDevice.properties.json()` gives."""
    properties = member(document, "standardized", name, optional=True) or document
    is_typical = _nested(properties, name, "twoqubitgatefidelity") and not _nested(
        properties, name, "onequbitproperties"
    )
    device = _typical_device(document, properties, name) if is_typical else _chip(document, properties, name).device()
    shots = _nested(document, name, "service", "shotsrange")
    return dataclasses.replace(device, job_shots=check_count("shotsRange", shots[-1])) if items(shots, name) else device
