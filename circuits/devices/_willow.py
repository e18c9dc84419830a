"""Google's Willow chip, from Google Quantum AI, Nature 638 (2025)."""

from typing import NamedTuple

from qectempo.circuits.support import tidy

from ._device import ASSUMED, DEVICE_PARAMETERS, Device


class Component(NamedTuple):
    """One line of the published error budget: a Pauli error, and what it contributes to 1/Λ."""

    error: float
    contribution: float


WILLOW_COMPONENTS = {
    "cz": Component(2.8e-3, 0.182),
    "crosstalk": Component(5.5e-4, 0.050),
    "leakage": Component(2.0e-4, 0.022),
    "one_qubit": Component(6.2e-4, 0.039),
    "idle": Component(9e-3, 0.090),
    "readout": Component(8e-3, 0.048),
    "reset": Component(1.5e-3, 0.009),
}
_WITH_EACH_CZ = [WILLOW_COMPONENTS[name] for name in ("cz", "crosstalk", "leakage")]

# As the paper takes it, with a gate's leakage counted as Pauli error and no heating. The preset adds its leakage.
PAPER_WILLOW = Device(
    name="willow",
    qubits=105,
    t1=68,
    t2=89,
    cycle_time=1.108,
    one_qubit_time=0.025,
    two_qubit_time=0.042,
    readout_time=0.84,
    one_qubit_error=WILLOW_COMPONENTS["one_qubit"].error,
    two_qubit_error=tidy(sum(each.error for each in _WITH_EACH_CZ)),
    readout_error=WILLOW_COMPONENTS["readout"].error,
    reset_error=WILLOW_COMPONENTS["reset"].error,
    idle_error=WILLOW_COMPONENTS["idle"].error,
    budget_gates=tidy(sum(each.contribution for each in (*_WITH_EACH_CZ, WILLOW_COMPONENTS["one_qubit"]))),
    budget_idle=WILLOW_COMPONENTS["idle"].contribution,
    sources={
        **dict.fromkeys(DEVICE_PARAMETERS, "published: Google Quantum AI, Nature 638 (2025)"),
        "two_qubit_error": f"{ASSUMED} to be the sum of the published CZ, crosstalk and leakage errors, "
        "all depolarizing",
        "readout_time": f"{ASSUMED} to be, with the reset, what eight layers of gates leave of the cycle",
    },
    unit="cycles",
)
