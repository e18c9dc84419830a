"""A device: its typical qubit and gate, and each one's own values where a calibration gives them."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qectempo.circuits.support import (
    MICROSECONDS,
    InputError,
    Time,
    TimeUnit,
    as_time,
    check_choice,
    check_lifetime,
    check_number,
    parse_lifetime,
    parse_time,
    tidy,
    time_text,
)

from ._chip import Chip
from ._coherence import Coherence
from ._idle_table import IdleTable
from ._leakage import LEAKAGE_KEYS, PARTNERS, Leakage
from ._readout import FROM_THE_LAW, FROM_THE_TABLE, ReadoutTable, error_by_law

DECAY_TIMES = ("t1", "t2", "gaussian_time")
LIFETIMES = (*DECAY_TIMES, "leakage_time", "seepage_time")  # These may be infinite.
DURATIONS = ("one_qubit_time", "two_qubit_time", "readout_time", "reset_time")
TIMES = (*LIFETIMES, "cycle_time", *DURATIONS, "move_time")
ION_LAW = ("linear_dephasing_per_s", "quadratic_dephasing_hz", "quadratic_factor")
IDLE_PARAMETERS = (*DECAY_TIMES, *ION_LAW)
# A simulation uses these only where they are known.
OPTIONAL_ERRORS = ("final_readout_error", "cycle_bit_flip", "cycle_phase_flip", "ancilla_flip")
ERRORS = (
    "one_qubit_error",
    "two_qubit_error",
    "readout_error",
    *OPTIONAL_ERRORS,
    "reset_error",
    "idle_error",
    "gate_leakage",
    "removal_error",
)
_SURFACE_LAYERS = (4, 4)  # Of one-qubit gates and of two-qubit gates, in a round of the surface code.
BUDGET = ("budget_gates", "budget_idle")
DEVICE_PARAMETERS = (*TIMES, *ION_LAW, *ERRORS, *BUDGET, "leakage_removal")
SETTINGS = ("leaked_partner", "leakage_flags", "soft_readout")  # These are no numbers.
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
ASSUMED = "assumed"  # A source that starts with this marks a value that nobody measured.
_NEEDED = ("t1", "t2", "cycle_time", "one_qubit_error", "two_qubit_error", "readout_error")
_OTHER_DEPHASING = ("gaussian_time", "linear_dephasing_per_s", "quadratic_dephasing_hz")
_HOPELESS_ERROR = 0.1  # No code corrects errors that are this common, so such a value probably has the wrong unit.
_A_GUESS = 0.499  # No readout errs more often than a guess does.
_HOPELESS = "far past any threshold"
_AS_PAULI = "leakage is counted as depolarizing error, as was asked, so this is not the best model of the machine"
_ABOUT_LEAKAGE = re.compile(r"\bleak|\blost\b")
# A value for the whole device no longer holds once one of the values behind it is replaced.
_DEPENDS = {
    "budget_gates": ("one_qubit_error", "two_qubit_error"),
    "budget_idle": (*IDLE_PARAMETERS, "cycle_time", "idle_error"),
    "idle_error": (*IDLE_PARAMETERS, "cycle_time"),
}


def parse_value(key: str, value: object) -> Any:
    """A device's value from text or a number: a time with its unit, in microseconds, a plain number, or a setting."""
    check_choice("the device's parameter", key, (*DEVICE_PARAMETERS, *SETTINGS))
    word = str(value).strip().lower()
    if key == "leaked_partner":
        return check_choice(key, word, PARTNERS)
    if key in ("leakage_flags", "soft_readout"):
        return _TRUTH[check_choice(key, word, _TRUTH)]
    if key == "leakage_removal" and word == "never":
        return 0
    if key in LIFETIMES:
        return parse_lifetime(str(value), key)
    if key in TIMES:
        return parse_time(str(value), key)
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{key} is {value!r}; give a plain number like 0.003.") from None


def _parsed(values: Mapping[str, float | str]) -> dict[str, float]:
    return {key: parse_value(key, value) if isinstance(value, str) else value for key, value in values.items()}


