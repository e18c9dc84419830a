"""What a closed form says of the best interval, and how that is read off a curve of rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qectempo.analysis.stats import Floats, Result
from qectempo.circuits.support import InputError, Time, TimeUnit, as_time, check_number

CALIBRATED, ANSATZ = "closed form", "ansatz"
DO_NOT_WAIT = "the best interval is the shortest allowed: do not wait"
OUT_OF_RANGE = "outside the range of the simulations that the closed form is calibrated on; use `qectempo optimize`"
_RATE_TOLERANCE = 2  # The calibrated rate is held to this factor, so a bare qubit within it is too close to call.
_NEAR = 1.05


@dataclass(frozen=True, kw_only=True, repr=False)
class Prediction(Result):
    """What a closed form says at one distance. A value that it cannot give is None, and the notes say why.

    Attributes:
        distance: The code distance, d.
        interval: The best interval.
        near_optimal: The shortest and longest interval whose rate is within 5% of the best.
        rate: The best rate per unit time.
        gain: The rate at `baseline` over the best rate.
        baseline: The interval that gains are measured against.
        notes: What a reader of these numbers should know.
        mistiming: The rate at half and at twice the best interval, over the best rate. None where that is not allowed.
        distance_saving: By how much a code at its best interval can be smaller than this one at `baseline`, for the
            same rate. It is continuous.
        bare_rate: For a device, the rate of one of its qubits left alone, in the bases of `rate`.
        source: "closed form" for ours, which is calibrated on simulations, or "ansatz" for the paper's.
        rate_by_basis: Where `rate` is R_X + R_Z, its two parts under "X" and "Z".
        chip_qubits: Where the code lies on a chip, if it was placed on one.
    """

    distance: int
    interval: float | None = None
    near_optimal: tuple[float, float] | None = None
    rate: float | None = None
    gain: float | None = None
    baseline: float
    notes: tuple[str, ...] = ()
    mistiming: tuple[float | None, float | None] = (None, None)
    distance_saving: float | None = None
    bare_rate: float | None = None
    source: str = CALIBRATED
    rate_by_basis: Mapping[str, float] = field(default_factory=dict, hash=False)
    chip_qubits: tuple[str, ...] | None = None

    _SHOWN = ("d", "dt_opt", "rate", "gain")

    @property
    def beats_bare_qubit(self) -> bool | None:
        """Whether its rate is below `bare_rate`. None if either is unknown, or if they are too close to say."""
        if self.source != CALIBRATED or self.rate is None or self.bare_rate is None:
            return None
        is_close = self.rate / _RATE_TOLERANCE < self.bare_rate < self.rate * _RATE_TOLERANCE
        return None if is_close else self.rate < self.bare_rate

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The row that `qectempo predict --json` prints, with the keys of `optimize`. A closed form has no sampling
            error, and so no confidence intervals.
        """
        by_basis = {"rate_by_basis": dict(self.rate_by_basis), "rate_by_basis_interval": None}
        is_for_a_qubit = self.source == CALIBRATED and self.bare_rate is not None
        return {
            "d": self.distance,
            **({"basis": "both"} if is_for_a_qubit else {}),
            "dt_opt": self.interval,
            "dt_opt_interval": self.interval and [self.interval, self.interval],
            "dt_within_5_percent": self.near_optimal and list(self.near_optimal),
            "rate": self.rate,
            "rate_interval": None,
            "rate_per_round": self.rate and self.interval and self.rate * self.interval,
            **(by_basis if self.rate_by_basis else {}),
            "bare_rate": self.bare_rate,
            "beats_bare_qubit": self.beats_bare_qubit,
            "gain": self.gain,
            "gain_interval": None,
            "baseline_dt": self.baseline,
            "qubits": 2 * self.distance**2 - 1,
            "chip_qubits": self.chip_qubits and list(self.chip_qubits),
            "cost_at_half": self.mistiming[0],
            "cost_at_twice": self.mistiming[1],
            "distance_saving": self.distance_saving,
            "source": self.source,
            "notes": list(self.notes),
        }


def resolve_baseline(baseline: float | None, min_interval: float, *, cycle: float = 0) -> float:
    """The interval that gains are measured against.

    Unless it is given, that is no wait: the cycle, or 1 in a model that has none. It is never below `min_interval`.
    """
    check_number("min_interval", min_interval, allow_zero=True)
    return max(cycle or 1.0, min_interval) if baseline is None else check_number("baseline", baseline)


@dataclass(frozen=True)
class Limits:
    """The interval that gains are measured against, and the shortest that may be advised."""

    baseline: float
    min_interval: float

    @classmethod
    def read(cls, baseline: Time | None, min_interval: Time | None, *, unit: TimeUnit | None, cycle: float) -> "Limits":
        """From what the user gave, for rounds that take at least `cycle`."""
        shortest = check_number(
            "min_interval", as_time(min_interval, "min_interval", unit, cycle) or 0, allow_zero=True
        )
        reference = resolve_baseline(as_time(baseline, "baseline", unit, cycle), max(cycle, shortest), cycle=cycle)
        if reference < cycle:
            raise InputError(f"`baseline` is {reference:g}, shorter than the cycle of {cycle:g}; lengthen it.")
        return cls(reference, max(cycle, shortest))


def read_off(
    rates_at: Callable[[Floats], Floats],
    intervals: Floats,
    *,
    distance: int,
    baseline: float,
    min_interval: float,
    least_gain: float = 1,
) -> Prediction:
    """The first minimum of a curve, unless that is where the curve ends.

    Args:
        rates_at: Gives the rate at each of some intervals, or NaN where it is not known.
        intervals: A fine, rising grid. It starts at `min_interval` if that is above 0.
        least_gain: A longer interval than that is advised only if it gains more than this.
    """
    rates = rates_at(intervals)
    known = np.flatnonzero(np.isfinite(rates))
    # Far past the threshold the flips a round saturate, so that the rate falls again.
    best = next((k for k in known[:-1] if rates[k + 1] > rates[k]), None)
    if best is not None and min_interval > 0 and rates[0] <= least_gain * rates[best]:
        best = 0
    is_shortest = best == 0 and min_interval > 0
    if best is None or (best == known[0] and not is_shortest):
        return Prediction(distance=distance, baseline=baseline, notes=(f"the best interval is {OUT_OF_RANGE}",))
    interval, rate = float(intervals[best]), float(rates[best])

    def cost(other: float) -> float | None:
        ratio = float(rates_at(np.array([other]))[0]) / rate
        return ratio if np.isfinite(ratio) else None

    worse = np.flatnonzero(~(rates <= _NEAR * rate))
    first, last = worse[worse < best].max(initial=-1) + 1, worse[worse > best].min(initial=len(rates)) - 1
    gain = 1.0 if baseline == interval else cost(baseline)
    notes = [DO_NOT_WAIT] if is_shortest else []
    if gain is None:
        notes.append(f"no gain is given, since the baseline is {OUT_OF_RANGE}")
    return Prediction(
        distance=distance,
        interval=interval,
        near_optimal=(float(intervals[first]), float(intervals[last])),
        rate=rate,
        gain=gain,
        baseline=baseline,
        notes=tuple(notes),
        mistiming=(cost(interval / 2) if interval / 2 >= min_interval else None, cost(interval * 2)),
    )
