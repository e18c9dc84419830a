"""The options that say which memory is asked about."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qectempo.circuits.calibrations import (
    DeviceLike,
    DeviceValues,
    Hardware,
    as_device,
    idling_device,
    only_leakage,
    warn_of,
    warn_of_surprises,
)
from qectempo.circuits.codes import Code, CodeLike, Shape, as_code, chosen_bases, whole_code
from qectempo.circuits.devices import PRESETS, Device
from qectempo.circuits.experiments import Experiment, UserCircuit, check_ancillas
from qectempo.circuits.noise import (
    PHENOMENOLOGICAL_MODELS,
    SCALED_MODELS,
    DeviceNoise,
    Noise,
    PhenomenologicalNoise,
    ScaledNoise,
)
from qectempo.circuits.placing import Placement, choose_place, default_place
from qectempo.circuits.retiming import Waiting, on_device
from qectempo.circuits.support import (
    MICROSECONDS,
    CircuitLike,
    InputError,
    Options,
    Time,
    TimeUnit,
    as_circuit,
    as_list,
    as_time,
    check_choice,
    check_grid,
    given,
    refuse,
    required,
    split_time,
)
from qectempo.circuits.timed import layer_counts
from qectempo.circuits.timing import Pattern, PatternLike, as_pattern

AS_GIVEN = "given"
Maker = Callable[[float, int], Experiment]


def _unit_of(time: Time | None) -> str:
    return split_time(time)[1] if isinstance(time, str) else ""


@dataclass(frozen=True, kw_only=True)
class CodeOptions(Options):
    """Which code a memory is made of, and what its rounds measure.

    Attributes:
        distance: The code distance, d, or several: odd, 3 or more. A shape like 3x7 has that against bit flips first.
        distances: The same, under the name that suits several.
        code: "surface" (the default), "toric", "colour", or "repetition": a chain that guards one basis. These need
            no distance: "bb72", "bb90", "bb108", "bb144" or "gross", "bb288"; an .npz file with the check matrices hx
            and hz; and in Python any `Code`.
        basis: "X", "Z", or "both". The default is both for a search on a patch at circuit level, and else Z.
        reset: Whether each ancilla is reset after its readout.
        pattern: The kinds of check that each round measures, repeated, like X,X,XZ.
    """

    HEADING = "The code"

    distance: Shape | Sequence[Shape] | None = None
    distances: Shape | Sequence[Shape] | None = None
    code: CodeLike | None = None
    basis: str | None = None
    reset: bool = True
    pattern: PatternLike = "XZ"

    @property
    def sizes(self) -> list[Any]:
        """The distances or shapes that were given."""
        if self.distance is not None and self.distances is not None:
            raise InputError("the code's size is given twice; give one of distance and distances.")
        sizes = self.distances if self.distance is None else self.distance
        return [] if sizes is None else as_list(sizes)

    @property
    def checks(self) -> Pattern:
        """The pattern, as a tuple."""
        return as_pattern(self.pattern)

    @property
    def asked_basis(self) -> str | None:
        """The basis, in whichever case it was given, as "X", "Z" or "both"."""
        text = self.basis and str(self.basis)
        return text and ("both" if text.lower() == "both" else text.upper())

    def codes(self, basis: str | None = None) -> list[Code]:
        """Makes the code in each of its sizes.

        Args:
            basis: That of a repetition code, in place of the option.

        Returns:
            The codes, each once.
        """
        sizes = self.sizes
        if self.distance is None and self.distances is None:
            return [required(whole_code(self.code), "distance")]
        check_grid(distance=sizes)
        return list(dict.fromkeys(as_code(size, self.code, basis or self.asked_basis) for size in sizes))

    def bases(self, code: Code, default: str) -> tuple[str, ...]:
        """Chooses the memories whose rates are added.

        Args:
            code: One of its codes.
            default: The basis if none was given, and the code guards both.

        Returns:
            Their bases.
        """
        if self.basis is None and len(code.bases) == 1:
            return code.bases
        bases = chosen_bases(self.asked_basis or default)
        for basis in bases:
            code.check_basis(basis)
        return bases


@dataclass(frozen=True, kw_only=True)
class _NoiseOptions(Options):
    """Which noise a memory has.

    Attributes:
        noise: "bitflip" (the default) or "depolarizing"; at circuit level, "uniform" or "si1000". Python also takes
            any `Noise`, whose unit all times are then in, or a device.
        p: The probability that a round of measurement faults a data qubit. At circuit level, the model's one strength.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        b_read: Measurements flip with probability b_read times p. The default is 1.
        place: On a calibrated chip: "best" (the default, if it lists its couplers), or a rank from `qectempo place`.
            Each qubit then has its own noise.
        medians: Give every qubit the calibration's medians, and not its own values.
        unit: That of the answer's times: "ns", "us", "ms", "s" or "cycles". Or "given", for that of the first time
            that has one. The default is that of `cycle_time` or else the device's, and for a circuit "us".
    """

    HEADING = "The noise"

    noise: str | Noise | DeviceLike | None = None
    p: float | None = None
    idle_rate: float | None = None
    b_read: float | None = None
    place: str | int | None = None
    medians: bool = False
    unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class MemoryOptions(Hardware, _NoiseOptions, CodeOptions):
    """A memory, but for its intervals: its code, its kind of rounds and its noise."""

    def __post_init__(self) -> None:
        models = (*PHENOMENOLOGICAL_MODELS, *SCALED_MODELS)
        if self.noise == "device" and self.device:
            vars(self).update(noise=None)
        elif isinstance(self.noise, Device | str | os.PathLike) and self.noise not in models:
            if isinstance(self.noise, str) and not (Path(self.noise).suffix or Path(self.noise).exists()):
                check_choice("noise", self.noise.lower(), (*models, *PRESETS))
            refuse("with a device as `noise`", device=self.device)
            vars(self).update(device=self.noise, noise=None)

    def _time_unit(self, device: Device, cycle: float, times: Sequence[Time | None] = ()) -> TimeUnit:
        name = self.unit
        if name in (None, AS_GIVEN):
            units = map(_unit_of, (self.cycle_time, *(times if name else ())))
            name = next(filter(None, units), device.unit)
        return TimeUnit.named(str(name), cycle_time=cycle)

    def noise_of(self, device: Device, times: Sequence[Time | None]) -> DeviceNoise:
        """Makes a device's noise model in the unit that was asked for.

        Args:
            device: A device that lacks nothing.
            times: The other times that were given, for `unit` "given".

        Returns:
            The noise of its typical qubit.
        """
        return DeviceNoise(device, self._time_unit(device, device.complete()["cycle_time"], times).name)

    def _device_noise(self, code: Code, times: Sequence[Time | None]) -> DeviceNoise:
        refuse("with `device`", p=self.p, idle_rate=self.idle_rate, b_read=self.b_read, noise=self.noise)
        device = self.applied_to(as_device(self.device or Device())).running(layer_counts(code), reset=self.reset)
        noise = self.noise_of(device, times)
        warn_of_surprises(self, *device.warnings, *device.assumptions(), *device.notes)
        return noise

    def _scaled_noise(self, model: str) -> ScaledNoise:
        """Uniform or SI1000 noise, whose wait has a law of decay, or else an idle rate."""
        refuse("with circuit-level noise", b_read=self.b_read)
        p, has_law = (
            required(self.p, "p"),
            bool(self.given(DeviceValues).keys() - {"cycle_time", "values", "soft_readout"}),
        )
        if has_law or (_unit_of(self.cycle_time) in MICROSECONDS and self.idle_rate is None):
            refuse("with `t1` and `t2`, or another idle law", idle_rate=self.idle_rate)
            device = idling_device(self, f"`noise` {model} with T1 and T2")
            unit = self._time_unit(device, cycle := device.cycle_time or device.busy_time)
            decay, leakage = device.coherence().in_unit(unit), device.leakage.in_unit(unit)
            return ScaledNoise(
                model=model, p=p, cycle_time=unit.count(cycle), coherence=decay, unit=unit, leakage=leakage
            )
        only_leakage(self)
        leakage = DeviceValues(values=self.values).applied_to(Device()).leakage
        if leakage.depends_on_time:
            raise InputError("a time of leakage needs times with units; give `t1`, `t2` and `cycle_time`.")
        if self.idle_rate is None:
            raise InputError("the wait has no noise model; give `idle_rate`, or `t1`, `t2` and `cycle_time`.")
        cycle = as_time(1 if self.cycle_time is None else self.cycle_time, "cycle_time", None)
        return ScaledNoise(model=model, p=p, idle_rate=self.idle_rate, cycle_time=cycle, leakage=leakage)

    def model(self, code: Code, times: Sequence[Time | None] = (), *, has_profile: bool = False) -> Noise:
        """Makes the noise model. It warns of what was mended or assumed.

        Args:
            code: The memory's code, whose gates set the length of a device's cycle.
            times: The other times that were given, for `unit` "given".
            has_profile: Whether a profile gives the idle rate, which the paper's noise then needs no option for.

        Returns:
            The noise of the typical qubit.
        """
        if self.device:
            return self._device_noise(code, times)
        if isinstance(noise := self.noise, Noise):
            refuse("with a noise model", p=self.p, idle_rate=self.idle_rate, b_read=self.b_read, **self.given(Hardware))
            warn_of(*noise.device.warnings if isinstance(noise, DeviceNoise) else ())
            noise = noise.for_code(code, reset=self.reset)
        elif noise in SCALED_MODELS:
            noise = dataclasses.replace(self._scaled_noise(str(noise)), soft_readout=self.soft_readout)
        else:
            refuse(
                "without `device`, `source`, or circuit-level `noise`", **self.given(Hardware) | {"soft_readout": None}
            )
            faults = given(b_read=self.b_read, model=noise, idle_rate=self.idle_rate)
            noise = PhenomenologicalNoise(p=required(self.p, "p"), soft_readout=self.soft_readout, **faults)
            if not has_profile:
                required(self.idle_rate, "idle_rate")
        if not isinstance(noise, DeviceNoise):
            refuse("without `device`", place=self.place, medians=self.medians or None)
        if self.unit not in (None, AS_GIVEN, noise.time_unit and noise.time_unit.name):
            refuse("with this noise, whose unit of time is fixed", unit=self.unit)
        check_ancillas(noise, reset=self.reset, pattern=self.checks)
        return noise

    def placed(self, noise: Noise, code: Code) -> tuple[Placement | None, Noise]:
        """Puts a code on the chip, unless there is none or `medians` is given.

        Args:
            noise: What `model` gave.
            code: One of its codes.

        Returns:
            The place or None, and the noise there.
        """
        noise = noise.for_code(code, reset=self.reset)
        place = default_place(noise, self.place, medians=self.medians, code=code)
        return (None, noise) if place is None else choose_place(noise, code, place, reset=self.reset)


@dataclass(frozen=True, kw_only=True)
class Problem(Waiting, MemoryOptions):
    """A memory of which only the timing is in question: one that we generate, a circuit of yours, or an experiment.

    Attributes:
        source: Your own memory, or one in each basis, whose rates are then added. The device gives the noise of its
            waits, and all the rest if it has none. Python also takes a `UserCircuit`.
        make: Gives your own `Experiment` with an interval and a number of rounds. Its time must be their product. To
            minimise R_X + R_Z, give a dictionary with one such function under "X" and one under "Z".
        guess: With `make`: the interval at which the search starts.
        max_interval: With `make`: the longest interval that it accepts.
    """

    HEADING = "Your own circuit"

    source: UserCircuit | CircuitLike | Sequence[UserCircuit | CircuitLike] | None = None
    make: Maker | Mapping[str, Maker] | None = None
    guess: float | None = None
    max_interval: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source is None:
            refuse("without `source`", **self.given(Waiting) | {"medians": None})
        if self.make is None:
            refuse("without `make`", guess=self.guess, max_interval=self.given().get("max_interval"))

    def user_circuits(self) -> tuple[list[UserCircuit], Device | None]:
        """Gives each circuit of `source` its times.

        Returns:
            The circuits, and the device whose idling they have, unless they came with their own times.
        """
        unusable = ("noise", "p", "idle_rate", "b_read", "place", "code", "reset", "pattern")
        refuse("with `source`", **{key: value for key, value in self.given().items() if key in unusable})
        sources = as_list(self.source)
        if any(isinstance(each, UserCircuit) for each in sources):
            refuse("with a UserCircuit, which has its own times", **self.given(Hardware), **self.given(Waiting))
            return sources, None
        if len(self.sizes) > 1:
            raise InputError("a circuit has one distance, and no other can be made of it; leave `distance` out.")
        device = idling_device(self, "a circuit")
        placed = [on_device(as_circuit(each, "source"), device, self) for each in sources]
        device = max((each.device for each in placed), key=lambda each: each.cycle_time or 0)
        cycle = device.cycle_time or device.busy_time
        unit = self._time_unit(device, cycle) if self.unit else TimeUnit()
        stated = [int(size) if str(size).isdecimal() else size for size in self.sizes]
        return [
            UserCircuit(
                circuit=circuit,
                coherence=device.coherence().in_unit(unit),
                qubit_coherences={qubit: own.in_unit(unit) for qubit, own in decays.items()} if decays else None,
                cycle_time=unit.count(cycle),
                unit=unit,
                leakage=device.leakage.in_unit(unit),
                wait_qubits=self.wait_qubits,
                wait_tag=self.wait_tag,
                stated_distance=stated[0] if stated else None,
            )
            for circuit, _, decays in placed
        ], device
