"""Runs any sinter decoder on shots from Stim, by the rules of `sinter collect`."""

import functools
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._batches import BatchedSampler, Counts, count_mistakes
from ._bits import unpack

SAMPLER_NAME, CORRELATED_NAME = OWN_DECODERS = ("qectempo", "qectempo-correlated")
_MOST_SHOTS, _MOST_BITS = 1024, 2**29  # In one batch.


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


def sampled_by_stim(
    task: sinter.Task,
    decoder: sinter.CompiledDecoder,
    *,
    first: int = 1,
    most: int = _MOST_SHOTS,
    marks: Sequence[str] = (),
    sample: Callable[[int, np.random.Generator], tuple[Array, Array]] | None = None,
) -> BatchedSampler:
    """Stim followed by a decoder. Unlike sinter's own, it counts the errors of each observable.

    Args:
        first: The shots of the first batch.
        most: Those of the largest, if they fit in memory.
        marks: The custom counts under which all the shots are counted.
        sample: Gives bit-packed events and flips, in place of Stim.
    """

    @functools.lru_cache(1)
    def sampler_for(rng: np.random.Generator) -> stim.CompiledDetectorSampler:
        return task.circuit.compile_detector_sampler(seed=int(rng.integers(2**63)))

    def by_stim(shots: int, rng: np.random.Generator) -> Any:
        return sampler_for(rng).sample(shots, bit_packed=True, separate_observables=True)

    def run(shots: int, rng: np.random.Generator) -> Counts:
        events, flips = (sample or by_stim)(shots, rng)
        if task.postselection_mask is not None:
            kept = ~(events & task.postselection_mask).any(axis=1)
            events, flips = events[kept], flips[kept]
        width = flips.shape[1]
        predictions = checked_predictions(decoder, events, width=width, name=task.decoder)
        mistakes = predictions[:, :width] ^ flips
        discarded = predictions[:, width:].any(axis=1)  # A decoder gives up on a shot by setting one more byte.
        if task.postselected_observables_mask is not None:
            discarded |= (mistakes & task.postselected_observables_mask).any(axis=1)
        counts = count_mistakes(unpack(mistakes[~discarded], observables))
        counts.custom.update(dict.fromkeys(marks, shots))
        return counts._replace(discards=shots - int(np.count_nonzero(~discarded)))

    observables, fitting = task.circuit.num_observables, _MOST_BITS // max(1, task.circuit.num_detectors)
    return BatchedSampler(run, first=first, most=max(1, min(most, fitting)))
