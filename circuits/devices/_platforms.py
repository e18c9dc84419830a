"""One preset for each machine, with its leakage.

Benchmarks give average infidelities, which are converted to Pauli errors here. A published leakage of a two-qubit gate
is taken to be that of the pair, so each qubit has half of it, and the gate's Pauli error is smaller by all of it.
"""

import dataclasses
import math
from typing import Any

from qectempo.circuits.support import MICROSECONDS, tidy

from ._device import ASSUMED, ERRORS, ION_LAW, Device
from ._willow import PAPER_WILLOW, WILLOW_COMPONENTS

# On n qubits the Pauli error is 1 + 2^-n times the average infidelity.
TO_PAULI = {"one_qubit_error": 1.5, "two_qubit_error": 1.25}
_REMOVAL_NOTE = "leakage is removed after every round, in no time and at an assumed cost; give `leakage_removal`"


def _leaky(device: Device, *, of_a_gate: float, source: str, **values: tuple[Any, str]) -> Device:
    """The same device with so much of its two-qubit error as leakage, and with more values, each with its source."""
    pauli_part = tidy(device.values()["two_qubit_error"] - of_a_gate)
    values = {
        "gate_leakage": (of_a_gate / 2, f"{source}: {of_a_gate:.2g} a gate, taken to be for its two qubits together"),
        "two_qubit_error": (pauli_part, f"{device.sources['two_qubit_error']}; less the gate's leakage"),
        "leakage_removal": (1, f"{ASSUMED}: without removal a memory has no steady rate"),
        "removal_error": (pauli_part, f"{ASSUMED} to be that of one two-qubit gate"),
    } | values
    changes: dict[str, Any] = {key: value for key, (value, _) in values.items()}
    sources = {**device.sources, **{key: text for key, (_, text) in values.items()}}
    return dataclasses.replace(device, sources=sources, **changes)


_NATURE_638 = f"{ASSUMED}: second-hand, from Nature 638 (2025)"
_WILLOW_HEATING = 2.5e-4
_WILLOW_NOTE = (
    "a leaked qubit is taken to scramble its partner, and not to pass its leakage on; crosstalk is depolarizing"
)
WILLOW = _leaky(
    dataclasses.replace(PAPER_WILLOW, notes=(_WILLOW_NOTE,)),
    of_a_gate=WILLOW_COMPONENTS["leakage"].error,
    source="published: Google Quantum AI, Nature 638 (2025)",
    leakage_time=(
        tidy(PAPER_WILLOW.values()["cycle_time"] / _WILLOW_HEATING),
        f"{_NATURE_638}: heating of 2.5e-4, taken to be a cycle's",
    ),
    seepage_time=(PAPER_WILLOW.values()["t1"] / 2, f"{ASSUMED} to be half of T1, as for a transmon's second level"),
    leaked_partner=("scrambled", f"{ASSUMED}, since a gate with a leaked transmon is not calibrated"),
    leakage_removal=(1, f"{_NATURE_638}: the data's leakage is removed in every cycle"),
    removal_error=(0, f"{ASSUMED} 0, since the cycle's idling covers its time"),
    leakage_flags=(False, f"{ASSUMED}: the readout tells two levels apart"),
)

_NO_DECAY = f"{ASSUMED} infinite: the ions' own law and their leakage describe all their idling"
H2 = _leaky(
    Device(
        name="h2",
        qubits=56,
        t1=math.inf,
        t2=math.inf,
        linear_dephasing_per_s=0.0028,
        quadratic_dephasing_hz=0.043,
        quadratic_factor=2,
        one_qubit_error=7.3e-5,
        two_qubit_error=1.29e-3,
        readout_error=tidy((9e-4 + 1.8e-3) / 2),
        reset_error=4e-5,
        sources={
            **dict.fromkeys((*ION_LAW, *ERRORS), "published: Quantinuum's H2-2 emulator, with Pauli errors"),
            **dict.fromkeys(("t1", "t2"), _NO_DECAY),
            "readout_error": "published: the mean of that emulator's 9e-4 and 1.8e-3",
        },
        unit="ms",
        notes=(
            "a leaked ion is taken to scramble its partner, which was chosen to match a real H2-2 at d = 3; at d = 5 "
            "that machine failed up to 7 times as often as this model",
            _REMOVAL_NOTE,
            "leakage while waiting and crosstalk are left out",
            "the length of a round is not published, and depends on how the ions are moved",
        ),
    ),
    of_a_gate=4.3e-4,
    source=f"{ASSUMED}: second-hand, from Quantinuum's values for H2-2",
    leaked_partner=(
        "scrambled",
        f"{ASSUMED}, and chosen after the fact: a real H2-2 fails at d = 3 as a scrambled partner would make it, "
        "and several times as often as an unharmed one would, though Quantinuum's guide describes the latter",
    ),
    leakage_flags=(False, f"{ASSUMED}: its readout cannot tell a leaked ion from a 1"),
)

