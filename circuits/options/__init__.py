"""From the options of a function or a command to codes, noise models and profiles."""

from ._bursts import Bursts
from ._memory_options import AS_GIVEN, CodeOptions, MemoryOptions, Problem
