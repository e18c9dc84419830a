"""Real hardware: its figures, and the files that they come in."""

from ._coherence import Coherence
from ._device import TIMES, WILLOW, Device, parse_value
from ._device_files import read_device

__all__ = ["TIMES", "WILLOW", "Coherence", "Device", "parse_value", "read_device"]
