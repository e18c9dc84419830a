"""The likelihood of a round's detectors, with the faults that they share counted once.

The paper's statistic takes the detectors for independent. Then a flipped measurement counts as two events, as a data
fault does, though it says nothing of the idle rate. Here one sweep of belief propagation pairs the events up. The
checks are given two colours, and a data qubit counts as shared where it joins one of each. So the first colour is
predicted from the priors, and the second given the first. Beliefs are kept as biases, 1 - 2 P(flip), which multiply.
"""

import functools
from collections.abc import Sequence

import numpy as np

from qectempo.circuits import Check
from qectempo.sinter_tasks.compiling import compiled
from qectempo.sinter_tasks.error_models import Array

from ._controller import ControllerSetup, Round
from ._sectors import Sector

_ONE, _SMALLEST = np.float32(1), np.float32(1e-6)


def _colours(checks: Sequence[Check]) -> list[list[int]]:
    """Two sets of checks, such that few within one set share a qubit. In a surface code none do."""
    colours: dict[int, int] = {}
    for first in sorted(range(len(checks)), key=lambda k: checks[k].x % 4):
        reached = [] if first in colours else [first]
        colours.setdefault(first, 0)
        for own in reached:
            for other, check in enumerate(checks):
                if other not in colours and set(check.qubits) & set(checks[own].qubits):
                    colours[other] = 1 - colours[own]
                    reached.append(other)
    return [[k for k in sorted(colours) if colours[k] == colour] for colour in (0, 1)]


@functools.lru_cache
def _layout(checks: tuple[Check, ...]) -> tuple[Array, Array, Array]:
    """By colour and check: its number or -1 for padding, its neighbour on each side, and the qubits of its prior."""
    colours, most_qubits = _colours(checks), max(len(check.qubits) for check in checks)
    size = max(map(len, colours))
    numbers, sides = np.full((2, size), -1), np.full((2, size, most_qubits), size)
    own = np.zeros((2, size), int)
    for colour, members in enumerate(colours):
        for row, number in enumerate(members):
            qubits = set(checks[number].qubits)
            found = [k for k, other in enumerate(colours[1 - colour]) if qubits & set(checks[other].qubits)]
            numbers[colour, row], sides[colour, row, : len(found)] = number, found[:most_qubits]
            own[colour, row] = max(0, len(qubits) - colour * len(found))  # The second colour has only unshared ones.
    return numbers, sides, own


@compiled
def _sweep(
    fired: Array, data: Array, read: np.float32, sides: Array, own: Array, misread: Array, sent: Array, out: Array
) -> None:
    """Under one hypothesis, updates `misread`, and puts in `out` the likelihood of a check of each colour.

    Every array but `data` and `out` is indexed by colour and check. The loops over shots are innermost, to vectorize.
    """
    checks, shots = out.shape
    most_qubits = sides.shape[2]
    powers = np.ones((most_qubits + 1, shots), np.float32)
    for n in range(most_qubits):
        for s in range(shots):
            powers[n + 1, s] = powers[n, s] * data[s]
    edges, replies = sent[0], sent[1]
    for k in range(checks):
        first, prior = misread[0, k], powers[own[0, k]]
        for s in range(shots):
            first[s] *= -_ONE if fired[0, k, s] else _ONE
        for s in range(shots):
            agreement = read * prior[s] * first[s]
            out[k, s] = _ONE + agreement
            edges[k, s] = (agreement / data[s] + data[s]) / (_ONE + agreement)

    for k in range(checks):
        second, prior = misread[1, k], powers[own[1, k]]
        for s in range(shots):
            second[s] *= -prior[s] if fired[1, k, s] else prior[s]
        for side in sides[1, k]:
            for s in range(shots):
                second[s] *= edges[side, s]
        for s in range(shots):
            replies[k, s] = reply = read * second[s]
            given = max(_ONE + reply, _SMALLEST)
            second[s] = (second[s] + read) / given
            out[k, s] *= given

    # The way back tells which of the first colour's events found a partner, and so were no flipped measurement.
    # A side's bias is (data e + y) / (e + data y), for its belief e so far and the neighbour's agreement y.
    for k in range(checks):
        first, below = misread[0, k], powers[most_qubits - own[0, k]].copy()
        for side in sides[0, k]:
            for s in range(shots):
                first[s] *= data[s] * edges[k, s] + replies[side, s]
                below[s] *= edges[k, s] + data[s] * replies[side, s]
        for s in range(shots):
            bias = (read * below[s] + first[s]) / (below[s] + read * first[s])
            bias = bias if bias < _ONE else _ONE  # A belief of exactly one half gives 0 / 0.
            first[s] = bias if bias > -_ONE else -_ONE


class _SectorEvidence:
    """Follows the checks of one basis, in a batch of shots, under the quiet and the burst rate."""

    def __init__(self, setup: ControllerSetup, sector: Sector, shots: int) -> None:
        self._sector, policy = sector, setup.policy
        self._rates = np.array([[policy.quiet_rate], [policy.burst_rate]])
        self._colours, self._sides, self._own = _layout(setup.checks[sector.columns])
        self._misread = np.ones((2, *self._colours.shape, shots), np.float32)
        # What each colour tells the other, with a last row for the sides at which there is no check.
        self._sent = np.ones((2, self._colours.shape[1] + 1, shots), np.float32)
        self._sent[1] = 0

    def update(self, last: Round) -> Array:
        if (time := last.time_seen_by(self._sector.basis)) is None:
            return np.zeros(len(last.interval))
        fired, data = np.empty(self._misread.shape[1:], bool), np.empty((2, self._misread.shape[-1]), np.float32)
        fired[:] = last.events.T[self._sector.columns][self._colours]
        fired[self._colours < 0] = False
        data[:] = np.maximum(self._sector.survival(self._rates * time), 0.05)
        read = np.float32(1 - 2 * max(self._sector.p_read, 1e-4))
        quiet, burst = likelihoods = np.empty((2, *fired.shape[1:]), np.float32)
        for survival, misread, out in zip(data, self._misread, likelihoods, strict=True):
            _sweep(fired, survival, read, self._sides, self._own, misread, self._sent, out)
        return np.asarray(np.log(burst / quiet).sum(axis=0), float)

    def misreads(self) -> Array:
        biases = self._misread.reshape(2, self._colours.size, -1)
        is_check = (self._colours >= 0).ravel().astype(np.float32)
        return np.asarray(is_check.sum() - is_check @ biases) / 2


class PairedEvidence:
    """Follows a batch of shots. The two bases' checks count as independent."""

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        self._sectors = [_SectorEvidence(setup, sector, shots) for sector in setup.sectors]

    def update(self, last: Round) -> Array:
        """The log-likelihood ratio of burst to quiet in this round, given the one before."""
        return np.asarray(sum(sector.update(last) for sector in self._sectors))

    def misreads(self) -> Array:
        """The expected number of flipped measurements in the last round: a row if it was quiet, and one if not."""
        return np.asarray(sum(sector.misreads() for sector in self._sectors))
