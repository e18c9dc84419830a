"""Holds the model to each run's own shots: how often their detectors fire, and how often they fail."""

import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import stim

from qectempo.analysis import Estimate, Recording
from qectempo.analysis.stats import binomial_estimate
from qectempo.circuits import InputError
from qectempo.circuits.noise import has_leakage
from qectempo.circuits.support import warn
from qectempo.sinter_tasks import BpOsd, sample_with_leakage
from qectempo.sinter_tasks.decoding import unpack
from qectempo.sinter_tasks.error_models import suits_matching

# Decoding costs far more than learning, so it stops at about this many detection events in all runs together.
MOST_EVENTS = 20_000_000
_FEWEST_MODEL_SHOTS, _MOST_MODEL_SHOTS, _MODEL_SHOTS_PER_SHOT = 40_000, 400_000, 4
_SHOTS_AT_ONCE = 4096
_MOST_LEAKY_BITS = 50_000_000
_MOST_RATIO = 3  # Real machines fail tens of percent more often than a Pauli model. Past this factor it is wrong.
_MOST_FIRING_RATIO = 1.1
_PAST_HALF = 0.55


class Tally(NamedTuple):
    """The shots that were decoded, their logical errors, and the share of their detectors that fired."""

    shots: int = 0
    errors: int = 0
    firing: float | None = None

    @property
    def probability(self) -> Estimate | None:
        """That of a logical error."""
        return binomial_estimate(self.errors, self.shots) if self.shots else None


@dataclass(frozen=True, kw_only=True)
class DecodedRun:
    """One run beside its model. Its errors are unknown where matching cannot decode it, or its outcomes are missing.

    Attributes:
        shots: All that it has.
        interval: In microseconds, if that is known.
        tally: Of its own shots. Where there are too many to decode, these are taken evenly from all of them.
        model_tally: Of the model's.
    """

    name: str
    shots: int
    distance: int | None
    basis: str | None
    rounds: int
    interval: float | None
    is_decoupled: bool
    tally: Tally
    model_tally: Tally

    @property
    def decoded_shots(self) -> int:
        """How many of its shots were decoded."""
        return self.tally.shots

    @property
    def measured(self) -> Estimate | None:
        """The probability that one of its shots fails."""
        return self.tally.probability

    @property
    def modelled(self) -> Estimate | None:
        """The same by the model, which was fitted to the detectors alone."""
        return self.model_tally.probability

    @property
    def is_unexplained(self) -> bool:
        """Whether it fails far more often than the model allows, or more than half the time."""
        if self.measured is None or self.modelled is None:
            return False
        return self.measured.low > min(_MOST_RATIO * self.modelled.high, _PAST_HALF)

    @property
    def is_overstated(self) -> bool:
        """Whether the model fails far more often than it does."""
        return bool(self.measured and self.modelled and self.modelled.low > _MOST_RATIO * self.measured.high)

    @property
    def fires_unlike_its_model(self) -> bool:
        """Whether the two differ clearly in how many detectors fire."""
        own, modelled = self.tally.firing or 0, self.model_tally.firing or 0
        chance = 5 * math.sqrt(own / self.shots)
        return max(own, modelled) > _MOST_FIRING_RATIO * min(own, modelled) + chance


class _BeliefPropagation:
    """It decodes as PyMatching is asked to."""

    def __init__(self, model: stim.DetectorErrorModel) -> None:
        self._decoder, self._observables = BpOsd().compile_decoder_for_dem(dem=model), model.num_observables

    def decode_batch(self, events: np.ndarray) -> np.ndarray:
        packed = np.packbits(events, axis=1, bitorder="little")
        return unpack(self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed), self._observables)


if TYPE_CHECKING:
    import pymatching

Decoder: TypeAlias = "pymatching.Matching | _BeliefPropagation"


def decoder_of(model: stim.DetectorErrorModel | None) -> "Decoder | None":
    """Matching where that is right, and else belief propagation. None if there is nothing to decode."""
    if not (model and model.num_observables):
        return None
    import pymatching

    return pymatching.Matching(model) if suits_matching(model) else _BeliefPropagation(model)


def _tally(
    decoder: "Decoder | None", chunks: Iterable[tuple[np.ndarray, np.ndarray | None]], most_events: float
) -> Tally:
    errors = shots = fired = detectors = 0
    for events, flips in chunks:
        fired, detectors = fired + int(np.count_nonzero(events)), detectors + events.size
        if decoder and flips is not None:
            errors += int((decoder.decode_batch(events) != flips).any(axis=1).sum())
            shots += len(events)
        if fired > most_events:
            break
    return Tally(shots, errors, fired / detectors)


def leaky_events(circuit: stim.Circuit, shots: int) -> np.ndarray:
    """The detection events of a circuit with leakage."""
    return sample_with_leakage(circuit, shots, seed=0).events


def _sampled(circuit: stim.Circuit, shots: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    seed = zlib.crc32(str(circuit).encode())  # Each run's model then has shots of its own, and the same each time.
    if has_leakage(circuit):
        leaky = sample_with_leakage(circuit, min(shots, _MOST_LEAKY_BITS // circuit.num_detectors), seed=seed)
        for first in range(0, len(leaky.events), _SHOTS_AT_ONCE):
            yield leaky.events[first : first + _SHOTS_AT_ONCE], leaky.observables[first : first + _SHOTS_AT_ONCE]
        return
    sampler = circuit.compile_detector_sampler(seed=seed)
    for first in range(0, shots, _SHOTS_AT_ONCE):
        yield sampler.sample(min(_SHOTS_AT_ONCE, shots - first), separate_observables=True)


def model_tally(circuit: stim.Circuit, decoder: "Decoder | None", *, shots: int, most_events: float) -> Tally:
    """Simulates a run that has so many shots, with more of them if the events allow."""
    wanted = min(max(_MODEL_SHOTS_PER_SHOT * shots, _FEWEST_MODEL_SHOTS), _MOST_MODEL_SHOTS)
    return _tally(decoder, _sampled(circuit, wanted), most_events)


def own_tally(recording: Recording, decoder: "Decoder | None", *, events: float, most_events: float) -> Tally:
    """Decodes a run that has about so many detection events."""
    step = math.ceil(max(1, events / most_events))
    chunks = ((x[::step], None if flips is None else flips[::step]) for x, flips in recording.detection_events())
    try:
        return _tally(decoder, chunks, math.inf)
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        warn(f"matching cannot decode {recording.name}, so its logical errors are not given.")
        return own_tally(recording, None, events=events, most_events=most_events)
