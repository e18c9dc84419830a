"""Metadata in plain words, for titles and reports."""

import functools
from collections.abc import Mapping
from typing import Any

from qectempo.circuits import PAPER_WILLOW, DeviceNoise, InputError
from qectempo.circuits.devices import PRESETS
from qectempo.circuits.records import RETIMED, TOTAL_BASIS
from qectempo.circuits.support import unit_symbol

_PRESET_NAMES = {
    "willow": "Willow",
    "h2": "Quantinuum H2",
    "helios": "Quantinuum Helios",
    "rubidium": "Rubidium array",
}
_NOISES = {
    "bitflip": "Bit-flip noise",
    "depolarizing": "Depolarizing noise",
    "uniform": "Uniform circuit noise",
    "si1000": "SI1000 noise",
    "device": "A device",
    RETIMED: "A given circuit",
}
# For each key, its words. A time gets its unit. Fingerprints and bookkeeping get none.
_PHRASES = {
    "code": "{} code",
    "d": "d = {}",
    "d_bit": "distance {} against bit flips",
    "d_phase": "{} against phase flips",
    "noiseless_ends": "noiseless ends",
    "reset": "{} resets",
    "p": "p = {}",
    "lam": "λ = {}",
    "b_read": "readout flips {} p",
    "t1": "T₁ = {}{unit}",
    "t2": "T₂ = {}{unit}",
    "cycle": "a cycle of {}{unit}",
    "lam_high": "bursts of λ = {}",
    "length": "lasting {}{unit}",
    "start": "starting at {}{unit}",
    "start_max": "or at random as late as {}{unit}",
    "T": "runs of {}{unit}",
    "dt": "Δt = {}{unit}",
    "dt_min": "Δt ≥ {}{unit}",
    "lam_cycle": "λ = {} in the cycle",
    "observables": "{} observables",
    "draw": "draw {} of the bursts",
    "place": "each qubit's own noise",
    "leak_model": "with leakage",
    "remove_every": "removal after every {} rounds",
    "leak_flags": "flags decoded",
    "pattern": "checks {}",
    "distances": "{} distances",
    "decoder": "decoded by {}",
    **dict.fromkeys(("noise", "device", "circuit", "law", "profile", "unit", "b", "guards", "period"), ""),
}
_USUAL = {"b_read": 1, "decoder": "qectempo", "observables": 1}
_OF_A_DEVICE = ("t1", "t2", "cycle")


def device_name(name: str) -> str:
    """A preset's full name, or any other as it is."""
    return _PRESET_NAMES.get(name, name)


@functools.cache
def _preset_names() -> dict[str, str]:
    """By their fingerprints. A preset with no cycle of its own has none."""
    names = {}
    for device in (*PRESETS.values(), PAPER_WILLOW):
        try:
            names[DeviceNoise(device).terms()["device"]] = device_name(device.name)
        except InputError:
            continue
    return names


def title_of(labels: Mapping[str, Any], name: str = "") -> str:
    """Puts the metadata that some tasks share in plain words.

    Args:
        labels: The metadata, as a `Group` has it.
        name: What to call the device or circuit. Stats hold only its fingerprint, by which a preset is known.

    Returns:
        One line. Keys that are not ours appear as they are.

    Examples:
        >>> title_of({"decoder": "qectempo", "noise": "si1000", "p": 0.001, "b": "X+Z", "cycle": 1.1, "unit": "us"})
        'SI1000 noise, X + Z, p = 0.001, a cycle of 1.1 µs'
    """
    name = name or _preset_names().get(str(labels.get("device")), "")
    noise, basis = str(labels.get("noise", "")), labels.get("b")
    unit = f" {unit_symbol(str(labels['unit']))}" if "unit" in labels else ""
    words = [name or _NOISES.get(noise, noise), "X + Z" if basis == TOTAL_BASIS else basis and f"{basis} memory"]
    for key in (*(key for key in _PHRASES if key in labels), *(key for key in labels if key not in _PHRASES)):
        value = labels[key]
        if value == _USUAL.get(key) or (name and key in _OF_A_DEVICE) or (key == "cycle" and unit == " cycles"):
            continue
        text = f"{value:g}" if isinstance(value, float) else str(value)
        words.append(_PHRASES[key].format(text, unit=unit) if key in _PHRASES else f"{key} = {text}")
    return ", ".join(filter(None, words))
