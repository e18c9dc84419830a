"""The steps in a small code's rate, which a smooth curve through a few intervals cannot show.

A matching decision flips as two weights pass each other, and the rate then jumps. Between the sampled intervals nobody
knows where. So ln R is taken for the smooth curve plus jumps at random places, and curves are drawn that agree with the
points (kriging, with draws by Matheron's rule).
"""

from collections.abc import Sequence

import numpy as np

from qectempo.analysis.stats import Floats, Point, end_rounds

from ._rate_curve import RateCurve

LARGEST_STEPPED_DISTANCE = 4  # From d = 5 on, a failure can happen in so many ways that each step is below 1%.
_STEPS_PER_E_FOLD = 2
# The standard deviation that steps add to ln R over a factor of e in the interval, with its prior probability. Fine
# sweeps of circuit-level memories at d = 3 show steps of 3% to 6%, one or two in each such factor.
_ROUGHNESS = {0.015: 0.3, 0.03: 0.5, 0.06: 0.2}
_DRAWS_OF_A_DEPTH = 4000


def _kriging(places: Floats, powers: Floats, noise: Floats, values: Floats, roughness: float) -> tuple[Floats, float]:
    """The weights that give the curve at each place from the values, and the log-likelihood of the values.

    The values lie at the first places. `powers` has the smooth curve's terms at each place.
    """
    count = len(values)
    from_start = places - places.min()
    steps = roughness**2 * np.minimum.outer(from_start, from_start[:count])
    inverse = np.linalg.inv(steps[:count] + noise)
    information = powers[:count].T @ inverse @ powers[:count]
    smooth = np.linalg.pinv(information) @ powers[:count].T @ inverse
    to_residuals = np.eye(count) - powers[:count] @ smooth
    residuals = to_residuals @ values
    log_determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
    return powers @ smooth + steps @ inverse @ to_residuals, -(log_determinants + residuals @ inverse @ residuals) / 2


def _random_steps(places: Floats, roughness: float, count: int, rng: np.random.Generator) -> Floats:
    order = np.argsort(places)
    gaps = np.diff(places[order], prepend=places.min())
    jumps = rng.poisson(_STEPS_PER_E_FOLD * gaps, (count, len(places)))
    sizes = np.zeros(jumps.shape)
    sizes[jumps > 0] = rng.normal(0, roughness * np.sqrt(jumps[jumps > 0] / _STEPS_PER_E_FOLD))
    return np.cumsum(sizes, axis=1)[:, np.argsort(order)]


def stepped_log_rates(points: Sequence[Point], curve: RateCurve, intervals: Floats, count: int) -> Floats:
    """About `count` draws of ln R at these intervals, one in each row, the same ones each time."""
    points = [point for point in points if point.flag is None and curve.span[0] <= point["dt"] <= curve.span[1]]
    everywhere = np.concatenate([[point["dt"] for point in points], intervals])
    places, powers = np.log(everywhere), curve.powers(everywhere)
    values = np.log([point.flips / point["T"] * point["dt"] for point in points])
    ends = end_rounds(points[0]) * np.array([point.end_weight for point in points])
    noise = np.diag([(point.flips_sigma / point.flips) ** 2 for point in points]) + np.outer(ends, ends)

    fits = {roughness: _kriging(places, powers, noise, values, roughness) for roughness in _ROUGHNESS}
    log_odds = np.array([log_likelihood for _, log_likelihood in fits.values()]) + np.log(list(_ROUGHNESS.values()))
    odds = np.exp(log_odds - log_odds.max())
    rng, draws = np.random.default_rng(3), []
    for (roughness, (weights, _)), share in zip(fits.items(), odds / odds.sum(), strict=True):
        steps = _random_steps(places, roughness, round(share * count), rng)
        seen = steps[:, : len(points)] + rng.multivariate_normal(
            np.zeros(len(points)), noise, len(steps), method="eigh"
        )
        draws.append(steps + (values - seen) @ weights.T)
    return np.vstack(draws)[:, len(points) :] - np.log(intervals)


def lowest_valley(points: Sequence[Point], curve: RateCurve, intervals: Floats, smooth: Floats) -> int:
    """The index of the smooth curve's local minimum at which the points, steps and all, put the rate lowest.

    A step can bend the smooth curve into a second valley, whose depth the curve then gets wrong. `smooth` is the
    curve's ln R at the intervals.
    """
    padded = np.pad(smooth, 1, constant_values=np.inf)
    valleys = np.flatnonzero((smooth < padded[:-2]) & (smooth <= padded[2:]))
    if len(valleys) == 1:
        return int(valleys[0])
    depths = stepped_log_rates(points, curve, intervals[valleys], _DRAWS_OF_A_DEPTH).mean(axis=0)
    return int(valleys[depths.argmin()])


def unseen_steps(intervals: Floats, anchor: float, count: int) -> Floats:
    """Draws of what steps add to ln R at these intervals, beyond what they add at `anchor`, if nothing shows them."""
    roughness = np.sqrt(sum(share * each**2 for each, share in _ROUGHNESS.items()))
    steps = _random_steps(np.log(np.append(intervals, anchor)), roughness, count, np.random.default_rng(3))
    return steps[:, :-1] - steps[:, -1:]
