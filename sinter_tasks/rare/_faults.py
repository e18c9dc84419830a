"""A circuit's faults as independent Poisson counts, in arrays that compiled code can walk."""

import collections
import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import LEAKAGE, NOISE_SOURCES, has_leakage, label_noise
from qectempo.sinter_tasks.error_models import Array, Errors, distinct_rows, faults_by_tag, join_errors, poisson_mean
from qectempo.sinter_tasks.leakage import SOURCES, leakage_events

from ._exclusive import SPURIOUS_TAG, with_spurious_pairs

LEAKAGE_COLUMN = SOURCES.index(LEAKAGE)


class Faults(NamedTuple):
    """Each fault has its own effect on the detectors and observables. Those of one kind are in order of time.

    Attributes:
        detectors: A row for each fault, padded with -1.
        degrees: How many detectors each has.
        observables: The observables that each flips, as a bit mask.
        totals: The running sum of their means, from 0.
        starts: For each detector, where its faults begin in `touching`.
        touching: The faults of one detector after another.
        touching_totals: The running sum of the means of those, from 0.
    """

    detectors: Array
    degrees: Array
    observables: Array
    totals: Array
    starts: Array
    touching: Array
    touching_totals: Array


def _by_source(circuit: stim.Circuit) -> list[Errors]:
    """The faults of each of `NOISE_SOURCES`."""
    return faults_by_tag(label_noise(circuit).detector_error_model(approximate_disjoint_errors=True), NOISE_SOURCES)


def _by_source_and_spurious(circuit: stim.Circuit, has_exclusive_heralds: bool) -> list[Errors]:
    """The same, and then the pairs of exclusive cases that the error model lets happen together."""
    model = with_spurious_pairs(label_noise(circuit), has_exclusive_heralds).detector_error_model(
        approximate_disjoint_errors=True
    )
    return faults_by_tag(model, [*NOISE_SOURCES, SPURIOUS_TAG])


def _all_faults(circuit: stim.Circuit) -> list[Errors]:
    return faults_by_tag(circuit.without_tags().detector_error_model(approximate_disjoint_errors=True), [""])


def _merge(parts: list[Errors], numbers: Array) -> tuple[Array, Array, Array]:
    """The distinct effects on the numbered detectors, and each part's mean for each of them, as a column."""
    joined = join_errors(parts).renumbered(numbers)
    distinct, inverse = distinct_rows(np.column_stack([joined.detectors, joined.observables.view(np.int64)]))
    probabilities = joined.probabilities
    if (probabilities >= 0.5).any():
        raise InputError(
            "the circuit has an error of probability 1/2 or more; count its errors with `qectempo collect`."
        )
    means = np.zeros((len(distinct), len(parts)))
    columns = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    np.add.at(means, (inverse.ravel(), columns), poisson_mean(probabilities))
    return distinct[:, :-1], distinct[:, -1].copy().view(np.uint64), means


def _running_sum(means: Array) -> Array:
    return np.concatenate([[0], np.cumsum(means)])


class FaultList(NamedTuple):
    """Some faults, with a row for each.

    Attributes:
        detectors: Those that it flips, padded with -1. A leak has those that it flips most often.
        means: Its mean count in a shot.
        amounts: The part of that which comes from each of `SOURCES`, the part that is spurious pairs, and by how much
            it grows at a nearby interval.
    """

    detectors: Array
    observables: Array
    means: Array
    amounts: Array

    @classmethod
    def of(cls, effects: Errors, means: Array, nearby_means: Array, source: str, is_of_source: Array) -> "FaultList":
        """Faults of which some count for one source of noise, and the others for none."""
        amounts = np.zeros((len(means), len(SOURCES) + 2))
        amounts[:, SOURCES.index(source)], amounts[:, -1] = means * is_of_source, nearby_means - means
        return cls(effects.detectors, effects.observables, means, amounts)


