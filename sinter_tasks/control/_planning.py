"""Finds the interval for each belief by dynamic programming.

The plan's model is simpler than the filter's. A burst begins and ends at constant rates, a round costs what the
ansatz says, and the evidence is a Poisson count of the data faults.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._controller import Briefing

LOG_ODDS = np.linspace(-16, 10, 105)
_RUNGS = 12
_COUNT_BINS = 96
_ONSETS = (np.arange(4) + 0.5) / 4  # The shares of a round that a burst may cover, if it begins or ends in it.
# The share of the information in a round's faults that is left in its detectors, among the flipped measurements.
_SEEN = 0.85
_MOST_ITERATIONS = 50


class Outlook(NamedTuple):
    """What a controller works out in advance.

    Attributes:
        ladder: The intervals to choose from.
        rungs: For each of LOG_ODDS, which of them is best.
        separations: For each interval, the mean of the evidence in a burst less its mean outside one.
    """

    ladder: Array
    rungs: Array
    separations: Array


def _fault_counts(briefing: Briefing, exposures: Array) -> Array:
    flips = sum(-np.log(np.maximum(sector.survival(exposures), 0.05)) / 2 for sector in briefing.sectors)
    return np.asarray(_SEEN * briefing.distance**2 * flips)


def _round(briefing: Briefing, interval: float, onset_rate: float) -> tuple[Array, Array]:
    """For each belief, the expected cost of a round, and the probability of each belief after it."""
    from scipy.special import expit, logit
    from scipy.stats import poisson

    policy, beliefs = briefing.policy, expit(LOG_ODDS)[:, None]
    begins, ends = -np.expm1(-onset_rate * interval), -np.expm1(-interval / policy.burst_duration)
    # The cases: quiet throughout, a burst throughout, one that begins, and one that ends.
    shares = np.concatenate([[0, 1], _ONSETS, _ONSETS])
    is_on = np.concatenate([[0, 1], np.ones_like(_ONSETS), np.zeros_like(_ONSETS)])
    parts = np.full(len(_ONSETS), 1 / len(_ONSETS))
    priors = np.hstack(
        [(1 - beliefs) * (1 - begins), beliefs * (1 - ends), (1 - beliefs) * begins * parts, beliefs * ends * parts]
    )
    exposures = interval * (policy.quiet_rate + shares * (policy.burst_rate - policy.quiet_rate))
    weights = np.where(shares > 0, policy.settings["caution"], 1)
    costs = priors @ (weights * briefing.round_cost(exposures, policy.settings["g"]))

    means = _fault_counts(briefing, exposures)
    low, high = poisson.ppf(1e-7, means.min()), poisson.isf(1e-7, means.max())
    edges = np.unique(np.floor(np.linspace(low - 1, high, _COUNT_BINS)))
    likelihoods = np.diff(poisson.cdf(edges, means[:, None]), axis=1) + 1e-300
    chances = priors @ likelihoods
    after = logit(np.clip((priors * is_on) @ likelihoods / chances, 1e-12, 1 - 1e-12))
    position = np.interp(after, LOG_ODDS, np.arange(len(LOG_ODDS)))
    below = np.minimum(position.astype(int), len(LOG_ODDS) - 2)
    moves, rows = np.zeros((len(LOG_ODDS), len(LOG_ODDS))), np.arange(len(LOG_ODDS))[:, None]
    np.add.at(moves, (rows, below), chances * (below + 1 - position))
    np.add.at(moves, (rows, below + 1), chances * (position - below))
    return costs, moves / moves.sum(axis=1, keepdims=True)


def look_ahead(briefing: Briefing) -> Outlook:
    """Minimises the cost over about one run's length, by policy iteration."""
    policy = briefing.policy
    ladder = np.geomspace(policy.dt_low, policy.dt_high, _RUNGS)
    onset_rate = policy.settings["onsets"] / briefing.total_time
    costs, moves = map(np.array, zip(*(_round(briefing, dt, onset_rate) for dt in ladder), strict=True))
    # Later costs are discounted, and a round's own cost is spread over its length.
    lengths = ladder / max(briefing.total_time, 10 * policy.burst_duration)
    costs, moves = costs * (-np.expm1(-lengths) / lengths)[:, None], moves * np.exp(-lengths)[:, None, None]
    beliefs, rungs = np.arange(len(LOG_ODDS)), np.argmin(costs / ladder[:, None], axis=0)
    for _ in range(_MOST_ITERATIONS):
        values = np.linalg.solve(np.eye(len(beliefs)) - moves[rungs, beliefs], costs[rungs, beliefs])
        previous, rungs = rungs, np.argmin(costs + moves @ values, axis=0)
        if np.array_equal(previous, rungs):
            break
    quiet, burst = (_fault_counts(briefing, rate * ladder) for rate in (policy.quiet_rate, policy.burst_rate))
    return Outlook(ladder, rungs.astype(np.uint8), (burst - quiet) * np.log(burst / quiet))
