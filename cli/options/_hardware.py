"""From the device and circuit options to a noise model, and the unit that its times are in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import stim
from typer import Option

from qectempo import circuits
from qectempo.circuits import Code, Coherence, Device, InputError, TimeUnit, UserCircuit, read_circuit
from qectempo.circuits.devices import LEAKAGE_KEYS, PRESETS, with_names
from qectempo.circuits.experiments import check_grid
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS, SCALED_MODELS
from qectempo.circuits.retiming import SAME_NUMBERS, own_decays
from qectempo.circuits.support import MICROSECONDS, check_choice, split_time, warn
from qectempo.circuits.timed import layer_counts

from ._clock import Clock
from ._common import pairs, refuse, required
from ._figures import DEVICE_HELP, Figures

CircuitFiles = Annotated[
    list[Path] | None, Option("--circuit", help="Your own noisy memory: one file for each basis.", metavar="FILE...")
]
Place = Annotated[
    str | None,
    Option(
        help="The code's rank in `qectempo place` on the --device. Default: best, if it has couplers.", metavar="best|N"
    ),
]
Medians = Annotated[
    bool, Option("--medians", help="Give every qubit the calibration's medians, and not its own values.")
]


@dataclass(frozen=True, kw_only=True)
class WaitOptions:
    """The overrides of where a user's circuit waits, and of where it lies on a chip."""

    HEADING = "Where your circuit waits"

    wait_qubits: Annotated[
        list[int] | None,
        Option(help="The qubits of a circuit that wait. Default: those that hold a state.", metavar="Q..."),
    ] = None
    wait_tag: Annotated[
        str | None, Option(help="A Stim tag that marks each wait in a circuit. Default: qectempo-wait.", metavar="TAG")
    ] = None
    qubit_map: Annotated[
        list[str] | None,
        Option(
            help="The calibration's qubit for each waiting qubit of a circuit, as 0=12; or `same`.",
            metavar="INDEX=ID...",
        ),
    ] = None
    medians: Medians = False

    def arguments(self) -> dict[str, Any]:
        """Where it waits, as the library takes that."""
        return {"wait_qubits": self.wait_qubits or None, "wait_tag": self.wait_tag}

    def own_decays(self, circuit: stim.Circuit, device: Device, unit: TimeUnit) -> dict[int, Coherence] | None:
        """Each qubit's decay, or None if they all have the typical one."""
        if self.qubit_map == [SAME_NUMBERS]:
            return own_decays(circuit, device, qubit_map=SAME_NUMBERS, medians=self.medians, unit=unit)
        names = pairs(self.qubit_map, "--qubit-map")
        if not all(index.isdecimal() for index in names):
            raise InputError("--qubit-map has an index that is no whole number; write it like 0=12 1=13.")
        qubit_map = {int(index): name for index, name in names.items()}
        return own_decays(circuit, device, qubit_map=qubit_map, medians=self.medians, unit=unit)


def warn_of(*remarks: str) -> None:
    """Warns of what was mended or assumed."""
    for remark in remarks:
        warn(f"{with_names(remark)}.")


