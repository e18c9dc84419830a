"""The quality metrics of an IQM chip, as Resonance gives them: a list of observations."""

import re
from typing import Any

from ._calibration import Calibration
from ._json_values import conversion_text, items, member, microseconds, pauli_error

_QUBIT = re.compile(r"QB(\d+)")
# Each value's observations, the most trusted first. A name here is without its implementation and its qubits.
_OBSERVATIONS = {
    "t1": ("characterization.model.t1_time",),
    "t2": ("characterization.model.t2_echo_time", "characterization.model.t2_time"),
    "one_qubit_error": ("metrics.rb.prx.fidelity",),
    "two_qubit_error": ("metrics.irb.cz.fidelity",),
    "readout_error": ("metrics.ssro.measure.fidelity", "metrics.ssro.measure_fidelity.fidelity"),
}


def _kind(field: str) -> str:
    *words, _, last = field.partition(":")[0].split(".")
    return ".".join([*words[:3], last])


def _value(key: str, observation: Any, where: str) -> float:
    if key.endswith("error"):
        return pauli_error(member(observation, "value", where, optional=True), key, where)
    return microseconds(observation, where)


def read_resonance(document: Any, name: str) -> Calibration:
    """The values of a quality metric set. Its qubit QB7 is named 7, as Braket names it."""
    found: dict[str, dict[tuple[str, ...], Any]] = {}
    for observation in items(member(document, "observations", name), f"the observations in {name}"):
        field = str(member(observation, "dut_field", f"an observation in {name}")).strip()
        if field.count(".") > 1 and not member(observation, "invalid", name, optional=True):
            found.setdefault(_kind(field), {})[tuple(_QUBIT.findall(field))] = observation
    qubits = {qubit for parts in found.values() for part in parts for qubit in part}
    calibration = Calibration(name, sorted(qubits, key=int))
    for key, kinds in _OBSERVATIONS.items():
        if kind := next((kind for kind in kinds if kind in found), None):
            for part, observation in found.pop(kind).items():
                where = f"{kind} of {'-'.join(part)} in {name}"
                if len(part) == 1 + (key == "two_qubit_error"):  # Tunable couplers and resonators are no qubits.
                    calibration.add(key, part, _value(key, observation, where), where)
            conversion = conversion_text(key)
            calibration.origins[key] = f"1 minus {kind}{conversion}" if key.endswith("error") else kind
    calibration.unused += found
    return calibration
