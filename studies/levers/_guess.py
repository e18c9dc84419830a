"""A closed form for the rate of any candidate, by which a search chooses what to sample. No answer rests on it.

It is the sum over the shortest logical paths that ranks the places on a chip, here for any pattern and interval. The
edges of one period are read off Stim's error model at two intervals, and are linear in the wait's flips in between.
"""

import collections
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.circuits import CircuitNoise, DeviceNoise, Memory
from qectempo.circuits.codes import BASES, coordinate_column
from qectempo.sinter_tasks.error_models import parse_errors

from ._candidates import Candidate, Candidates

_START, _END = -2, -1  # The two boundaries, as nodes.
_PROBED_FLIPS = 0.02  # The second interval is about the one whose wait flips a qubit this often.
_LIKELIEST = 0.4
Edge = tuple[int, int, int]  # Its two nodes, and the rounds between them.


def _pauli_noise(noise: CircuitNoise) -> CircuitNoise:
    if noise.leakage and isinstance(noise, DeviceNoise):
        return DeviceNoise(noise.device.with_leakage_as_pauli(), noise.unit.name)
    return noise


def _wait_flips(noise: CircuitNoise, basis: str, intervals: list[float]) -> Floats:
    """Half of what the logarithm of a qubit's polarisation in this basis loses in each wait."""
    decay, side = noise.decay(), BASES.index(basis)
    losses = [decay.exponents(noise.idle_rate * time)[1 - side] for time in (noise.cycle_time, *intervals)]
    return np.minimum(np.array(losses[1:]) - losses[0], 10) / 2


def _edges(memory: Memory, first_round: int) -> dict[Edge, float]:
    """The expected faults on each edge of its basis that begins in one period. A node is a check in a round of that."""
    circuit, period = memory.circuit(), len(memory.pattern)
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    edges = parse_errors(model, with_pairs=False)[1]
    checks = {(check.x, check.y): number for number, check in enumerate(memory.code.checks(memory.basis))}
    xs, ys, times = (coordinate_column(circuit, axis).astype(int) for axis in range(3))
    numbers = np.array([checks.get(place, -1) for place in zip(xs.tolist(), ys.tolist(), strict=True)])
    low = edges.detectors[:, 0]
    edges = edges[(numbers[low] >= 0) & (first_round <= times[low]) & (times[low] < first_round + period)]
    (low, high), nodes = edges.detectors.T, numbers * period + times % period
    sides = np.where(edges.observables != 0, _START, _END)
    far, span = np.where(high < 0, sides, nodes[high]), np.where(high < 0, 0, times[high] - times[low])
    keys = zip(nodes[low].tolist(), far.tolist(), span.tolist(), strict=True)
    return dict(zip(keys, (-np.log1p(-2 * edges.probabilities) / 2).tolist(), strict=True))


def _path_sum(ends: np.ndarray, faults: Floats, distance: int) -> Floats:
    """The logical flips in a period, for each column of the edges' faults."""
    from scipy import sparse

    p = np.minimum(-np.expm1(-2 * faults) / 2, _LIKELIEST)
    factors = 2 * np.sqrt(p * (1 - p))
    near, far = ends.T
    into_near, into_far = (
        sparse.csr_array(
            (nodes >= 0, (np.maximum(nodes, 0), np.arange(len(nodes)))), (ends.max() + 1, len(nodes)), float
        )
        for nodes in (near, far)
    )
    inner = factors * (far >= 0)[:, None]
    last = into_near @ (factors * (far == _END)[:, None])
    paths = into_near @ (factors * (far == _START)[:, None])  # Summed by the node that they have reached.
    on_boundary = p[far < 0]
    typical = (on_boundary**2).sum(axis=0) / np.maximum(on_boundary.sum(axis=0), 1e-300)
    total = np.zeros(faults.shape[1])
    for length in range(3, distance + 2):
        paths = into_near @ (inner * paths[far]) + into_far @ (inner * paths[near])
        if length >= distance:
            # A path fails if over half its edges have faults, or half the time if just half have.
            odds = typical / (1 - typical)
            beyond_half = np.sqrt(odds) if length % 2 else (1 + odds) / 2
            total += (paths * last).sum(axis=0) * beyond_half / (1 - odds) * math.sqrt(2 / (math.pi * length))
    return total