def pauli_faults(
    circuit: stim.Circuit, numbers: Array, nearby: stim.Circuit | None = None, *, has_exclusive_heralds: bool = False
) -> FaultList:
    """The faults of a circuit's error model that can matter to a decoder.

    A fault with probability p happens if a Poisson count with mean -ln(1 - 2p) / 2 is odd. Counts add, so faults with
    the same effect merge exactly.

    Args:
        numbers: The decoder's number for each of the circuit's detectors, or -1 for one that it ignores.
        nearby: The same circuit with slightly different noise, if the change of the failure probability is wanted.
        has_exclusive_heralds: Whether the shots will have only one case of each heralded error.
    """
    parts = _by_source_and_spurious(circuit, has_exclusive_heralds)
    own = len(parts)
    detectors, observables, means = _merge(parts + (_all_faults(nearby) if nearby else []), numbers)
    by_source, spurious, total = means[:, : own - 1], means[:, own - 1], means[:, :own].sum(axis=1)
    growth = means[:, own:].sum(axis=1) - by_source.sum(axis=1) if nearby else np.zeros(len(total))
    amounts = np.column_stack([by_source, np.zeros(len(total)), spurious, growth])
    matters = (total > 0) & ((detectors[:, 0] >= 0) | (observables != 0))
    return FaultList(detectors[matters], observables[matters], total[matters], amounts[matters])


class FaultModel:
    """Faults with independent Poisson counts, and the quantities whose excess in a failure is wanted.

    Args:
        lists: The faults are numbered through one of them after another.

    Attributes:
        means: The mean count of each fault in a shot, and `mean` their sum.
        shares: The `amounts` of each fault, as shares of its mean.
        expected: What each column adds up to over the faults of an average shot.
        has_slope: Whether the last column is wanted.
    """

    def __init__(self, lists: Sequence[FaultList], *, detector_count: int, has_slope: bool) -> None:
        every = join_errors([Errors(each.means, each.detectors, each.observables) for each in lists])
        amounts, detectors = np.concatenate([each.amounts for each in lists]), every.detectors
        self.means, self.expected = every.probabilities, amounts.sum(axis=0)
        self.shares = amounts / np.maximum(self.means, np.finfo(float).tiny)[:, None]
        self.has_slope, self.detector_count = has_slope, detector_count

        fault, column = np.nonzero(detectors >= 0)
        order = np.argsort(detectors[fault, column], kind="stable")
        self.faults = Faults(
            detectors=np.ascontiguousarray(detectors[:, : max(2, column.max(initial=0) + 1)], np.int32),
            degrees=(detectors >= 0).sum(axis=1).astype(np.int32),
            observables=every.observables,
            totals=_running_sum(self.means),
            starts=np.searchsorted(detectors[fault, column][order], np.arange(self.detector_count + 1)),
            touching=fault[order].astype(np.int32),
            touching_totals=_running_sum(self.means[fault[order]]),
        )

    @property
    def mean(self) -> float:
        return float(self.faults.totals[-1])

    def restricted_to(self, is_kept: Array) -> "FaultModel":
        """A model in which only these faults happen. They keep their numbers."""
        model = copy.copy(self)
        model.means = np.where(is_kept, self.means, 0)
        touching_totals = _running_sum(model.means[self.faults.touching])
        model.faults = self.faults._replace(totals=_running_sum(model.means), touching_totals=touching_totals)
        return model

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """The faults of so many shots, each as a row that is padded with -1."""
        sizes = rng.poisson(self.mean, count)
        sets = np.full((count, sizes.max(initial=0)), -1)
        if sizes.any():
            is_filled = np.arange(sets.shape[1]) < sizes[:, None]
            sets[is_filled] = rng.choice(len(self.means), sizes.sum(), p=self.means / self.means.sum())
        return sets

    def excess(self, sets: Array, weights: Array) -> Array:
        """For each column of `shares`, the weighted sum of what these rows of faults have beyond an average shot."""
        shots, columns = np.nonzero(sets >= 0)
        return weights[shots] @ self.shares[sets[shots, columns]] - weights.sum() * self.expected


def detection_shares(circuits: Iterable[stim.Circuit]) -> dict[str, float]:
    """The share of some circuits' detection events that each source of noise causes, to first order."""
    events: dict[str, float] = collections.defaultdict(float)
    for circuit in circuits:
        for source, faults in zip(NOISE_SOURCES, _by_source(circuit), strict=True):
            events[source] += float(poisson_mean(faults.probabilities) @ (faults.detectors >= 0).sum(axis=1))
        if has_leakage(circuit):
            events[LEAKAGE] += leakage_events(circuit)
    return {source: count / (sum(events.values()) or 1) for source, count in events.items()}
