"""The options that commands share, and how their text becomes arguments of the library."""

from ._bursts import BurstOptions, Settings
from ._clock import Clock
from ._code import CodeOptions, Distances, plain_distances, read_basis, read_size
from ._common import (
    BaselineDt,
    BRead,
    Json,
    MinDt,
    Noise,
    ReportFolder,
    ShortestTime,
    Title,
    given,
    numbers,
    refuse,
    required,
)
from ._figures import DEVICE_HELP, Figures
from ._groups import with_groups
from ._hardware import CircuitFiles, Hardware, Medians, Place, WaitOptions, warn_of
from ._policies import PolicyOptions
from ._question import Question
from ._sampling import SamplingOptions
from ._stats import Stats, StatsOptions
