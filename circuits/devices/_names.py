"""A device's values as a person reads them."""

import math
import re

from qectempo.circuits.support import time_text

from ._device import TIMES, Device

PARAMETER_NAMES = {
    "t1": "T1",
    "t2": "T2",
    "gaussian_time": "Gaussian dephasing time",
    "cycle_time": "cycle time",
    "one_qubit_time": "one-qubit gate time",
    "two_qubit_time": "two-qubit gate time",
    "readout_time": "readout time",
    "reset_time": "reset time",
    "move_time": "move before a layer",
    "linear_dephasing_per_s": "linear dephasing",
    "quadratic_dephasing_hz": "quadratic dephasing",
    "quadratic_factor": "quadratic factor",
    "one_qubit_error": "one-qubit gate error",
    "two_qubit_error": "two-qubit gate error",
    "readout_error": "readout error",
    "final_readout_error": "final readout error",
    "cycle_bit_flip": "bit flips in a cycle",
    "cycle_phase_flip": "phase flips in a cycle",
    "ancilla_flip": "ancilla flips in a cycle",
    "reset_error": "reset error",
    "idle_error": "idle error a cycle",
    "gate_leakage": "leakage in a gate",
    "leakage_time": "leakage time",
    "seepage_time": "seepage time",
    "leaked_partner": "partner of a leaked qubit",
    "leakage_removal": "rounds between removals",
    "removal_error": "removal error",
    "leakage_flags": "leakage flags",
    "soft_readout": "soft readout",
    "budget_gates": "gates' share of 1/Λ",
    "budget_idle": "idling's share of 1/Λ",
}
_UNITS = {"linear_dephasing_per_s": " a second", "quadratic_dephasing_hz": " Hz"}
_SHORT_SOURCE = 20  # One of up to this many characters is simply repeated.
_BARE_KEY = re.compile(rf"(?<![`\w'.=-])({'|'.join(PARAMETER_NAMES)})(?![`\w'=])")


def parameter_text(key: str, value: float | str) -> str:
    """A value with its unit. An infinite time of decay means that there is none."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key == "leakage_removal" and not value:
        return "never"
    if value == math.inf:
        return "none"
    return time_text(value) if key in TIMES else f"{value:.4g}{_UNITS.get(key, '')}"


def with_names(remark: str) -> str:
    """A remark on a device, with each value's name for its key. A key in backticks is an argument, and stays."""
    return _BARE_KEY.sub(lambda match: PARAMETER_NAMES[match[1]], remark)


def parameter_rows(device: Device) -> list[tuple[str, str, str]]:
    """The name, value and source of each parameter. A source that several values share is spelt out once."""
    rows = []
    first_with: dict[str, str] = {}
    for key, value in {**device.values(), **device.settings()}.items():
        source = device.sources.get(key, "")
        is_repeated = source in first_with and len(source) > _SHORT_SOURCE
        rows.append(
            (
                PARAMETER_NAMES[key],
                parameter_text(key, value),
                f"as for {first_with[source]}" if is_repeated else source,
            )
        )
        first_with.setdefault(source, PARAMETER_NAMES[key])
    return rows
