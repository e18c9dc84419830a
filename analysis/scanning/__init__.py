"""Looks for noise bursts in recorded detection events."""

from ._burst_shape import BurstShape
from ._scan import scan_events
from ._scan_result import Burst, Scan
