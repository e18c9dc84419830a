"""A machine's shots, in the forms in which people have them."""

from ._event_files import Bits
from ._event_layout import open_events
from ._folders import read_recordings
from ._recording import Recording
