"""Decoders with the weights of one error model, on a whole history at once."""

import contextlib
from typing import Any, Protocol

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.decoding import (
    BpOsd,
    CompiledBpOsd,
    Window,
    checked_predictions,
    compile_decoder,
    stock_decoder,
)
from qectempo.sinter_tasks.error_models import Array, LayeredModel, NotWindowableError, parse_errors, watched_detectors
from qectempo.sinter_tasks.leakage import LeakyCircuit
from qectempo.sinter_tasks.own_weights import mean_leakage_model, with_mean_leakage


class FaultDecoder(Protocol):
    """A decoder with the weights of one error model.

    Attributes:
        numbers: Its number for each of the model's detectors, or -1 for one that cannot change its prediction.
        is_watched: For each that has a number, whether edges join it to an observable. None do if there is no graph.
    """

    numbers: Array
    is_watched: Array

    def predict(self, events: Array) -> Array:
        """From bit-packed detection events, the observables that it takes to be flipped, as bit masks."""


def _masks(packed: Array) -> Array:
    words = np.zeros((len(packed), 8), np.uint8)
    words[:, : packed.shape[1]] = packed
    return words.view("<u8")[:, 0]


class MatchingDecoder:
    """Our own matching, through the sieve, on the whole history at once."""

    def __init__(self, model: LayeredModel) -> None:
        layers = model[:]
        starts = np.cumsum([0, *(layer.width for layer in layers)])
        kept = np.concatenate([layer.kept + start for layer, start in zip(layers, starts, strict=False)])
        self.numbers = np.full(starts[-1], -1)
        self.numbers[kept] = np.arange(len(kept))
        self.is_watched = np.ones(len(kept), bool)
        self._window = Window(layers, commit=len(layers), observables=model.num_observables, is_busy=True)

    def predict(self, events: Array) -> Array:
        return _masks(np.packbits(self._window.decode(events)[0], axis=1, bitorder="little"))


class SinterDecoder:
    """Any sinter decoder. It sees every detector."""

    def __init__(self, decoder: Any, model: stim.DetectorErrorModel) -> None:
        self.numbers = np.arange(model.num_detectors)
        self.is_watched = np.zeros(model.num_detectors, bool)
        with contextlib.suppress(InputError, NotWindowableError):
            self.is_watched = watched_detectors(parse_errors(model, with_pairs=False)[1], model.num_detectors)
        self._decoder = compile_decoder(decoder, model)
        self._name = type(decoder).__name__
        self._width = -(-model.num_observables // 8)

    def predict(self, events: Array) -> Array:
        predictions = checked_predictions(self._decoder, events, width=self._width, name=self._name)
        if predictions[:, self._width :].any():
            raise InputError(
                "the decoder discards shots, which an estimate cannot allow for; count its errors instead."
            )
        return _masks(predictions[:, : self._width])


class BpOsdDecoder:
    """Belief propagation, in its windows. It sees only the detectors of the memory's basis."""

    def __init__(self, compiled: CompiledBpOsd, detectors: int) -> None:
        self.numbers, self._decoder = np.full(detectors, -1), compiled.of_kept
        self.numbers[compiled.kept] = np.arange(len(compiled.kept))
        self.is_watched = np.zeros(len(compiled.kept), bool)

    def predict(self, events: Array) -> Array:
        return _masks(self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))


def decoder_with_mean_leakage(decoder: Any, leaky: LeakyCircuit) -> FaultDecoder:
    """The wrapper of a sinter decoder for a circuit with leakage."""
    if isinstance(decoder, BpOsd):
        return BpOsdDecoder(with_mean_leakage(leaky, decoder), leaky.detectors)
    return SinterDecoder(decoder, mean_leakage_model(leaky, leaky.turns))


class CorrelatedDecoder:
    """Our own correlated matching, on the whole history at once. It sees every detector."""

    def __init__(self, model: LayeredModel) -> None:
        from qectempo.sinter_tasks.decoding.correlated import CorrelatedWindow

        self._window = CorrelatedWindow(model[:], commit=len(model), heaviest=model.heaviest, shares_ties=False)
        self.numbers = np.arange(self._window.size)
        self.is_watched = np.concatenate([layer.watched for layer in model[:] if layer.watched is not None])

    def predict(self, events: Array) -> Array:
        return self._window.decode(events)[0]


def make_fault_decoder(
    decoder: Any | None, model: stim.DetectorErrorModel, *, correlated: bool = False
) -> FaultDecoder:
    """The wrapper of a sinter decoder, or with None for our own matching."""
    if isinstance(decoder, BpOsd):
        return BpOsdDecoder(decoder.compile_decoder_for_dem(dem=model), model.num_detectors)
    if decoder is not None:
        return SinterDecoder(decoder, model)
    try:
        layered = LayeredModel(model, correlated=correlated)
    except NotWindowableError:
        return SinterDecoder(stock_decoder(correlated=correlated), model)
    return CorrelatedDecoder(layered) if layered.is_correlated else MatchingDecoder(layered)
