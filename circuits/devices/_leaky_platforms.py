"""The platforms again, with their leakage taken out of their Pauli errors and simulated as such.

A published leakage of a two-qubit gate is taken to be that of the pair, so each qubit has half of it.
"""

import dataclasses
import math
from typing import Any

from qectempo.circuits.support import MICROSECONDS, tidy

from ._device import ASSUMED, Device
from ._platforms import H2, HELIOS_2025, PAULI_PRESETS, RUBIDIUM_2025
from ._willow import WILLOW, WILLOW_COMPONENTS

_EVERY_ROUND = f"{ASSUMED}: without removal a memory has no steady rate"
_ONE_GATE = f"{ASSUMED} to be that of one two-qubit gate"
_IONS_PARTNER = (
    f"{ASSUMED}, and chosen after the fact: a real H2-2 fails as a scrambled partner would make it, "
    "and several times as often as an unharmed one would, though Quantinuum's guide describes the latter"
)
_REMOVAL_NOTE = "leakage is removed after every round, in no time and at an assumed cost; give `leakage_removal`"


def _leaky(
    device: Device, *, name: str, of_a_gate: float, source: str, notes: tuple[str, ...], **values: tuple[Any, str]
) -> Device:
    """The same device with so much of its two-qubit error as leakage, and with more values, each with its source."""
    pauli_part = tidy(device.values()["two_qubit_error"] - of_a_gate)
    values = {
        "gate_leakage": (of_a_gate / 2, f"{source}: {of_a_gate:.2g} a gate, taken to be for its two qubits together"),
        "two_qubit_error": (pauli_part, f"{ASSUMED} to be that of the preset {device.name}, less the gate's leakage"),
        "leakage_removal": (1, _EVERY_ROUND),
        "removal_error": (pauli_part, _ONE_GATE),
    } | values
    changes: dict[str, Any] = {key: value for key, (value, _) in values.items()}
    sources = {**device.sources, **{key: text for key, (_, text) in values.items()}}
    return dataclasses.replace(device, name=name, sources=sources, notes=notes, **changes)


_NATURE_638 = f"{ASSUMED}: second-hand, from Nature 638 (2025)"
_WILLOW_HEATING = 2.5e-4

WILLOW_LEAKAGE = _leaky(
    WILLOW,
    name="willow-leakage",
    of_a_gate=WILLOW_COMPONENTS["leakage"].error,
    source="published: Google Quantum AI, Nature 638 (2025)",
    leakage_time=(
        tidy(WILLOW.values()["cycle_time"] / _WILLOW_HEATING),
        f"{_NATURE_638}: heating of 2.5e-4, taken to be a cycle's",
    ),
    seepage_time=(WILLOW.values()["t1"] / 2, f"{ASSUMED} to be half of T1, as for a transmon's second level"),
    leaked_partner=("scrambled", f"{ASSUMED}, since a gate with a leaked transmon is not calibrated"),
    leakage_removal=(1, f"{_NATURE_638}: the data's leakage is removed in every cycle"),
    removal_error=(0, f"{ASSUMED} 0, since the cycle's idling covers its time"),
    leakage_flags=(False, f"{ASSUMED}: the readout tells two levels apart"),
    notes=(
        "a leaked qubit is taken to scramble its partner, and not to pass its leakage on; crosstalk is depolarizing",
    ),
)

H2_LEAKAGE = _leaky(
    H2,
    name="h2-leakage",
    of_a_gate=4.3e-4,
    source=f"{ASSUMED}: second-hand, from Quantinuum's values for H2-2",
    leaked_partner=("scrambled", _IONS_PARTNER),
    leakage_flags=(False, f"{ASSUMED}: its readout cannot tell a leaked ion from a 1"),
    notes=(
        "a leaked ion is taken to scramble its partner, which was chosen to match a measurement and matters much; "
        "give `leaked_partner`",
        _REMOVAL_NOTE,
        "leakage while waiting and crosstalk are left out",
        H2.notes[1],
    ),
)

_HELIOS = f"{ASSUMED}: second-hand, from arXiv:2511.05465"
_ONLY_LEAKAGE = f"{ASSUMED} infinite, since what helios-2025 has here is leakage"

HELIOS_LEAKAGE = _leaky(
    HELIOS_2025,
    name="helios-leakage",
    of_a_gate=2.4e-4,
    source=_HELIOS,
    t1=(math.inf, _ONLY_LEAKAGE),
    t2=(math.inf, _ONLY_LEAKAGE),
    leakage_time=(HELIOS_2025.t1, f"{_HELIOS}: 4e-4 in 55 ms"),
    leaked_partner=("scrambled", f"{ASSUMED} to be as for h2-leakage"),
    leakage_flags=(True, f"{ASSUMED}: its readout can tell a leaked ion, and so can a removal"),
    notes=(
        "a leaked ion is taken to scramble its partner, as for h2-leakage; give `leaked_partner`",
        _REMOVAL_NOTE,
        "the leakage of one-qubit gates counts as depolarizing error, and crosstalk is left out",
        HELIOS_2025.notes[1],
    ),
)

_ARRAY = f"{ASSUMED}: second-hand, from Nature 649, 39"

RUBIDIUM_LOSS = _leaky(
    RUBIDIUM_2025,
    name="rubidium-loss",
    of_a_gate=tidy(RUBIDIUM_2025.complete()["two_qubit_error"] / 2),
    source=f"{_ARRAY}, in which half of all errors are loss",
    t1=(math.inf, f"{ASSUMED} infinite, so an atom that is not lost never flips"),
    leakage_time=(20 * MICROSECONDS["s"], f"{ASSUMED}: a usual lifetime in a tweezer at room temperature"),
    leaked_partner=("unharmed", f"{ASSUMED}: a Rydberg gate with no partner does nothing"),
    leakage_flags=(True, f"{_ARRAY}: its readout tells 0, 1 and loss apart"),
    notes=(
        "lost atoms are found and replaced after every round, in no time and at an assumed cost; loss in readout and "
        "in moves is left out",
        RUBIDIUM_2025.notes[1],
    ),
)

PRESETS = PAULI_PRESETS | {each.name: each for each in (WILLOW_LEAKAGE, H2_LEAKAGE, HELIOS_LEAKAGE, RUBIDIUM_LOSS)}
