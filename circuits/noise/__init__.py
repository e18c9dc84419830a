"""Noise models, phenomenological and at circuit level."""

from ._circuit_noise import SCALED_MODELS, CircuitNoise, DeviceNoise, ScaledNoise
from ._noise_pass import ANNOTATIONS, Rule, add_channel, add_noise
from ._phenomenological import PHENOMENOLOGICAL_MODELS, PhenomenologicalNoise, memory_circuit, records

__all__ = [
    "ANNOTATIONS",
    "PHENOMENOLOGICAL_MODELS",
    "SCALED_MODELS",
    "CircuitNoise",
    "DeviceNoise",
    "PhenomenologicalNoise",
    "Rule",
    "ScaledNoise",
    "add_channel",
    "add_noise",
    "memory_circuit",
    "records",
]
