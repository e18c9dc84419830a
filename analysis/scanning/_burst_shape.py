"""Fits the place and the decay of a burst to the detection events around it, by maximum likelihood.

A check fires if an odd number of faults touch it. A burst multiplies each check's quiet number of faults by
1 + height × exp(-(t - onset) / decay) within a disc with a soft rim, or by 1 + height for a while.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qectempo.analysis.stats import Z95, Estimate, Floats, json_pair

from ._local_statistic import lattice_step

# One fault fires several detectors, so they hold this many times less information than independent ones would.
_CLUSTERING = 2
# Chance does not give three more parameters this gain, which is about 3 sigma.
_CLEAR_LOG_LIKELIHOOD_GAIN = 8
_RIM = 0.25  # The width of a disc's rim, in lattice steps. A check beside a burst shares some of its qubits.
# A burst rises over so many rounds, which keeps the likelihood smooth in its onset.
_RISE_ROUNDS = 0.25
# A burst is said to end at once only if that is likelier than a decay by this much.
_ABRUPT_LOG_LIKELIHOOD_GAIN = 3
_MOST_LOG_SIGMA = 1.2
_ONSETS = 25
_STEP = 1e-3


@dataclass(frozen=True, kw_only=True)
class BurstShape:
    """Where a burst was and how it ended. Places and times are in the coordinates of the circuit's detectors.

    Attributes:
        onset: When it began.
        height: The faults that it added at first, as a multiple of the quiet ones, on the checks that it covered.
        decay: Its decay time, or None if it is better described as ending at once.
        duration: In that case, how long it lasted.
        centre: Its centre, or None if it is not clearly smaller than the patch.
        radius: Its radius, or None likewise.
    """

    onset: float
    height: float
    decay: Estimate | None
    duration: float | None
    centre: tuple[float, ...] | None
    radius: float | None

    @property
    def is_determined(self) -> bool:
        """Whether the events fix its decay to within a factor of ten or so."""
        return self.decay is None or self.decay.log_sigma < _MOST_LOG_SIGMA

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The shape that `qectempo scan --json` prints.
        """
        return vars(self) | json_pair("decay", self.decay)


class _Window:
    """Some rounds of events. Parameters are ln height, onset, ln length, and for a disc ln radius and its centre."""

    def __init__(self, clicks: Floats, shots: int, quiet: Floats, places: Floats, last: int) -> None:
        self._clicks, self._shots, self._places, self._last = clicks, shots, places, last
        self._faults = -np.log1p(-2 * quiet)
        self.step = lattice_step(places)

    def cost(self, x: Floats, decays: bool) -> float:
        from scipy.special import expit

        age, length = np.arange(len(self._clicks)) - x[1], math.exp(x[2])
        fall = np.exp(-np.maximum(age, 0) / length) if decays else expit((length - age) / _RISE_ROUNDS)
        cover = np.ones(1)
        if len(x) > 3:
            cover = expit((math.exp(x[3]) - np.linalg.norm(self._places - x[4:], axis=1)) / (_RIM * self.step))
        added = math.exp(x[0]) * np.outer(expit(age / _RISE_ROUNDS) * fall, cover)
        fires = -np.expm1(-self._faults * (1 + added)) / 2
        logs = self._clicks * np.log(fires) + (self._shots - self._clicks) * np.log1p(-fires)
        return -float(logs.sum()) / _CLUSTERING

    def fit(self, start: list[float], decays: bool) -> tuple[float, Floats]:
        from scipy.optimize import minimize

        rounds = len(self._clicks)
        bounds = [(-4.0, 8.0), (-1.0, rounds), (-1.0, math.log(100 * rounds))]
        if len(start) > 3:
            size = float(np.linalg.norm(np.ptp(self._places, axis=0)))
            bounds += [(math.log(self.step / 2), math.log(size))]
            bounds += zip(self._places.min(axis=0), self._places.max(axis=0), strict=True)
        best = np.clip(start, *np.transpose(bounds))
        # The cost is rough in the onset, so before each descent that is tried over the whole window, or round by round.
        for is_coarse in (True, False):
            near = best[1] + np.arange(_ONSETS) - _ONSETS // 2
            onsets = np.linspace(0, self._last, _ONSETS) if is_coarse else near
            trials = np.tile(best, (len(onsets), 1))
            trials[:, 1] = np.clip(onsets, *bounds[1])
            found = minimize(
                self.cost, min(trials, key=lambda x: self.cost(x, decays)), (decays,), "L-BFGS-B", bounds=bounds
            )
            best = found.x
        return float(found.fun) + (0 if decays else _ABRUPT_LOG_LIKELIHOOD_GAIN), best

    def excess(self) -> Floats:
        """For each round and check, how many more events it has than quiet noise gives, in standard deviations."""
        expected = self._shots * -np.expm1(-self._faults) / 2
        return np.asarray((self._clicks - expected) / np.sqrt(expected))


def _length_sigma(cost: Callable[[Floats], float], x: Floats) -> float:
    """The standard deviation of ln length, from the curvature in it and in the height, with which it trades off."""
    steps = _STEP * np.eye(len(x))[[0, 2]]
    curvature = [[cost(x + a + b) - cost(x + a - b) - cost(x - a + b) + cost(x - a - b) for a in steps] for b in steps]
    (height, both), (_, length) = np.array(curvature) / (2 * _STEP) ** 2
    information = length - both**2 / height if height > 0 else length
    return min(1 / math.sqrt(information), 10 / Z95) if information > 0 else 10 / Z95


def fit_shape(
    clicks: Floats, *, shots: int, quiet: Floats, places: Floats, times: Floats, loud: tuple[int, int]
) -> BurstShape:
    """Fits the counts of some rounds (rows) and checks, of which the rounds from and to `loud` are suspect."""
    first, last = loud
    window = _Window(clicks, shots, quiet, places, last)
    excess, length = window.excess(), last - first + 1
    heat = np.maximum(excess[first : last + 1].sum(axis=0), 0) ** 4 + 1e-12
    starts = {False: [1.5, first, math.log(length / 2)], True: [2, first, math.log(length / 3)]}
    cost, x, decays = min(((*window.fit(x, decays), decays) for decays, x in starts.items()), key=lambda fit: fit[0])
    if window.step:
        discs = ([math.log(steps * window.step), *(heat @ places / heat.sum())] for steps in (1, 2.5))
        fits = [(*window.fit(start + disc, each), each) for disc in discs for each, start in starts.items()]
        if (best := min(fits, key=lambda fit: fit[0]))[0] < cost - _CLEAR_LOG_LIKELIHOOD_GAIN:
            cost, x, decays = best
    unit = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    sigma = _length_sigma(lambda at: window.cost(at, decays), x)
    return BurstShape(
        onset=float(times[0] + unit * (x[1] + 0.5)),
        height=math.exp(x[0]),
        decay=Estimate.lognormal(x[2] + math.log(unit), sigma) if decays else None,
        duration=None if decays else unit * math.exp(x[2]),
        centre=tuple(x[4:].tolist()) if len(x) > 3 else None,
        radius=math.exp(x[3]) if len(x) > 3 else None,
    )
