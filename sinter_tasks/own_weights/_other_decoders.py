"""Shots with leakage for a decoder that takes no weights. Its error model has the mean effect of the leakage."""

import contextlib
from collections.abc import Iterable

import numpy as np
import sinter
import stim

from qectempo.circuits import InputError
from qectempo.circuits.codes import error_model, is_graphlike
from qectempo.circuits.records import LEAKY_SHOTS
from qectempo.sinter_tasks.decoding import BatchedSampler, BpOsd, CompiledBpOsd, compile_decoder, sampled_by_stim
from qectempo.sinter_tasks.error_models import Array, CutLoop, NotWindowableError, in_own_basis
from qectempo.sinter_tasks.leakage import (
    BATCH_SHOTS,
    Effect,
    LeakyCircuit,
    Simulator,
    by_shot,
    leakage_effects,
    turns_of_a_leak,
    words_for,
)

from ._edges import as_effects, pauli_edges
from ._windows import MAX_WINDOW_DETECTORS

_LIKELIEST = 0.499
_TURNS_OF_THE_ENDS = 2  # Beyond the life of a leak, so many turns of a loop still differ from those in its middle.


def _flips(leaky: LeakyCircuit, turns: int, is_matched: bool) -> Iterable[tuple[Effect, float]]:
    effects = leakage_effects(leaky, turns, has_flags=False)
    if not is_matched:
        return ((each.effect, probability) for each, probability in effects.unflagged.items())
    edges, _ = pauli_edges(leaky.stim_circuit(turns), with_pairs=False)
    edges.biases = [1] * len(edges.biases)
    edges.add_leakage(effects)
    return zip(as_effects(errors := edges.as_errors()), errors.probabilities.tolist(), strict=True)


def mean_leakage_model(leaky: LeakyCircuit, turns: int, *, for_matching: bool = True) -> stim.DetectorErrorModel:
    """The error model with so many turns of the loop, and with one more error for each flip that leakage causes."""
    circuit = leaky.stim_circuit(turns).without_tags()
    if circuit.num_detectors > MAX_WINDOW_DETECTORS:
        raise InputError(
            f"this decoder takes leakage in at most {MAX_WINDOW_DETECTORS:,} detectors; give fewer rounds, or write "
            "them as a loop and use the `decoder` qectempo."
        )
    model, lines = error_model(circuit, may_decompose=for_matching), []
    for effect, probability in _flips(leaky, turns, for_matching and is_graphlike(model)):
        if effect and probability > 0:
            targets = " ".join(f"D{each}" if each >= 0 else f"L{-1 - each}" for each in sorted(effect, reverse=True))
            lines.append(f"error({min(probability, _LIKELIEST)}) {targets}")
    return stim.DetectorErrorModel("\n".join(lines)) + model.flattened()


def with_mean_leakage(leaky: LeakyCircuit, decoder: sinter.Decoder) -> sinter.CompiledDecoder:
    """Prepares a decoder. For our own, a few turns of the loop stand for all."""
    if not isinstance(decoder, BpOsd):
        return compile_decoder(decoder, mean_leakage_model(leaky, leaky.turns))
    lead = turns_of_a_leak(leaky.turn) + _TURNS_OF_THE_ENDS
    if (turns := 2 * lead + 2) < leaky.turns:
        step = leaky.turn.detectors
        cut = CutLoop(leaky.start.detectors + int(lead) * step, step, leaky.turns - int(turns))
        with contextlib.suppress(NotWindowableError):
            model = mean_leakage_model(leaky, int(turns), for_matching=False)
            return CompiledBpOsd(in_own_basis(model, is_whole=decoder.both_bases, cut=cut), leaky.observables)
    return compile_decoder(decoder, mean_leakage_model(leaky, leaky.turns, for_matching=False))


def decoded_with_mean_leakage(task: sinter.Task, decoder: sinter.Decoder, *marks: str) -> BatchedSampler:
    """Our simulator of leakage, followed by any decoder. The shots are counted under these custom counts too."""
    leaky = LeakyCircuit(task.circuit)
    simulator, flags = Simulator(leaky), max(len(piece.is_readout) for piece in (leaky.start, leaky.turn, leaky.end))

    def sample(shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
        simulator.begin(shots, rng)
        events, unused = (np.empty((rows, words_for(shots)), np.uint64) for rows in (leaky.detectors, flags))
        done = 0
        for piece in leaky.pieces(leaky.turns):
            simulator.run(piece, events[done:], unused)
            done += piece.detectors
        packed, flips = (
            np.packbits(by_shot(x, shots), axis=1, bitorder="little") for x in (events, simulator.observables)
        )
        return np.ascontiguousarray(packed), flips

    compiled = with_mean_leakage(leaky, decoder)
    return sampled_by_stim(task, compiled, first=64, most=BATCH_SHOTS, marks=[LEAKY_SHOTS, *marks], sample=sample)
