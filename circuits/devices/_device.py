"""A device, as one typical qubit and gate."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from qectempo.circuits.support import InputError, check_choice, check_number, parse_time, tidy

TIMES = ("t1", "t2", "cycle_time", "one_qubit_time", "two_qubit_time", "readout_time", "reset_time")
ERRORS = ("one_qubit_error", "two_qubit_error", "readout_error", "reset_error", "idle_error")
BUDGET = ("budget_gates", "budget_idle")
FIGURES = (*TIMES, *ERRORS, *BUDGET)
ASSUMED = "assumed"  # A source that starts with this marks a figure that nobody measured.
_NEEDED = ("t1", "t2", "cycle_time", "one_qubit_error", "two_qubit_error", "readout_error")
_GATE_LAYERS = 4  # Of each kind, in one cycle.
# A figure for the whole device no longer holds once one of the figures behind it is replaced.
_DEPENDS = {
    "budget_gates": ("one_qubit_error", "two_qubit_error"),
    "budget_idle": ("t1", "t2", "cycle_time", "idle_error"),
    "idle_error": ("t1", "t2", "cycle_time"),
}


def parse_value(key: str, value: object) -> float:
    """A device's figure from text or a number: a time with its unit, in microseconds, or a plain number."""
    if check_choice("the device's figure", key, FIGURES) in TIMES:
        return parse_time(str(value), key)
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{key} is {value!r}; give a plain number like 0.003.") from None


