"""Runs any sinter decoder on shots from Stim, by the rules of `sinter collect`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._bits import unpack
from ._mistakes import count_mistakes


class _FileDecoder(sinter.CompiledDecoder):
    """A decoder that has only `decode_via_files`. Each call has a folder of its own, and removes it."""

    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder, self._text = decoder, str(model)
        self._detectors, self._observables = model.num_detectors, model.num_observables

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        shots, width = len(bit_packed_detection_event_data), -(-self._observables // 8)
        with tempfile.TemporaryDirectory(prefix="qectempo-") as name:
            model, events, predictions, scratch = (Path(name, x) for x in ("model.dem", "in.b8", "out.b8", "scratch"))
            model.write_text(self._text, encoding="utf-8")
            bit_packed_detection_event_data.tofile(events)
            scratch.mkdir()
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._detectors,
                num_obs=self._observables,
                dem_path=model,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=predictions,
                tmp_dir=scratch,
            )
            return np.fromfile(predictions, np.uint8, count=shots * width).reshape(shots, width)


def stock_decoder(*, correlated: bool) -> sinter.Decoder:
    """sinter's own matching, for what cannot be decoded in windows."""
    return sinter.BUILT_IN_DECODERS["pymatching-correlated" if correlated else "pymatching"]


def compile_decoder(decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    """The decoder for one error model, through files if it has no other way."""
    try:
        return decoder.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _FileDecoder(decoder, model)


def checked_predictions(decoder: sinter.CompiledDecoder, events: Array, *, width: int, name: str) -> Array:
    """A decoder's predictions, if each has `width` bytes, or one more by which the decoder can discard the shot."""
    predictions = np.asarray(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))
    shots = len(events)
    if predictions.dtype != np.uint8 or predictions.shape not in ((shots, width), (shots, width + 1)):
        raise InputError(
            f"the decoder {name} returned {predictions.dtype} of shape {predictions.shape}; "
            f"it must return bit-packed uint8 of shape {(shots, width)}."
        )
    return predictions


class DecodingSampler(sinter.CompiledSampler):
    """Stim followed by a decoder. Unlike sinter's own, it counts the errors of each observable."""

    def __init__(self, decoder: sinter.Decoder, task: sinter.Task, model: stim.DetectorErrorModel) -> None:
        self._task = task
        self._decoder = compile_decoder(decoder, model)
        self._sampler = task.circuit.compile_detector_sampler()
        self._observables = task.circuit.num_observables

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, task = time.monotonic(), self._task
        events, flips = self._sampler.sample(suggested_shots, bit_packed=True, separate_observables=True)
        if task.postselection_mask is not None:
            kept = ~(events & task.postselection_mask).any(axis=1)
            events, flips = events[kept], flips[kept]
        width = flips.shape[1]
        predictions = checked_predictions(self._decoder, events, width=width, name=task.decoder)
        mistakes = predictions[:, :width] ^ flips
        discarded = predictions[:, width:].any(axis=1)  # A decoder gives up on a shot by setting one more byte.
        if task.postselected_observables_mask is not None:
            discarded |= (mistakes & task.postselected_observables_mask).any(axis=1)
        errors, counts = count_mistakes(unpack(mistakes[~discarded], self._observables))
        return sinter.AnonTaskStats(
            shots=suggested_shots,
            errors=errors,
            discards=suggested_shots - int(np.count_nonzero(~discarded)),
            seconds=time.monotonic() - start,
            custom_counts=counts,
        )