@dataclass(frozen=True, kw_only=True)
class Device:
    """What is known of a device. A value that is not known is None.

    Times are kept in microseconds, and may be given as text like "68us".

    Attributes:
        name: What to call it in messages.
        qubits: How many qubits it has.
        t1: The relaxation time, or infinity.
        t2: The time of exponential dephasing, or infinity. It is capped at twice T1, with a warning.
        gaussian_time: Coherence also decays as exp(-(t / gaussian_time)²).
        linear_dephasing_per_s: The r of trapped ions, whose phase flips with probability r t + sin²(π f m t).
        quadratic_dephasing_hz: The f of that law.
        quadratic_factor: Its m. The default is 1.
        idle_table: Measured errors against the wait, in place of the laws of whatever it measures.
        cycle_time: One syndrome round with no wait.
        one_qubit_time: The duration of a one-qubit gate.
        two_qubit_time: The duration of a two-qubit gate.
        readout_time: The duration of a measurement.
        reset_time: The duration of a reset.
        move_time: That of the move before each layer of two-qubit gates, in which every qubit idles.
        one_qubit_error: The Pauli error of a one-qubit gate: the probability of Stim's DEPOLARIZE1.
        two_qubit_error: The same for a two-qubit gate and DEPOLARIZE2, without its `gate_leakage`.
        readout_error: The probability that a measurement reports the wrong result.
        final_readout_error: The same for the readout of the data at the end, where that differs from the ancillas'.
        cycle_bit_flip: The measured probability that a data qubit's 0 or 1 flips in a cycle, two-qubit gates aside.
            It takes the place of the idle law within the cycle.
        cycle_phase_flip: The same for + and -.
        ancilla_flip: The probability that an ancilla which is not reset flips between one readout and the next cycle.
        reset_error: The probability that a reset leaves the wrong state.
        idle_error: A data qubit's reported error from idling in one cycle. Only the error-budget mapping uses it.
        budget_gates: The gates' share of 1/Λ, if the device has a published error budget.
        budget_idle: The share of idling in that budget.
        gate_leakage: The probability that a qubit leaks, or is lost, at each of its two-qubit gates.
        leakage_time: The time in which a qubit that holds a state leaks, or infinity.
        seepage_time: The time in which a leaked qubit returns by itself, or infinity.
        leaked_partner: What a gate with a leaked qubit does to the other: "unharmed" (the default) or "scrambled".
        leakage_removal: Leaked qubits are replaced after every so many rounds. The default, 0, is never.
        removal_error: The probability that this depolarizes a qubit.
        leakage_flags: Whether readouts and removals say which qubits they found leaked.
        soft_readout: Whether each readout gives an analog value, which the decoder uses.
        readout_table: Measured readout errors against the time of the readout, for `with_readout`.
        job_shots: The most shots that its vendor takes in one job.
        sources: For each value, where it came from. One that starts with "assumed" was not measured.
        warnings: What was wrong with the input, and what was done about it.
        unit: The unit in which its description gave the cycle.
        chip: Each qubit's and coupler's own values. The values above are then their medians.
        notes: What else a reader should know of it: how it is approximated, or what its file had that is not used.
        gate_layers: The layers of one-qubit gates, and of two-qubit gates, in a cycle. `running` sets them.
        resets: Whether a cycle resets its ancillas. `running` sets that too.
    """

    name: str = "device"
    qubits: int | None = None
    t1: float | None = None
    t2: float | None = None
    gaussian_time: float | None = None
    linear_dephasing_per_s: float | None = None
    quadratic_dephasing_hz: float | None = None
    quadratic_factor: float | None = None
    idle_table: IdleTable | None = None
    cycle_time: float | None = None
    one_qubit_time: float | None = None
    two_qubit_time: float | None = None
    readout_time: float | None = None
    reset_time: float | None = None
    move_time: float | None = None
    one_qubit_error: float | None = None
    two_qubit_error: float | None = None
    readout_error: float | None = None
    final_readout_error: float | None = None
    cycle_bit_flip: float | None = None
    cycle_phase_flip: float | None = None
    ancilla_flip: float | None = None
    reset_error: float | None = None
    idle_error: float | None = None
    budget_gates: float | None = None
    budget_idle: float | None = None
    gate_leakage: float | None = None
    leakage_time: float | None = None
    seepage_time: float | None = None
    leaked_partner: str | None = None
    leakage_removal: int | None = None
    removal_error: float | None = None
    leakage_flags: bool | None = None
    soft_readout: bool | None = None
    readout_table: ReadoutTable | None = None
    job_shots: int | None = field(default=None, repr=False)
    sources: Mapping[str, str] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()
    unit: str = "us"
    chip: Chip | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    gate_layers: tuple[int, int] = field(default=_SURFACE_LAYERS, repr=False)
    resets: bool = field(default=True, repr=False)

    def __post_init__(self) -> None:
        for key, value in _parsed(self.values()).items():
            object.__setattr__(self, key, value)
            if key in LIFETIMES:
                check_lifetime(f"the device's {key}", value)
            else:
                check_number(f"the device's {key}", value, allow_zero=key != "cycle_time")
            if key in ERRORS and value >= 0.5:
                raise InputError(f"{key} is {value:g}, at or past its maximum of 0.5; give a probability, not percent.")
        checked = self.leakage
        if self.leakage_removal is not None:
            object.__setattr__(self, "leakage_removal", checked.leakage_removal)
        others = [warning for warning in self.warnings if _HOPELESS not in warning]
        object.__setattr__(self, "warnings", (*others, *self._hopeless_errors()))
        if self.t1 and self.t2 and 2 * self.t1 < self.t2 < math.inf:
            capped = f"T2 = {time_text(self.t2)} is above 2*T1, and is capped at {time_text(2 * self.t1)}"
            object.__setattr__(self, "warnings", (*self.warnings, capped))
            object.__setattr__(self, "t2", 2 * self.t1)
        if self.quadratic_factor is not None and self.quadratic_dephasing_hz is None:
            raise InputError("`quadratic_factor` has no frequency to multiply; give `quadratic_dephasing_hz`.")
        if self.cycle_time and self.cycle_time < self.busy_time * (1 - 1e-9):
            raise InputError(
                f"the cycle of {time_text(self.cycle_time)} is shorter than the {time_text(self.busy_time)} that the "
                f"gates and readout of {self.name} take; lengthen `cycle_time`."
            )

    def values(self) -> dict[str, float]:
        """Lists what is known.

        Returns:
            Each value that is not None, by name.
        """
        return {key: value for key in DEVICE_PARAMETERS if (value := getattr(self, key)) is not None}

    def settings(self) -> dict[str, str | bool]:
        """Lists what is known of it that is no number.

        Returns:
            Each such value that is not None, by name.
        """
        return {key: value for key in SETTINGS if (value := getattr(self, key)) is not None}

    @property
    def leakage(self) -> Leakage:
        """Its leakage, in microseconds. That is false if no qubit leaks."""
        return Leakage(**{key: value for key in LEAKAGE_KEYS if (value := getattr(self, key)) is not None})

    @property
    def readout_decay(self) -> float:
        """The share of readouts in which T1 flips the qubit, as the mean over 0 and 1. It is 0 if either is unknown."""
        return self.readout_time / (2 * self.t1) if self.readout_time and self.t1 else 0

    def with_leakage_as_pauli(self) -> "Device":
        """Counts its leakage as depolarizing error, for stock sinter and whatever else needs Pauli noise.

        A gate's leakage joins its two-qubit error. A leak while waiting depolarizes the qubit, which is back at once.

        Returns:
            A device without leakage. It is the same device if it has none.
        """
        if not (leakage := self.leakage):
            return self

        def with_leaks(key: str, value: float) -> float:
            if key == "two_qubit_error":
                return tidy(value + 2 * leakage.gate_leakage)
            if key in ("t1", "t2") and leakage.leakage_time < math.inf and value:
                return tidy(1 / (1 / value + 1 / leakage.leakage_time))
            return value

        if self.idle_table and leakage.leakage_time < math.inf:
            raise InputError("leakage while waiting cannot be added to an idle table; give `leakage_time` as inf.")
        known = self._needless() | self.values()
        if {"t1", "t2"} <= known.keys() and leakage.leakage_time < math.inf:
            known["t2"] = self.coherence().t2  # An infinite T2 stands for twice T1.
        changed = {key: with_leaks(key, value) for key, value in known.items() if with_leaks(key, value) != value}
        sources = {key: f"{self.sources.get(key, 'given')}; with the leakage added" for key in changed}
        chip = self.chip
        if chip:
            own = {key: {part: with_leaks(key, x) for part, x in each.items()} for key, each in chip.figures.items()}
            chip = dataclasses.replace(chip, figures=own)
        changes: dict[str, Any] = changed | dict.fromkeys(LEAKAGE_KEYS)
        notes = [note for note in self.notes if not _ABOUT_LEAKAGE.search(note)]
        return dataclasses.replace(
            self, **changes, chip=chip, sources={**self.sources, **sources}, notes=(_AS_PAULI, *notes)
        )

    @property
    def gate_time(self) -> float:
        """The part of a cycle that its layers of gates take, as far as that is known."""
        return self._time_of(self.gate_layers)

    def _time_of(self, gate_layers: tuple[int, int]) -> float:
        one_qubit, two_qubit = gate_layers
        return one_qubit * (self.one_qubit_time or 0) + two_qubit * ((self.two_qubit_time or 0) + (self.move_time or 0))

    @property
    def busy_time(self) -> float:
        """The same, with readout and reset."""
        return tidy(self.gate_time + (self.readout_time or 0) + (self.reset_time or 0) * self.resets)

    def _cycle(self) -> float | None:
        needed = {*DURATIONS} if self.resets else {*DURATIONS} - {"reset_time"}
        return self.cycle_time or (self.busy_time if needed <= self.values().keys() else None)

    def running(self, gate_layers: tuple[int, int], *, reset: bool) -> "Device":
        """Gives it another kind of cycle than the surface code's.

        A cycle time that was stated is that of the surface code. It grows by the time of any further layers of gates,
        and a code with fewer layers keeps it.

        Args:
            gate_layers: The layers of one-qubit gates, and of two-qubit gates.
            reset: Whether the ancillas are reset.

        Returns:
            A new device.
        """
        cycle = self.cycle_time
        if cycle and (more := self._time_of_further(gate_layers) - self._time_of_further(self.gate_layers)):
            cycle = tidy(cycle + more)
        return dataclasses.replace(self, gate_layers=gate_layers, resets=reset, cycle_time=cycle)

    def _time_of_further(self, gate_layers: tuple[int, int]) -> float:
        return max(0, self._time_of(gate_layers) - self._time_of(_SURFACE_LAYERS))

    def replace(self, **values: Any) -> "Device":
        """Gives some values anew. Each then holds for every qubit, and a published budget that it outdates is dropped.

        Args:
            **values: The new values, under the names of the attributes.

        Returns:
            A new device.
        """
        for key in values:
            check_choice("the device's parameter", key, (*DEVICE_PARAMETERS, *SETTINGS))
        values = _parsed(values)
        stale = dict.fromkeys(
            key
            for key, inputs in _DEPENDS.items()
            if any(self._is_changed(k, values[k]) for k in values if k in inputs)
        )
        if "readout_time" in self._assumed() and values.keys() & {"cycle_time", "move_time", *DURATIONS}:
            stale["readout_time"] = None
        sources = {**self.sources, **dict.fromkeys(values, "given")}
        changes: dict[str, Any] = {**stale, **values, "sources": sources}
        return dataclasses.replace(self, **changes, chip=self.chip and self.chip.without(values))

    def _is_changed(self, key: str, value: float) -> bool:
        """A first value of T1, T2 or the cycle only completes a description, but one of another law adds noise."""
        old = getattr(self, key)
        return key in _OTHER_DEPHASING if old is None else old != value

    def with_idle_table(self, table: IdleTable) -> "Device":
        """Gives it measured idle errors. A published idle budget is dropped.

        Args:
            table: The errors, with waits in microseconds.

        Returns:
            A new device.
        """
        return dataclasses.replace(self, idle_table=table, idle_error=None, budget_idle=None)

    def with_readout(self, time: Time) -> "Device":
        """Reads its ancillas out for another time, which changes their error and the cycle.

        The error follows its `readout_table`, or else erfc(√(t / τ)) / 2 + t / (4 T1), where each qubit has the τ that
        gives its own error at the present time. The data's final readout keeps its error.

        Args:
            time: In microseconds, or as text like "400ns".

        Returns:
            A new device.
        """
        time = check_number("readout", as_time(time, "readout", TimeUnit()))
        known_time, known_error, table = self.readout_time, self.readout_error, self.readout_table
        if not known_time or known_error is None:
            raise InputError(f"{self.name} does not say how long and how good its readout is; give `readout_time`.")
        if time == known_time and table is None:
            return self
        if self.cycle_bit_flip is not None or self.cycle_phase_flip is not None:
            raise InputError(f"the flips in a cycle of {self.name} were measured with one readout; learn them anew.")
        if table:
            error = table.error_at(time)
        else:
            error = error_by_law(time, known_time=known_time, known_error=known_error, t1=self.t1 or math.inf)
        changes = {"readout_time": time, "readout_error": error}
        if self.final_readout_error is None:
            changes["final_readout_error"] = known_error
        if self.cycle_time:
            changes["cycle_time"] = tidy(self.cycle_time + time - known_time)
        changed = self.replace(**changes)
        chip = changed.chip
        if chip and self.chip and not table:
            known = self.chip.figures.get("readout_error", {})
            own = {qubit: self._own_readout_error(qubit, time, error / known_error) for qubit in known}
            final = {"final_readout_error": known} if self.final_readout_error is None else {}
            chip = dataclasses.replace(chip, figures={**chip.figures, "readout_error": own, **final})
        sources = {**changed.sources, "readout_error": FROM_THE_TABLE if table else FROM_THE_LAW}
        return dataclasses.replace(changed, sources=sources, chip=chip, unit=self.unit.replace("cycles", "us"))

    def _own_readout_error(self, qubit: tuple[str, ...], time: float, typical_growth: float) -> float:
        """A qubit whose T1 alone would give more than its error follows the typical qubit."""
        known_error, t1 = self.own("readout_error", *qubit) or 0, self.own("t1", *qubit) or math.inf
        try:
            error = error_by_law(time, known_time=self.readout_time or 0, known_error=min(known_error, _A_GUESS), t1=t1)
        except InputError:
            error = known_error * typical_growth
        return min(error, _A_GUESS)

    def _hopeless_errors(self) -> list[str]:
        warnings = []
        for key in ERRORS:
            if (error := getattr(self, key) or 0) >= _HOPELESS_ERROR:
                is_derived = self.sources.get(key) in (FROM_THE_TABLE, FROM_THE_LAW)
                remedy = "try another readout time" if is_derived else "if it is in percent, say so in the file"
                warnings.append(f"{key} is {error:.3g}, {_HOPELESS}; {remedy}")
        return warnings

    def _needless(self) -> dict[str, float]:
        """T1 or T2 as infinite, where another law describes that decay and so it need not be given."""
        table, needless = self.idle_table, {}
        if table and table.bit_flips:
            needless["t1"] = math.inf
        if (table and table.phase_flips) or self.values().keys() & set(_OTHER_DEPHASING):
            needless["t2"] = math.inf
        return needless

    def own(self, key: str, *qubits: str) -> float | None:
        """Looks up a value of one qubit or coupler.

        Args:
            key: The value's name.
            *qubits: The name of the qubit, or those of the coupler's two.

        Returns:
            Its own value, or the typical one where it has none.
        """
        values = self.chip.figures.get(key, {}) if self.chip else {}
        return values.get(tuple(sorted(qubits)), getattr(self, key))

    def coherence(self, qubit: str | None = None) -> Coherence:
        """Gives the decay of an idle qubit, and refuses if T1 or T2 is missing.

        Args:
            qubit: The name of one of the chip's qubits. The default is the typical qubit.

        Returns:
            Its decay, in microseconds.
        """
        self._require(("t1", "t2"))
        t1, t2 = ((self.own(key, qubit) if qubit else getattr(self, key)) or math.inf for key in ("t1", "t2"))
        factor = 1 if self.quadratic_factor is None else self.quadratic_factor
        return Coherence(
            t1,
            min(t2, 2 * t1),
            gaussian_time=self.gaussian_time or math.inf,
            linear_rate=(self.linear_dephasing_per_s or 0) / MICROSECONDS["s"],
            frequency=(self.quadratic_dephasing_hz or 0) * factor / MICROSECONDS["s"],
            table=self.idle_table,
        )

    def _assumed(self) -> list[str]:
        return [key for key in (*self.values(), *self.settings()) if self.sources.get(key, "").startswith(ASSUMED)]

    def lacking(self) -> list[str]:
        """Lists the values that a simulation still needs.

        Returns:
            Their names.
        """
        known = self._needless() | self.values() | {"cycle_time": self._cycle()}
        return [key for key in _NEEDED if known.get(key) is None]

    def missing(self) -> list[str]:
        """Lists what a simulation still needs.

        Returns:
            For each such value, the command-line option that gives it.
        """
        return [f"--{key.replace('_', '-')}" if key in TIMES else f"--set {key}=X" for key in self.lacking()]

    def defaults(self) -> list[str]:
        """Lists the values that are not known, and that a simulation fills in.

        Returns:
            A note on each.
        """
        notes = []
        if self.t2 is None and self.values().keys() & set(_OTHER_DEPHASING):
            notes.append("t2: assumed infinite, since another law of dephasing is given; give it with `t2`")
        if self.reset_error is None:
            notes.append("reset_error: assumed equal to the readout error; give it with `reset_error`")
        if self.leakage and self.leaked_partner is None:
            notes.append("leaked_partner: assumed unharmed, as an atom's is; give it with `leaked_partner`")
        if self.leakage and self.leakage_removal and self.removal_error is None:
            notes.append("removal_error: assumed 0, so removing leakage is free; give it with `removal_error`")
        if unknown := [key for key in ("one_qubit_time", "two_qubit_time") if getattr(self, key) is None]:
            notes.append(f"{' and '.join(unknown)}: assumed 0, so the data idle for that part of the cycle too")
        return notes

    def assumptions(self) -> list[str]:
        """Lists every value that a simulation uses though nobody measured it.

        Returns:
            A note on each.
        """
        return [f"{key}: {self.sources[key]}" for key in self._assumed()] + self.defaults()

    def _require(self, keys: tuple[str, ...]) -> None:
        if lacking := [key for key in self.lacking() if key in keys]:
            remedy = " and ".join(f"`{key}`" for key in lacking)
            if "cycle_time" in lacking and self.busy_time:
                remedy += f" (its gates and readout alone take {self.busy_time:.4g}us)"
            raise InputError(f"{self.name} lacks values that cannot be guessed; give {remedy}.")

    def complete(self) -> dict[str, float]:
        """Fills in the `defaults`, and refuses if any value is `missing`.

        Returns:
            The values that a simulation uses, by name.
        """
        self._require(_NEEDED)
        known = self._needless() | self.values() | {"cycle_time": self._cycle() or 0}
        defaults = {"reset_error": known["readout_error"], "one_qubit_time": 0.0, "two_qubit_time": 0.0}
        defaults |= {key: known[key] for key in (*OPTIONAL_ERRORS, "move_time") if key in known}
        return {key: known[key] for key in _NEEDED} | {key: known.get(key, x) for key, x in defaults.items()}
