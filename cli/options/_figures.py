"""The options that give a device's values, or replace them."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo.circuits import Device, InputError, read_idle_table, read_readout_table
from qectempo.circuits.devices import FIGURES, LEAKAGE_KEYS, parse_value

from ._common import given, pairs, refuse

DEVICE_HELP = (
    "willow, h2, helios, rubidium or willow-leakage; a TOML description; or a calibration as CSV, JSON or .xlsx."
)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The cycle, how idle qubits decay, and anything else by its name."""

    HEADING = "Hardware"

    t1: Annotated[str | None, Option("--t1", help="The relaxation time, like 68us, or inf.", metavar="TIME")] = None
    t2: Annotated[str | None, Option("--t2", help="The dephasing time, like 89us, or inf.", metavar="TIME")] = None
    cycle_time: Annotated[str | None, Option(help="One round with no wait, like 1.1us.", metavar="TIME")] = None
    gaussian_time: Annotated[
        str | None, Option(help="Coherence also decays as exp(-(t / TIME)^2).", metavar="TIME")
    ] = None
    linear_dephasing_per_s: Annotated[
        float | None, Option(help="Ions: r in the phase flip r t + sin^2(pi f m t).", metavar="R")
    ] = None
    quadratic_dephasing_hz: Annotated[float | None, Option(help="Ions: f in that law.", metavar="F")] = None
    quadratic_factor: Annotated[float | None, Option(help="Ions: m in that law. Default: 1.", metavar="M")] = None
    idle_table: Annotated[
        Path | None, Option(help="Measured errors: columns wait, and bit flip or phase flip.", metavar="FILE")
    ] = None
    readout: Annotated[
        str | None, Option(help="Read out for this long. The readout's error and the cycle follow.", metavar="TIME")
    ] = None
    readout_table: Annotated[
        Path | None, Option(help="Measured errors for that: columns readout time and readout error.", metavar="FILE")
    ] = None
    no_leakage: Annotated[
        bool, Option("--no-leakage", help="Count the device's leakage as depolarizing error, as stock sinter needs.")
    ] = False
    figures: Annotated[
        list[str] | None,
        Option("--set", help="Other values of the device, as reset_error=0.002.", metavar="NAME=X..."),
    ] = None

    def given(self) -> dict[str, object]:
        """Those that were given, under the names of their flags."""
        options = {field.name: getattr(self, field.name) for field in dataclasses.fields(Figures)}
        return given(set=options.pop("figures") or None, **options | {"no_leakage": self.no_leakage or None})

    def refuse_all_but_leakage(self) -> None:
        """Without a device, --set can only add leakage."""
        refuse("without --device", no_leakage=self.no_leakage or None)
        if others := [key for key in pairs(self.figures, "--set") if key not in LEAKAGE_KEYS]:
            raise InputError(f"--set {others[0]} cannot be used without --device; leave it out.")

    def applied_to(self, device: Device) -> Device:
        """The device with these numbers in place of its own."""
        texts = pairs(self.figures, "--set") | {key: x for key, x in self.given().items() if key in FIGURES}
        device = device.replace(**{key: parse_value(key, text) for key, text in texts.items()})
        if self.idle_table:
            device = device.with_idle_table(read_idle_table(self.idle_table))
        if self.readout_table:
            device = dataclasses.replace(device, readout_table=read_readout_table(self.readout_table))
        if self.readout:
            device = device.with_readout(self.readout)
        return device.with_leakage_as_pauli() if self.no_leakage else device
