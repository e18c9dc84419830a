"""Each run's logical errors: those of its shots under the learned weights, and those that the model predicts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pymatching
import stim

from qectempo.analysis import Estimate, Recording
from qectempo.analysis.stats import binomial_estimate
from qectempo.circuits.noise import has_leakage
from qectempo.circuits.support import warn
from qectempo.sinter_tasks import sample_with_leakage

# Decoding costs far more than learning, so it stops at about this many detection events in all runs together.
_MOST_EVENTS = 20_000_000
_FEWEST_MODEL_SHOTS, _MOST_MODEL_SHOTS = 20_000, 200_000
_SHOTS_AT_ONCE = 4096
_MOST_LEAKY_BITS = 50_000_000
_MOST_EXCESS = 3  # Real machines fail tens of percent more often than a Pauli model. Past this factor it is wrong.
_PAST_HALF = 0.55


@dataclass(frozen=True, kw_only=True)
class DecodedRun:
    """One run's logical error probability. It is None where matching cannot decode it, or its outcomes are missing.

    Attributes:
        decoded_shots: How many of its shots were decoded, from the first.
    """

    name: str
    shots: int
    decoded_shots: int = 0
    measured: Estimate | None = None
    modelled: Estimate | None = None

    @property
    def is_unexplained(self) -> bool:
        """Whether it fails far more often than the model allows, or more than half the time."""
        if self.measured is None or self.modelled is None:
            return False
        return self.measured.low > min(_MOST_EXCESS * self.modelled.high, _PAST_HALF)


def _failures(
    matching: pymatching.Matching, chunks: Iterable[tuple[np.ndarray, np.ndarray | None]], most_events: float
) -> tuple[int, int]:
    errors = shots = events_seen = 0
    for events, flips in chunks:
        for first in range(0, len(events) if flips is not None else 0, _SHOTS_AT_ONCE):
            part = slice(first, first + _SHOTS_AT_ONCE)
            errors += int((matching.decode_batch(events[part]) != np.asarray(flips)[part]).any(axis=1).sum())
            shots += len(events[part])
            events_seen += int(np.count_nonzero(events[part]))
            if events_seen > most_events:
                return errors, shots
    return errors, shots


def leaky_events(circuit: stim.Circuit, shots: int) -> np.ndarray:
    """The detection events of a circuit with leakage."""
    return sample_with_leakage(circuit, shots).events


def _sampled(circuit: stim.Circuit, shots: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    if has_leakage(circuit):
        leaky = sample_with_leakage(circuit, min(shots, _MOST_LEAKY_BITS // circuit.num_detectors))
        yield leaky.events, leaky.observables
        return
    sampler = circuit.compile_detector_sampler()
    for first in range(0, shots, _SHOTS_AT_ONCE):
        yield sampler.sample(min(_SHOTS_AT_ONCE, shots - first), separate_observables=True)


def decode_run(recording: Recording, shots: int, circuit: stim.Circuit, *, runs: int) -> DecodedRun:
    """Decodes a run, and a simulation of it, by matching with the weights of its learned Pauli noise, and no flags."""
    if not circuit.num_observables:
        return DecodedRun(name=recording.name, shots=shots)
    try:
        matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
        errors, decoded = _failures(matching, recording.detection_events(), _MOST_EVENTS / runs)
    except ValueError:
        warn(f"matching cannot decode {recording.name}, so its logical errors are not given.")
        return DecodedRun(name=recording.name, shots=shots)
    simulated = _sampled(circuit, min(max(shots, _FEWEST_MODEL_SHOTS), _MOST_MODEL_SHOTS))
    return DecodedRun(
        name=recording.name,
        shots=shots,
        decoded_shots=decoded,
        measured=binomial_estimate(errors, decoded) if decoded else None,
        modelled=binomial_estimate(*_failures(matching, simulated, _MOST_EVENTS / runs)),
    )
