"""Adds the noise of a wait between the rounds of someone else's memory circuit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import stim

from qectempo.circuits.calibrations import DeviceLike, Hardware, idling_device
from qectempo.circuits.devices import Coherence, Leakage
from qectempo.circuits.support import (
    CircuitLike,
    Time,
    TimeUnit,
    as_circuit,
    as_time,
    refuse,
    with_options,
)

from ._on_device import on_device
from ._wait_plan import Decays, Rounds, Waiting, decays_of, wait_channel


class Retimed(NamedTuple):
    """A circuit with its waits, the rounds that were found in it, and the channel of a wait on each qubit."""

    circuit: stim.Circuit
    rounds: Rounds
    channels: dict[int, tuple[float, float, float]]


@with_options
def retime_in_detail(
    circuit: CircuitLike,
    *,
    wait: Time,
    coherence: Decays | DeviceLike | None = None,
    leakage: Leakage | None = None,
    hardware: Hardware,
    waiting: Waiting,
) -> Retimed:
    """What `retime` does, with what it found on the way."""
    circuit, microseconds, cycle_time = as_circuit(circuit), TimeUnit(), hardware.cycle_time
    if isinstance(coherence, Coherence | Mapping):
        others = {key: x for key, x in hardware.given().items() if key != "cycle_time"}
        refuse(
            "where `coherence` gives the decay", **others, qubit_map=waiting.qubit_map, medians=waiting.medians or None
        )
    else:
        refuse("where `coherence` names a device", device=coherence and hardware.device)
        device = idling_device(replace(hardware, device=coherence or hardware.device), "retime", needs_cycle=False)
        circuit, device, decays = on_device(circuit, device, waiting)
        coherence, cycle_time = decays or device.coherence(), device.cycle_time
        leakage = device.leakage if leakage is None else leakage
    cycle = as_time(cycle_time, "cycle_time", microseconds)
    wait = as_time(wait, "wait", microseconds, cycle)
    plan = waiting.plan(circuit)
    retimed = plan.retimed(wait=wait, coherence=coherence, cycle_time=cycle, leakage=leakage)
    decays = decays_of(plan.rounds, coherence)
    return Retimed(retimed, plan.rounds, {qubit: wait_channel(own, wait, cycle) for qubit, own in decays.items()})


@with_options
def retime(
    circuit: CircuitLike,
    *,
    wait: Time,
    coherence: Decays | DeviceLike | None = None,
    leakage: Leakage | None = None,
    hardware: Hardware,
    waiting: Waiting,
) -> stim.Circuit:
    """Adds the twirled noise of a wait between each two rounds of a memory circuit.

    An r-round circuit gets r - 1 waits, each after the ancillas are measured and before the next gate on a waiting
    qubit. Loops stay loops. A circuit with no noise also gets that of the gates, readouts and idling in its rounds,
    if the device has those errors. Otherwise no other instruction changes. Every idle law but T1 and T2 needs
    `cycle_time`: the circuit is taken to hold the decay of that time, and gets what the wait adds to it.

    Args:
        circuit: A memory, with or without noise.
        wait: The length of each wait, like 2us. A number is in microseconds, or in the unit of `coherence`.
        coherence: In place of `hardware`: the decay of every qubit, or of each by its index, as `chip_coherences`
            gives it. Or a device.
        leakage: Leakage for its two-qubit gates and its waits, in the unit of `wait`. The default is the device's.
        hardware: The device. A calibration gives each qubit its own decay.
        waiting: Where the circuit waits, if that is not to be found from its gates.

    Returns:
        A new circuit.
    """
    arguments = {"wait": wait, "coherence": coherence, "leakage": leakage, "hardware": hardware, "waiting": waiting}
    return retime_in_detail(circuit, **arguments).circuit
