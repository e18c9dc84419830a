"""From the device, circuit and time options to a noise model and the unit that its times are in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, overload

from typer import Option

from qectempo import circuits
from qectempo.circuits import InputError, TimeUnit, UserCircuit, parse_time, read_circuit
from qectempo.circuits.devices import parse_value
from qectempo.circuits.support import MICROSECONDS, split_time, warn

from ._common import given, pairs, refuse

DeviceName = Annotated[
    str | None, Option("--device", help="willow, or a TOML, IBM CSV or Cirq JSON file.", metavar="willow|FILE")
]
CircuitFiles = Annotated[
    list[Path] | None, Option("--circuit", help="Your own noisy memory: one file for each basis.", metavar="FILE...")
]
T1 = Annotated[str | None, Option("--t1", help="The relaxation time, like 68us.", metavar="TIME")]
T2 = Annotated[str | None, Option("--t2", help="The dephasing time, like 89us.", metavar="TIME")]
CycleTime = Annotated[str | None, Option(help="One round with no wait, like 1.1us.", metavar="TIME")]
Figures = Annotated[
    list[str] | None, Option("--set", help="Other figures of the device, as reset_error=0.002.", metavar="NAME=X...")
]


@dataclass(frozen=True)
class Clock:
    """Reads the times of one command. With no unit, they are the paper's bare numbers."""

    unit: TimeUnit | None = None
    cycle_us: float = 1

    @classmethod
    def choose(cls, texts: Sequence[str | None], *, default: str, cycle_us: float) -> "Clock":
        """The clock whose unit is that of the first time which has one."""
        units = (split_time(text)[1] for text in texts if text is not None)
        return cls(TimeUnit.named(next(filter(None, units), default), cycle_time=cycle_us), cycle_us)

    @property
    def name(self) -> str:
        """The unit's name, or nothing."""
        return self.unit.name if self.unit else ""

    @overload
    def read(self, text: str, option: str) -> float: ...
    @overload
    def read(self, text: str | None, option: str) -> float | None: ...
    def read(self, text: str | None, option: str) -> float | None:
        """A time in this clock's unit."""
        if text is None:
            return None
        value, unit = split_time(text, option)
        if self.unit is None and unit:
            raise InputError(f"{option} is {text}, but this noise model has no units; give a number, or a --device.")
        if self.unit is None or (unit in ("", "cycles") and self.name == "cycles"):
            return value
        return self.unit.count(value * self.cycle_us if unit == "cycles" else parse_time(text, option))

    def read_all(self, texts: Sequence[str] | None, option: str) -> list[float] | None:
        """Several times."""
        return [self.read(text, option) for text in texts] if texts else None

    def in_other_units(self, row: dict[str, Any]) -> dict[str, Any]:
        """A result with its wait, and its best interval in microseconds and in cycles."""
        if self.unit is None:
            return row
        best, cycle = row["dt_opt"], self.unit.count(self.cycle_us)
        if best is None:
            return row | dict.fromkeys(("wait", "dt_opt_us", "dt_opt_cycles"))
        wait = best - cycle if best > cycle * (1 + 1e-9) else 0.0
        return row | {"wait": wait, "dt_opt_us": best * self.unit.microseconds, "dt_opt_cycles": best / cycle}


def coherence(t1: str, t2: str, unit: TimeUnit) -> circuits.Coherence:
    """T1 and T2 in `unit`, with T2 capped at 2 T1."""
    device = circuits.Device(t1=parse_time(t1, "--t1"), t2=parse_time(t2, "--t2"))
    for warning in device.warnings:
        warn(f"{warning}.")
    return circuits.Coherence(*(unit.count(device.values()[key]) for key in ("t1", "t2")))


