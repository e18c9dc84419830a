"""From a file's values for each qubit and coupler to a device: the chip, and its medians."""

import collections
import math
import statistics
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from qectempo.circuits.devices import LIFETIMES, Chip, Device, Instructions, Part
from qectempo.circuits.support import InputError, tidy

_SHOWN_NAMES = 20
_IBM_JOB_SHOTS = 100_000
DEAD_ERROR = 0.5
# The values that some machines have a second time, for a readout and a reset in the middle of a circuit.
MID_CIRCUIT = {key: f"mid_circuit_{key}" for key in ("readout_error", "readout_time", "reset_time")}
# At least this share of a measured two-qubit error is kept when the one-qubit errors are subtracted from it.
_MIN_OWN_ERROR_SHARE = 0.1
# Qiskit makes a CZ of one of these gates, in its own direction, and so many one-qubit pulses in a row.
_PULSES_AROUND = {"ecr": 3, "cx": 2}
_LARGEST_ERROR = 1.5  # IBM marks a dead gate by an infidelity of 1, which is this as a Pauli error.


def _names(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_SHOWN_NAMES]) + (f" and {len(names) - _SHOWN_NAMES} more" if names[_SHOWN_NAMES:] else "")


@dataclass
class Calibration:
    """A calibration file's values, under the names and in the units of `Device`.

    Attributes:
        figures: For each parameter, its value on each qubit or coupler.
        origins: For each value, the column that it came from, and any conversion.
        off: The qubits that the file marks as out of use.
        unused: The file's columns or metrics that were not read.
        ibm_gates: For IBM's chips, the name of each coupler's gate.
        can_reset: Whether the machine has a reset, as far as the file tells.
    """

    name: str
    qubits: list[str] = field(default_factory=list)
    figures: dict[str, dict[Part, float]] = field(default_factory=lambda: collections.defaultdict(dict))
    origins: dict[str, str] = field(default_factory=dict)
    off: set[str] = field(default_factory=set)
    unused: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ibm_gates: dict[Part, str] = field(default_factory=dict)
    can_reset: bool = True
    _directions: dict[tuple[str, Part], Part] = field(default_factory=dict)
    _plain_times: dict[str, dict[Part, float]] = field(default_factory=dict)

    def add(self, key: str, qubits: Iterable[str], value: float, where: str) -> None:
        """Records one value. A NaN is a blank. Of a coupler's two directions, the better one counts."""
        direction = tuple(qubits)
        part = tuple(sorted(direction))
        if len(set(part)) < len(part):
            raise InputError(f"{where}: qubit {part[0]} is coupled to itself; correct it.")
        if value < 0 or (math.isinf(value) and key not in LIFETIMES):
            raise InputError(f"{where}: {key} is {value:g}; correct it, or leave it blank.")
        if key.endswith("error") and value > _LARGEST_ERROR:
            raise InputError(f"{where}: {key} is above 1; give a probability, or mark the column with (%).")
        if value <= self.figures[key].get(part, value):  # That is false for a NaN.
            self.figures[key][part], self._directions[key, part] = value, direction

    def subtract_one_qubit_gates(self, couplers: Collection[Part] | None = None) -> None:
        """For two-qubit errors that were measured with a one-qubit gate on each side. By default all of them were."""
        singles, pairs = self.figures.get("one_qubit_error"), self.figures.get("two_qubit_error", {})
        chosen = [pair for pair in pairs if couplers is None or pair in couplers]
        if not (singles and chosen):
            return
        floored = []
        for pair in (pair for pair in chosen if pairs[pair] < DEAD_ERROR):
            rest, floor = (
                pairs[pair] - sum(singles.get((qubit,), 0) for qubit in pair),
                _MIN_OWN_ERROR_SHARE * pairs[pair],
            )
            pairs[pair] = max(rest, floor)
            if rest < floor:
                floored.append("-".join(pair))
        where = "" if len(chosen) == len(pairs) else " where it includes them"
        self.origins["two_qubit_error"] += f", less its two one-qubit gates{where}"
        if floored:
            self.warnings.append(
                f"the one-qubit gates would leave next to nothing of the two-qubit error of couplers "
                f"{_names(floored)}, so {_MIN_OWN_ERROR_SHARE:.0%} of that error is kept"
            )

    def use_mid_circuit_readout(self) -> None:
        """Gives the ancillas the values of a readout that is made for mid-circuit use, on the qubits that have one."""
        for key, mid_circuit_key in MID_CIRCUIT.items():
            own = self.figures.pop(mid_circuit_key, {})
            if key.endswith("error"):
                own = {qubit: error for qubit, error in own.items() if error < DEAD_ERROR}
            if not own:
                continue
            if key == "readout_error" and self.figures.get(key):
                self.figures["final_readout_error"] = dict(self.figures[key])
                self.origins["final_readout_error"] = self.origins[key]
            if key.endswith("time"):
                self._plain_times[key] = dict(self.figures[key])
            others = f", or else {self.origins[key]}" if self.figures[key].keys() - own.keys() else ""
            self.origins[key] = self.origins[mid_circuit_key] + others
            self.figures[key] |= own

    def _dead_qubits(self) -> dict[str, str]:
        dead = dict.fromkeys(sorted(self.off), "marked as not operational")
        for key, values in self.figures.items():
            for (qubit, *other), value in values.items():
                is_dead = value == 0 if key in LIFETIMES else key.endswith("error") and value >= DEAD_ERROR
                if is_dead and not other:
                    dead.setdefault(qubit, f"{key} = {value:.3g}")
        return dead

    def _instructions(self) -> Instructions | None:
        if not self.ibm_gates:
            return None
        pulses = {pair: _PULSES_AROUND[gate] for pair, gate in self.ibm_gates.items() if gate in _PULSES_AROUND}
        by_error = {pair: self._directions.get(("two_qubit_error", pair), pair) for pair in pulses}
        directions = {pair: self._directions.get(("two_qubit_time", pair), by_error[pair]) for pair in pulses}
        return Instructions(
            plain_times=self._plain_times, directions=directions, added_pulses=pulses, can_reset=self.can_reset
        )

    def _chip(self, warnings: list[str]) -> Chip:
        figures = {key: dict(values) for key, values in self.figures.items() if values}
        t1, t2 = figures.get("t1", {}), figures.get("t2", {})
        if capped := [q for q in t2 if 0 < t1.get(q, 0) < t2[q] / 2 < math.inf]:
            t2.update({q: 2 * t1[q] for q in capped})
            warnings.append(f"T2 is above 2*T1, and is capped at that, on qubits {_names(q for (q,) in capped)}")
        if dead := self._dead_qubits():
            warnings.append(f"dead qubits are left out: {_names(f'{q} ({why})' for q, why in dead.items())}")
        couplers = {part: error for part, error in figures.get("two_qubit_error", {}).items() if len(part) == 2}
        if broken := [pair for pair, error in couplers.items() if error >= DEAD_ERROR]:
            warnings.append(f"dead couplers are left out: {_names('-'.join(pair) for pair in broken)}")
        listed = set(self.qubits)
        if strangers := sorted({qubit for pair in couplers for qubit in pair} - listed):
            warnings.append(f"couplers lead to qubits that the file does not list: {_names(strangers)}")
        return Chip(
            qubits=tuple(self.qubits),
            figures=figures,
            couplers=tuple(pair for pair in couplers if listed.issuperset(pair)),
            dead=frozenset([*((qubit,) for qubit in dead), *broken]),
            instructions=self._instructions(),
        )

    def device(self) -> Device:
        """The chip, with the medians over its qubits and couplers that work."""
        if not self.qubits:
            raise InputError(f"{self.name} lists no qubits; give a calibration with at least one.")
        warnings = list(self.warnings)
        chip = self._chip(warnings)
        medians, sources = {}, {}
        for key, values in chip.figures.items():
            present = {qubit for part in values for qubit in part}
            if blank := [qubit for qubit in self.qubits if qubit not in present]:
                warnings.append(f"{key} is blank for qubits {_names(blank)}")
            working = [x for part, x in values.items() if chip.dead.isdisjoint({part, part[:1], part[1:]})]
            if working:
                medians[key] = tidy(statistics.median(working))
                sources[key] = f"median of {len(working)} from {self.origins[key]}"
        if not medians:
            raise InputError(f"{self.name} has no value for any working qubit; check the file, and its units.")
        return Device(
            name=self.name,
            qubits=len(self.qubits),
            sources=sources,
            warnings=tuple(warnings),
            chip=chip,
            job_shots=_IBM_JOB_SHOTS if self.ibm_gates else None,
            notes=(f"not used from the file: {', '.join(dict.fromkeys(self.unused))}",) if self.unused else (),
            **medians,  # type: ignore[arg-type]
        )
