"""A circuit's faults as independent Poisson counts, in arrays that compiled code can walk."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.noise import NOISE_SOURCES, label_noise
from qectempo.sinter_tasks.error_models import Array, Errors, faults_by_tag, join_errors, poisson_mean


class Faults(NamedTuple):
    """Each fault has its own effect on the detectors and observables. They are in order of time.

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


def _all_faults(circuit: stim.Circuit) -> list[Errors]:
    return faults_by_tag(circuit.without_tags().detector_error_model(approximate_disjoint_errors=True), [""])


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """What `np.unique` gives along the first axis, several times as fast."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.concatenate([[True], (np.diff(rows[order], axis=0) != 0).any(axis=1)])[: len(rows)]
    inverse = np.empty(len(rows), np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse


def _merge(parts: list[Errors], numbers: Array) -> tuple[Array, Array, Array]:
    """The distinct effects on the numbered detectors, and each part's mean for each of them, as a column."""
    joined = join_errors(parts).renumbered(numbers)
    distinct, inverse = _distinct_rows(np.column_stack([joined.detectors, joined.observables.view(np.int64)]))
    probabilities = joined.probabilities
    if (probabilities >= 0.5).any():
        raise InputError(
            "the circuit has an error of probability 1/2 or more; count its errors with `qectempo collect`."
        )
    means = np.zeros((len(distinct), len(parts)))
    columns = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    np.add.at(means, (inverse.ravel(), columns), poisson_mean(probabilities))
    return distinct[:, :-1], distinct[:, -1].copy().view(np.uint64), means


class FaultModel:
    """The faults that can matter to a decoder, and the quantities whose excess in a failure is wanted.

    A fault with probability p happens if a Poisson count with mean -ln(1 - 2p) / 2 is odd. Counts add, so faults with
    the same effect merge exactly.

    Args:
        numbers: The decoder's number for each of the circuit's detectors, or -1 for one that it ignores.
        nearby: The same circuit with slightly different noise, if the change of the failure probability is wanted.

    Attributes:
        mean: The expected number of faults in a shot.
        shares: A row for each fault. For each of `NOISE_SOURCES` it has the share of the fault's mean that comes from
            there, and then by what fraction the mean grows in `nearby`.
        expected: What each column adds up to over the faults of an average shot.
    """

    def __init__(self, circuit: stim.Circuit, numbers: Array, nearby: stim.Circuit | None = None) -> None:
        own = len(NOISE_SOURCES)
        detectors, observables, means = _merge(_by_source(circuit) + (_all_faults(nearby) if nearby else []), numbers)
        total = means[:, :own].sum(axis=1)
        growth = means[:, own:].sum(axis=1) - total if nearby else np.zeros(len(total))
        matters = (total > 0) & ((detectors[:, 0] >= 0) | (observables != 0))
        columns = np.column_stack([means[:, :own], growth])[matters]
        detectors, total = detectors[matters], total[matters]
        self.mean = float(total.sum())
        self.shares = columns / total[:, None]
        self.expected = columns.sum(axis=0)
        self.detector_count = int(numbers.max(initial=-1)) + 1

        fault, column = np.nonzero(detectors >= 0)
        order = np.argsort(detectors[fault, column], kind="stable")
        self.faults = Faults(
            detectors=np.ascontiguousarray(detectors[:, : column.max(initial=0) + 1], np.int32),
            degrees=(detectors >= 0).sum(axis=1).astype(np.int32),
            observables=observables[matters],
            totals=np.concatenate([[0], np.cumsum(total)]),
            starts=np.searchsorted(detectors[fault, column][order], np.arange(self.detector_count + 1)),
            touching=fault[order].astype(np.int32),
            touching_totals=np.concatenate([[0], np.cumsum(total[fault[order]])]),
        )


def detection_shares(circuits: Iterable[stim.Circuit]) -> dict[str, float]:
    """The share of some circuits' detection events that each source of noise causes, to first order."""
    events = np.zeros(len(NOISE_SOURCES))
    for circuit in circuits:
        events += [poisson_mean(each.probabilities) @ (each.detectors >= 0).sum(axis=1) for each in _by_source(circuit)]
    return dict(zip(NOISE_SOURCES, (events / (events.sum() or 1)).tolist(), strict=True))
