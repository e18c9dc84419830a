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
        self._weights = [np.array([len(qubits) for qubits in colour]) for colour in (first, second)]
        self._around = _neighbours(second, first)
        # For each side of a first-colour check, the row that its message takes among all the second colour's sides.
        back = _neighbours(first, second)
        sides = (self._around[:, np.minimum(back, len(second) - 1)] == np.arange(len(first))).argmax(axis=0)
        self._back = np.where(back < len(second), sides * len(second) + back, 4 * len(second))
        self._loose = [
            self._weights[0] - (back < len(second)).sum(axis=0),
            self._weights[1] - (self._around < len(first)).sum(axis=0),
        ]
        self._edges = np.ones((len(first) + 1, 2, shots), np.float32)
        self._replies = np.ones((4 * len(second) + 1, 2, shots), np.float32)
        self._misread = [np.ones((len(colour), 2, shots), np.float32) for colour in self._colours]

    def update(self, last: Round) -> Array:
        """The log-likelihood ratio of burst to quiet in this round, given the one before."""
        data = np.maximum(self._noise.survival(self._rates * last.interval), 0.01).astype(np.float32)
        read = np.float32(1 - 2 * max(self._noise.p_read, 1e-4))
        powers = np.array([data**0, data, data**2, data**2 * data, (data**2) ** 2])
        first, second = (
            (1 - 2 * last.events.T[colour].view(np.int8)).astype(np.float32)[:, None] * misread
            for colour, misread in zip(self._colours, self._misread, strict=True)
        )
        agreement = first * (read * powers)[self._weights[0]]
        likelihood = 1 + agreement
        np.divide(data + agreement / data, likelihood, out=self._edges[:-1])
        self._edges += _SMALLEST * (self._edges == 0)
        edges = self._edges[self._around]
        second *= powers[self._loose[1]] * edges.prod(axis=0)
        given = np.maximum(1 + read * second, _SMALLEST)
        self._misread[1] = (read + second) / given

        # The way back tells which of the first colour's events found a partner, and so were no flipped measurement.
        replies = np.divide(read * second, edges, out=edges).reshape(-1, *data.shape)
        np.divide(data + replies, 1 + data * replies, out=self._replies[:-1])
        first *= powers[self._loose[0]] * self._replies[self._back].prod(axis=0)
        self._misread[0] = (read + first) / (1 + read * first)
        return np.asarray(sum(np.log(x[:, 1] / x[:, 0]).sum(axis=0, dtype=float) for x in (likelihood, given)))
