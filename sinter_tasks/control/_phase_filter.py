"""The posterior of a burst that passes through phases. State 0 is quiet, and each shot has a column of beliefs.

A round's likelihood depends on whether a burst is on at its start, at its end, or at both. `ratios` holds the
likelihood ratios against a quiet round, for one end and for both.
"""

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper
from qectempo.sinter_tasks.error_models import Array


@helper
def _from_bursts(weights: Array, moves: Array, choice: int, out: Array) -> None:
    """Adds up the rows of one matrix but for the first, with these weights. The inner loop vectorizes."""
    for j in range(len(out)):
        out[j] = 0
    for i in range(1, len(out)):
        weight = weights[i]
        for j in range(len(out)):
            out[j] += weight * moves[choice, i, j]


@helper
def _step(before: Array, moves: Array, choice: int, half: float, whole: float, after: Array) -> None:
    _from_bursts(before, moves, choice, after)
    after[0] = before[0] * moves[choice, 0, 0] + after[0] * half
    for j in range(1, len(after)):
        after[j] = before[0] * moves[choice, 0, j] * half + after[j] * whole
    total = 0.0
    for j in range(len(after)):
        total += after[j]
    for j in range(len(after)):
        after[j] /= total


@compiled
def advance(beliefs: Array, moves: Array, choices: Array, ratios: Array) -> None:
    """Updates each shot's row of `beliefs` by a round, whose interval is the one that it chose."""
    before = np.empty(beliefs.shape[1])
    for shot in range(len(beliefs)):
        for i in range(len(before)):
            before[i] = beliefs[shot, i]
        _step(before, moves, choices[shot], ratios[0, shot], ratios[1, shot], beliefs[shot])


@compiled
def smooth(prior: Array, moves: Array, choices: Array, ratios: Array, shares: Array) -> None:
    """With all rounds known, the share of each that was in a burst. The arrays have a row for each shot."""
    states, rounds = len(prior), choices.shape[1]
    beliefs, later, earlier = np.empty((rounds + 1, states)), np.empty(states), np.empty(states)
    beliefs[0], backwards = prior, moves.transpose(0, 2, 1).copy()
    for shot in range(len(choices)):
        for k in range(rounds):
            _step(beliefs[k], moves, choices[shot, k], ratios[shot, k, 0], ratios[shot, k, 1], beliefs[k + 1])
        later[:] = 1  # The likelihood of all later rounds, given each state.
        for k in range(rounds - 1, -1, -1):
            choice, half, whole = choices[shot, k], ratios[shot, k, 0], ratios[shot, k, 1]
            _from_bursts(later, backwards, choice, earlier)
            total = in_burst = 0.0
            for i in range(states):
                to_burst = earlier[i] * (whole if i else half)
                to_quiet = moves[choice, i, 0] * later[0] * (half if i else 1)
                earlier[i] = to_quiet + to_burst
                total += beliefs[k, i] * earlier[i]
                in_burst += beliefs[k, i] * (to_burst + to_quiet / 2 if i else to_burst / 2)
            shares[shot, k] = in_burst / total
            for i in range(states):
                later[i] = earlier[i] / total
