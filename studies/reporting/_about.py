"""What was asked of a study, what it assumed, and how to run it again."""

import dataclasses
import math
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from qectempo.analysis import Estimate
from qectempo.analysis.plots import device_name, unit_symbol
from qectempo.circuits import CircuitNoise, Device, DeviceNoise, Leakage, UserCircuit
from qectempo.circuits.devices import LEAKAGE_KEYS, PRESETS, figure_rows, with_names
from qectempo.circuits.support import MICROSECONDS, TimeUnit, natural_unit, warn
from qectempo.sinter_tasks import Sampling

from ._page import element, figures_html, list_html, table_html, write_page
from ._recipe import Table
from ._sharing import shared_command, shared_path

_PACKAGES = ("qectempo", "stim", "sinter", "pymatching", "numpy", "scipy", "numba")
_GROUPED_INPUTS = ("scenario", "problem", "sampling")  # The table of inputs lists their fields.
_LONGEST_REPR = 600
_ALWAYS = (
    "A rate is -ln(1 - 2 p_L) / (2 T), for a run of length T that fails with probability p_L",
    "Brackets and error bars are 95% confidence intervals. They hold the sampling noise, and not that of the inputs",
)
_PAULI_ONLY = "All noise is Pauli noise. Decay is twirled, and leakage and loss are not simulated"
_WITH_LEAKAGE = (
    "Decay is twirled. A leaked qubit has no two-qubit gates and reads as 1, until it is reset or replaced; "
    "it does not pass its leakage on, and a removal takes no time"
)
_PHENOMENOLOGICAL = (
    "There are no gates. In each round a data qubit is faulted with probability 1 - (1 - p) exp(-p λ Δt), and each "
    "measurement flips with probability b_read p"
)
_CIRCUIT_LEVEL = "The data qubits wait, and so do ancillas that are not reset. The interval is the cycle plus the wait"
_CAPTIONS = {
    "rate": "The logical error rate against the interval.",
    "probability": "The same, as the probability that a run fails.",
    "gain": "The gain against the distance.",
    "optimum": "How the best interval shortens with the distance.",
    "budget": "Which noise is to blame for a failure, at the best interval.",
    "ladder": "The rate as one lever after another is set free.",
    "chip": "The code on the chip.",
    "policies": "Each policy's level, beside the fixed intervals.",
    "trigger": "The gain of llr against its threshold.",
}


def _source(value: Any) -> str:
    """A value as Python text, or its kind in angle brackets where that would be too long."""
    if isinstance(value, os.PathLike | str):
        return repr(shared_path(value))
    if isinstance(value, Device) and value == PRESETS.get(value.name):
        return repr(value.name)
    if isinstance(value, Device) and not (value.chip or value.idle_table or value.readout_table):
        return f"Device({_arguments({'name': value.name} | value.values() | value.settings())})"
    if isinstance(value, DeviceNoise) and type(value) is DeviceNoise:
        return f"DeviceNoise({_source(value.device)}, {value.unit.name!r})"
    if isinstance(value, float) and value == math.inf:
        return 'float("inf")'
    if dataclasses.is_dataclass(value) and not isinstance(value, Device | UserCircuit | type):
        fields = {x.name: getattr(value, x.name) for x in dataclasses.fields(value) if x.init}
        return f"{type(value).__name__}({_arguments(fields)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_source, value))}]"
    text = repr(value)
    is_plain = len(text) <= _LONGEST_REPR and "\n" not in text and not text.startswith("<")
    return text if is_plain and not isinstance(value, Device) else f"<your {type(value).__name__}>"


def _arguments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_source(value)}" for name, value in values.items() if value is not None)


def sentence(note: str) -> str:
    """A note as a sentence of its own. A name at its start keeps its case."""
    text = with_names(note).replace("`", "").rstrip(".") + "."
    first_word = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first_word.isalpha() and first_word != "d" else text


