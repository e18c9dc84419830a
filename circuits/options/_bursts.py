"""From the options that describe bursts to a profile of the idle rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from qectempo.circuits.noise import Noise
from qectempo.circuits.support import (
    InputError,
    Options,
    PathLike,
    Time,
    as_list,
    as_time,
    check_number,
    refuse,
    required,
)
from qectempo.circuits.timing import IdleProfile, ShapedBurst

_RANDOM = "random"


@dataclass(frozen=True, kw_only=True)
class Bursts(Options):
    """How the idle rate varies. Outside bursts it is `idle_rate`, or a device's own, which is 1.

    Attributes:
        burst_rate: The idle rate during a burst.
        burst_start: When each burst starts. Or, drawn for each shot: "random", or a range like 50..400.
        burst_duration: How long a burst lasts.
        burst_decay: A burst decays with this time constant.
        burst_every: In place of a start: the mean time between random bursts.
        burst_radius: A burst reaches this far. A patch's data qubits are 2 apart. The default is the whole code.
        burst_centre: Its centre, like 5,5, which is that of a patch with d = 5. The default is "random".
        burst_readout: The probability of an added readout flip at a burst's onset.
        burst_seed: Picks an open loop's draw of random bursts. The default is 0.
        profile: In place of bursts: a CSV with the columns time and rate, or a TOML file from `qectempo scan`. Python
            also takes an `IdleProfile`.
    """

    HEADING = "Bursts"

    burst_rate: float | None = None
    burst_start: Time | Sequence[Time] | None = None
    burst_duration: Time | None = None
    burst_decay: Time | None = None
    burst_every: Time | None = None
    burst_radius: float | None = None
    burst_centre: str | tuple[float, float] | None = None
    burst_readout: float | None = None
    burst_seed: int | None = None
    profile: PathLike | IdleProfile | None = None

    def profile_of(self, noise: Noise, total_time: float) -> IdleProfile:
        """Makes the profile.

        Args:
            noise: The model that gives the quiet rate and the unit of time.
            total_time: The length of a run, T.

        Returns:
            The idle rate as a function of time. It is constant if no option was given.
        """
        described = {name: value for name, value in self.given().items() if name not in ("profile", "burst_seed")}
        if self.profile is None:
            profile = self._bursts(noise, total_time) if described else IdleProfile(noise.idle_rate)
        elif isinstance(self.profile, IdleProfile):
            profile = self.profile
        else:
            profile = IdleProfile.from_file(self.profile, unit=noise.time_unit, cycle_time=noise.cycle_time or 1)
        if self.profile is not None:
            refuse("with `profile`", **described)
        if not profile.is_drawn:
            refuse("unless bursts recur or have a random centre", burst_seed=self.burst_seed)
        return profile if self.burst_seed is None else replace(profile, seed=self.burst_seed)

    def _starts(self, noise: Noise, latest: float) -> tuple[list[float], float]:
        """When the bursts start, and how much later they may."""
        starts = as_list(required(self.burst_start, "burst_start", "a burst needs"))
        time = partial(as_time, name="burst_start", unit=noise.time_unit, cycle=noise.cycle_time)
        if starts == [_RANDOM]:
            earliest = 0.0
        elif len(starts) == 1 and ".." in str(starts[0]):
            earliest, latest = map(time, starts[0].split("..", 1))
        elif all(re.match(r"[-+.\d]", str(each)) and ".." not in str(each) for each in starts):
            return list(map(time, starts)), 0
        else:
            raise InputError(f"`burst_start` is {' '.join(starts)!r}; give times, random, or one range like 50..400.")
        if latest < earliest:
            raise InputError(
                f"a burst cannot start from {earliest:g} to {latest:g}; "
                "give a rising range, and a burst shorter than the run."
            )
        return [earliest], latest - earliest

    def _centre(self) -> tuple[float, float] | None:
        if self.burst_centre is not None:
            required(self.burst_radius, "burst_radius", "a burst with a centre needs")
        if self.burst_centre in (None, _RANDOM):
            return None
        try:
            x, y = map(float, str(self.burst_centre).strip("()[]").split(","))
        except ValueError:
            raise InputError(
                f"`burst_centre` is {self.burst_centre!r}; give coordinates like 5,5, or random."
            ) from None
        return x, y

    def _bursts(self, noise: Noise, total_time: float) -> IdleProfile:
        rate, quiet = required(self.burst_rate, "burst_rate", "a burst needs"), noise.idle_rate
        names = ("burst_duration", "burst_decay", "burst_every")
        duration, decay, every = (as_time(getattr(self, x), x, noise.time_unit, noise.cycle_time) for x in names)
        check_number("total_time", total_time)
        if all(each is None for each in (decay, every, self.burst_radius, self.burst_centre, self.burst_readout)):
            duration = required(duration, "burst_duration", "a burst needs")
            starts, jitter = self._starts(noise, total_time - duration)
            return IdleProfile.bursts(
                quiet_rate=quiet, burst_rate=rate, starts=starts, duration=duration, jitter=jitter
            )
        burst = ShapedBurst(
            rate=rate,
            start=0 if every is None else None,
            every=every,
            duration=duration,
            decay=decay,
            radius=self.burst_radius,
            centre=self._centre(),
            readout_error=self.burst_readout or 0,
        )
        if every is not None:
            refuse("with `burst_every`", burst_start=self.burst_start)
            return IdleProfile(quiet, shaped=(burst,))
        starts, jitter = self._starts(noise, total_time - burst.length)
        return IdleProfile(quiet, jitter=jitter, shaped=tuple(replace(burst, start=start) for start in starts))