@dataclass(frozen=True, kw_only=True)
class WaitOptions:
    """The overrides of where a user's circuit waits."""

    wait_qubits: Annotated[
        list[int] | None,
        Option(help="The qubits of a circuit that wait. Default: those that hold a state.", metavar="Q..."),
    ] = None
    wait_tag: Annotated[
        str | None, Option(help="A Stim tag that marks each wait in a circuit. Default: qectempo-wait.", metavar="TAG")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The same, as the library takes them."""
        return {"wait_qubits": self.wait_qubits or None, "wait_tag": self.wait_tag}


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """The options that describe real hardware."""

    device: DeviceName = None
    t1: T1 = None
    t2: T2 = None
    cycle_time: CycleTime = None
    figures: Figures = None

    def read_device(self) -> circuits.Device:
        """The device, with the figures that the options replace."""
        texts = pairs(self.figures, "--set") | given(t1=self.t1, t2=self.t2, cycle_time=self.cycle_time)
        values = {key: parse_value(key, text) for key, text in texts.items()}
        return circuits.read_device(str(self.device)).replace(**values)

    def device_noise(self, *times: str | None) -> tuple[circuits.DeviceNoise, Clock]:
        """The device's noise model. It warns of all that was mended or assumed."""
        device = self.read_device()
        cycle_us = device.complete()["cycle_time"]
        for warning in (*device.warnings, *device.assumptions()):
            warn(f"{warning}.")
        clock = Clock.choose([self.cycle_time, *times], default=device.unit, cycle_us=cycle_us)
        return circuits.DeviceNoise(device, clock.name), clock

    def _timed(self, what: str) -> tuple[circuits.Coherence, float, Clock]:
        refuse("without --device", set=self.figures or None)
        if not (self.t1 and self.t2 and self.cycle_time):
            missing = [f"--{key.replace('_', '-')}" for key in ("t1", "t2", "cycle_time") if not getattr(self, key)]
            raise InputError(f"{what} needs the times of its hardware; give {' and '.join(missing)}.")
        cycle_us = circuits.Device(cycle_time=parse_time(self.cycle_time, "--cycle-time")).values()["cycle_time"]
        clock = Clock.choose([self.cycle_time], default="us", cycle_us=cycle_us)
        return coherence(self.t1, self.t2, clock.unit or TimeUnit()), clock.read(self.cycle_time, "--cycle-time"), clock

    def user_circuits(
        self, files: Sequence[Path], waits: WaitOptions, distances: Sequence[int] | None
    ) -> tuple[list[UserCircuit], Clock]:
        """The user's circuits with their times."""
        decay, cycle, clock = self._timed("--circuit")
        if distances and len(distances) > 1:
            raise InputError("a circuit has one distance, and no other can be made of it; leave --distance out.")
        sources = [
            UserCircuit(
                circuit=read_circuit(path),
                coherence=decay,
                cycle_time=cycle,
                unit=clock.unit or TimeUnit(),
                **waits.arguments(),
                stated_distance=distances[0] if distances else None,
            )
            for path in files
        ]
        return sources, clock

    def scaled_noise(self, model: str, p: float, idle_rate: float | None) -> tuple[circuits.ScaledNoise, Clock]:
        """Uniform or SI1000 noise, whose wait has T1 and T2, or else an idle rate."""
        has_unit = self.cycle_time is not None and split_time(self.cycle_time, "--cycle-time")[1] in MICROSECONDS
        if self.t1 or self.t2 or (has_unit and idle_rate is None):
            refuse("with --t1 and --t2", idle_rate=idle_rate)
            decay, cycle, clock = self._timed(f"--noise {model} with T1 and T2")
            return circuits.ScaledNoise(model=model, p=p, cycle_time=cycle, coherence=decay, unit=clock.unit), clock
        refuse("without --device", set=self.figures or None)
        if idle_rate is None:
            raise InputError("the wait has no noise model; give --idle-rate, or --t1, --t2 and --cycle-time.")
        cycle = Clock().read(self.cycle_time or "1", "--cycle-time")
        return circuits.ScaledNoise(model=model, p=p, idle_rate=idle_rate, cycle_time=cycle), Clock()

    def refuse_all(self) -> None:
        """For phenomenological noise, which has no use for any of them."""
        reason = "without --device, --circuit, or circuit-level --noise"
        refuse(reason, t1=self.t1, t2=self.t2, cycle_time=self.cycle_time, set=self.figures or None)
