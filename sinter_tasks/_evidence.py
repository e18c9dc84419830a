"""The likelihood of a round's detectors, with the faults that they share counted once.

The paper's statistic takes the detectors for independent. Then a flipped measurement counts as two events, as a data
fault does, though it says nothing of the idle rate. Here one sweep of belief propagation pairs the events up. The
checks fall into two colours, and every data qubit between two checks joins one of each. So the first colour is
predicted from the priors, and the second given the first. Beliefs are kept as biases, 1 - 2 P(flip), which multiply.
"""

import numpy as np

from ._controller import Briefing, Round
from ._flat_model import Array

_SMALLEST = 1e-6


def _neighbours(own: list[set[int]], other: list[set[int]]) -> Array:
    """For each of a check's four sides, the check of the other colour there, or one past the last."""
    found = [[k for k, theirs in enumerate(other) if qubits & theirs] for qubits in own]
    return np.array([row + [len(other)] * (4 - len(row)) for row in found]).T


class PairedEvidence:
    """Follows a batch of shots under the quiet and the burst rate. Arrays are indexed by check, hypothesis and shot."""

    def __init__(self, briefing: Briefing, shots: int) -> None:
        self._noise, policy = briefing.noise, briefing.policy
        self._rates = np.array([[policy.quiet_rate], [policy.burst_rate]])
        checks = briefing.checks
        self._colours = [[k for k, c in enumerate(checks) if c.x % 4 == side] for side in (0, 2)]
        first, second = ([set(checks[k].qubits) for k in colour] for colour in self._colours)
        self._sides = _neighbours(first, second), _neighbours(second, first)
        self._weights = np.array([len(qubits) for qubits in first])
        self._loose = np.array([len(qubits) for qubits in second]) - (self._sides[1] < len(first)).sum(axis=0)
        self._misread = [np.ones((len(colour), 2, shots), np.float32) for colour in self._colours]
        # Each has a last row for the sides at which there is no check.
        self._edges = np.ones((len(first) + 1, 2, shots), np.float32)
        self._replies = np.zeros((len(second) + 1, 2, shots), np.float32)

    def update(self, last: Round) -> Array:
        """The log-likelihood ratio of burst to quiet in this round, given the one before."""
        data = np.maximum(self._noise.survival(self._rates * last.interval), 0.05).astype(np.float32)
        read = np.float32(1 - 2 * max(self._noise.p_read, 1e-4))
        powers = np.ones((5, *data.shape), np.float32)
        for k in range(4):
            np.multiply(powers[k], data, out=powers[k + 1])
        signs = 1 - 2 * last.events.T.astype(np.float32)
        first, second = self._misread
        first *= signs[self._colours[0], None]
        second *= signs[self._colours[1], None]

        agreement = (read * powers)[self._weights]
        agreement *= first
        likelihood = 1 + agreement
        agreement /= data
        agreement += data
        edges = np.divide(agreement, likelihood, out=self._edges[:-1])
        second *= powers[self._loose]
        for side in self._sides[1]:
            second *= self._edges[side]
        given = np.multiply(read, second, out=self._replies[:-1]) + 1
        np.maximum(given, _SMALLEST, out=given)
        second += read
        second /= given

        # The way back tells which of the first colour's events found a partner, and so were no flipped measurement.
        # A side's bias is (data e + y) / (e + data y), for its belief e so far and the neighbour's agreement y.
        scaled, below = data * edges, powers[4 - self._weights]
        for side in self._sides[0]:
            reply = self._replies[side]
            first *= np.add(scaled, reply, out=agreement)
            reply *= data
            reply += edges
            below *= reply
        with np.errstate(invalid="ignore", divide="ignore"):  # A belief of exactly one half gives 0 / 0.
            np.divide(read * below + first, below + read * first, out=first)
        np.fmax(np.fmin(first, 1, out=first), -1, out=first)
        likelihood *= given  # The colours have equally many checks.
        return np.asarray(np.log(likelihood[:, 1] / likelihood[:, 0]).sum(axis=0), float)
