"""Shots with leakage for a decoder that takes no weights. Its error model has the mean effect of the leakage."""

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.circuits.codes import error_model
from qectempo.circuits.records import LEAKY_SHOTS
from qectempo.sinter_tasks.decoding import BatchedSampler, compile_decoder, sampled_by_stim
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import LeakyCircuit, leakage_effects, sample_with_leakage

from ._edges import BOUNDARY, pauli_edges
from ._windows import MAX_WINDOW_DETECTORS


def mean_leakage_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The circuit's own error model, with one more error for each edge that leakage makes likelier."""
    if circuit.num_detectors > MAX_WINDOW_DETECTORS:
        raise InputError(
            f"another decoder takes leakage in at most {MAX_WINDOW_DETECTORS:,} detectors; use the `decoder` qectempo."
        )
    leaky, (edges, _) = LeakyCircuit(circuit), pauli_edges(circuit, with_pairs=False)
    edges.biases = [1] * len(edges.biases)
    edges.add_leakage(leakage_effects(leaky, leaky.turns, has_flags=False))
    lines = []
    for (low, high, mask), bias in zip(edges.numbers, edges.biases, strict=True):
        targets = [f"D{low}", *([] if high == BOUNDARY else [f"D{high}"])]
        targets += [f"L{k}" for k in range(mask.bit_length()) if mask >> k & 1]
        lines += [f"error({min((1 - bias) / 2, 0.499)}) {' '.join(targets)}"] if bias < 1 else []
    return stim.DetectorErrorModel("\n".join(lines)) + error_model(circuit).flattened()


def decoded_with_mean_leakage(task: sinter.Task, decoder: sinter.Decoder) -> BatchedSampler:
    """Our simulator of leakage, followed by any decoder."""

    def sample(shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
        found = sample_with_leakage(task.circuit, shots, seed=int(rng.integers(2**63)))
        events, flips = (np.packbits(x, axis=1, bitorder="little") for x in (found.events, found.observables))
        return np.ascontiguousarray(events), flips

    compiled = compile_decoder(decoder, mean_leakage_model(task.circuit))
    return sampled_by_stim(task, compiled, first=1024, most=8192, mark=LEAKY_SHOTS, sample=sample)
