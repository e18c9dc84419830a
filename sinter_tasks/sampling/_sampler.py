"""The `qectempo` sampler for sinter."""

import functools
import time
from collections.abc import Callable

import numpy as np
import sinter
import stim

from qectempo.circuits import BurstMemory, InputError
from qectempo.circuits.noise import check_foreign_noise, has_leakage
from qectempo.circuits.support import warn
from qectempo.sinter_tasks.control import ClosedLoop, Controllers, check_names, load_controllers
from qectempo.sinter_tasks.decoding import (
    Counts,
    DecodingSampler,
    WindowedDecoder,
    count_mistakes,
    mask_bits,
    stock_decoder,
    unpack,
)
from qectempo.sinter_tasks.error_models import FaultSampler, LayeredModel, NotWindowableError, SampledEvents
from qectempo.sinter_tasks.leakage import LeakyMemory

from ._derived import is_exact, model_of

SAMPLER_NAME = "qectempo"
CORRELATED_NAME = "qectempo-correlated"
WHOLE_HISTORY = "whole_history_shots"
WHOLE_HISTORY_BYTES = 2000  # For each detector, measured with PyMatching 2.4.
_SHORT_MEMORY_BYTES = 4000  # For each detector, where a few windows and their sieves cover them all.
_ROUGH_BYTES = 400 * 1024**2  # Below this, a better estimate is not worth the time of building the decoder.
_CALL_DETECTORS = 20_000_000
_FEWEST_SHOTS = 32
_FIRST_LOOP_SHOTS = 128
_STIM_BATCH_BYTES = 64 * 1024**2


class BatchedSampler(sinter.CompiledSampler):
    """Runs a function from shots to (errors, custom counts), in batches that double up to a fixed size.

    sinter's own throttle would go down to one shot a call on long memories, where a window's overhead is no longer
    shared.
    """

    def __init__(self, run: Callable[[int], Counts], *, first: int, most: Callable[[], int]) -> None:
        self._run = run
        self._shots = first
        self._most = most

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        shots = max(1, min(suggested_shots, self._shots, self._most()))
        self._shots = min(2 * self._shots, 2**30)
        errors, counts = self._run(shots)
        return sinter.AnonTaskStats(shots=shots, errors=errors, seconds=time.monotonic() - start, custom_counts=counts)


class _WholeHistory(sinter.CompiledSampler):
    def __init__(self, task: sinter.Task, *, correlated: bool) -> None:
        self._stock = DecodingSampler(stock_decoder(correlated=correlated), task, model_of(task))

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        stats = self._stock.sample(suggested_shots)
        stats.custom_counts[WHOLE_HISTORY] = stats.shots
        return stats


@functools.cache
def _load_plain_matching() -> None:
    from qectempo.sinter_tasks.decoding.sieve import Sieve

    model = LayeredModel(stim.DetectorErrorModel("error(0.1) D0 L0"))
    events = SampledEvents(FaultSampler(model, np.random.default_rng()), 1).read(model[:])
    Sieve(model[:], model.layers[0].edges, cut=1).sift(events)


@functools.cache
def _load_correlated_matching() -> None:
    decoder = WindowedDecoder(stim.DetectorErrorModel("error(0.1) D0 L0 ^ D1"), correlated=True)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=np.zeros((1, 1), np.uint8))


