"""From the burst and policy options to profiles and policies."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo import analysis, circuits
from qectempo.circuits import IdleProfile, InputError
from qectempo.circuits.experiments import check_grid
from qectempo.circuits.support import check_choice, check_number, warn

from ._common import numbers, refuse, required
from ._hardware import Clock

BurstRate = Annotated[float | None, Option(help="The idle rate during a burst; --idle-rate is then the quiet rate.")]
BurstStart = Annotated[
    list[str] | None,
    Option(help="When each burst starts. Or, drawn for each shot: `random`, or a range like 50..400.", metavar="T..."),
]
BurstDuration = Annotated[str | None, Option(help="How long a burst lasts.", metavar="TIME")]
ProfileFile = Annotated[Path | None, Option("--profile", help="In place of bursts: a CSV with columns time and rate.")]
Settings = Annotated[
    list[str] | None, Option("--setting", help="A controller's other parameters, as trust=0.5.", metavar="NAME=X...")
]

_POLICIES = ("fixed", "oracle", "list", "llr", "bayes")


def burst_profile(
    quiet_rate: float,
    rate: float | None,
    starts: Sequence[str] | None,
    length: str | None,
    total_time: float,
    clock: Clock,
) -> IdleProfile:
    """The profile that the --burst options describe."""
    why = "a burst needs"
    rate, duration = (
        required(rate, "--burst-rate", why),
        clock.read(required(length, "--burst-duration", why), "--burst-duration"),
    )
    starts = required(starts or None, "--burst-start", why)
    if list(starts) == ["random"]:
        first, last = 0.0, check_number("total time (T)", total_time) - check_number("burst duration", duration)
    elif len(starts) == 1 and ".." in starts[0]:
        first, last = (clock.read(text, "--burst-start") for text in starts[0].split("..", 1))
    elif all(re.match(r"[-+.\d]", text) and ".." not in text for text in starts):
        times = [clock.read(text, "--burst-start") for text in starts]
        return IdleProfile.bursts(quiet_rate=quiet_rate, burst_rate=rate, starts=times, duration=duration)
    else:
        raise InputError(f"--burst-start is {' '.join(starts)!r}; give times, `random`, or one range like 50..400.")
    if last < first:
        raise InputError(
            f"a burst cannot start from {first:g} to {last:g}; give a rising range, and a burst shorter than the run."
        )
    return IdleProfile.bursts(
        quiet_rate=quiet_rate, burst_rate=rate, starts=[first], duration=duration, jitter=last - first
    )


def at_least(intervals: Sequence[float], minimum: float) -> list[float]:
    """The intervals, with any below the minimum raised to it, and a warning if there were some."""
    if short := sum(
        check_number("interval (dt)", dt) < check_number("min-dt", minimum, allow_zero=True) for dt in intervals
    ):
        warn(f"{short} of the intervals are below the minimum, and are raised to {minimum:g}.")
    return [max(dt, minimum) for dt in intervals]


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    """The options that choose timing policies."""

    names: Sequence[str]
    dt: Sequence[float] | None
    dt_low: Sequence[float] | None
    dt_high: Sequence[float] | None
    window: Sequence[int] | None
    threshold: Sequence[float] | None
    latency: Sequence[float] | None
    intervals: Sequence[float] | None
    settings: Sequence[str] | None
    assumed_rate: float | None
    assumed_duration: float | None
    min_dt: float
    circuit_level: bool = False

    def __post_init__(self) -> None:
        users = {
            "dt": ("fixed",),
            "intervals": ("list",),
            "latency": ("oracle",),
            "window": ("llr",),
            "threshold": ("llr",),
            "settings": ("bayes",),
            **dict.fromkeys(("dt_low", "dt_high"), ("oracle", "llr", "bayes")),
            **dict.fromkeys(("assumed_rate", "assumed_duration"), ("llr", "bayes")),
        }
        for name in self.names:
            check_choice("policy", name, _POLICIES)
        if idle := [key for key, names in users.items() if getattr(self, key) and not set(names) & set(self.names)]:
            warn(
                f"--policy {' '.join(self.names)} makes no use of "
                f"{', '.join('--' + key.replace('_', '-') for key in idle)}."
            )

    def policies(self, distance: int, profile: IdleProfile, total_time: float) -> list[circuits.Policy]:
        """Every policy that the options ask for."""
        return [policy for name in self.names for policy in self._named(name, distance, profile, total_time)]

    def _named(self, name: str, distance: int, profile: IdleProfile, total_time: float) -> Sequence[circuits.Policy]:
        def needed(option: str) -> Sequence[float]:
            return required(getattr(self, option) or None, f"--{option.replace('_', '-')}", f"--policy {name} needs")

        def speeds(option: str, rate: float) -> list[float]:
            if name != "oracle" or self.circuit_level or getattr(self, option):
                return at_least(needed(option), self.min_dt)
            best = analysis.Ansatz().optimal_interval(distance=distance, idle_rate=rate)
            return [max(self.min_dt, float(f"{min(best, total_time):.3g}"))]

        if name == "fixed":
            return [circuits.Fixed(dt) for dt in at_least(needed("dt"), self.min_dt)]
        if name == "list":
            return [circuits.Listed(tuple(needed("intervals")))]
        quiet, burst = min(profile.rates), max(profile.rates)
        axes = {"dt_low": speeds("dt_low", quiet), "dt_high": speeds("dt_high", burst)}
        if name == "oracle":
            axes["latency"] = list(self.latency or [0])
        elif name == "llr":
            axes |= {"W": list(needed("window")), "theta": list(needed("threshold"))}
        check_grid(**axes)
        grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
        if name == "oracle":
            return [circuits.Oracle(**point) for point in grid]
        lengths = (min(end - start, total_time) for start, end in profile.burst_spans())
        duration = next(lengths, None) if self.assumed_duration is None else self.assumed_duration
        return [
            circuits.Feedback(
                controller=name,
                dt_low=point.pop("dt_low"),
                dt_high=point.pop("dt_high"),
                quiet_rate=quiet,
                burst_rate=burst if self.assumed_rate is None else self.assumed_rate,
                burst_duration=required(duration, "--assumed-duration", "a controller needs when there is no burst"),
                settings=point if name == "llr" else numbers(self.settings, "--setting"),
            )
            for point in grid
        ]


def profiles(
    idle_rates: Sequence[float] | None,
    file: Path | None,
    rate: float | None,
    starts: Sequence[str] | None,
    duration: str | None,
    total_time: float,
    clock: Clock,
) -> list[IdleProfile]:
    """One profile from a file, or one for each quiet rate, with or without bursts."""
    if file is not None:
        refuse("with --profile", idle_rate=idle_rates, burst_rate=rate, burst_start=starts, burst_duration=duration)
        return [IdleProfile.from_file(file)]
    quiet_rates = required(idle_rates or None, "--idle-rate")
    if rate is None and not starts and duration is None:
        return [IdleProfile(quiet) for quiet in quiet_rates]
    return [burst_profile(quiet, rate, starts, duration, total_time, clock) for quiet in quiet_rates]
