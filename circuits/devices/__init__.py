"""Real hardware: its figures, and the files that they come in."""

from ._coherence import Coherence
from ._device import FIGURES, TIMES, Device, parse_value
from ._device_files import read_device
from ._willow import WILLOW, WILLOW_COMPONENTS

__all__ = ["FIGURES", "TIMES", "WILLOW", "WILLOW_COMPONENTS", "Coherence", "Device", "parse_value", "read_device"]
