"""Real hardware: its values, how its qubits decay, and presets."""

from ._chip import Chip, Instructions, Part, QubitLabel
from ._coherence import Coherence, pauli_channel
from ._device import (
    ASSUMED,
    DEVICE_PARAMETERS,
    IDLE_PARAMETERS,
    LIFETIMES,
    OPTIONAL_ERRORS,
    SETTINGS,
    TIMES,
    Device,
    parse_value,
)
from ._idle_table import IdleTable, flip_exponent
from ._leakage import LEAKAGE_KEYS, PARTNERS, SCRAMBLED, UNHARMED, UNSTEADY, Leakage
from ._names import PARAMETER_NAMES, parameter_rows, parameter_text, with_names
from ._platforms import H2, HELIOS, PRESETS, RUBIDIUM, TO_PAULI, WILLOW
from ._readout import ReadoutTable
from ._willow import PAPER_WILLOW, WILLOW_COMPONENTS
