"""A memory one round at a time, for closed loops: a round's faults, their simulation, and their decoding."""

from ._bit_flip_world import BitFlipWorld
from ._live_decoder import LiveDecoder, load_live_code
from ._log import RoundLog
from ._round_model import RoundModel
from ._true_noise import TrueNoise
from ._world import RoundWorld, World

__all__ = [
    "BitFlipWorld",
    "LiveDecoder",
    "RoundLog",
    "RoundModel",
    "RoundWorld",
    "TrueNoise",
    "World",
    "load_live_code",
]
