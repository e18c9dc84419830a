"""Shots whose faults are given, and what a decoder makes of them."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.sinter_tasks.error_models import Array, Errors

from ._decoders import FaultDecoder
from ._faults import FaultModel, pauli_faults


class TimeIsUpError(Exception):
    """It ends a replica from within its decoding, since a slow decoder needs minutes for one."""


class Signs(NamedTuple):
    """What some faults do to edges besides flipping their own, by signs such as flags that many of them share.

    Attributes:
        faults: Each of them gives the sign beside it in `given`.
        edges: Each belongs to the sign beside it in `owners`. Its probability is what the decoder takes for a flip of
            it once it has that sign, or 0 if the decoder is not told.
        flipped: For each of those, the probability that a fault with that sign flips it.
    """

    faults: Array
    given: Array
    edges: Errors
    owners: Array
    flipped: Array


class GivenShots:
    """Those of a circuit whose faults each flip their own detectors, under a decoder whose weights are fixed.

    Attributes:
        numbers: The number of each of the circuit's detectors in the model, or -1 for one that cannot matter.
        is_watched: For each that has a number, whether edges join it to an observable.
        is_correlated: Whether the decoder learns of those edges from the other detectors.
        is_slow: Whether the decoder is belief propagation, to which a failure costs many times what it does matching.
        tosses: So many calls of `toss_coins` make up a replica, so that it does not hang on a few coins.
        end: The `time.monotonic()` from which no more shots are decoded.
    """

    end, tosses, is_slow = math.inf, 1, False

    def __init__(
        self, circuit: stim.Circuit, nearby: stim.Circuit | None, decoder: FaultDecoder, *, is_correlated: bool
    ) -> None:
        self._decoder, self.is_correlated = decoder, is_correlated
        self.numbers, self.is_watched = decoder.numbers, decoder.is_watched
        faults = pauli_faults(circuit, self.numbers, nearby)
        self.model = FaultModel([faults], detector_count=len(self.is_watched), has_slope=nearby is not None)

    def signs(self) -> Sequence[Signs]:
        """What the faults do to edges besides flipping their own."""
        return ()

    def usual_doubts(self) -> Errors | None:
        """The probability that the decoder gives to some edges besides that of the faults that it is not told of."""
        return None

    def toss_coins(self, rng: np.random.Generator) -> None:
        """Draws afresh all that decides a shot besides its faults. It stays so until the next call."""

    def _mistakes(self, first: Array, listed: Array) -> Array:
        from ._moves import add_effects

        events = np.zeros((len(first) - 1, -(-self.model.detector_count // 8)), np.uint8)
        flips = np.zeros(len(events), np.uint64)
        add_effects(self.model.faults, first, listed, True, events, flips)
        return self._decoder.predict(events) ^ flips

    def mistakes(self, first: Array, listed: Array) -> Array:
        """The observables that the decoder gets wrong, as bit masks. `first` has where each shot begins in `listed`."""
        if time.monotonic() > self.end:
            raise TimeIsUpError
        return self._mistakes(first, listed)
