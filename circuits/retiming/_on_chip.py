"""Which of a chip's qubits each qubit of someone's circuit is."""

from collections.abc import Iterator, Mapping

import stim

from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.devices import Chip, Coherence, Device
from qectempo.circuits.support import CircuitLike, InputError, TimeUnit, as_circuit, check_choice, warn

SAME_NUMBERS = "same"
QubitMap = Mapping[int, str | int] | str


def instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Each instruction once, as it is written."""
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            yield from instructions(op.body_copy())
        else:
            yield op


def _names(circuit: stim.Circuit, chip: Chip) -> dict[int, str]:
    """The chip's qubits that the circuit names, in the way of `Chip.labels`."""
    if chip.is_numbered:
        return {label.number: name for name, label in chip.labels.items()}
    at = {label.coordinates: name for name, label in chip.labels.items() if label.coordinates}
    coordinates = {qubit: tuple(xy) for qubit, xy in circuit.get_final_qubit_coordinates().items()}
    names = {qubit: at[xy] for qubit, xy in coordinates.items() if xy in at}
    for op in instructions(circuit):
        if op.name == "QUBIT_COORDS" and op.tag in chip.labels:
            names |= {target.value: op.tag for target in op.targets_copy()}
    return names


def _gate_pairs(circuit: stim.Circuit) -> set[tuple[int, int]]:
    pairs = set()
    for op in instructions(circuit):
        gate = stim.gate_data(op.name)
        if gate.is_unitary and gate.is_two_qubit_gate:
            pairs |= {(a.value, b.value) for a, b in op.target_groups() if a.is_qubit_target and b.is_qubit_target}
    return pairs


def _names_on_chip(circuit: stim.Circuit, device: Device, qubit_map: QubitMap | None) -> dict[int, str]:
    chip = device.chip
    if chip is None:
        raise InputError(f"{device.name} has no values for single qubits; give a calibration.")
    remedy = "name the chip's qubit for each index with `qubit_map`, or take the typical qubit with `medians`"
    names = _names(circuit, chip)
    if isinstance(qubit_map, str):
        check_choice("qubit_map", qubit_map, (SAME_NUMBERS,))
    elif qubit_map is not None:
        names = {qubit: str(name) for qubit, name in qubit_map.items()}
    if unknown := [name for name in names.values() if name not in chip.labels]:
        raise InputError(f"{device.name} has no qubit {unknown[0]!r}; its names are like {chip.qubits[0]!r}.")
    couplers = set(chip.couplers)
    pairs = sorted(_gate_pairs(circuit))
    for a, b in pairs if qubit_map is None else ():
        if a not in names or b not in names:
            raise InputError(f"qubit {b if a in names else a} of the circuit is not on {device.name}; {remedy}.")
        if couplers and tuple(sorted((names[a], names[b]))) not in couplers:
            raise InputError(
                f"the circuit has a gate on qubits {a} and {b}, but {device.name} has no coupler "
                f"{names[a]}-{names[b]}, so it is not written for this chip; {remedy}."
            )
    if qubit_map is None and chip.is_numbered and not (couplers and pairs):
        raise InputError(
            f"no coupler shows that the circuit's qubits are numbered as on {device.name}; "
            f"give `qubit_map` as {SAME_NUMBERS} if they are, or {remedy}."
        )
    used = {target.value for op in instructions(circuit) for target in op.targets_copy() if target.is_qubit_target}
    if dead := [names[qubit] for qubit in sorted(used & names.keys()) if (names[qubit],) in chip.dead]:
        raise InputError(f"the circuit uses qubit {dead[0]} of {device.name}, which is dead; {remedy}.")
    return {qubit: name for qubit, name in names.items() if qubit in used}


def chip_coherences(
    circuit: CircuitLike,
    device: DeviceLike,
    *,
    qubit_map: QubitMap | None = None,
    unit: TimeUnit | None = None,
) -> dict[int, Coherence]:
    """Gives each qubit of a circuit the decay that a calibration has for it.

    A qubit is found by its index where the chip's qubits are numbered, and by its QUBIT_COORDS where they are named
    like 3_4. Every two-qubit gate must then lie on a coupler, so that a circuit which is numbered in another way is
    refused.

    Args:
        circuit: A memory that was written for the chip.
        device: A device that was read from a calibration.
        qubit_map: The chip's qubit for each index of the circuit, in place of those that are found. Or "same",
            where a calibration has no couplers to confirm that the two are numbered alike.
        unit: The unit of the times that are returned. The default is microseconds.

    Returns:
        The decay of each working qubit, by its index in the circuit.
    """
    names = _names_on_chip(as_circuit(circuit), device := as_device(device), qubit_map)
    return {qubit: device.coherence(name).in_unit(unit or TimeUnit()) for qubit, name in names.items()}


def own_names(
    circuit: stim.Circuit, device: Device, *, qubit_map: QubitMap | None, medians: bool, with_gates: bool
) -> dict[int, str]:
    """The chip's qubit for each of the circuit's. There are none if all are to be like the typical one."""
    chip = device.chip
    has_own_values = chip is not None and (with_gates or bool(chip.figures.keys() & {"t1", "t2"}))
    if not has_own_values and (qubit_map or medians):
        name = "qubit_map" if qubit_map else "medians"
        raise InputError(f"`{name}` cannot be used without a `device` that has each qubit's T1 or T2; leave it out.")
    if medians and qubit_map:
        raise InputError("`qubit_map` cannot be used with `medians`; leave it out.")
    if medians or not (chip and has_own_values):
        return {}
    if chip.is_part and not qubit_map:
        ran = {tuple(sorted(map(int, pair))) for pair in chip.couplers} if chip.is_numbered else set()
        if not ran >= {tuple(sorted(pair)) for pair in _gate_pairs(circuit)}:
            warn(f"the circuit is not on the qubits that {device.name} lists, so each has the typical values.")
            return {}
    return _names_on_chip(circuit, device, qubit_map or None)
