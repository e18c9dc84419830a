"""The `qectempo` sampler for sinter."""

import functools

import numpy as np
import sinter
import stim

from qectempo.circuits import Feedback, InputError, Memory
from qectempo.circuits.noise import check_foreign_noise, has_leakage, has_own_weights, has_soft_readout
from qectempo.circuits.records import BP_OSD_SHOTS
from qectempo.circuits.support import warn
from qectempo.sinter_tasks.control import ClosedLoop, Controllers, check_names
from qectempo.sinter_tasks.decoding import (
    BP_OSD_NAME,
    CORRELATED_NAME,
    SAMPLER_NAME,
    BatchedSampler,
    BpOsd,
    Counts,
    WindowedDecoder,
    compile_decoder,
    count_mistakes,
    is_matched,
    mask_bits,
    sampled_by_stim,
    stock_decoder,
)
from qectempo.sinter_tasks.error_models import FaultSampler, LayeredModel, NotWindowableError, SampledEvents
from qectempo.sinter_tasks.own_weights import WeightedMemory, decoded_with_mean_leakage

from ._derived import is_exact, model_of

WHOLE_HISTORY = "whole_history_shots"
WHOLE_HISTORY_BYTES = 2000  # For each detector, measured with PyMatching 2.4.
_SHORT_MEMORY_BYTES = 4000  # For each detector, where a few windows and their sieves cover them all.
_ROUGH_BYTES = 400 * 1024**2  # Below this, a better estimate is not worth the time of building the decoder.
_CALL_DETECTORS = 20_000_000
_FEWEST_SHOTS = 32
_FIRST_LOOP_SHOTS = 128
_MOST_BP_SHOTS, _BP_BYTES_PER_QUBIT = 4096, 1_000_000
_FEWEST_STIM_SHOTS = 256  # Stim simulates this many at once.


@functools.cache
def _load_plain_matching() -> None:
    from qectempo.sinter_tasks.decoding.sieve import Sieve

    model = LayeredModel(stim.DetectorErrorModel("error(0.1) D0 L0"))
    events = SampledEvents(FaultSampler(model), 1, np.random.default_rng()).read(model[:])
    Sieve(model[:], model.layers[0].edges, cut=1).sift(events)


@functools.cache
def _load_correlated_matching() -> None:
    decoder = WindowedDecoder(stim.DetectorErrorModel("error(0.1) D0 L0 ^ D1"), correlated=True)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=np.zeros((1, 1), np.uint8))


