"""A machine's shots, in the forms in which people have them."""

from ._folders import read_recordings
from ._recording import Recording
from ._shot_sources import Bits
