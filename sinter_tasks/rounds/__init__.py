"""A memory one round at a time, for closed loops: a round's faults, their simulation, and their decoding."""

from ._beliefs import BeliefWeights
from ._bit_flip_simulator import BitFlipSimulator
from ._history import History, PackedHistory, interval_lengths
from ._log import RoundLog
from ._round_model import RoundModel
from ._simulator import RoundSimulator, Simulator
from ._true_noise import TrueNoise
from ._waits import PAULIS
