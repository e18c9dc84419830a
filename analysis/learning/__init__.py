"""Fits a physical model of a machine to the statistics of its detectors."""

from qectempo.analysis.recordings import Recording, read_recordings

from ._diagnosis import LEAKAGE
from ._machine import LearnedQubit, MachineFit, fit_machine
