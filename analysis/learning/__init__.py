"""Fits a physical model of a machine, and a twin of its memory, to the statistics of its detectors."""

from qectempo.analysis.recordings import Recording, read_recordings

from ._analog import AnalogReadout, fit_analog, results_by_qubit
from ._diagnosis import ANCILLA, DRIFT, LEAKAGE
from ._grouping import ECHO_KEY, RunGroup, has_echo, read_groups
from ._history import History
from ._machine import LearnedQubit, MachineFit, fit_group, fit_machine
from ._twin import Twin