@dataclass(frozen=True, kw_only=True)
class About:
    """The setting of a study.

    Attributes:
        function: The name of the function that was called.
        arguments: What it was given.
        noise: Its circuit-level noise or a user's circuit. None for phenomenological noise.
        device: The device that gave the noise or the times, if there is one.
        title: In place of the plots' own titles.
        is_own_experiment: Whether the circuits come from a function of the user's.
    """

    function: str
    arguments: Mapping[str, Any]
    noise: CircuitNoise | UserCircuit | None = None
    device: Device | None = None
    title: str | None = None
    is_own_experiment: bool = False

    @property
    def hardware(self) -> Device | None:
        """The device behind the noise or the times, if there is one."""
        return self.noise.device if isinstance(self.noise, DeviceNoise) else self.device

    @property
    def name(self) -> str:
        """What to call the hardware, or nothing."""
        device = self.hardware if isinstance(self.noise, DeviceNoise) else None
        if device is None:
            return ""
        preset = PRESETS.get(device.name, device)
        is_changed = (device.values(), device.settings()) != (preset.values(), preset.settings())
        return f"{device_name(device.name)} with given values" if is_changed else device_name(device.name)

    @property
    def _leakage(self) -> Leakage:
        return self.noise.leakage if self.noise else Leakage()

    @property
    def _decoder(self) -> str:
        return (self.arguments.get("sampling") or Sampling()).decoder

    @property
    def _time_unit(self) -> TimeUnit | None:
        if self.noise is None:
            return None
        return self.noise.time_unit if isinstance(self.noise, CircuitNoise) else self.noise.unit

    @property
    def unit(self) -> str:
        """The unit of its times as it is printed, or nothing."""
        return unit_symbol(self._time_unit.name) if self._time_unit else ""

    def time_text(self, time: Estimate | float | None) -> str:
        """One of its times, in the unit that a person would use."""
        name, unit = self.unit or "time units", self._time_unit
        if time and unit and unit.name in MICROSECONDS:
            name, length = natural_unit(float(time) * unit.microseconds)
            time = time * (unit.microseconds / length)
        text = f"{time:.4g}" if isinstance(time, int | float) else str(time)
        return f"{text} {name.removesuffix('s') if text == '1' and name[-2:] in ('es', 'ts') else name}"

    @property
    def rate_scale(self) -> tuple[float, str]:
        """The factor that turns one of its rates into the unit that a person would use, and that unit in words."""
        unit = self._time_unit
        if unit and unit.name in MICROSECONDS:
            return MICROSECONDS["s"] / unit.microseconds, "a second"
        return 1, "a cycle" if unit else "per unit time"

    def rate_text(self, rate: Estimate | float | None, *, with_unit: bool = True) -> str:
        """One of its rates, a second where its times have a physical unit."""
        scale, per = self.rate_scale
        rate = None if rate is None else rate * scale
        text = f"{rate:.3g}" if isinstance(rate, int | float) else str(rate)
        return f"{text} errors {per}" if with_unit else text

    @property
    def caveat(self) -> str:
        """What matters most to distrust in a rate under its noise, in a sentence."""
        device, leakage = self.hardware, self._leakage
        if self.is_own_experiment or isinstance(self.noise, UserCircuit):
            return f"This holds for the noise in your circuits and the decoder {self._decoder}."
        if device and device.name in PRESETS and device.notes:
            return sentence(device.notes[0])
        if leakage:
            return f"This rests on the stated leakage, and on its leaving a gate's partner {leakage.leaked_partner}."
        if device:
            return "This is for the device's stated values and Pauli noise; `qectempo learn` measures a machine's own."
        return "This is for a model of Pauli noise; give a device's own values to be advised on a machine."

    def warn_of_device(self) -> None:
        """Warns of what was mended in reading the device."""
        device = self.hardware
        for remark in device.warnings if device else ():
            warn(f"{with_names(remark)}.")

    def _inputs(self) -> Iterator[Table]:
        given: dict[str, Any] = {}
        for name, value in self.arguments.items():
            if name in _GROUPED_INPUTS and dataclasses.is_dataclass(value):
                given |= {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            else:
                given[name] = value
        rows = [
            (name, shared_path(x) if isinstance(x, str) else _source(x)) for name, x in given.items() if x is not None
        ]
        yield Table("", ["input", "value"], rows)
        if self.noise is not None:
            terms = self.noise.terms() if isinstance(self.noise, CircuitNoise) else self.noise.coherence.terms()
            if not isinstance(self.noise, DeviceNoise):
                terms |= vars(self._leakage) if self._leakage else {}
                listed = list((terms | {"cycle": self.noise.cycle_time}).items())
                yield Table(f"The noise, with times in {self.unit or 'its own unit'}", ["term", "value"], listed)
        if device := self.hardware:
            yield Table(
                f"The values of {device_name(device.name)}", ["parameter", "value", "source"], figure_rows(device)
            )

    def _assumptions(self, advice: str) -> list[str]:
        """But for one that the advice has stated already."""
        model = _PHENOMENOLOGICAL if self.noise is None else _CIRCUIT_LEVEL
        if self.is_own_experiment:
            model = "The circuits are your own"
        decoder = f"The decoder is {self._decoder}, and the best interval depends on the decoder"
        kinds = _WITH_LEAKAGE if self._leakage else _PAULI_ONLY
        device, own = self.hardware, []
        if device:
            assumed = device.defaults()  # The table of its values marks those that are assumed.
            if not isinstance(self.noise, DeviceNoise):  # Only its idling is used.
                assumed = [note for note in assumed if note.startswith(("t1", "t2", "cycle_time", *LEAKAGE_KEYS))]
            own = [*device.warnings, *assumed, *device.notes]
        sentences = (sentence(note) for note in (model, decoder, kinds, *_ALWAYS, *own))
        return [each for each in sentences if each not in advice]

    def _repeat(self) -> str:
        imports = "".join(f"from qectempo.{name} import *\n" for name in ("circuits", "sinter_tasks", "studies"))
        return shared_command() or f"{imports}\n{self.function}({_arguments(self.arguments)})"

    def write_report(
        self,
        directory: str | os.PathLike[str],
        *,
        heading: str,
        advice: str,
        notes: Sequence[str],
        tables: Sequence[Table],
        explanation: str,
        plots: Sequence[Path],
        budget: Sequence[Table],
    ) -> Path:
        """Writes report.html, which needs no other file."""
        versions = [f"{name} {metadata.version(name)}" for name in _PACKAGES]
        parts = [
            element("h1", self.title or heading),
            element("p", advice, "advice"),
            *(element("p", sentence(note), "note") for note in notes),
            *map(table_html, tables),
            element("p", explanation, "small"),
            figures_html((path, _CAPTIONS[path.stem.partition("-")[0]]) for path in plots),
            *([element("h2", "Error budget"), *map(table_html, budget)] if budget else []),
            element("h2", "Inputs"),
            *(table_html(table, "prose") for table in self._inputs()),
            element("h2", "Assumptions"),
            list_html(self._assumptions(advice)),
            element("h2", "To repeat it"),
            element("pre", self._repeat()),
            element("p", "In the same folder this resumes from the stats there. New shots are drawn afresh.", "small"),
            element("p", f"{', '.join(versions)}; Python {platform.python_version()} on {platform.system()}.", "small"),
        ]
        return write_page(Path(directory, "report.html"), self.title or heading, parts)


def share_table(caption: str, shares: Mapping[str, Mapping[str, float]]) -> list[Table]:
    """For each label, the share of the detection events from each source. There is none if there are no labels."""
    sources = list(next(iter(shares.values()), ()))
    rows = [[label, *(f"{each[source]:.0%}" for source in sources)] for label, each in shares.items()]
    return [Table(caption, ["memory", *sources], rows)] if rows else []