@dataclass(frozen=True, kw_only=True)
class Device:
    """What is known of a device. Times are in microseconds, and a figure that is not known is None.

    Attributes:
        name: What to call it in messages.
        qubits: How many qubits it has.
        t1: The relaxation time.
        t2: The dephasing time. It is capped at twice T1, with a warning.
        cycle_time: One syndrome round with no wait.
        one_qubit_time: The duration of a one-qubit gate.
        two_qubit_time: The duration of a two-qubit gate.
        readout_time: The duration of a measurement.
        reset_time: The duration of a reset.
        one_qubit_error: The Pauli error of a one-qubit gate: the probability of Stim's DEPOLARIZE1.
        two_qubit_error: The same for a two-qubit gate and DEPOLARIZE2.
        readout_error: The probability that a measurement reports the wrong result.
        reset_error: The probability that a reset leaves the wrong state.
        idle_error: A data qubit's reported error from idling in one cycle. Only the error-budget mapping uses it.
        budget_gates: The gates' share of 1/Λ, if the device has a published error budget.
        budget_idle: The share of idling in that budget.
        sources: For each figure, where it came from. One that starts with "assumed" was not measured.
        warnings: What was wrong with the input, and what was done about it.
        unit: The unit in which its description gave the cycle.
    """

    name: str = "device"
    qubits: int | None = None
    t1: float | None = None
    t2: float | None = None
    cycle_time: float | None = None
    one_qubit_time: float | None = None
    two_qubit_time: float | None = None
    readout_time: float | None = None
    reset_time: float | None = None
    one_qubit_error: float | None = None
    two_qubit_error: float | None = None
    readout_error: float | None = None
    reset_error: float | None = None
    idle_error: float | None = None
    budget_gates: float | None = None
    budget_idle: float | None = None
    sources: Mapping[str, str] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()
    unit: str = "us"

    def __post_init__(self) -> None:
        for key, value in self.values().items():
            check_number(f"the device's {key}", value, allow_zero=key not in ("t1", "t2", "cycle_time"))
            if key in ERRORS and value >= 0.5:
                raise InputError(f"{key} is {value:g}, at or past its maximum of 0.5; give a probability, not percent.")
        if self.t1 and self.t2 and self.t2 > 2 * self.t1:
            capped = f"T2 = {self.t2:g} us is above 2*T1, and is capped at {2 * self.t1:g} us"
            object.__setattr__(self, "warnings", (*self.warnings, capped))
            object.__setattr__(self, "t2", 2 * self.t1)
        if self.cycle_time and self.cycle_time < self.busy_time * (1 - 1e-9):
            raise InputError(
                f"the cycle of {self.cycle_time:g} us is shorter than the {self.busy_time:.4g} us that the gates and "
                f"readout of {self.name} take; lengthen `cycle_time`."
            )

    def values(self) -> dict[str, float]:
        """Lists what is known.

        Returns:
            Each figure that is not None, by name.
        """
        return {key: value for key in FIGURES if (value := getattr(self, key)) is not None}

    @property
    def gate_time(self) -> float:
        """The part of a cycle that its layers of gates take, as far as that is known."""
        return _GATE_LAYERS * ((self.one_qubit_time or 0) + (self.two_qubit_time or 0))

    @property
    def busy_time(self) -> float:
        """The same, with readout and reset."""
        return tidy(self.gate_time + (self.readout_time or 0) + (self.reset_time or 0))

    def _cycle(self) -> float | None:
        return self.cycle_time or (self.busy_time if all(key in self.values() for key in TIMES[3:]) else None)

    def replace(self, **values: float) -> "Device":
        """Gives some figures anew. A published budget is dropped if a figure behind it changes.

        Args:
            **values: The new figures, under the names of the attributes.

        Returns:
            A new device.
        """
        for key in values:
            check_choice("the device's figure", key, FIGURES)
        stale = dict.fromkeys(
            key
            for key, inputs in _DEPENDS.items()
            if any(getattr(self, k) not in (None, values[k]) for k in values if k in inputs)
        )
        if "readout_time" in self._assumed() and values.keys() & set(TIMES[2:]):
            stale["readout_time"] = None
        sources = {**self.sources, **dict.fromkeys(values, "given")}
        return dataclasses.replace(self, **{**stale, **values, "sources": sources})  # type: ignore[arg-type]

    def _assumed(self) -> list[str]:
        return [key for key in self.values() if self.sources.get(key, "").startswith(ASSUMED)]

    def _lacking(self) -> list[str]:
        known = self.values() | {"cycle_time": self._cycle()}
        return [key for key in _NEEDED if known.get(key) is None]

    def missing(self) -> list[str]:
        """Lists what a simulation still needs.

        Returns:
            For each such figure, the command-line option that gives it.
        """
        return [f"--{key.replace('_', '-')}" if key in TIMES else f"--set {key}=X" for key in self._lacking()]

    def defaults(self) -> list[str]:
        """Lists the figures that are not known, and that a simulation fills in.

        Returns:
            A note on each.
        """
        notes = []
        if self.reset_error is None:
            notes.append("reset_error: assumed equal to the readout error; give it with `reset_error`")
        if unknown := [key for key in ("one_qubit_time", "two_qubit_time") if getattr(self, key) is None]:
            notes.append(f"{' and '.join(unknown)}: assumed 0, so the data idle for that part of the cycle too")
        return notes

    def assumptions(self) -> list[str]:
        """Lists every figure that a simulation uses though nobody measured it.

        Returns:
            A note on each.
        """
        return [f"{key}: {self.sources[key]}" for key in self._assumed()] + self.defaults()

    def complete(self) -> dict[str, float]:
        """Fills in the `defaults`, and refuses if any figure is `missing`.

        Returns:
            The figures that a simulation uses, by name.
        """
        if lacking := self._lacking():
            remedy = " and ".join(f"`{key}`" for key in lacking)
            if "cycle_time" in lacking and self.busy_time:
                remedy += f" (its gates and readout alone take {self.busy_time:.4g}us)"
            raise InputError(f"{self.name} lacks figures that cannot be guessed; give {remedy}.")
        known = self.values() | {"cycle_time": self._cycle() or 0}
        defaults = {"reset_error": known["readout_error"], "one_qubit_time": 0.0, "two_qubit_time": 0.0}
        return {key: known[key] for key in _NEEDED} | {key: known.get(key, x) for key, x in defaults.items()}
