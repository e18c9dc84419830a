"""The options that name a device, or give its values."""

import dataclasses
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from qectempo.circuits.devices import (
    DEVICE_PARAMETERS,
    LEAKAGE_KEYS,
    PAPER_WILLOW,
    PRESETS,
    SETTINGS,
    Device,
    parse_value,
    with_names,
)
from qectempo.circuits.support import InputError, Options, PathLike, Time, refuse, warn, with_options

from ._device_files import DeviceLike, as_device
from ._idle_table_file import read_idle_table
from ._readout_table_file import read_readout_table


def warn_of(*remarks: str) -> None:
    """Warns of what was mended or assumed about a device."""
    for remark in remarks:
        warn(f"{with_names(remark)}.")


@dataclass(frozen=True, kw_only=True)
class DeviceValues(Options):
    """Values that complete a device, or replace its own. A time is text like "68us", or a number of microseconds.

    Attributes:
        t1: The relaxation time, like 68us, or inf.
        t2: The dephasing time, like 89us, or inf.
        cycle_time: One round with no wait, like 1.1us.
        gaussian_time: Coherence also decays as exp(-(t / this)^2).
        linear_dephasing_per_s: For ions: r in the phase flip r t + sin^2(pi f m t).
        quadratic_dephasing_hz: For ions: f in that law.
        quadratic_factor: For ions: m in that law. The default is 1.
        idle_table: A file of measured errors, with the columns wait, and bit flip or phase flip.
        readout: Read out for this long. The readout's error and the cycle follow.
        readout_table: A file of measured errors for that, with the columns readout time and readout error.
        soft_readout: Each readout gives an analog value, and the decoder uses it.
        no_leakage: Count the device's leakage as depolarizing error, as stock sinter needs.
        values: Any other values of a device, as reset_error=0.002. Python also takes each as a keyword.
    """

    HEADING = "Hardware"

    t1: Time | None = None
    t2: Time | None = None
    cycle_time: Time | None = None
    gaussian_time: Time | None = None
    linear_dephasing_per_s: float | None = None
    quadratic_dephasing_hz: float | None = None
    quadratic_factor: float | None = None
    idle_table: PathLike | None = None
    readout: Time | None = None
    readout_table: PathLike | None = None
    soft_readout: bool = False
    no_leakage: bool = False
    values: Mapping[str, float | str] | None = None

    @classmethod
    def take(cls, keywords: dict[str, Any], but_for: Collection[str]) -> dict[str, Any]:
        fields = super().take(keywords, but_for)
        if others := {
            key: keywords.pop(key) for key in (*DEVICE_PARAMETERS, *SETTINGS) if key in keywords and key not in but_for
        }:
            fields["values"] = {**(fields.get("values") or {}), **others}
        return fields

    def applied_to(self, device: Device) -> Device:
        """Gives a device these values.

        Args:
            device: Any device.

        Returns:
            One with these values in place of its own.
        """
        values = {
            **(self.values or {}),
            **{key: x for key, x in self.given(DeviceValues).items() if key in (*DEVICE_PARAMETERS, *SETTINGS)},
        }
        if values:
            device = device.replace(
                **{key: parse_value(key, x) if isinstance(x, str) else x for key, x in values.items()}
            )
        if self.idle_table:
            device = device.with_idle_table(read_idle_table(self.idle_table))
        if self.readout_table:
            device = dataclasses.replace(device, readout_table=read_readout_table(self.readout_table))
        if self.readout:
            device = device.with_readout(self.readout)
        return device.with_leakage_as_pauli() if self.no_leakage else device


@with_options
def read_device(source: PathLike, *, changes: DeviceValues) -> Device:
    """Reads a device. Of a calibration it keeps each qubit's and coupler's values, and the medians of those that work.

    Args:
        source: A preset: willow, h2, helios or rubidium. Or a file: a TOML description, a table of
            qubits as CSV or .xlsx, IBM's backend properties, Amazon Braket's device properties or a Cirq calibration.
        changes: Values in place of its own.

    Returns:
        The device. Its `warnings` say what was mended or left out, and its `notes` what of the file was not used.

    Examples:
        >>> read_device("willow").t1, read_device("willow", t1="0.1ms").t1
        (68, 100.0)
    """
    return changes.applied_to(as_device(source))


@dataclass(frozen=True, kw_only=True)
class Hardware(DeviceValues):
    """A device, with any values in place of its own.

    Attributes:
        device: willow, h2, helios or rubidium; a TOML description; or a calibration as CSV, JSON or
            .xlsx. Python also takes a `Device`.
    """

    device: DeviceLike | None = None


def warn_of_surprises(hardware: Hardware, *remarks: str) -> None:
    """Leaves out what a preset always says of itself. `qectempo device` and the report list that."""
    name = hardware.device.name if isinstance(hardware.device, Device) else os.fspath(hardware.device or "")
    usual: list[str] = []
    if preset := PRESETS.get(name.lower()):
        alike = (preset, preset.with_leakage_as_pauli(), *([PAPER_WILLOW] if preset.name == PAPER_WILLOW.name else []))
        usual = [x for each in alike for x in (*each.assumptions(), *each.notes)]
    warn_of(*(remark for remark in remarks if remark not in usual))


def only_leakage(hardware: Hardware) -> None:
    """Without a device, `values` can only add leakage."""
    refuse("without `device`", no_leakage=hardware.no_leakage or None)
    if others := [key for key in hardware.values or () if key not in LEAKAGE_KEYS]:
        raise InputError(f"`values` {others[0]} cannot be used without `device`; leave it out.")


def idling_device(hardware: Hardware, what: str, *, needs_cycle: bool = True) -> Device:
    """For noise whose gates come from elsewhere: a device of which only the idling and the leakage are used."""
    refuse(f"with {what}, which keeps its own readout", readout=hardware.readout, readout_table=hardware.readout_table)
    if not hardware.device:
        only_leakage(hardware)
    device = hardware.applied_to(as_device(hardware.device or Device()))
    needed = ("t1", "t2", "cycle_time") if needs_cycle else ("t1", "t2")
    if missing := [f"`{key}`" for key in device.lacking() if key in needed]:
        raise InputError(f"{what} needs the times of its hardware; give {' and '.join(missing)}.")
    assumed = (note for note in device.assumptions() if note.startswith(("t1", "t2", *LEAKAGE_KEYS)))
    warn_of_surprises(hardware, *device.warnings, *assumed, *device.notes)
    return device
