"""The distribution of each qubit's analog values, and the doubt that a value leaves about its bit.

There is a Gaussian peak for each result, and an even bridge between them from qubits that flip during the readout.
Complex values are first projected onto the line through the two peaks.
"""

import collections
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import stim

from qectempo.analysis.recordings import Recording
from qectempo.analysis.stats import Estimate
from qectempo.circuits import InputError
from qectempo.circuits.support import warn

_MOST_VALUES = 4_000_000  # Of one run.
_FEWEST_OF_A_BIT = 50
_MOST_DISAGREEING = 0.35  # The share of a bit's values that may lie nearer to the other bit's peak.
_BINS, _RESAMPLES, _ITERATIONS = 300, 40, 150
_NARROWEST = 0.02


class _Peaks(NamedTuple):
    """Each array has a row for each of some fits. The first three have an entry for each bit."""

    shares: np.ndarray
    means: np.ndarray
    widths: np.ndarray
    bridge: np.ndarray  # Its share.

    def densities(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At some values: that of each peak, and that of the bridge."""
        from scipy.special import ndtr

        offsets = (values - self.means[..., None]) / self.widths[..., None]
        peaks = np.exp(-(offsets**2) / 2) / (self.widths[..., None] * math.sqrt(2 * math.pi))
        return peaks, np.abs(ndtr(offsets[:, 0]) - ndtr(offsets[:, 1])) / np.abs(np.diff(self.means))

    def likelihoods(self, values: np.ndarray) -> np.ndarray:
        """The density of some values for each state. Half of the bridge is put down to each."""
        peaks, bridge = self.densities(values)
        share = self.bridge[:, None, None]
        return np.asarray((1 - share) * peaks + share * bridge[:, None] + np.finfo(float).tiny)


def _fit(values: np.ndarray, counts: np.ndarray) -> _Peaks:
    """By expectation maximisation, for each row of counts in the bins at these values. The peaks start at 0 and 1."""
    fits = len(counts)
    fit = _Peaks(
        np.full((fits, 2), 0.495), np.tile([0.0, 1.0], (fits, 1)), np.full((fits, 2), 0.2), np.full(fits, 0.01)
    )
    for _ in range(_ITERATIONS):
        peaks, bridge = fit.densities(values)
        peaks, bridge = peaks * fit.shares[..., None], bridge * fit.bridge[:, None]
        scale = counts / (peaks.sum(axis=1) + bridge + np.finfo(float).tiny ** 0.5)
        own, total = peaks * scale[:, None], counts.sum(axis=1)
        sizes = np.maximum(own.sum(axis=2), 1e-9)
        means = (own * values).sum(axis=2) / sizes
        widths = np.sqrt((own * (values - means[..., None]) ** 2).sum(axis=2) / sizes).clip(_NARROWEST)
        fit = _Peaks(sizes / total[:, None], means, widths, (bridge * scale).sum(axis=1) / total)
    return fit


def _estimate(values: np.ndarray) -> Estimate:
    """From the fit to the counts, which is first, and those to their resamples."""
    found = Estimate.normal(float(values[0]), float(values[1:].std(ddof=1)))
    return Estimate(found.value, max(0.0, found.low), found.high)


@dataclass(frozen=True, kw_only=True)
class AnalogReadout:
    """One qubit's analog values.

    Attributes:
        width: The mean standard deviation of its two peaks, over half their distance.
        bridge: The share of its values that lie evenly between them.
        error: The probability that the likelier state is the wrong one, if both are equally common.
    """

    width: Estimate
    bridge: Estimate
    error: Estimate
    origin: complex
    step: complex
    peaks: _Peaks

    def doubts(self, values: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """The probability that each of some bits is wrong, and at most 1/2."""
        # Beyond a peak the narrower one would fall faster, and an outlier would count for the other state.
        projected = np.real((values.ravel() - self.origin) / self.step).clip(-0.5, 1.5)
        zero, one = self.peaks.likelihoods(projected)[0]
        return np.minimum(np.where(bits.ravel(), zero, one) / (zero + one), 0.5).reshape(values.shape)


def _readout(values: np.ndarray, bits: np.ndarray, qubit: int) -> AnalogReadout | None:
    if min(np.count_nonzero(bits), np.count_nonzero(~bits)) < _FEWEST_OF_A_BIT:
        return None
    origin, other = (complex(np.median(values[own].real), np.median(values[own].imag)) for own in (~bits, bits))
    projected = np.real((values - origin) / (other - origin or 1))
    if max(np.mean(projected[~bits] > 0.5), np.mean(projected[bits] < 0.5)) > _MOST_DISAGREEING:
        raise InputError(
            f"the analog values of qubit {qubit} do not tell its bits apart; give them in the order of the bits."
        )
    counts, ends = np.histogram(projected, _BINS, range=(-2, 3))
    centres = (ends[1:] + ends[:-1]) / 2
    fits = _fit(centres, np.vstack([counts, np.random.default_rng(0).poisson(counts, (_RESAMPLES, _BINS))]))
    return AnalogReadout(
        width=_estimate(fits.widths.sum(axis=1) / np.abs(np.diff(fits.means))[:, 0]),
        bridge=_estimate(fits.bridge),
        error=_estimate(fits.likelihoods(centres).min(axis=1).sum(axis=1) * (ends[1] - ends[0]) / 2),
        origin=origin,
        step=other - origin,
        peaks=_Peaks(*(each[:1] for each in fits)),
    )


def results_by_qubit(circuit: stim.Circuit) -> dict[int, list[int]]:
    """The numbers of each qubit's results, where it is measured alone."""
    found, number = collections.defaultdict(list), 0
    for op in (op for op in circuit.flattened() if op.num_measurements):
        for offset, (target, *others) in enumerate(op.target_groups() if op.name != "MPAD" else ()):
            if not (others or target.is_inverted_result_target):
                found[target.value].append(number + offset)
        number += op.num_measurements
    return found


def _first_shots(recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    left = _MOST_VALUES
    for values, bits, *_ in recording.analog_shots():
        yield values, bits.astype(bool)
        if (left := left - values.size) <= 0:
            return


def fit_analog(recordings: Sequence[Recording]) -> dict[int, AnalogReadout]:
    """The distribution of each qubit that has analog values, from all these runs."""
    by_qubit: dict[int, list[list[np.ndarray]]] = collections.defaultdict(list)
    for recording in recordings:
        chunks = list(_first_shots(recording))
        for qubit, results in results_by_qubit(recording.circuit).items() if chunks else ():
            by_qubit[qubit] += [[table[:, results].ravel() for table in chunk] for chunk in chunks]
    found = {}
    for qubit, parts in sorted(by_qubit.items()):
        values, bits = map(np.concatenate, zip(*parts, strict=True))
        if readout := _readout(values, bits, qubit):
            found[qubit] = readout
    if rare := sorted(by_qubit.keys() - found.keys()):
        warn(f"the analog values of qubits {', '.join(map(str, rare))} are not used, since one of their bits is rare.")
    return found
