"""The noise of a device: that of its typical qubit, or each qubit's own at one place on its chip."""

import copy
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import Code, Patch, Place
from qectempo.circuits.devices import OPTIONAL_ERRORS, Coherence, Device, QubitLabel, flip_exponent, pauli_channel
from qectempo.circuits.records import key_of, to_terms
from qectempo.circuits.support import InputError, TimeUnit, fingerprint, wrong_kind
from qectempo.circuits.timed import Durations, layer_counts

from ._circuit_noise import FINAL_READOUT, CircuitNoise
from ._noise import Noise
from ._noise_pass import Channel, Rule

GATE_ERRORS = {"H": "one_qubit_error", "CZ": "two_qubit_error", "R": "reset_error", "M": "readout_error"}


def _measured_cycle(errors: Mapping[str, float], by_law: tuple[float, float]) -> tuple[float, float, float]:
    """A data qubit's Pauli channel over a whole cycle. A kind of flip that was not measured follows the idle law."""
    keys = ("cycle_bit_flip", "cycle_phase_flip")
    bit, phase = (flip_exponent(errors[key]) if key in errors else law for key, law in zip(keys, by_law, strict=True))
    return pauli_channel(bit, max(phase, bit / 2))


class DeviceNoise(CircuitNoise):
    """A device's gate errors, with the decay of every idle qubit. Times are counted in `unit`.

    Gates depolarize, and their errors include the decay while they run. Readout and reset take what the gates leave
    of the cycle. An idle rate of 1 is the device's own decay.

    Args:
        device: The device, a preset's name, or a file.
        unit: "ns", "us", "ms", "s" or "cycles".
    """

    idle_rate = 1.0

    def __init__(self, device: DeviceLike, unit: str = "us") -> None:
        self._use(as_device(device), unit)

    def _use(self, device: Device, unit: str) -> None:
        self.device = device
        self._values = device.complete()
        self.unit = TimeUnit.named(unit, cycle_time=self._values["cycle_time"])
        self.cycle_time = self.unit.count(self._values["cycle_time"])
        self.leakage, self.soft_readout = device.leakage.in_unit(self.unit), bool(device.soft_readout)
        self.decay().twirl(self.cycle_time)  # Refuses a table that does not reach the cycle.

    def for_code(self, code: Code, *, reset: bool = True) -> Self:
        if (self.device.gate_layers, self.device.resets) == (layer_counts(code), reset):
            return self
        fitted = copy.copy(self)
        fitted._use(self.device.running(layer_counts(code), reset=reset), self.unit.name)
        return fitted

    @property
    def readout_decay(self) -> float:
        return self.device.readout_decay

    @property
    def durations(self) -> Durations:
        one_qubit, two_qubit = (self.unit.count(self._values[key]) for key in ("one_qubit_time", "two_qubit_time"))
        reset, move = (self.unit.count(time or 0) for time in (self.device.reset_time, self.device.move_time))
        return Durations(cycle=self.cycle_time, one_qubit=one_qubit, two_qubit=two_qubit + move, reset=reset)

    def _rules(self, errors: Mapping[str, float], decay: Coherence) -> dict[str, Rule]:
        times = self._values

        is_measured = "cycle_bit_flip" in errors or "cycle_phase_flip" in errors

        def idle(duration: float) -> list[Channel]:
            return [] if is_measured else [("PAULI_CHANNEL_1", decay.share(duration, of=times["cycle_time"]))]

        # The data idle through both readout and reset, so only the sum of their times matters.
        in_readout = idle(times["cycle_time"] - self.device.gate_time)
        if is_measured:
            in_readout = [("PAULI_CHANNEL_1", _measured_cycle(errors, decay.exponents(times["cycle_time"])))]
        left_flipped: list[Channel] = [("X_ERROR", (errors["ancilla_flip"],))] if "ancilla_flip" in errors else []
        move = times.get("move_time", 0)  # Every qubit idles through it, even those that then have a gate.
        entangled: list[Channel] = [("DEPOLARIZE2", (errors["two_qubit_error"],)), *(idle(move) if move else ())]
        rules = {
            "H": Rule(after=[("DEPOLARIZE1", (errors["one_qubit_error"],))], idle=idle(times["one_qubit_time"])),
            "CZ": Rule(after=entangled, idle=idle(times["two_qubit_time"] + move)),
            "R": Rule(after=[("X_ERROR", (errors["reset_error"],))]),
            "M": Rule(flip=float(f"{errors['readout_error']:.6g}"), after=left_flipped, idle=in_readout),
        }
        if "final_readout_error" in errors:
            rules[FINAL_READOUT] = Rule(flip=float(f"{errors['final_readout_error']:.6g}"), idle=in_readout)
        return rules

    def rules(self) -> dict[str, Rule]:
        return self._rules(self._values, self.device.coherence())

    def rules_on(self, *qubits: str) -> dict[str, Rule]:
        """Gives the rules with the own values of a chip's qubit or coupler.

        Args:
            *qubits: The name of a qubit, or those of a coupler's two.

        Returns:
            What `rules` does for the typical qubit.
        """
        errors = {key: own_error(self.device, key, *qubits) for key in self._errors}
        return self._rules(errors, self.device.coherence(qubits[0]))

    @property
    def _errors(self) -> list[str]:
        return [key for key in (*GATE_ERRORS.values(), *OPTIONAL_ERRORS) if key in self._values]

    def decay(self) -> Coherence:
        return self.device.coherence().in_unit(self.unit)

    def terms(self) -> dict[str, Any]:
        # The device's name is users' text and may not suit a file name; its numbers identify it.
        other_laws = self.device.coherence().numbers()[2:]
        times = {key: time for key, time in self.decay().terms().items() if key != key_of("idle_law")}
        # Equal values under different keys must not look alike.
        measured = [float(key in self._values) for key in OPTIONAL_ERRORS[1:]]
        return {key: float(f"{time:.4g}") for key, time in times.items()} | to_terms(
            noise="device",
            device=fingerprint([*self._values.values(), *other_laws, *(measured if any(measured) else ())]),
            unit=self.unit.name,
            cycle_time=self.cycle_time,
        )


