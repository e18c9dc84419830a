"""Trapped ions and neutral atoms. Benchmarks give average infidelities, which are converted to Pauli errors here."""

import dataclasses
import math

from qectempo.circuits.support import MICROSECONDS, tidy

from ._device import ASSUMED, ERRORS, ION_LAW, Device
from ._willow import WILLOW

# On n qubits the Pauli error is 1 + 2^-n times the average infidelity.
TO_PAULI = {"one_qubit_error": 1.5, "two_qubit_error": 1.25}

_NO_DECAY = f"{ASSUMED} infinite: the ions' own law describes all their idling"
_ION_LEAKAGE = (
    "leakage is not simulated: a gate's share of it counts as depolarizing error, which ends with the gate, "
    "and leakage while waiting and crosstalk are left out"
)

H2 = Device(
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
        **dict.fromkeys((*ION_LAW, *ERRORS), "published: Quantinuum's H2-2 emulator, whose errors are Pauli errors"),
        **dict.fromkeys(("t1", "t2"), _NO_DECAY),
        "readout_error": "published: the mean of that emulator's 9e-4 and 1.8e-3",
    },
    unit="ms",
    notes=(
        f"{_ION_LEAKAGE}; a real H2-2 failed up to 18 times as often as this model, the more so the more rounds it "
        "ran; h2-leakage has leakage",
        "the length of a round is not published, and depends on how the ions are moved",
    ),
)

_HELIOS = "published: arXiv:2511.05465v1"
HELIOS = Device(
    name="helios",
    qubits=98,
    t1=math.inf,
    t2=math.inf,
    linear_dephasing_per_s=0.0079,
    quadratic_dephasing_hz=0.058,
    quadratic_factor=1.5,
    one_qubit_error=tidy(2.5e-5 * TO_PAULI["one_qubit_error"]),
    two_qubit_error=tidy(7.9e-4 * TO_PAULI["two_qubit_error"]),
    readout_error=4.8e-4,
    reset_error=0,
    sources={
        **dict.fromkeys(ION_LAW, f"{ASSUMED}: attributed to arXiv:2511.05465, but not checked against it"),
        **dict.fromkeys(("t1", "t2"), _NO_DECAY),
        "one_qubit_error": f"{_HELIOS}, an infidelity of 2.5e-5, times 1.5",
        "two_qubit_error": f"{_HELIOS}, an infidelity of 7.9e-4, times 1.25",
        "readout_error": f"{_HELIOS}, for preparation and measurement together",
        "reset_error": f"{ASSUMED} 0, since the readout error includes it",
    },
    unit="ms",
    notes=(_ION_LEAKAGE, "the length of a round is not published; one layer of gates on all 98 ions takes 55 ms"),
    erratum="the preset helios takes its ions' linear idle error for dephasing, though it is mostly leakage, which "
    "harms both bases; use helios-2025",
)

_LAYER_SECONDS = 0.055  # One layer of gates on all 98 ions.
_IDLE_INFIDELITY, _IDLE_LEAKAGE = 5e-4, 4e-4  # In that time. The first includes the second.
_LEAKAGE_MICROSECONDS = tidy(MICROSECONDS["s"] * _LAYER_SECONDS / _IDLE_LEAKAGE)
_SECOND_HAND = f"{ASSUMED}: second-hand, from arXiv:2511.05465"
HELIOS_2025 = dataclasses.replace(
    HELIOS,
    name="helios-2025",
    t1=_LEAKAGE_MICROSECONDS,
    t2=_LEAKAGE_MICROSECONDS,
    linear_dephasing_per_s=float(
        f"{(_IDLE_INFIDELITY - _IDLE_LEAKAGE) * TO_PAULI['one_qubit_error'] / _LAYER_SECONDS:.2g}"
    ),
    sources={
        **HELIOS.sources,
        **dict.fromkeys(("t1", "t2"), f"{_SECOND_HAND}: leakage of 4e-4 in 55 ms, as a full depolarization"),
        **dict.fromkeys(ION_LAW, _SECOND_HAND),
        "linear_dephasing_per_s": f"{_SECOND_HAND}: the infidelity of 1e-4 in 55 ms that is not leakage, times 1.5",
    },
    notes=(
        "leakage counts as depolarizing error, in gates and while waiting, so a leaked ion is back at once; "
        "crosstalk is left out; helios-leakage has leakage",
        HELIOS.notes[1],
    ),
    erratum="",
)

_UNCHECKED = f"{ASSUMED}: attributed to Nature 622, 268 and 649, 39, but not checked against them"
RUBIDIUM = Device(
    name="rubidium",
    t1=math.inf,
    t2=1.5e6,
    cycle_time=4450,
    one_qubit_error=tidy(3e-4 * TO_PAULI["one_qubit_error"]),
    two_qubit_error=tidy(4.8e-3 * TO_PAULI["two_qubit_error"]),
    readout_error=2e-3,
    sources={
        **dict.fromkeys(("t2", "cycle_time", "readout_error"), _UNCHECKED),
        "t1": f"{ASSUMED} infinite, so atoms are neither flipped nor lost while they wait",
        "one_qubit_error": f"{_UNCHECKED}; an infidelity of 3e-4, times 1.5",
        "two_qubit_error": "published: Nature 622, 268 (2023), an infidelity of 4.8e-3, times 1.25",
    },
    unit="ms",
    notes=(
        "atom loss, about half of all errors, is not simulated: it counts as depolarizing error of the gate, so a lost "
        "atom is back at once, and the decoder is not told of it",
        "T2 is under dynamical decoupling, and is taken to be exponential",
    ),
    erratum="the 4.45 ms round of the preset rubidium holds no readout, so its gains are over a baseline that no "
    "published machine runs; use rubidium-2025",
)

_ARRAY = f"{ASSUMED}: second-hand, from Nature 649, 39"
RUBIDIUM_2025 = Device(
    name="rubidium-2025",
    qubits=448,
    t1=math.inf,
    t2=1.5e6,
    cycle_time=41_900,
    one_qubit_error=tidy(1e-3 * TO_PAULI["one_qubit_error"]),
    two_qubit_error=tidy(4e-3 * TO_PAULI["two_qubit_error"]),
    readout_error=4.6e-3,
    sources={
        "t1": RUBIDIUM.sources["t1"],
        "t2": _UNCHECKED,
        "cycle_time": f"{_ARRAY}: one layer with a mid-circuit readout",
        "one_qubit_error": f"{_ARRAY}: a fidelity of 99.9%, with the infidelity times 1.5",
        "two_qubit_error": f"{_ARRAY}: a fidelity of 99.6%, with the infidelity times 1.25",
        "readout_error": f"{_ARRAY}: the flip alone, without the atoms that a readout loses",
    },
    unit="ms",
    notes=(
        "atom loss, about half of all errors, is not simulated: a gate's share counts as depolarizing error, and loss "
        "in readout, in moves and to the vacuum is left out; rubidium-loss has loss",
        RUBIDIUM.notes[1],
    ),
)

PAULI_PRESETS = {device.name: device for device in (WILLOW, H2, HELIOS_2025, RUBIDIUM_2025, HELIOS, RUBIDIUM)}