@functools.cache
def _load_leakage() -> None:
    circuit = stim.Circuit("I_ERROR[qectempo-leak](0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    WeightedMemory(circuit).count(64, np.random.default_rng(0))


@functools.cache
def _load_closed_loops() -> None:
    policy = Feedback(controller="planner", dt_low=1, dt_high=1, quiet_rate=1, burst_rate=2, burst_duration=1)
    ClosedLoop(Memory(distance=3, p=0.01, idle_rate=1, total_time=2, policy=policy)).run(2, np.random.default_rng())


def load_compiled_code(*, correlated: bool = False, closed_loops: bool = False, leakage: bool = False) -> None:
    """Runs the compiled loops once, so that the time to compile or load them is in no task's recorded seconds."""
    if not (leakage or closed_loops):
        _load_plain_matching()
    if correlated and not (leakage or closed_loops):
        _load_correlated_matching()
    if closed_loops:
        _load_closed_loops()
    if leakage:
        _load_leakage()


def windowed_sampler(task: sinter.Task, decoder: WindowedDecoder, *, by_stim: bool = False) -> BatchedSampler:
    """Draws the faults of an error model where that is exact. Stim's shots need no compiled code."""
    most = max(2 * _FEWEST_SHOTS, min(decoder.batch_shots, _CALL_DETECTORS // max(1, task.circuit.num_detectors)))
    if by_stim or decoder.model.has_silent_faults or not is_exact(task):
        return sampled_by_stim(task, decoder, first=_FEWEST_SHOTS, most=max(most, _FEWEST_STIM_SHOTS))
    faults = FaultSampler(decoder.model)

    def stream(shots: int, rng: np.random.Generator) -> Counts:
        events = SampledEvents(faults, shots, rng)
        predictions = decoder.decode(events)
        return count_mistakes(predictions ^ mask_bits(events.observables, decoder.model.num_observables))

    return BatchedSampler(stream, first=_FEWEST_SHOTS, most=most)


def _is_postselected(task: sinter.Task) -> bool:
    return task.postselection_mask is not None or task.postselected_observables_mask is not None


class Sampler(sinter.Sampler):
    """Samples and matches a memory in time windows, with any leakage, heralds, soft readout or closed loop.

    A code that matching does not suit gets belief propagation with ordered statistics, as `BpOsd` has it.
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
        if _is_postselected(task):
            raise NotWindowableError("it is postselected")
        return decoder

    def _weighted(self, task: sinter.Task) -> ClosedLoop | WeightedMemory | None:
        """The source of shots that have their own weights, if the task's do."""
        memory = Memory.from_circuit(task.circuit)
        if not is_matched(task):
            if memory:
                raise InputError(
                    "a closed loop is decoded by matching, which does not suit this code; fix its schedule."
                )
            return None
        if not (memory or has_own_weights(task.circuit)):
            return None
        what = "a closed loop" if memory else "a circuit with leakage or soft readout"
        if _is_postselected(task) and not (memory or has_leakage(task.circuit) or has_soft_readout(task.circuit)):
            return None  # Its heralds are there to discard shots.
        if _is_postselected(task):
            raise InputError(f"{what} cannot be postselected; drop the postselection.")
        if memory:
            return ClosedLoop(memory, self.controllers, correlated=self.correlated)
        return WeightedMemory(task.circuit, correlated=self.correlated)

    def _by_bp_osd(self, task: sinter.Task) -> BatchedSampler:
        decoder = BpOsd(both_bases=self.correlated)
        if has_leakage(task.circuit):
            return decoded_with_mean_leakage(task, decoder, BP_OSD_SHOTS)
        compiled = compile_decoder(decoder, model_of(task))
        return sampled_by_stim(task, compiled, first=_FEWEST_SHOTS, most=_MOST_BP_SHOTS, marks=[BP_OSD_SHOTS])

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Prepares one task, as sinter asks of a sampler.

        Args:
            task: A sinter task.

        Returns:
            What samples it.
        """
        check_foreign_noise(task.circuit)
        source = self._weighted(task)
        if not is_matched(task):
            return self._by_bp_osd(task)
        is_leaky = has_own_weights(task.circuit) and source is not None
        load_compiled_code(correlated=self.correlated, closed_loops=isinstance(source, ClosedLoop), leakage=is_leaky)
        if isinstance(source, WeightedMemory):
            source.prepare()
        if source:
            return BatchedSampler(source.count, first=_FIRST_LOOP_SHOTS, most=source.batch_shots)
        try:
            return windowed_sampler(task, self._decoder(task))
        except NotWindowableError as reason:
            warn(_fallback_message(task, reason))
            stock = compile_decoder(stock_decoder(correlated=self.correlated), model_of(task))
            return sampled_by_stim(task, stock, marks=[WHOLE_HISTORY])

    def explain(self, task: sinter.Task) -> str | None:
        """Tells why a task is slow.

        Args:
            task: A sinter task.

        Returns:
            Why it is decoded as a whole history, or None if it is decoded in windows.
        """
        try:
            if is_matched(task):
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
        if source := self._weighted(task):
            return source.bytes
        if not is_matched(task):
            return _BP_BYTES_PER_QUBIT * int(task.circuit.num_qubits)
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


def decoders() -> dict[str, sinter.Sampler | sinter.Decoder]:
    """Hands our samplers to `sinter collect --custom_decoders_module_function qectempo.sinter_tasks:decoders`.

    Returns:
        The samplers, under the names "qectempo" and "qectempo-correlated", and `BpOsd` as "qectempo-bposd".
    """
    return {SAMPLER_NAME: Sampler(), CORRELATED_NAME: CorrelatedSampler(), BP_OSD_NAME: BpOsd()}
