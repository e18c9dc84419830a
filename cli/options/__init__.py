"""The options that commands share, and how their text becomes arguments of the library."""

from ._bursts import BurstOptions, Settings
from ._common import BaselineDt, BRead, Json, MinDt, Noise, ShortestTime, given, numbers, refuse, required
from ._groups import with_groups
from ._hardware import T1, T2, CircuitFiles, Clock, CycleTime, Figures, Hardware, WaitOptions, coherence
from ._policies import PolicyOptions
from ._sampling import SamplingOptions
from ._stats import Stats, StatsOptions

__all__ = [
    "T1",
    "T2",
    "BRead",
    "BaselineDt",
    "BurstOptions",
    "CircuitFiles",
    "Clock",
    "CycleTime",
    "Figures",
    "Hardware",
    "Json",
    "MinDt",
    "Noise",
    "PolicyOptions",
    "SamplingOptions",
    "Settings",
    "ShortestTime",
    "Stats",
    "StatsOptions",
    "WaitOptions",
    "coherence",
    "given",
    "numbers",
    "refuse",
    "required",
    "with_groups",
]
