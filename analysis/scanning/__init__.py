"""Looks for noise bursts in recorded detection events."""

from ._scan import Burst, Scan, scan_events

__all__ = ["Burst", "Scan", "scan_events"]
