"""From the figures of each qubit and coupler to one typical device."""

import collections
import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

from qectempo.circuits.support import InputError, tidy

from ._device import Device

_SHOWN_NAMES = 20


def _names(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_SHOWN_NAMES]) + (f" and {len(names) - _SHOWN_NAMES} more" if names[_SHOWN_NAMES:] else "")


@dataclass
class Calibration:
    """A calibration file's figures, under the names and in the units of `Device`.

    Attributes:
        figures: For each figure, its value on each qubit (a 1-tuple of its name) or coupler (a sorted pair).
        origins: For each figure, the column that it came from, and any conversion.
        off: The qubits that the file marks as out of use.
    """

    name: str
    qubits: list[str] = field(default_factory=list)
    figures: dict[str, dict[tuple[str, ...], float]] = field(default_factory=lambda: collections.defaultdict(dict))
    origins: dict[str, str] = field(default_factory=dict)
    off: set[str] = field(default_factory=set)

    def add(self, key: str, qubits: Iterable[str], value: float, where: str) -> None:
        """Records one figure. A NaN is a blank."""
        if value < 0 or math.isinf(value):
            raise InputError(f"{where}: {key} is {value:g}; correct it, or leave it blank.")
        if not math.isnan(value):
            self.figures[key][tuple(sorted(qubits))] = value

    def _dead(self) -> dict[str, str]:
        dead = dict.fromkeys(sorted(self.off), "marked as not operational")
        for key, values in self.figures.items():
            for (qubit, *other), value in values.items():
                if not other and (value == 0 if key in ("t1", "t2") else key.endswith("error") and value >= 0.5):
                    dead.setdefault(qubit, f"{key} = {value:.3g}")
        return dead

    def device(self) -> Device:
        """The medians over the qubits and couplers that work."""
        if not self.qubits:
            raise InputError(f"{self.name} lists no qubits; give a calibration with at least one.")
        figures, warnings = {key: dict(values) for key, values in self.figures.items()}, []
        t1, t2 = figures.get("t1", {}), figures.get("t2", {})
        if capped := [q for q in t2 if 0 < t1.get(q, 0) < t2[q] / 2]:
            t2.update({q: 2 * t1[q] for q in capped})
            warnings.append(f"T2 is above 2*T1, and is capped at that, on qubits {_names(q for (q,) in capped)}")
        if dead := self._dead():
            warnings.append(f"dead qubits are left out: {_names(f'{q} ({why})' for q, why in dead.items())}")
        if broken := [pair for pair, error in figures.get("two_qubit_error", {}).items() if error >= 0.5]:
            warnings.append(f"dead couplers are left out: {_names('-'.join(pair) for pair in broken)}")
        medians, sources = {}, {}
        for key, values in figures.items():
            present = {qubit for qubits in values for qubit in qubits}
            if blank := [qubit for qubit in self.qubits if qubit not in present]:
                warnings.append(f"{key} is blank for qubits {_names(blank)}")
            if kept := [x for qubits, x in values.items() if not dead.keys() & qubits and qubits not in broken]:
                medians[key] = tidy(statistics.median(kept))
                sources[key] = f"median of {len(kept)} from {self.origins[key]}"
        if not medians:
            raise InputError(f"{self.name} has no figure for any working qubit; check the file, and its units.")
        return Device(name=self.name, qubits=len(self.qubits), sources=sources, warnings=tuple(warnings), **medians)  # type: ignore[arg-type]
