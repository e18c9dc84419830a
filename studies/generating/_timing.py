"""The options that choose the intervals of generated memories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qectempo.analysis.theory import at_least, intervals_above_cycle, intervals_around_optimum, policy_grid
from qectempo.circuits import CircuitNoise, Code, IdleProfile, Noise, Policy, read_intervals
from qectempo.circuits.records import ONE_SPEED, POLICY_SETTINGS
from qectempo.circuits.support import Options, PathLike, Time, as_list, as_time, check_choice, given, refuse, warn

_CONTROLLERS = ("llr", "bayes", "planner", "causal")
# The policies that make use of each option.
_USERS = {
    "interval": ("fixed", *ONE_SPEED),
    "intervals": ("list",),
    "latency": ("oracle",),
    "window": ("llr",),
    "threshold": ("llr",),
    "settings": ("bayes", "planner"),
    "dt_low": ("oracle", *_CONTROLLERS),
    "dt_high": ("oracle", *_CONTROLLERS),
    "assumed_rate": (*_CONTROLLERS, *ONE_SPEED),
    "assumed_duration": (*_CONTROLLERS, *ONE_SPEED),
}


@dataclass(frozen=True, kw_only=True)
class Timing(Options):
    """The intervals, or the policies that choose them. Every combination of the given values is made.

    Attributes:
        interval: The times between rounds. The default is a grid around each predicted optimum.
        points: The size of that grid. The default is 7.
        span: That grid reaches this factor either way. The default is 3.
        policy: Any of fixed, oracle, list, llr, bayes, planner, causal, steady and blind.
        dt_low: The interval while the noise is low.
        dt_high: The shorter one while it is high.
        window: For llr: the rounds to average.
        threshold: For llr: the mean that starts a hold.
        latency: For oracle: the time that it takes to react.
        intervals: For list: a file with one interval a line.
        settings: For bayes and planner: their other parameters, as trust=0.5.
        assumed_rate: The burst rate that a controller assumes. The default is the true one.
        assumed_duration: The duration that it assumes. The default is the true one.
    """

    HEADING = "Timing"

    interval: Time | Sequence[Time] = ()
    points: int | None = None
    span: float | None = None
    policy: str | Sequence[str] = ()
    dt_low: Time | Sequence[Time] = ()
    dt_high: Time | Sequence[Time] = ()
    window: int | Sequence[int] = ()
    threshold: float | Sequence[float] = ()
    latency: Time | Sequence[Time] = ()
    intervals: PathLike | None = None
    settings: Mapping[str, float] | None = None
    assumed_rate: float | None = None
    assumed_duration: Time | None = None

    def __post_init__(self) -> None:
        names = [check_choice("`policy`", name, POLICY_SETTINGS) for name in self.names]
        if unused := [f"`{key}`" for key in self.given() if not set(names).intersection(_USERS.get(key, names))]:
            warn(f"`policy` {' '.join(names)} makes no use of {', '.join(unused)}.")
        if known := {key for name in _USERS["settings"] if name in names for key in POLICY_SETTINGS[name]}:
            for key in self.settings or ():
                check_choice("a name in `settings`", key, sorted(known))
        if as_list(self.interval):
            refuse("with `interval`", points=self.points, span=self.span)

    @property
    def names(self) -> list[str]:
        """The kinds of policy."""
        return as_list(self.policy) or ["list" if self.intervals else "fixed"]

    def _times(self, name: str, noise: Noise) -> list[float]:
        return [as_time(each, name, noise.time_unit, noise.cycle_time) for each in as_list(getattr(self, name))]

    def _listed(self, noise: Noise, shortest: float) -> list[float]:
        return at_least(read_intervals(self.intervals, unit=noise.time_unit), shortest) if self.intervals else []

    def _equal_intervals(self, code: Code, noise: Noise, shortest: float) -> list[float]:
        intervals, grid = self._times("interval", noise), given(points=self.points, span=self.span)
        if not intervals and isinstance(noise, CircuitNoise):
            intervals = intervals_above_cycle(max(shortest, noise.cycle_time), **grid)
        return at_least(intervals or intervals_around_optimum(code.least_distance, noise.idle_rate, **grid), shortest)

    def _policies(self, code: Code, noise: Noise, profile: IdleProfile, run: Mapping[str, Any]) -> list[Policy]:
        parameters: dict[str, Any] = {
            key: self._times(key, noise) for key in ("interval", "dt_low", "dt_high", "latency")
        }
        parameters |= {
            "distance": None if isinstance(noise, CircuitNoise) else code.least_distance,
            "intervals": self._listed(noise, run["min_interval"]),
            "window": as_list(self.window),
            "threshold": as_list(self.threshold),
            "settings": self.settings,
            "assumed_rate": self.assumed_rate,
            "assumed_duration": as_time(self.assumed_duration, "assumed_duration", noise.time_unit, noise.cycle_time),
        }
        return [x for name in self.names for x in policy_grid(name, code=code, profile=profile, **parameters, **run)]
