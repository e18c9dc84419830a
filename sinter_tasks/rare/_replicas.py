"""Replicas of the rare-event estimate, as tasks and a sampler that the collector can run."""

import functools
import hashlib
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import sinter
import stim

from qectempo.circuits import Experiment, InputError
from qectempo.circuits.experiments import has_loop_tag
from qectempo.circuits.noise import NOISE_SOURCES, has_heralds, has_leakage, has_own_weights
from qectempo.circuits.records import REPLICA_FORMAT, Replica, key_of, replica_counts
from qectempo.sinter_tasks.decoding import OWN_DECODERS, BpOsd, is_matched
from qectempo.sinter_tasks.leakage import SOURCES
from qectempo.sinter_tasks.own_weights import MAX_WINDOW_DETECTORS

from ._decoders import make_fault_decoder
from ._estimator import Estimator
from ._exclusive import approximation
from ._own_weights import GivenWeightedShots
from ._population import Problem
from ._shots import GivenShots, TimeIsUpError

MAX_DETECTORS = 100_000
MAX_OBSERVABLES = 64
NEARBY_STEP = 0.05  # The usual fraction by which the interval is lengthened to give a slope.
_SMALLEST_STEP, _LARGEST_STEP = 0.001, 0.2  # Below, a circuit's six digits blur the slope; above, the curve bends.
_BYTES_PER_DETECTOR = 15_000
_PLAIN_MATCHING = ("pymatching", "fusion_blossom")
_MOST_SPURIOUS = 0.45  # It keeps a probability above zero. Long before this, the result is withheld.


class ReplicaTask(sinter.Task):
    """A task whose failure probability is to be estimated. Its id differs from that of the counted task.

    Attributes:
        nearby: The same circuit at a slightly longer interval, if the slope is wanted.
        step: By what fraction that interval is longer.
    """

    def __init__(self, task: sinter.Task, nearby: Experiment | None = None) -> None:
        _check(task)
        super().__init__(
            circuit=task.circuit,
            decoder=task.decoder,
            detector_error_model=task.detector_error_model,
            json_metadata=task.json_metadata,
        )
        self.nearby = nearby.circuit() if nearby else None
        self.step = _step(task.json_metadata, nearby.metadata()) if nearby else None
        text = f"estimate {REPLICA_FORMAT} {task.strong_id()} {self.nearby or ''}"
        if task.decoder in OWN_DECODERS and has_heralds(task.circuit):
            text += " heralds"  # Earlier releases estimated these without their heralds.
        if task.decoder in OWN_DECODERS and not is_matched(self, known=is_matched(task)):
            text += " bposd"  # And they matched these, if their errors decomposed.
        self._id = hashlib.sha256(text.encode()).hexdigest()

    def strong_id(self) -> str:
        return self._id


def _step(own: Mapping[str, Any], nearby: Mapping[str, Any]) -> float:
    interval = key_of("interval")
    if interval not in own or interval not in nearby:
        raise InputError(
            f"a slope needs the interval of both experiments, and their metadata has no {interval!r}; add that key."
        )
    times = (interval, key_of("total_time"))
    if unlike := sorted(key for key in {*own, *nearby} if key not in times and own.get(key) != nearby.get(key)):
        raise InputError(
            f"a slope is taken between two experiments that differ only in their interval, and these differ in "
            f"{unlike[0]} too; make that the same."
        )
    step = float(nearby[interval] / own[interval] - 1)
    if not _SMALLEST_STEP <= step <= _LARGEST_STEP:
        raise InputError(
            f"a slope cannot be taken from the interval {own[interval]:g} to {nearby[interval]:g}; "
            f"make the second longer by {_SMALLEST_STEP:.1%} to {_LARGEST_STEP:.0%}."
        )
    return step


def why_not_estimated(circuit: stim.Circuit) -> str | None:
    """Why the estimate cannot take a circuit, or None if it can."""
    if circuit.num_detectors > MAX_DETECTORS:
        return (
            f"the circuit has {circuit.num_detectors:,} detectors, past the limit of {MAX_DETECTORS:,} for an estimate"
        )
    if circuit.num_observables > MAX_OBSERVABLES:
        return f"the circuit has more than {MAX_OBSERVABLES} observables, the limit for an estimate"
    if circuit.num_detectors > MAX_WINDOW_DETECTORS and has_own_weights(circuit):
        return f"the circuit has over {MAX_WINDOW_DETECTORS:,} detectors, the limit with a shot's own weights"
    return "a closed loop has no fixed error model to estimate from" if has_loop_tag(circuit) else None


