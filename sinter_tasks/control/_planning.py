"""Finds the interval for each belief by dynamic programming.

The plan's model is simpler than the filter's. A burst begins and ends at constant rates, a round costs what the
ansatz says, and the evidence is a Poisson count of the data faults.

With the setting `recheck`, a round costs more if it opens with flipped measurements, and less if it does not. Their
number is taken to be a new Poisson count in each round, which the controller knows when it picks the interval.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._controller import Briefing

LOG_ODDS = np.linspace(-16, 10, 105)
_RUNGS = 12
_RUNGS_TO_RECHECK = 28  # Its ladder has to reach further down.
_DOUBTS = 33
_COUNT_BINS = 96
_ONSETS = (np.arange(4) + 0.5) / 4  # The shares of a round that a burst may cover, if it begins or ends in it.
# The share of the information in a round's faults that is left in its detectors, among the flipped measurements.
_SEEN = 0.85
_MOST_ITERATIONS = 50


class Outlook(NamedTuple):
    """What a controller works out in advance.

    Attributes:
        ladder: The intervals to choose from.
        doubts: Expected numbers of flipped measurements in the last round, rising. Without `recheck` there is only 0.
        rungs: For each of those (row) and each of LOG_ODDS, which interval is best.
        separations: For each interval, the mean of the evidence in a burst less its mean outside one.
    """

    ladder: Array
    doubts: Array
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


def _misreads(usual: float) -> tuple[Array, Array]:
    """The numbers of flipped measurements that a round may have, and the probability of each."""
    from scipy.stats import poisson

    counts = np.arange(poisson.isf(1e-4, usual) + 2)
    chances = poisson.pmf(counts, usual)
    return counts, chances / chances.sum()


def _costs_to_come(costs: Array, moves: Array, ladder: Array, risks: Array, chances: Array) -> Array:
    """For each interval and belief, the cost of all later rounds under the best plan, by policy iteration.

    Each round's cost is multiplied by one of `risks`, which is drawn with these `chances`.
    """
    beliefs = np.arange(len(LOG_ODDS))
    rungs = np.tile(np.argmin(costs / ladder[:, None], axis=0), (len(risks), 1))
    for _ in range(_MOST_ITERATIONS):
        move = np.tensordot(chances, moves[rungs, beliefs], axes=1)
        cost = (chances * risks) @ costs[rungs, beliefs]
        later = moves @ np.linalg.solve(np.eye(len(beliefs)) - move, cost)
        previous, rungs = rungs, _best_rungs(costs, later, risks)
        if np.array_equal(previous, rungs):
            break
    return np.asarray(later)


def _best_rungs(costs: Array, later: Array, risks: Array) -> Array:
    return np.asarray(np.argmin(risks[:, None, None] * costs + later, axis=1))


def look_ahead(briefing: Briefing) -> Outlook:
    """Minimises the cost over about one run's length."""
    policy = briefing.policy
    usual = sum(sector.p_read * len(briefing.checks[sector.columns]) for sector in briefing.sectors)
    recheck = policy.settings.get("recheck", 0) if usual else 0
    ladder = np.geomspace(policy.dt_low, policy.dt_high, _RUNGS_TO_RECHECK if recheck else _RUNGS)
    onset_rate = policy.settings["onsets"] / briefing.total_time
    costs, moves = map(np.array, zip(*(_round(briefing, dt, onset_rate) for dt in ladder), strict=True))
    # Later costs are discounted, and a round's own cost is spread over its length.
    lengths = ladder / max(briefing.total_time, 10 * policy.burst_duration)
    costs, moves = costs * (-np.expm1(-lengths) / lengths)[:, None], moves * np.exp(-lengths)[:, None, None]

    def risks(misreads: Array) -> Array:
        return np.asarray(1 + recheck * (misreads / (usual or 1) - 1))

    counts, chances = _misreads(usual) if recheck else (np.zeros(1), np.ones(1))
    later = _costs_to_come(costs, moves, ladder, risks(counts), chances)
    doubts = np.unique(counts[-1] * np.linspace(0, 1, _DOUBTS) ** 2)
    rungs = _best_rungs(costs, later, risks(doubts)).astype(np.uint8)
    quiet, burst = (_fault_counts(briefing, rate * ladder) for rate in (policy.quiet_rate, policy.burst_rate))
    return Outlook(ladder, doubts, rungs, (burst - quiet) * np.log(burst / quiet))
