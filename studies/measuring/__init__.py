"""The one way to measure a rate, and what a study may spend on that."""

from ._budget import Budget
from ._rate import Rate
from ._rates import PILOT_ERRORS, TELLING_ERRORS, Rates, Setting
from ._sweep import MIXED_BASIS, Memories, Sweep
