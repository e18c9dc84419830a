"""What the closed forms say of adapting the interval to a burst."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

from qectempo.analysis.stats import Result
from qectempo.analysis.theory import Ansatz, BurstDetection, adaptive_advantage, best_fixed_interval
from qectempo.circuits import InputError
from qectempo.circuits.support import check_distance, check_number

WRONG_VERDICTS = 0.01  # The probability of either kind that a window is sized for.


@dataclass(frozen=True, kw_only=True, repr=False)
class BurstPrediction(Result):
    """The ideal schedule at one distance, and how long it takes to see that a burst has begun.

    Attributes:
        distance: The code distance, d.
        dt_low: The best interval in quiet times.
        dt_high: The best interval in a burst.
        dt_fixed: The best single interval for both.
        ideal_gain: The rate at `dt_fixed` over that of a schedule which knows every burst. A controller gains less.
        window: About how many rounds at `dt_low` tell a burst from quiet, with 1% of wrong verdicts of either kind.
        sufficient_window: The paper's bound on that number, which is certainly enough.
        notes: What a reader of these numbers should know.
    """

    distance: int
    dt_low: float
    dt_high: float
    dt_fixed: float
    ideal_gain: float
    window: int | None
    sufficient_window: int | None
    notes: tuple[str, ...] = ()

    _SHOWN = ("d", "dt_low", "dt_high", "ideal_gain", "window")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo predict --json` prints under "burst".
        """
        figures = {key: value for key, value in vars(self).items() if key != "distance"}
        return {"d": self.distance, **figures, "notes": list(self.notes)}


def _windows(detection: BurstDetection) -> tuple[int, int]:
    """The Gaussian estimate, with the threshold where both kinds of error are equally likely, and the bound."""
    sigmas = statistics.NormalDist().inv_cdf(1 - WRONG_VERDICTS)
    checks = (detection.distance**2 - 1) / 2
    spread = sum(math.sqrt(detection.kappa(burst=burst) / checks) for burst in (False, True))
    return math.ceil((sigmas * spread / detection.separation) ** 2), detection.sufficient_window(error=WRONG_VERDICTS)


def predict_burst(
    *,
    distance: int,
    p: float,
    quiet_rate: float,
    burst_rate: float,
    duration: float,
    total_time: float,
    b_read: float = 1,
    ansatz: Ansatz | None = None,
) -> BurstPrediction:
    """Finds at once what adapting to a burst could gain under bit flips, and whether it can be seen in time.

    Args:
        distance: The code distance, d.
        p: The probability that a round of measurement faults a data qubit.
        quiet_rate: The idle rate outside bursts, λ_low.
        burst_rate: The idle rate during a burst, λ_high.
        duration: How long a burst lasts.
        total_time: The time in which there is one burst.
        b_read: Measurements flip with probability `b_read * p`.
        ansatz: Your own parameters, in place of the paper's.

    Returns:
        The intervals, the ideal gain and the window.

    Examples:
        >>> burst = predict_burst(distance=7, p=0.01, quiet_rate=0.03, burst_rate=2, duration=32, total_time=500)
        >>> round(burst.ideal_gain, 2), burst.window
        (2.58, 2)
    """
    distance = check_distance(distance)
    ansatz = ansatz or Ansatz.paper(distance=distance, b_read=b_read)
    if check_number("burst_rate", burst_rate) <= check_number("quiet_rate", quiet_rate):
        raise InputError(f"`burst_rate` is {burst_rate:g}, not above the quiet rate of {quiet_rate:g}; raise it.")
    if check_number("duration", duration) > check_number("total_time", total_time):
        raise InputError(f"`duration` is {duration:g}, longer than the `total_time` of {total_time:g}; shorten it.")
    fraction = duration / total_time
    gain = adaptive_advantage(fraction=fraction, ratio=burst_rate / quiet_rate, distance=distance, g=ansatz.g)
    rates = {"quiet_rate": quiet_rate, "burst_rate": burst_rate}
    dt_low, dt_high = (ansatz.optimal_interval(distance=distance, idle_rate=rate) for rate in rates.values())
    notes = ["the ideal schedule knows when each burst starts; `qectempo tune` shows what a controller gains"]
    window = bound = None
    try:
        window, bound = _windows(BurstDetection(distance=distance, p=p, interval=dt_low, b_read=b_read, **rates))
    except InputError:
        notes.append("one quiet interval in a burst mixes the data completely, so a controller needs a shorter one")
    if window and window * dt_low > duration / 2:
        notes.append(f"seeing a burst takes {window * dt_low:.3g}, so over half of it passes before any reaction")
    return BurstPrediction(
        distance=distance,
        dt_low=dt_low,
        dt_high=dt_high,
        dt_fixed=best_fixed_interval(distance=distance, fraction=fraction, g=ansatz.g, **rates),
        ideal_gain=gain,
        window=window,
        sufficient_window=bound,
        notes=tuple(notes),
    )
