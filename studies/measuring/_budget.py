"""What a study may spend on sampling.

With `max_seconds` that is time on the clock. Without it, it is work: the CPU seconds that the shots would take by a
rough model. No choice then depends on the machine or its workers, so that a seed gives the same answer anywhere.
"""

import contextlib
import math
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import sinter

from qectempo.circuits.experiments import has_loop_tag
from qectempo.circuits.noise import has_own_weights
from qectempo.circuits.support import check_number
from qectempo.sinter_tasks import Collector, Sampling
from qectempo.sinter_tasks.collection import ESTIMATES_FILE
from qectempo.sinter_tasks.decoding import OWN_DECODERS, is_matched
from qectempo.sinter_tasks.rare import ReplicaTask

# The model's CPU seconds for a shot, and for each of its detectors and detection events, under our own plain matching.
_SHOT_SECONDS, _DETECTOR_SECONDS, _EVENT_SECONDS = 6e-8, 1e-9, 7e-8
# By so much everything else is taken to be slower.
_DECODER_FACTORS, _OTHER_DECODER_FACTOR = {"qectempo": 1, "qectempo-correlated": 4}, 20
_LEAKAGE_FACTOR, _CLOSED_LOOP_FACTOR = 3, 10
# Belief propagation takes this for each detector, and the second times the square of the share of them that fire.
_BP_DETECTOR_SECONDS, _BP_DENSE_SECONDS = 2e-8, 1.6e-5
_BP_REPLICA_FACTOR, _SMALL_BLOCK = (
    12,
    144,
)  # A shot grows with the qubits beyond so many, and a replica as their square.
# A replica takes a fixed time, and one for each detector, which grows beyond the last number of detectors.
_REPLICA_SECONDS, _REPLICA_DETECTOR_SECONDS, _LARGE_REPLICA = 0.02, 5e-5, 2000
_SET_UP_SECONDS = 0.03  # For each task in each collection.
_PROBED_DETECTORS = 100_000  # The detection events of a shot are counted among about so many, with a fixed seed.
_FEWEST_SHOTS = 64


class Budget:
    """Collects shots, and keeps account of what is left.

    Args:
        work: The modelled CPU seconds that there are, unless `max_seconds` is given.
        max_seconds: The time on the clock, from now.
    """

    def __init__(self, collector: Collector, *, work: float, max_seconds: float | None) -> None:
        self.collector, self._work = collector, work
        self._end = None if max_seconds is None else collector.stop_after(check_number("max_seconds", max_seconds))
        self._costs: dict[str, float] = {}

    @classmethod
    @contextlib.contextmanager
    def opened(
        cls,
        sampling: Sampling,
        out: str | os.PathLike[str] | None,
        *,
        work: float,
        max_seconds: float | None,
        is_small: bool = False,
    ) -> Iterator["Budget"]:
        """Starts the workers, and resumes from a study's folder. A small study may end before anything is compiled."""
        with sampling.collector(out and Path(out, "stats.csv")) as collector:
            collector.keep_estimates_in(out and Path(out, ESTIMATES_FILE))
            if is_small and max_seconds is None:
                collector.expect_a_small_job()
            collector.get_ready()
            yield cls(collector, work=work, max_seconds=max_seconds)

    @property
    def left(self) -> float:
        """In CPU seconds."""
        if self._end is None:
            return self._work
        return (self._end - time.monotonic()) * max(1, self.collector.workers)

    def extend(self, work: float) -> None:
        """Allows more work. A time on the clock stays as it is."""
        self._work += work

    def cost(self, task: sinter.Task) -> float:
        """The modelled CPU seconds of one shot, or of one replica."""
        if task.strong_id() not in self._costs:
            circuit, detectors = task.circuit, max(1, task.circuit.num_detectors)
            is_propagated = task.decoder in OWN_DECODERS and not is_matched(task)
            size = max(1, circuit.num_qubits / _SMALL_BLOCK)
            if isinstance(task, ReplicaTask):
                seconds = _REPLICA_SECONDS + _REPLICA_DETECTOR_SECONDS * detectors * max(1, detectors / _LARGE_REPLICA)
                seconds *= (
                    _BP_REPLICA_FACTOR * size if is_propagated else _LEAKAGE_FACTOR if has_own_weights(circuit) else 1
                )
            else:
                shots = math.ceil(_PROBED_DETECTORS / detectors)
                events = float(circuit.compile_detector_sampler(seed=0).sample(shots).sum()) / shots
                seconds = _SHOT_SECONDS + _DETECTOR_SECONDS * detectors + _EVENT_SECONDS * events
                seconds *= _LEAKAGE_FACTOR if has_own_weights(circuit) else 1
                seconds += is_propagated * (
                    _BP_DETECTOR_SECONDS * detectors + _BP_DENSE_SECONDS * events**2 / detectors
                )
                seconds *= _CLOSED_LOOP_FACTOR if has_loop_tag(circuit) else 1
            factor: float = _DECODER_FACTORS.get(task.decoder, _OTHER_DECODER_FACTOR)
            factor *= size if is_propagated else 1
            self._costs[task.strong_id()] = seconds * factor
        return self._costs[task.strong_id()]

    def spent_on(self, task: sinter.Task) -> float:
        """The CPU seconds of all its shots so far, earlier runs included."""
        known = self.collector.known_shots(task)
        return float(known.shots * self.cost(task) if self._end is None else known.seconds)

    def lacks(self, task: sinter.Task) -> bool:
        """Whether a task has yet to meet the stopping rules of its `collection_options`."""
        known, rules = self.collector.known_shots(task), task.collection_options
        return bool(known.shots < (rules.max_shots or math.inf) and known.errors < (rules.max_errors or math.inf))

    def collect(self, tasks: Sequence[sinter.Task], *, work: float, label: str) -> list[sinter.TaskStats]:
        """Samples tasks towards their stopping rules, for at most this much work. Returns the totals of each."""
        work, rules = min(work, self.left), [task.collection_options for task in tasks]
        lacking = list({task.strong_id(): task for task in tasks if self.lacks(task)}.values())
        before, seconds = sum(map(self.spent_on, lacking)), None
        if self._end is not None:
            seconds = max(0.01, work / max(1, self.collector.workers))
        for task in lacking if self._end is None else ():
            fewest = 1 if isinstance(task, ReplicaTask) else _FEWEST_SHOTS
            affordable = self.collector.known_shots(task).shots + max(
                fewest, int(work / len(lacking) / self.cost(task))
            )
            task.collection_options = task.collection_options.combine(sinter.CollectionOptions(max_shots=affordable))
        totals = {stat.strong_id: stat for stat in self.collector.collect(tasks, max_seconds=seconds, label=label)}
        for task, own in zip(tasks, rules, strict=True):
            task.collection_options = own
        self._work -= sum(map(self.spent_on, lacking)) - before + _SET_UP_SECONDS * max(1, len(lacking))
        return [totals[task.strong_id()] for task in tasks]
