"""Real hardware: its values, how its qubits decay, and presets."""

from ._chip import Chip, Part, QubitLabel
from ._coherence import Coherence, pauli_channel
from ._device import FIGURES, IDLE_FIGURES, LIFETIMES, OPTIONAL_ERRORS, SETTINGS, TIMES, Device, parse_value
from ._idle_table import IdleTable, flip_exponent
from ._leakage import LEAKAGE_KEYS, PARTNERS, SCRAMBLED, UNHARMED, Leakage
from ._leaky_platforms import H2_LEAKAGE, HELIOS_LEAKAGE, PRESETS, RUBIDIUM_LOSS, WILLOW_LEAKAGE
from ._names import FIGURE_NAMES, figure_rows, with_names
from ._platforms import H2, HELIOS, HELIOS_2025, RUBIDIUM, RUBIDIUM_2025, TO_PAULI
from ._readout import ReadoutTable
from ._willow import WILLOW, WILLOW_COMPONENTS

__all__ = [
    "FIGURES",
    "FIGURE_NAMES",
    "H2",
    "H2_LEAKAGE",
    "HELIOS",
    "HELIOS_2025",
    "HELIOS_LEAKAGE",
    "IDLE_FIGURES",
    "LEAKAGE_KEYS",
    "LIFETIMES",
    "OPTIONAL_ERRORS",
    "PARTNERS",
    "PRESETS",
    "RUBIDIUM",
    "RUBIDIUM_2025",
    "RUBIDIUM_LOSS",
    "SCRAMBLED",
    "SETTINGS",
    "TIMES",
    "TO_PAULI",
    "UNHARMED",
    "WILLOW",
    "WILLOW_COMPONENTS",
    "WILLOW_LEAKAGE",
    "Chip",
    "Coherence",
    "Device",
    "IdleTable",
    "Leakage",
    "Part",
    "QubitLabel",
    "ReadoutTable",
    "figure_rows",
    "flip_exponent",
    "parse_value",
    "pauli_channel",
    "with_names",
]