class _Curves(NamedTuple):
    """The logical flips a round in each basis, at each interval that a candidate may have."""

    intervals: list[float]
    flips: dict[str, Floats]


class Guesses:
    """The closed form, corrected by what has been measured of memories of the same basis and distance."""

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._curves: dict[Candidate, _Curves] = {}
        self._misses: dict[tuple[str, int], dict[Candidate, float]] = collections.defaultdict(dict)

    def _flips(self, candidate: Candidate, basis: str, intervals: list[float]) -> Floats:
        noise, reset = _pauli_noise(self._candidates.noise_of(candidate)), self._candidates.reset
        period, waits = len(candidate.pattern), _wait_flips(noise, basis, intervals)
        reach = period * (1 if reset else 2)  # How many rounds an edge may span.
        probed = min(int(np.searchsorted(waits, _PROBED_FLIPS)), len(intervals) - 1)
        run = {"code": candidate.code, "noise": noise, "pattern": candidate.pattern, "basis": basis, "reset": reset}
        memory = Memory(interval=noise.cycle_time, rounds=2 * reach + period + 1, **run)  # type: ignore[arg-type]
        short = long = _edges(memory, reach + 1)
        if waits[probed]:
            long, waits = _edges(replace(memory, interval=intervals[probed]), reach + 1), waits / waits[probed]
        if not long:
            return np.zeros(len(intervals))
        at_short = np.array([short.get(edge, 0) for edge in long])[:, None]
        faults = at_short + np.maximum(np.array(list(long.values()))[:, None] - at_short, 0) * waits
        return _path_sum(np.array(list(long))[:, :2], faults, candidate.code.distances[basis]) / period

    def _curves_of(self, candidate: Candidate) -> _Curves:
        key = replace(candidate, interval=0, removal=None, recheck=False)
        if key not in self._curves:
            intervals = self._candidates.intervals(key)
            self._curves[key] = _Curves(intervals, {basis: self._flips(key, basis, intervals) for basis in BASES})
        return self._curves[key]

    def plain_flips(self, candidate: Candidate, basis: str) -> float:
        """The flips a round by the closed form alone. It does not change, so that a second search resumes the first."""
        curves = self._curves_of(candidate)
        return float(curves.flips[basis][curves.intervals.index(candidate.interval)])

    def learn(self, candidate: Candidate, basis: str, flips: float) -> None:
        """Takes a measurement of the flips a round."""
        if (guessed := self.plain_flips(candidate, basis)) and not candidate.recheck:
            self._misses[basis, candidate.code.distances[basis]][candidate] = math.log(flips / guessed)

    def _correction(self, basis: str, distance: int) -> float:
        known = [key for key, misses in self._misses.items() if misses]
        if not known:
            return 1
        nearest = min(known, key=lambda key: (abs(key[1] - distance), key[0] != basis))
        return math.exp(np.mean(list(self._misses[nearest].values())))

    def _rates(self, candidate: Candidate) -> dict[float, float]:
        intervals, flips = self._curves_of(candidate)
        total = sum(flips[basis] * self._correction(basis, candidate.code.distances[basis]) for basis in BASES)
        return dict(zip(intervals, (total / np.array(intervals)).tolist(), strict=True))

    def rate(self, candidate: Candidate) -> float:
        """Its R_X + R_Z."""
        return self._rates(candidate)[candidate.interval]

    def at_best_interval(self, candidate: Candidate) -> Candidate:
        """The same with the interval of the first minimum. At far longer ones the closed form saturates, and falls."""
        rates = self._rates(candidate)
        intervals = list(rates)
        rising = (this for this, following in itertools.pairwise(intervals) if rates[following] > rates[this])
        return replace(candidate, interval=next(rising, intervals[-1]))