_HELIOS = "published: arXiv:2511.05465v1"
_SECOND_HAND = f"{ASSUMED}: second-hand, from arXiv:2511.05465"
_LAYER_SECONDS = 0.055  # One layer of gates on all 98 ions.
_IDLE_INFIDELITY, _IDLE_LEAKAGE = 5e-4, 4e-4  # In that time. The first includes the second.
_IDLE_DEPHASING = (_IDLE_INFIDELITY - _IDLE_LEAKAGE) * TO_PAULI["one_qubit_error"]
HELIOS = _leaky(
    Device(
        name="helios",
        qubits=98,
        t1=math.inf,
        t2=math.inf,
        linear_dephasing_per_s=float(f"{_IDLE_DEPHASING / _LAYER_SECONDS:.2g}"),
        quadratic_dephasing_hz=0.058,
        quadratic_factor=1.5,
        one_qubit_error=tidy(2.5e-5 * TO_PAULI["one_qubit_error"]),
        two_qubit_error=tidy(7.9e-4 * TO_PAULI["two_qubit_error"]),
        readout_error=4.8e-4,
        reset_error=0,
        sources={
            **dict.fromkeys(ION_LAW, _SECOND_HAND),
            **dict.fromkeys(("t1", "t2"), _NO_DECAY),
            "linear_dephasing_per_s": f"{_SECOND_HAND}: the infidelity of 1e-4 in 55 ms that is not leakage, times 1.5",
            "one_qubit_error": f"{_HELIOS}, an infidelity of 2.5e-5, times 1.5",
            "two_qubit_error": f"{_HELIOS}, an infidelity of 7.9e-4, times 1.25",
            "readout_error": f"{_HELIOS}, for preparation and measurement together",
            "reset_error": f"{ASSUMED} 0, since the readout error includes it",
        },
        unit="ms",
        notes=(
            "a leaked ion is taken to scramble its partner, as for h2; give `leaked_partner`",
            _REMOVAL_NOTE,
            "the leakage of one-qubit gates counts as depolarizing error, and crosstalk is left out",
            "the length of a round is not published; one layer of gates on all 98 ions takes 55 ms",
        ),
    ),
    of_a_gate=2.4e-4,
    source=_SECOND_HAND,
    leakage_time=(tidy(MICROSECONDS["s"] * _LAYER_SECONDS / _IDLE_LEAKAGE), f"{_SECOND_HAND}: 4e-4 in 55 ms"),
    leaked_partner=("scrambled", f"{ASSUMED} to be as for h2"),
    leakage_flags=(True, f"{ASSUMED}: its readout can tell a leaked ion, and so can a removal"),
)

_ARRAY = f"{ASSUMED}: second-hand, from Nature 649, 39"
_ARRAY_GATE_ERROR = tidy(4e-3 * TO_PAULI["two_qubit_error"])
RUBIDIUM = _leaky(
    Device(
        name="rubidium",
        qubits=448,
        t1=math.inf,
        t2=1.5e6,
        cycle_time=41_900,
        one_qubit_error=tidy(1e-3 * TO_PAULI["one_qubit_error"]),
        two_qubit_error=_ARRAY_GATE_ERROR,
        readout_error=4.6e-3,
        sources={
            "t1": f"{ASSUMED} infinite, so an atom that is not lost never flips",
            "t2": f"{ASSUMED}: attributed to Nature 622, 268 and 649, 39, but not checked against them",
            "cycle_time": f"{_ARRAY}: one layer with a mid-circuit readout",
            "one_qubit_error": f"{_ARRAY}: a fidelity of 99.9%, with the infidelity times 1.5",
            "two_qubit_error": f"{_ARRAY}: a fidelity of 99.6%, with the infidelity times 1.25",
            "readout_error": f"{_ARRAY}: the flip alone, without the atoms that a readout loses",
        },
        unit="ms",
        notes=(
            "lost atoms are found and replaced after every round, in no time and at an assumed cost; loss in readout "
            "and in moves is left out",
            "T2 is under dynamical decoupling, and is taken to be exponential",
        ),
    ),
    of_a_gate=tidy(_ARRAY_GATE_ERROR / 2),
    source=f"{_ARRAY}, in which half of all errors are loss",
    leakage_time=(20 * MICROSECONDS["s"], f"{ASSUMED}: a usual lifetime in a tweezer at room temperature"),
    leaked_partner=("unharmed", f"{ASSUMED}: a Rydberg gate with no partner does nothing"),
    leakage_flags=(True, f"{_ARRAY}: its readout tells 0, 1 and loss apart"),
)
PRESETS = {device.name: device for device in (WILLOW, H2, HELIOS, RUBIDIUM)}
