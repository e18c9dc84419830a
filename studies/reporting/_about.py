"""What was asked of a study, what it assumed, and how to run it again."""

import dataclasses
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from qectempo.analysis.plots import device_name, unit_symbol
from qectempo.circuits import CircuitNoise, Device, DeviceNoise, UserCircuit
from qectempo.circuits.devices import PRESETS, TIMES
from qectempo.circuits.support import COMMAND_LINE

from ._page import element, figures_html, list_html, table_html, write_page
from ._recipe import Table

_PACKAGES = ("qectempo", "stim", "sinter", "pymatching", "numpy", "scipy", "numba")
_NOT_INPUTS = ("custom_decoders", "processes", "scheduler", "progress")  # They change no answer, or have no text.
_LONGEST_REPR = 600
_ALWAYS = (
    "All noise is Pauli noise. Decay is twirled, and leakage and loss are not simulated",
    "A rate is -ln(1 - 2 p_L) / (2 T), for a run of length T that fails with probability p_L",
    "Brackets and error bars are 95% confidence intervals. They hold the sampling noise, and no doubt about the inputs",
)
_PHENOMENOLOGICAL = (
    "There are no gates. In each round a data qubit is faulted with probability 1 - (1 - p) exp(-p λ Δt), and each "
    "measurement flips with probability b_read p"
)
_CIRCUIT_LEVEL = "Only the data qubits wait. The interval is the cycle plus the wait"
_CAPTIONS = {
    "rate": "The logical error rate against the interval.",
    "probability": "The same, as the probability that a run fails.",
    "gain": "The gain against the distance.",
    "optimum": "How the best interval shortens with the distance.",
    "budget": "Which noise is to blame for a failure, at the best interval.",
    "policies": "Each policy's level, beside the fixed intervals.",
    "trigger": "The gain of llr against its threshold.",
}


def _source(value: Any) -> str:
    """A value as Python text, or its kind in angle brackets where that would be too long."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Device) and value == PRESETS.get(value.name):
        return repr(value.name)
    if isinstance(value, Device) and not (value.chip or value.idle_table):
        return f"Device({_arguments({'name': value.name} | value.values())})"
    if isinstance(value, DeviceNoise) and type(value) is DeviceNoise:
        return f"DeviceNoise({_source(value.device)}, {value.unit.name!r})"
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


def _sentence(note: str) -> str:
    return note.replace("`", "").rstrip(".") + "."


@dataclass(frozen=True, kw_only=True)
class About:
    """The setting of a study.

    Attributes:
        function: The name of the function that was called.
        arguments: What it was given.
        noise: Its circuit-level noise or a user's circuit. None for phenomenological noise.
        device: The device that gave the noise or the times, if there is one.
        title: In place of the plots' own titles.
    """

    function: str
    arguments: Mapping[str, Any]
    noise: CircuitNoise | UserCircuit | None = None
    device: Device | None = None
    title: str | None = None

    @property
    def _device(self) -> Device | None:
        return self.noise.device if isinstance(self.noise, DeviceNoise) else self.device

    @property
    def name(self) -> str:
        """What to call the hardware, or nothing."""
        device = self._device if isinstance(self.noise, DeviceNoise) else None
        if device is None:
            return ""
        is_changed = device.name in PRESETS and device.values() != PRESETS[device.name].values()
        return device_name(device.name) + " with given figures" * is_changed

    @property
    def unit(self) -> str:
        """The unit of its times as it is printed, or nothing."""
        unit = self.noise.time_unit if isinstance(self.noise, CircuitNoise) else self.noise and self.noise.unit
        return unit_symbol(unit.name) if unit else ""

    def _inputs(self) -> Iterator[Table]:
        given = {name: x for name, x in self.arguments.items() if x is not None and name not in _NOT_INPUTS}
        if dataclasses.is_dataclass(scenario := given.pop("scenario", None)):
            given = {x.name: getattr(scenario, x.name) for x in dataclasses.fields(scenario)} | given
        rows = [(name, x if isinstance(x, str) else _source(x)) for name, x in given.items() if x is not None]
        yield Table("", ["input", "value"], rows)
        if self.noise is not None:
            terms = self.noise.terms() if isinstance(self.noise, CircuitNoise) else self.noise.coherence.terms()
            if not isinstance(self.noise, DeviceNoise):
                listed = list((terms | {"cycle": self.noise.cycle_time}).items())
                yield Table(f"The noise, with times in {self.unit or 'its own unit'}", ["term", "value"], listed)
        if device := self._device:
            figures = device.values().items()
            sourced = [(key, f"{x:g}{' µs' * (key in TIMES)}", device.sources.get(key)) for key, x in figures]
            yield Table(f"The figures of {device_name(device.name)}", ["figure", "value", "source"], sourced)

    def _assumptions(self) -> list[str]:
        model = _PHENOMENOLOGICAL if self.noise is None else _CIRCUIT_LEVEL
        if self.function == "optimize_experiment":
            model = "The circuits are your own"
        decoder = f"The decoder is {self.arguments.get('decoder')}, and the best interval depends on the decoder"
        device, own = self._device, []
        if device:
            assumed = device.assumptions()
            if not isinstance(self.noise, DeviceNoise):  # Only its idling is used.
                assumed = [note for note in assumed if note.startswith(("t1", "t2", "cycle_time"))]
            own = [*device.warnings, *assumed, *device.notes]
        return [_sentence(note) for note in (model, decoder, *_ALWAYS, *own)]

    def _repeat(self) -> str:
        given = {name: x for name, x in self.arguments.items() if name not in _NOT_INPUTS}
        imports = "from qectempo.circuits import *\nfrom qectempo.studies import *\n\n"
        return COMMAND_LINE.get() or f"{imports}{self.function}({_arguments(given)})"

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
            *(element("p", _sentence(note), "note") for note in notes),
            *map(table_html, tables),
            element("p", explanation, "small"),
            figures_html((path, _CAPTIONS[path.stem.partition("-")[0]]) for path in plots),
            *([element("h2", "Error budget"), *map(table_html, budget)] if budget else []),
            element("h2", "Inputs"),
            *(table_html(table, "prose") for table in self._inputs()),
            element("h2", "Assumptions"),
            list_html(self._assumptions()),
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
