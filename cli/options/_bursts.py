"""From the burst options to profiles of the idle rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo.circuits import IdleProfile, InputError, ShapedBurst
from qectempo.circuits.support import check_number

from ._clock import Clock
from ._common import refuse, required

Settings = Annotated[
    list[str] | None, Option("--setting", help="A controller's other parameters, as trust=0.5.", metavar="NAME=X...")
]


@dataclass(frozen=True, kw_only=True)
class BurstOptions:
    """How the idle rate varies."""

    HEADING = "Bursts"

    burst_rate: Annotated[
        float | None, Option(help="The idle rate during a burst; --idle-rate is then the quiet rate.")
    ] = None
    burst_start: Annotated[
        list[str] | None,
        Option(
            help="When each burst starts. Or, drawn for each shot: `random`, or a range like 50..400.", metavar="T..."
        ),
    ] = None
    burst_duration: Annotated[str | None, Option(help="How long a burst lasts.", metavar="TIME")] = None
    burst_decay: Annotated[str | None, Option(help="A burst decays with this time constant.", metavar="TIME")] = None
    burst_every: Annotated[
        str | None, Option(help="In place of a start: the mean time between random bursts.", metavar="TIME")
    ] = None
    burst_radius: Annotated[
        float | None, Option(help="A burst reaches this far. Data qubits are 2 apart. Default: the whole patch.")
    ] = None
    burst_centre: Annotated[
        str | None, Option(help="Its centre; the patch's is d,d. Default: random.", metavar="X,Y|random")
    ] = None
    burst_readout: Annotated[
        float | None, Option(help="The probability of an added readout flip at a burst's onset.")
    ] = None
    burst_seed: Annotated[int | None, Option(help="Picks an open loop's draw of random bursts. Default: 0.")] = None
    profile: Annotated[
        Path | None,
        Option("--profile", help="In place of bursts: a CSV with columns time and rate, or a TOML file from `scan`."),
    ] = None

    @property
    def has_burst(self) -> bool:
        """Whether any of the --burst options was given."""
        return any(value not in (None, []) for name, value in vars(self).items() if name != "profile")

    def profiles(self, idle_rates: Sequence[float] | None, total_time: float, clock: Clock) -> list[IdleProfile]:
        """One profile from a file, or one for each quiet rate, with or without bursts."""
        if self.profile is not None:
            bursts = {name: value for name, value in vars(self).items() if name not in ("profile", "burst_seed")}
            refuse("with --profile", idle_rate=idle_rates, **bursts)
            profiles = [IdleProfile.from_file(self.profile, unit=clock.unit, cycle_time=clock.cycle)]
        else:
            rates = required(idle_rates or None, "--idle-rate")
            profiles = [self._bursts(x, total_time, clock) if self.has_burst else IdleProfile(x) for x in rates]
        if not profiles[0].is_drawn:
            refuse("unless bursts recur or have a random centre", burst_seed=self.burst_seed)
        return [replace(profile, seed=self.burst_seed or 0) for profile in profiles]

    def _starts(self, total_time: float, length: float, clock: Clock) -> tuple[list[float], float]:
        """When the bursts start, and how much later they may."""
        starts = required(self.burst_start or None, "--burst-start", why="a burst needs")
        if starts == ["random"]:
            earliest, latest = 0.0, check_number("total_time", total_time) - length
        elif len(starts) == 1 and ".." in starts[0]:
            earliest, latest = (clock.read(text, "--burst-start") for text in starts[0].split("..", 1))
        elif all(re.match(r"[-+.\d]", text) and ".." not in text for text in starts):
            return [clock.read(text, "--burst-start") for text in starts], 0
        else:
            raise InputError(f"--burst-start is {' '.join(starts)!r}; give times, random, or one range like 50..400.")
        if latest < earliest:
            raise InputError(
                f"a burst cannot start from {earliest:g} to {latest:g}; "
                "give a rising range, and a burst shorter than the run."
            )
        return [earliest], latest - earliest

    def _centre(self) -> tuple[float, float] | None:
        if self.burst_centre is not None:
            required(self.burst_radius, "--burst-radius", why="a burst with a centre needs")
        if self.burst_centre in (None, "random"):
            return None
        try:
            x, y = map(float, str(self.burst_centre).strip("()").split(","))
        except ValueError:
            raise InputError(
                f"--burst-centre is {self.burst_centre!r}; give coordinates like 5,5, or random."
            ) from None
        return x, y

    def _bursts(self, quiet_rate: float, total_time: float, clock: Clock) -> IdleProfile:
        needed = partial(required, why="a burst needs")
        rate, duration = needed(self.burst_rate, "--burst-rate"), clock.read(self.burst_duration, "--burst-duration")
        shapes = (self.burst_decay, self.burst_every, self.burst_radius, self.burst_centre, self.burst_readout)
        if all(shape is None for shape in shapes):
            duration = needed(duration, "--burst-duration")
            starts, jitter = self._starts(total_time, duration, clock)
            return IdleProfile.bursts(
                quiet_rate=quiet_rate, burst_rate=rate, starts=starts, duration=duration, jitter=jitter
            )
        every = clock.read(self.burst_every, "--burst-every")
        burst = ShapedBurst(
            rate=rate,
            start=0 if every is None else None,
            every=every,
            duration=duration,
            decay=clock.read(self.burst_decay, "--burst-decay"),
            radius=self.burst_radius,
            centre=self._centre(),
            readout_error=self.burst_readout or 0,
        )
        if every is not None:
            refuse("with --burst-every", burst_start=self.burst_start or None)
            return IdleProfile(quiet_rate, shaped=(burst,))
        starts, jitter = self._starts(total_time, burst.length, clock)
        return IdleProfile(quiet_rate, jitter=jitter, shaped=tuple(replace(burst, start=start) for start in starts))
