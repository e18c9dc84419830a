"""The files that devices come in: descriptions, calibrations, and tables of idle errors."""

from ._device_files import DEVICE_FORMAT, DeviceLike, as_device
from ._hardware import DeviceValues, Hardware, idling_device, only_leakage, read_device, warn_of, warn_of_surprises
from ._idle_table_file import read_idle_table
from ._readout_table_file import read_readout_table
