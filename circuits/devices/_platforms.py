"""Trapped ions and neutral atoms. Benchmarks give average infidelities, which are converted to Pauli errors here."""

import math

from qectempo.circuits.support import tidy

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
    notes=(_ION_LEAKAGE, "the length of a round is not published, and depends on how the ions are moved"),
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
)

PRESETS = {device.name: device for device in (WILLOW, H2, HELIOS, RUBIDIUM)}