def as_noise(noise: Noise | DeviceLike, code: Code | None = None, *, reset: bool = True) -> CircuitNoise:
    """A circuit-level model, or that of a device in the device's own unit of time. With a code, it has its cycle."""
    if isinstance(noise, CircuitNoise):
        return noise.for_code(code, reset=reset) if code else noise
    if not isinstance(noise, Device | str | os.PathLike):
        raise wrong_kind("noise", noise, "a CircuitNoise, or a device, its name or its file")
    device = as_device(noise).running(layer_counts(code), reset=reset) if code else as_device(noise)
    return DeviceNoise(device, device.unit)


def own_error(device: Device, key: str, *qubits: str) -> float:
    """One of `GATE_ERRORS` on a chip's qubit or coupler. An unknown reset error is that qubit's readout error."""
    error = device.own(key, *qubits)
    if error is None and key == "reset_error":
        error = device.own("readout_error", *qubits)
    return error or 0.0


class PlacedNoise(DeviceNoise):
    """The noise of one code on a chip, in which each qubit and coupler has its own values, and its id.

    A value that a qubit lacks is the chip's median. So are the durations of the gates, whose layers run in step.

    Args:
        device: A device that was read from a calibration.
        qubits: The chip's qubit for each of the code's `places`, as a `Placement` lists them.
        unit: "ns", "us", "ms", "s" or "cycles".
        code: The code. The default is the square patch that has this many qubits.
    """

    def __init__(
        self, device: DeviceLike, qubits: Sequence[str | int], unit: str = "us", *, code: Code | None = None
    ) -> None:
        super().__init__(device, unit)
        device = self.device
        self.qubits = tuple(map(str, qubits))
        distance = round(((len(self.qubits) + 1) / 2) ** 0.5)
        needed = len(code.places) if code else 2 * distance**2 - 1
        if len(set(self.qubits)) != needed or len(self.qubits) != needed:
            wanted = needed if code else "2 d² - 1"
            raise InputError(f"{len(set(self.qubits))} different qubits make no patch; give {wanted}, each once.")
        self.code = code or Patch(distance)
        if device.chip is None:
            raise InputError(f"{device.name} has no values for single qubits; give a calibration.")
        working = set(device.chip.working_couplers)
        for pair in self._pairs():
            if pair not in working:
                raise InputError(f"{device.name} has no working coupler {'-'.join(pair)}; choose another place.")
        self._labels = [device.chip.labels[name] for name in self.qubits]
        self._names = dict(zip(self.code.places, self.qubits, strict=True))

    def _use(self, device: Device, unit: str) -> None:
        super()._use(device, unit)
        self._known: dict[tuple[Place, ...], dict[str, Rule]] = {}

    def for_code(self, code: Code, *, reset: bool = True) -> Self:
        if code != self.code:
            raise InputError(
                f"this place is for d = {self.code.shape}, not {code.shape}; place each distance."
                if code.shape != self.code.shape
                else f"this place is for {self.code}, not {code}; place each code."
            )
        return super().for_code(code, reset=reset)

    def _pairs(self) -> list[tuple[str, ...]]:
        return [tuple(sorted((self.qubits[a], self.qubits[b]))) for a, b in self.code.couplers]

    def rule_at(self, gate: str, places: tuple[Place, ...]) -> Rule:
        if places not in self._known:
            self._known[places] = self.rules_on(*(self._names[place] for place in places))
        return self._known[places][gate]

    def decay_at(self, place: Place) -> Coherence:
        return self.device.coherence(self._names[place]).in_unit(self.unit)

    def qubit_labels(self, distance: int) -> list[QubitLabel] | None:
        if distance != self.code.least_distance:
            raise InputError(f"this place is for d = {self.code.shape}, not {distance}; place each distance.")
        return self._labels

    @functools.cached_property
    def _fingerprint(self) -> str:
        numbers = [float(label.number) for label in self._labels]
        for name in self.qubits:
            numbers += self.device.coherence(name).numbers()
        for part in (*((name,) for name in self.qubits), *self._pairs()):
            numbers += [own_error(self.device, key, *part) for key in self._errors]
        return fingerprint(numbers)

    def terms(self) -> dict[str, Any]:
        medians = (key_of("t1"), key_of("t2"))
        return {key: x for key, x in super().terms().items() if key not in medians} | to_terms(place=self._fingerprint)