@dataclass(frozen=True, kw_only=True)
class Hardware(Figures):
    """The options that describe real hardware."""

    device: Annotated[str | None, Option("--device", help=DEVICE_HELP, metavar="NAME|FILE")] = None

    def _surprises(self, *remarks: str) -> list[str]:
        """Leaves out what a preset always says of itself. `qectempo device` and the report list that."""
        preset = PRESETS.get(str(self.device).lower())
        if preset and self.no_leakage:
            preset = preset.with_leakage_as_pauli()
        usual = (*preset.assumptions(), *preset.notes) if preset else ()
        return [remark for remark in remarks if remark not in usual]

    def device_noise(
        self, *times: str | None, code: Code | None = None, reset: bool = True
    ) -> tuple[circuits.DeviceNoise, Clock]:
        """The device's noise model, with the cycle of this code. It warns of what was mended or assumed."""
        device = self.applied_to(circuits.read_device(str(self.device)))
        if code is not None:
            device = device.running(layer_counts(code), reset=reset)
        cycle_us = device.complete()["cycle_time"]
        warn_of(*self._surprises(*device.warnings, *device.assumptions(), *device.notes))
        clock = Clock.choose([self.cycle_time, *times], default=device.unit, cycle_us=cycle_us)
        return circuits.DeviceNoise(device, clock.name), clock

    def idling(self, what: str, *, needs_cycle: bool = True) -> Device:
        """For noise whose gates come from elsewhere: a device of which only the idling and the leakage are used."""
        refuse(f"with {what}, which keeps its own readout", readout=self.readout, readout_table=self.readout_table)
        if not self.device:
            self.refuse_all_but_leakage()
        device = self.applied_to(circuits.read_device(self.device) if self.device else Device())
        needed = ("t1", "t2", "cycle_time") if needs_cycle else ("t1", "t2")
        if missing := [f"`{key}`" for key in device.lacking() if key in needed]:
            raise InputError(f"{what} needs the times of its hardware; give {' and '.join(missing)}.")
        assumed = (note for note in device.assumptions() if note.startswith(("t1", "t2", *LEAKAGE_KEYS)))
        warn_of(*self._surprises(*device.warnings, *assumed, *device.notes))
        return device

    def _timed(self, what: str) -> tuple[Device, TimeUnit, Clock]:
        device = self.idling(what)
        clock = Clock.choose([self.cycle_time], default=device.unit, cycle_us=device.cycle_time or device.busy_time)
        return device, clock.unit or TimeUnit(), clock

    def user_circuits(
        self, files: Sequence[Path], waits: WaitOptions, distances: Sequence[int] | None
    ) -> tuple[list[UserCircuit], Clock]:
        """The user's circuits with their times."""
        device, unit, clock = self._timed("--circuit")
        if distances and len(distances) > 1:
            raise InputError("a circuit has one distance, and no other can be made of it; leave --distance out.")
        sources = [
            UserCircuit(
                circuit=circuit,
                coherence=device.coherence().in_unit(unit),
                qubit_coherences=waits.own_decays(circuit, device, unit),
                cycle_time=unit.count(clock.cycle_us),
                unit=unit,
                leakage=device.leakage.in_unit(unit),
                **waits.arguments(),
                stated_distance=distances[0] if distances else None,
            )
            for circuit in map(read_circuit, files)
        ]
        return sources, clock

    def scaled_noise(self, model: str, p: float, idle_rate: float | None) -> tuple[circuits.ScaledNoise, Clock]:
        """Uniform or SI1000 noise, whose wait has a law of decay, or else an idle rate."""
        has_unit = self.cycle_time is not None and split_time(self.cycle_time, "--cycle-time")[1] in MICROSECONDS
        has_law = bool(self.given().keys() - {"cycle_time", "set"})
        if has_law or (has_unit and idle_rate is None):
            refuse("with --t1 and --t2, or another idle law", idle_rate=idle_rate)
            device, unit, clock = self._timed(f"--noise {model} with T1 and T2")
            decay, cycle = device.coherence().in_unit(unit), unit.count(clock.cycle_us)
            leakage = device.leakage.in_unit(unit)
            return circuits.ScaledNoise(
                model=model, p=p, cycle_time=cycle, coherence=decay, unit=unit, leakage=leakage
            ), clock
        self.refuse_all_but_leakage()
        leakage = Figures(figures=self.figures).applied_to(Device()).leakage
        if leakage.depends_on_time:
            raise InputError("a time of leakage needs times with units; give --t1, --t2 and --cycle-time.")
        if idle_rate is None:
            raise InputError("the wait has no noise model; give --idle-rate, or --t1, --t2 and --cycle-time.")
        cycle = Clock().read(self.cycle_time or "1", "--cycle-time")
        return circuits.ScaledNoise(model=model, p=p, idle_rate=idle_rate, cycle_time=cycle, leakage=leakage), Clock(
            cycle_us=cycle
        )

    def refuse_all(self) -> None:
        """For phenomenological noise, which has no use for any of them."""
        refuse("without --device, --circuit, or circuit-level --noise", **self.given())

    def circuit_noises(
        self,
        noise: str | None,
        ps: list[float] | None,
        rates: list[float] | None,
        times: Sequence[str],
        *,
        code: Code | None = None,
        reset: bool = True,
    ) -> tuple[list[circuits.CircuitNoise], Clock]:
        """The circuit-level models that the options ask for, if any, and their clock."""
        if self.device:
            refuse("with --device", p=ps, idle_rate=rates, noise=None if noise == "device" else noise)
            model, clock = self.device_noise(*times, code=code, reset=reset)
            return [model], clock
        if noise not in SCALED_MODELS:
            check_choice("noise", noise or "bitflip", (*PHENOMENOLOGICAL_MODELS, *SCALED_MODELS))
            self.refuse_all()
            return [], Clock()
        quiet: Sequence[float | None] = rates or [None]
        check_grid(p=required(ps, "--p"), idle_rate=quiet)
        made = [self.scaled_noise(str(noise), p, rate) for p in ps or () for rate in quiet]
        return [model for model, _ in made], made[0][1]
