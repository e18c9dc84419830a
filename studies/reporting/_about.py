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

from qectempo.analysis.plots import device_name
from qectempo.analysis.showing import Block, Figure, Table, Text, html_of
from qectempo.circuits import CircuitNoise, Device, DeviceNoise, Leakage, Noise, UserCircuit
from qectempo.circuits.devices import LEAKAGE_KEYS, PRESETS, parameter_rows, with_names
from qectempo.circuits.support import Options, unit_symbol, write_text

from ._folder import CALL, Call
from ._sharing import shared_command, shared_path

_PACKAGES = ("qectempo", "stim", "sinter", "pymatching", "scalerqec", "numpy", "scipy", "numba")
_OF_THE_WORKERS = ("custom_decoders", "processes", "scheduler", "progress")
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
    "map": "At each point's best interval. A border lies between two points, and says what their intervals show.",
    "ladder": "The rate as one lever after another is set free.",
    "codes": "The failures of each code that fits, against its qubits.",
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


def write_page(directory: str | os.PathLike[str], heading: str, blocks: Sequence[Block]) -> Path:
    """Writes report.html, which needs no other file. The advice comes first."""
    advice = " ".join(block.text for block in blocks if isinstance(block, Text) and block.kind == "advice")
    page: list[Block] = [Text(advice, "advice")] if advice else []
    for block in blocks:
        if isinstance(block, Text) and block.kind == "note":
            page.append(Text(sentence(block.text), "note"))
        elif not (isinstance(block, Text) and block.kind == "advice"):
            page.append(block)
    write_text(path := Path(directory, "report.html"), html_of(page, title=heading))
    return path


@dataclass(frozen=True, kw_only=True)
class About:
    """The setting of a study.

    Attributes:
        noise: Its noise model, or a user's circuit. None where the circuits come from a function of the user's.
        device: The device that gave a user's circuit its times, if one did.
        title: In place of the titles of the report and the plots.
        call: The function that was called, and what it was given.
    """

    noise: Noise | UserCircuit | None
    device: Device | None = None
    title: str | None = None
    call: Call = dataclasses.field(default_factory=CALL.get)

    @property
    def has_gates(self) -> bool:
        """Whether its noise is known to be at circuit level."""
        return isinstance(self.noise, CircuitNoise | UserCircuit)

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
        return str(self.call.arguments["sampling"].decoder)

    @property
    def caveat(self) -> str:
        """What matters most to distrust in a rate under its noise, in a sentence."""
        device, leakage = self.hardware, self._leakage
        if self.noise is None or isinstance(self.noise, UserCircuit):
            return f"This holds for the noise in your circuits and the decoder {self._decoder}."
        if device and device.name in PRESETS and device.notes:
            return sentence(device.notes[0])
        if leakage:
            return f"This rests on the stated leakage, and on its leaving a gate's partner {leakage.leaked_partner}."
        if device:
            return "This is for the device's stated values and Pauli noise; `qectempo learn` measures a machine's own."
        return "This is for a model of Pauli noise; give a device's own values to be advised on a machine."

    @property
    def _given(self) -> dict[str, Any]:
        """The arguments one by one, without those of the workers, which change no answer."""
        given: dict[str, Any] = {}
        for name, value in self.call.arguments.items():
            given |= value.given() if isinstance(value, Options) else {name: value}
        return {name: value for name, value in given.items() if name not in _OF_THE_WORKERS}

    def _inputs(self) -> Iterator[Table]:
        given = self._given
        rows = [
            (name, shared_path(x) if isinstance(x, str) else _source(x)) for name, x in given.items() if x is not None
        ]
        yield Table("", ["input", "value"], rows)
        if (noise := self.noise) and self.has_gates and not isinstance(noise, DeviceNoise):
            terms = noise.coherence.terms() if isinstance(noise, UserCircuit) else noise.terms()
            terms |= (vars(noise.leakage) if noise.leakage else {}) | {"cycle": noise.cycle_time}
            unit = unit_symbol(noise.time_unit.name) if noise.time_unit else "its own unit"
            yield Table(f"The noise, with times in {unit}", ["term", "value"], list(terms.items()))
        if device := self.hardware:
            yield Table(
                f"The values of {device_name(device.name)}", ["parameter", "value", "source"], parameter_rows(device)
            )

    def _assumptions(self, advice: str) -> list[str]:
        """But for one that the advice has stated already."""
        model = _CIRCUIT_LEVEL if self.has_gates else _PHENOMENOLOGICAL
        if self.noise is None:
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
        return shared_command() or f"{imports}\n{self.call.function}({_arguments(self._given)})"

    def write_report(
        self,
        directory: str | os.PathLike[str],
        question: str,
        blocks: Sequence[Block],
        plots: Sequence[Path],
        budget: Sequence[Table] = (),
    ) -> Path:
        """Writes report.html: what a result shows, its plots, and then all that is needed to judge and repeat it."""
        versions = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
        advice = " ".join(block.text for block in blocks if isinstance(block, Text))
        page: list[Block] = [
            *blocks,
            *(Figure(path, _CAPTIONS[path.stem.partition("-")[0]]) for path in plots),
            *([Text("Error budget", "h2")] if budget else []),
            *budget,
            Text("Inputs", "h2"),
            *self._inputs(),
            Text("Assumptions", "h2"),
            *(Text(each, "item") for each in self._assumptions(advice)),
            Text("To repeat it", "h2"),
            Text(self._repeat(), "code"),
            Text("In the same folder this resumes from the stats there. New shots are drawn afresh.", "small"),
            Text(f"{versions}; Python {platform.python_version()} on {platform.system()}.", "small"),
        ]
        return write_page(directory, self.title or f"{self.name or 'A memory'}: {question}", page)


def share_table(caption: str, shares: Mapping[str, Mapping[str, float]]) -> list[Table]:
    """For each label, the share of the detection events from each source. There is none if there are no labels."""
    sources = list(next(iter(shares.values()), ()))
    rows = [[label, *(f"{each[source]:.0%}" for source in sources)] for label, each in shares.items()]
    return [Table(caption, ["memory", *sources], rows)] if rows else []
