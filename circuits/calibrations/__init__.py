"""The files that devices come in: descriptions, calibrations, and tables of idle errors."""

from ._device_files import DeviceLike, as_device, read_device
from ._idle_table_file import read_idle_table
from ._readout_table_file import read_readout_table