def _check(task: sinter.Task) -> None:
    reason, remedy = why_not_estimated(task.circuit), "count its errors with `qectempo collect`"
    if task.postselection_mask is not None or task.postselected_observables_mask is not None:
        reason = "an estimate cannot postselect"
    elif task.circuit.num_detectors > MAX_WINDOW_DETECTORS:
        remedy = "give it fewer rounds, since its failures grow in proportion to them"
    if reason:
        raise InputError(f"{reason}; {remedy}.")


def problem_of(task: ReplicaTask, decoder: Any | None = None, *, correlated: bool = False) -> Problem:
    """The failures of a task's circuit, under a sinter decoder, or with None under our own matching."""
    circuit, nearby = task.circuit, task.nearby
    if decoder is None and not is_matched(task):
        decoder = BpOsd(both_bases=correlated)
    is_correlated = correlated if decoder is None else task.decoder not in _PLAIN_MATCHING
    if has_leakage(circuit) or (decoder is None and has_own_weights(circuit)):
        shots: GivenShots = GivenWeightedShots(circuit, nearby, decoder, is_correlated=is_correlated)
    else:
        fixed = make_fault_decoder(decoder, task.detector_error_model, correlated=is_correlated)
        shots = GivenShots(circuit, nearby, fixed, is_correlated=is_correlated)
    shots.is_slow = isinstance(decoder, BpOsd)
    return Problem(shots.model, shots)


class CompiledReplicas(sinter.CompiledSampler):
    """Gives one replica for each call, or none if its time is up first."""

    def __init__(self, task: ReplicaTask, problem: Problem) -> None:
        self._problem = problem
        self._sources = SOURCES if has_leakage(task.circuit) else NOISE_SOURCES
        self._model, self._step = task.detector_error_model, task.step
        self._approximation = approximation(task.circuit)
        self._rng, self._has_pilot = np.random.default_rng(), False

    @functools.cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._problem, self._model, self._rng)

    def stop_at(self, end: float) -> None:
        """Sets the `time.monotonic()` at which an unfinished replica is given up."""
        self._problem.shots.end = end

    def handles_throttling(self) -> bool:
        return True

    def sample_from(self, seed: np.random.SeedSequence, shots: int) -> sinter.AnonTaskStats:
        """One replica, which depends on nothing but the seed. Every worker chooses its strata from the same pilot."""
        if not self._has_pilot:
            self._rng.bit_generator.state, self._has_pilot = np.random.PCG64(seed.entropy).state, True
            self._estimator.replica()
        self._rng.bit_generator.state = np.random.PCG64(seed).state
        return self.sample(shots)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        try:
            estimator = self._estimator  # Its pilot is a part of setting up, and not of the replica's time.
            start = time.monotonic()
            probability, (*excess, spurious, growth), stratified_share = estimator.replica()
        except TimeIsUpError:
            return sinter.AnonTaskStats()
        # A spurious pair is in the annealed model twice: as its two cases, and as the fault that measures it.
        spurious = min(max(spurious, 0), _MOST_SPURIOUS)
        replica = Replica(
            name=self._rng.bytes(6).hex(),
            probability=float(f"{probability * (1 - 2 * spurious):.6g}"),
            budget={source: round(float(x), 4) for source, x in zip(self._sources, excess, strict=False)},
            slope=round(float(growth) / self._step, 4) if self._step else None,
            model_error=float(f"{self._approximation * max(1, sum(excess)) + 2 * spurious:.2g}"),
            stratified_share=float(f"{stratified_share:.3g}"),
            unseen=float(f"{self._estimator.unseen:.3g}"),
        )
        seconds = time.monotonic() - start
        return sinter.AnonTaskStats(shots=1, discards=1, seconds=seconds, custom_counts=replica_counts([replica]))


class ReplicaSampler(sinter.Sampler):
    """Gives one replica for each "shot" of a `ReplicaTask`.

    Args:
        decoder: A sinter decoder, or None for our own matching.
        correlated: Whether our own is correlated.
    """

    def __init__(self, decoder: Any | None, *, correlated: bool = False) -> None:
        self.decoder, self.correlated = decoder, correlated

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return CompiledReplicas(task, problem_of(task, self.decoder, correlated=self.correlated))

    def memory(self, task: sinter.Task) -> int:
        """Roughly the bytes that a worker needs for the task."""
        return int(_BYTES_PER_DETECTOR * (1 + has_own_weights(task.circuit)) * task.circuit.num_detectors)
