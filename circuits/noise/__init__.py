"""Noise models, phenomenological and at circuit level."""

from ._circuit_noise import FINAL_READOUT, SCALED_MODELS, CircuitNoise, ScaledNoise
from ._device_noise import GATE_ERRORS, DeviceNoise, PlacedNoise, as_noise, own_error
from ._leakage_pass import (
    LEAK_TAG,
    REMOVAL_TAG,
    SEEP_TAG,
    LeakageSettings,
    add_gate_leakage,
    check_foreign_noise,
    has_leakage,
    is_leakage,
    leakage_settings,
    leaky_wait,
    round_end,
    with_leakage,
)
from ._noise import Noise
from ._noise_pass import ANNOTATIONS, FLIP_AFTER_RESET, Rule, add_channel, add_noise, moments
from ._paper import PAPER_G, click_scores
from ._phenomenological import PHENOMENOLOGICAL_MODELS, PhenomenologicalNoise, phenomenological_circuit, records
from ._side_information import (
    has_heralds,
    has_own_weights,
    has_soft_readout,
    herald_detectors,
    soft_decay,
    with_soft_readout,
    without_soft_errors,
)
from ._sources import LEAKAGE, NOISE_SOURCES, READOUT, label_noise
from ._stim_writer import WAIT_MARK, circuit_with_marked_waits, noiseless_circuit, noisy_circuit
from ._stored_noise import StoredNoise, noise_fields