@functools.cache
def _load_leakage() -> None:
    circuit = stim.Circuit("I_ERROR[qectempo-leak](0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    LeakyMemory(circuit).count(1)


def load_compiled_code(*, correlated: bool = False, closed_loops: bool = False, leakage: bool = False) -> None:
    """Runs the compiled loops once, so that the time to compile or load them is in no task's recorded seconds."""
    _load_plain_matching()
    if correlated:
        _load_correlated_matching()
    if closed_loops:
        load_controllers()
    if leakage:
        _load_leakage()


def _most_shots(task: sinter.Task, decoder: WindowedDecoder) -> int:
    return max(2 * _FEWEST_SHOTS, min(decoder.batch_shots, _CALL_DETECTORS // max(1, task.circuit.num_detectors)))


def _windowed_sampler(task: sinter.Task, decoder: WindowedDecoder) -> BatchedSampler:
    observables, most = decoder.model.num_observables, _most_shots(task, decoder)
    if is_exact(task) and not decoder.model.has_silent_faults:
        faults = FaultSampler(decoder.model, np.random.default_rng())

        def stream(shots: int) -> Counts:
            events = SampledEvents(faults, shots)
            predictions = decoder.decode(events)
            return count_mistakes(predictions ^ mask_bits(events.observables, observables))

        return BatchedSampler(stream, first=_FEWEST_SHOTS, most=lambda: most)
    return sampled_by_stim(task, decoder)


def sampled_by_stim(task: sinter.Task, decoder: WindowedDecoder) -> BatchedSampler:
    """Needs no compiled code, if the decoder has no sieve."""
    detectors, observables = max(1, task.circuit.num_detectors), decoder.model.num_observables
    most = _most_shots(task, decoder)
    sampler = task.circuit.compile_detector_sampler()

    def replay(shots: int) -> Counts:
        events, flips = sampler.sample(shots, bit_packed=True, separate_observables=True)
        predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return count_mistakes(unpack(predictions ^ flips, observables))

    return BatchedSampler(
        replay, first=_FEWEST_SHOTS, most=lambda: max(1, min(max(most, 256), 8 * _STIM_BATCH_BYTES // detectors))
    )


def _closed_loop_sampler(loop: ClosedLoop) -> BatchedSampler:
    rng = np.random.default_rng()

    def run(count: int) -> Counts:
        shots = loop.run(count, rng)
        return int(np.count_nonzero(shots.predictions != shots.flipped)), loop.count(shots)

    return BatchedSampler(run, first=_FIRST_LOOP_SHOTS, most=lambda: loop.batch_shots)


class Sampler(sinter.Sampler):
    """Samples and matches a memory in time windows, with its leakage or its closed loop if it has one.

    It holds no seed, and no setting that could change a result.

    A circuit that cannot be windowed goes to stock PyMatching, with a warning, and its shots are counted under
    "whole_history_shots" in the custom counts.

    Args:
        controllers: Your own `Controller` classes, by the name that a `Feedback` policy gives. A task's id holds the
            name and not the code, so rename a controller when you change it.
        sieve: Whether to settle simple clusters before PyMatching sees them. It changes only the speed.
    """

    correlated = False

    def __init__(self, *, controllers: Controllers | None = None, sieve: bool = True) -> None:
        self.sieve = sieve
        self.controllers = dict(controllers or {})
        check_names(self.controllers)

    def _decoder(self, task: sinter.Task, *, sieve: bool = True) -> WindowedDecoder:
        decoder = WindowedDecoder(model_of(task), sieve=sieve and self.sieve, correlated=self.correlated)
        if task.postselection_mask is not None or task.postselected_observables_mask is not None:
            raise NotWindowableError("it is postselected")
        return decoder

    def _loop(self, task: sinter.Task) -> ClosedLoop | None:
        memory = BurstMemory.from_circuit(task.circuit)
        if memory and (task.postselection_mask is not None or task.postselected_observables_mask is not None):
            raise InputError("a closed loop has no fixed detectors to postselect on; drop the postselection.")
        if memory and self.correlated and memory.noise != "bitflip":
            raise InputError(f"closed loops have no correlated matching; use the `decoder` {SAMPLER_NAME}.")
        return ClosedLoop(memory, self.controllers) if memory else None

    def _leaky_memory(self, task: sinter.Task) -> LeakyMemory | None:
        if not has_leakage(task.circuit):
            return None
        if task.postselection_mask is not None or task.postselected_observables_mask is not None:
            raise InputError("a circuit with leakage cannot be postselected; drop the postselection.")
        if self.correlated:
            raise InputError(f"leakage has no correlated matching; use the `decoder` {SAMPLER_NAME}.")
        return LeakyMemory(task.circuit)

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Prepares one task, as sinter asks of a sampler.

        Args:
            task: A sinter task.

        Returns:
            What samples it.
        """
        check_foreign_noise(task.circuit)
        if leaky := self._leaky_memory(task):
            _load_leakage()
            leaky.prepare()
            return BatchedSampler(leaky.count, first=_FIRST_LOOP_SHOTS, most=lambda: leaky.batch_shots)
        loop = self._loop(task)
        load_compiled_code(correlated=self.correlated, closed_loops=loop is not None)
        if loop:
            return _closed_loop_sampler(loop)
        try:
            return _windowed_sampler(task, self._decoder(task))
        except NotWindowableError as reason:
            warn(_fallback_message(task, reason))
            return _WholeHistory(task, correlated=self.correlated)

    def explain(self, task: sinter.Task) -> str | None:
        """Tells why a task is slow.

        Args:
            task: A sinter task.

        Returns:
            Why it is decoded as a whole history, or None if it is decoded in windows.
        """
        try:
            self._decoder(task)
        except NotWindowableError as reason:
            return _fallback_message(task, reason)
        return None

    def memory(self, task: sinter.Task) -> int:
        """Estimates what a task needs in a worker.

        Args:
            task: A sinter task.

        Returns:
            Roughly the bytes.
        """
        if loop := self._loop(task):
            return loop.bytes
        if leaky := self._leaky_memory(task):
            return leaky.bytes
        if (short := int(_SHORT_MEMORY_BYTES * task.circuit.num_detectors)) < _ROUGH_BYTES:
            return min(short, _ROUGH_BYTES // 2)
        try:
            decoder = self._decoder(task)
        except NotWindowableError:
            return int(WHOLE_HISTORY_BYTES * task.circuit.num_detectors)
        return decoder.window_bytes + (0 if is_exact(task) else 64 * int(task.circuit.num_detectors))


class CorrelatedSampler(Sampler):
    """The same with two-pass correlated matching, which fails as often as sinter's `pymatching-correlated`.

    Where no fault causes two edges at once, as under bit flips, it is the same as `Sampler`.

    Args:
        controllers: As for `Sampler`.
        sieve: As for `Sampler`.
    """

    correlated = True


def _fallback_message(task: sinter.Task, reason: Exception) -> str:
    return f"task {task.json_metadata} is decoded as a whole history, which is slower, because {reason}."


def decoders() -> dict[str, sinter.Sampler]:
    """Hands our samplers to `sinter collect --custom_decoders_module_function qectempo.sinter_tasks:decoders`.

    Returns:
        The samplers, under the names "qectempo" and "qectempo-correlated".
    """
    return {SAMPLER_NAME: Sampler(), CORRELATED_NAME: CorrelatedSampler()}
