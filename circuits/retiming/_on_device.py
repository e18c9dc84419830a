"""Someone's circuit on a device: each qubit's decay, and the device's whole noise if the circuit has none."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import stim

from qectempo.circuits.devices import Coherence, Device
from qectempo.circuits.noise import (
    FINAL_READOUT,
    FLIP_AFTER_RESET,
    DeviceNoise,
    Rule,
    add_channel,
    add_noise,
    has_soft_readout,
    moments,
    with_soft_readout,
)
from qectempo.circuits.support import InputError, warn

from ._on_chip import instructions, own_names
from ._wait_plan import Rounds, Waiting

_READOUTS = {"M": "R", "MX": "RX", "MY": "RY", "MR": "R", "MRX": "RX", "MRY": "RY"}
_NO_GATES = ("I", "II", "MPAD")
_GATES = [
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
]
_KNOWN = (*_READOUTS, *FLIP_AFTER_RESET, *_NO_GATES, *_GATES)


class OnDevice(NamedTuple):
    """A circuit with the noise of its rounds, its device, and each qubit's decay unless all have the typical one."""

    circuit: stim.Circuit
    device: Device
    decays: dict[int, Coherence] | None


def _is_noiseless(circuit: stim.Circuit) -> bool:
    return not any(stim.gate_data(op.name).is_noisy_gate and any(op.gate_args_copy()) for op in instructions(circuit))


def _gate_size(op: stim.CircuitInstruction) -> int:
    """How many qubits its gate acts on, or 0 if it is no gate or only a record of a Pauli frame."""
    gate = stim.gate_data(op.name)
    if not gate.is_unitary or op.name in _NO_GATES or not all(x.is_qubit_target for x in op.targets_copy()):
        return 0
    return 2 if gate.is_two_qubit_gate else 1


def _layers(circuit: stim.Circuit, times: int = 1) -> Iterator[tuple[int, int]]:
    """The size of the largest gate in each moment with no readout or reset, and how often that moment runs."""
    for moment in moments(circuit):
        if isinstance(moment, stim.CircuitRepeatBlock):
            yield from _layers(moment.body_copy(), times * moment.repeat_count)
        elif not any(op.name in _READOUTS or op.name in FLIP_AFTER_RESET for op in moment):
            yield max(map(_gate_size, moment), default=0), times


def _running(device: Device, circuit: stim.Circuit, rounds: Rounds) -> Device:
    """The device with the cycle of this circuit."""
    layers = list(_layers(circuit))
    one, two = (round(sum(times for size, times in layers if size == wanted) / rounds.count) for wanted in (1, 2))
    if device.cycle_time:  # The readout has whatever the gates leave of a cycle that is stated.
        device = dataclasses.replace(device, readout_time=None, reset_time=None)
    fitted = device.running((one, two), reset=set(rounds.waiting).isdisjoint(rounds.ancillas))
    return dataclasses.replace(fitted, cycle_time=fitted.complete()["cycle_time"])


def _with_noise(circuit: stim.Circuit, device: Device, names: Mapping[int, str], waiting: Waiting) -> OnDevice:
    """Each gate gets the rule of its kind. What the gates leave of a cycle, the data idle at each wait."""
    rounds = waiting.plan(circuit).rounds
    noise, data = DeviceNoise(_running(device, circuit, rounds)), set(rounds.data)

    @functools.cache
    def rules_at(qubits: tuple[int, ...]) -> dict[str, Rule]:
        return noise.rules_on(*(names[qubit] for qubit in qubits)) if names.keys() >= set(qubits) else noise.rules()

    def rule_for(name: str, qubits: tuple[int, ...]) -> Rule:
        rules = rules_at(qubits)
        if name in FLIP_AFTER_RESET:
            return Rule(after=[(FLIP_AFTER_RESET[name], error) for _, error in rules["R"].after])
        if name in _READOUTS:
            rule = rules.get(FINAL_READOUT, rules["M"]) if qubits[0] in data else rules["M"]
            after = rules["R"].after if stim.gate_data(name).is_reset else rule.after
            return Rule(flip=rule.flip, after=[(FLIP_AFTER_RESET[_READOUTS[name]], error) for _, error in after])
        return Rule() if name in _NO_GATES else rules["CZ" if stim.gate_data(name).is_two_qubit_gate else "H"]

    def idling(qubits: Sequence[int]) -> stim.Circuit:
        piece = stim.Circuit()
        for qubit in (qubit for qubit in qubits if qubit in data):
            for channel in rules_at((qubit,))["M"].idle:
                add_channel(piece, channel, [qubit])
        return piece

    used = {x.value for op in instructions(circuit) if _gate_size(op) for x in op.targets_copy()}
    noisy = add_noise(circuit, dict.fromkeys(_KNOWN, Rule()), qubits=sorted(used), local=rule_for)
    return OnDevice(waiting.plan(noisy).insert(idling), noise.device, None)


def on_device(circuit: stim.Circuit, device: Device, waiting: Waiting) -> OnDevice:
    """Finds a circuit's qubits on a device. One with no noise takes the device's, if that has errors for its gates."""
    takes_noise = device.two_qubit_error is not None and _is_noiseless(circuit)
    if takes_noise and (lacking := device.lacking()):
        warn(f"the circuit's rounds stay noiseless, since {device.name} lacks {' and '.join(lacking)}.")
        takes_noise = False
    names = own_names(circuit, device, qubit_map=waiting.qubit_map, medians=waiting.medians, with_gates=takes_noise)
    found = OnDevice(circuit, device, None)
    if takes_noise:
        found = _with_noise(circuit, device, names, waiting)
        warn(f"the circuit has no noise, so its gates, readouts and idle qubits get that of {device.name}.")
    if device.soft_readout:
        found = found._replace(circuit=with_soft_readout(found.circuit, device.readout_decay))
        if not has_soft_readout(found.circuit):
            raise InputError("soft readout needs each readout's error in its measurement; write that like M(0.01).")
    decays = {qubit: device.coherence(name) for qubit, name in names.items()}
    return found._replace(decays=decays or None)
