"""Finds the interval for each belief by dynamic programming.

The plan's model is simpler than the filter's. A burst begins and ends at constant rates, a round costs what the
ansatz says, and the evidence is a Poisson count of the data faults.

With the setting `recheck`, a round costs more if it opens with flipped measurements, and less if it does not. Their
number is taken to be a new Poisson count in each round, which the controller knows when it picks the interval.
"""

from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._controller import ControllerSetup

LOG_ODDS = np.linspace(-16, 10, 105)
_CANDIDATE_INTERVALS = 12
_CANDIDATES_WITH_RECHECK = 28  # A recheck is a very short interval, so the candidates must span a wider range.
_MISREAD_COUNTS = 33  # How many expected counts of flipped measurements a plan is worked out for.
_COUNT_BINS = 96
_ONSETS = (np.arange(4) + 0.5) / 4  # The shares of a round that a burst may cover, if it begins or ends in it.
# The share of the information in a round's faults that is left in its detectors, among the flipped measurements.
_INFORMATION_KEPT = 0.85
_MOST_ITERATIONS = 50


class IntervalTable(NamedTuple):
    """What a controller works out in advance.

    Attributes:
        intervals: The intervals to choose from.
        misread_counts: Expected numbers of flipped measurements in the last round, rising. Just 0 without `recheck`.
        choices: For each of those (row) and each of LOG_ODDS, which interval is best.
        separations: For each interval, the mean of the evidence in a burst less its mean outside one.
    """

    intervals: Array
    misread_counts: Array
    choices: Array
    separations: Array


def _fault_counts(setup: ControllerSetup, exposures: Array) -> Array:
    flips = sum(-np.log(np.maximum(sector.survival(exposures), 0.05)) / 2 for sector in setup.sectors)
    return np.asarray(_INFORMATION_KEPT * len(setup.model.code.data) * flips)


def _round(setup: ControllerSetup, interval: float, onset_rate: float) -> tuple[Array, Array]:
    """For each belief, the expected cost of a round, and the probability of each belief after it."""
    from scipy.special import expit, logit
    from scipy.stats import poisson

    policy, beliefs = setup.policy, expit(LOG_ODDS)[:, None]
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
    costs = priors @ (weights * setup.round_cost(exposures, policy.settings["g"]))

    means = _fault_counts(setup, exposures)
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


def _costs_to_come(costs: Array, moves: Array, intervals: Array, risks: Array, chances: Array) -> Array:
    """For each interval and belief, the cost of all later rounds under the best plan, by policy iteration.

    Each round's cost is multiplied by one of `risks`, which is drawn with these `chances`.
    """
    beliefs = np.arange(len(LOG_ODDS))
    choices = np.tile(np.argmin(costs / intervals[:, None], axis=0), (len(risks), 1))
    for _ in range(_MOST_ITERATIONS):
        move = np.tensordot(chances, moves[choices, beliefs], axes=1)
        cost = (chances * risks) @ costs[choices, beliefs]
        later = moves @ np.linalg.solve(np.eye(len(beliefs)) - move, cost)
        previous, choices = choices, _best_choices(costs, later, risks)
        if np.array_equal(previous, choices):
            break
    return np.asarray(later)


def _best_choices(costs: Array, later: Array, risks: Array) -> Array:
    return np.asarray(np.argmin(risks[:, None, None] * costs + later, axis=1))


def plan_intervals(setup: ControllerSetup) -> IntervalTable:
    """Minimises the cost over about one run's length."""
    policy = setup.policy
    usual = sum(sector.p_read * len(setup.checks[sector.columns]) for sector in setup.sectors)
    recheck = policy.settings.get("recheck", 0) if usual else 0
    intervals = np.geomspace(
        policy.dt_low, policy.dt_high, _CANDIDATES_WITH_RECHECK if recheck else _CANDIDATE_INTERVALS
    )
    onset_rate = policy.settings["onsets"] / setup.total_time
    costs, moves = map(np.array, zip(*(_round(setup, dt, onset_rate) for dt in intervals), strict=True))
    # Later costs are discounted, and a round's own cost is spread over its length.
    lengths = intervals / max(setup.total_time, 10 * policy.burst_duration)
    costs, moves = costs * (-np.expm1(-lengths) / lengths)[:, None], moves * np.exp(-lengths)[:, None, None]

    def risks(misreads: Array) -> Array:
        return np.asarray(1 + recheck * (misreads / (usual or 1) - 1))

    counts, chances = _misreads(usual) if recheck else (np.zeros(1), np.ones(1))
    later = _costs_to_come(costs, moves, intervals, risks(counts), chances)
    misread_counts = np.unique(counts[-1] * np.linspace(0, 1, _MISREAD_COUNTS) ** 2)
    choices = _best_choices(costs, later, risks(misread_counts)).astype(np.uint8)
    quiet, burst = (_fault_counts(setup, rate * intervals) for rate in (policy.quiet_rate, policy.burst_rate))
    return IntervalTable(intervals, misread_counts, choices, (burst - quiet) * np.log(burst / quiet))
