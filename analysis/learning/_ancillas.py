"""What single ancillas do wrong: results that go bad in some rounds, noise that flickers, and uneven readout."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qectempo.analysis.stats import Floats

from ._linear_fit import Run
from ._moments import jackknife_sigma
from ._noise_sites import READOUT, Site, flip_probability

RANDOM_FIRING = 0.42  # Detectors that fire more often than this say nothing.
_RANDOM_MEAN = 0.1  # A check fires at random if its ⟨z⟩ is nearer to 0 than this.
_CLEAR_SIGMAS = 6
_EVEN_SHARE = 0.15  # A result is random if it is 1 in half the shots, to within this.
_BAD_FACTOR, _BAD_EXCESS = 3, 0.05  # A bad round's result is wrong so many times as often as the best, and by so much.
_FLICKER_LAG = 3  # No Pauli fault, and few leaked ancillas, link two detectors that are so many rounds apart.
_LEAST_FLICKER = 0.25  # The spread of a check's firing between shots, over its mean.
_MOST_RESULTS = 10_000_000  # So many, taken evenly from a run, tell the two directions of the readout's error.


def listed(numbers: Sequence[int]) -> str:
    """Like "3, 5 and 7"."""
    *others, last = map(str, numbers)
    return f"{', '.join(others)} and {last}" if others else last


def _wrong_results(run: Run, ancilla: int) -> tuple[Floats, Floats]:
    """How often each of its results is wrong, with the standard deviations. A wrong one fires two of its detectors."""
    design, (values, _) = run.moments.design, run.moments.statistics
    detectors, is_reset = design.sited.checks[ancilla], ancilla not in design.sited.waiting
    rows = {tuple(pair): row for row, pair in enumerate(design.pairs.tolist(), design.detectors)}
    pairs = [pair for pair in zip(detectors, detectors[1 if is_reset else 2 :], strict=False) if pair in rows]
    exponents = values[[rows[pair] for pair in pairs]]
    wrong = np.array([flip_probability(max(0, each)) for each in exponents[:, 0]])
    # Results that are wrong more often than not turn the signs of the detectors at which they begin and end.
    signs = np.cumprod(np.sign(run.moments.means[detectors, 0]))
    if is_reset and signs[-1] > 0 and len(pairs) == len(detectors) - 1:
        wrong = np.where(signs[:-1] < 0, 1 - wrong, wrong)
    return wrong, jackknife_sigma(exponents) * np.abs(1 - 2 * wrong)


def faulty_ancillas(run: Run) -> Iterator[tuple[int, str]]:
    """Each ancilla whose check tells nothing, or whose results are far worse in some rounds, with what it does."""
    design = run.moments.design
    for ancilla, detectors in design.sited.checks.items():
        if len(detectors) < 4:  # With fewer, a data qubit's coherent error looks the same.
            continue
        if np.median(np.abs(run.moments.means[detectors, 0])) < _RANDOM_MEAN:
            yield ancilla, f"the check of ancilla {ancilla} fires at random"
            continue
        wrong, sigmas = _wrong_results(run, ancilla)
        if not len(wrong):
            continue
        best = wrong.min() + 2 * sigmas[wrong.argmin()]
        is_bad = (wrong > 0.5) | (
            wrong > np.maximum(_BAD_FACTOR * best, best + np.maximum(_BAD_EXCESS, _CLEAR_SIGMAS * sigmas))
        )
        if is_bad.any():
            first_round = 1 + max(0, design.sited.waits + 1 - len(wrong) - (len(detectors) <= design.sited.waits))
            bad = (first_round + np.flatnonzero(is_bad)).tolist()
            rounds = f"round{'s' if bad[1:] else ''} {listed(bad)}"
            others = f", and {wrong[~is_bad].mean():.1%} in the others" if not is_bad.all() else ""
            yield ancilla, f"ancilla {ancilla} gives {wrong[is_bad].mean():.0%} wrong results in {rounds}{others}"


def flicker(runs: Sequence[Run]) -> dict[int, float]:
    """For each ancilla whose check is noisier in some shots from start to end: the relative spread of its firing."""
    totals: dict[int, Floats] = collections.defaultdict(lambda: np.zeros((2, 1)))
    for run in runs:
        moments, exposures = run.moments, run.moments.design.exposures
        first, second = moments.means[exposures.pairs.T]
        is_distant = (exposures.columns[:, 3] >= _FLICKER_LAG) & (
            np.minimum(first, second)[:, 0] > 1 - 2 * RANDOM_FIRING
        )
        terms = np.array([moments.distant - first * second, (1 - first) * (1 - second)])
        for ancilla in np.unique(exposures.columns[is_distant, 4]):
            own = is_distant & (exposures.columns[:, 4] == ancilla)
            totals[int(ancilla)] = totals[int(ancilla)] + moments.shots * terms[:, own].sum(axis=1)
    variances = {ancilla: covariance / scale for ancilla, (covariance, scale) in totals.items() if scale.min() > 0}
    clear = {x: v[0] for x, v in variances.items() if v[0] > max(_LEAST_FLICKER**2, _CLEAR_SIGMAS * jackknife_sigma(v))}
    return {ancilla: math.sqrt(variance) for ancilla, variance in sorted(clear.items())}


class Unevenness(NamedTuple):
    """By how much more often an ancilla's 1 is read as 0 than its 0 as 1.

    Attributes:
        ones: For each run's number and ancilla, the share of its results that are 1.
    """

    difference: float
    sigma: float
    ones: dict[tuple[int, int], float]

    @property
    def offsets(self) -> dict[tuple[int, int], float]:
        """By how much each of those has more readout error than the mean of both directions, if that is clear."""
        is_clear = abs(self.difference) > _CLEAR_SIGMAS * self.sigma
        return {key: self.difference * (share - 0.5) for key, share in self.ones.items() if is_clear}


def readout_unevenness(runs: Sequence[Run]) -> Unevenness | None:
    """Splits the correlation of the two detectors that a wrong result fires by that result.

    Only random results count. One that is usually 0 is more often 1 in a noisy shot, which would look uneven too.
    """
    sums, ones = np.zeros((2, 2)), collections.defaultdict(list)  # The sums and their squares, for the results 0 and 1.
    count = 0
    for number, run in enumerate(runs):
        sited, means = run.moments.design.sited, run.moments.means[:, 0].astype(np.float32)
        sites = [x.parameter for x in sited.lines if isinstance(x, Site) and x.name.startswith("M")]
        step = math.ceil(run.moments.shots * len(sites) / _MOST_RESULTS)
        taken = len(sites) == run.recording.circuit.num_measurements and run.recording.results_with_events(step)
        fired = {k: x for k, x in sited.detectors_of_results.items() if len(x) == 2 and means[x].min() > 0.5}
        if not taken:
            continue
        bits, events = taken
        shares = bits.mean(axis=0)
        of_ancillas = [k for k, site in enumerate(sites) if site.kind == READOUT]
        for k in of_ancillas:
            ones[number, sites[k].qubits[0]].append(shares[k])
        results = [k for k in of_ancillas if k in fired and abs(shares[k] - 0.5) < _EVEN_SHARE]
        pairs = np.array([fired[k] for k in results], int).reshape(-1, 2)
        first, second = ((1 - 2 * events[:, x].astype(np.float32)) / means[x] - 1 for x in pairs.T)
        for value in (0, 1):
            # A wrong result had the other value, so each is divided by the share of that.
            products = first * second / 4 * (bits[:, results] == value) / np.abs(value - shares[results])
            sums[:, value] += products.sum(), np.square(products).sum()
        count += first.size
    if not count:
        return None
    (to_zero, to_one), squares = sums
    mean_ones = {key: float(np.mean(shares)) for key, shares in ones.items()}
    return Unevenness((to_zero - to_one) / count, math.sqrt(squares.sum()) / count, mean_ones)
