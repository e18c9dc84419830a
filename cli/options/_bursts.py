"""From the burst options to profiles of the idle rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo.circuits import IdleProfile, InputError
from qectempo.circuits.support import check_number

from ._clock import Clock
from ._common import refuse, required

Settings = Annotated[
    list[str] | None, Option("--setting", help="A controller's other parameters, as trust=0.5.", metavar="NAME=X...")
]


@dataclass(frozen=True, kw_only=True)
class BurstOptions:
    """How the idle rate varies."""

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
    profile: Annotated[
        Path | None, Option("--profile", help="In place of bursts: a CSV with columns time and rate.")
    ] = None

    @property
    def has_burst(self) -> bool:
        """Whether any of the --burst options was given."""
        return self.burst_rate is not None or bool(self.burst_start) or self.burst_duration is not None

    def profiles(self, idle_rates: Sequence[float] | None, total_time: float, clock: Clock) -> list[IdleProfile]:
        """One profile from a file, or one for each quiet rate, with or without bursts."""
        if self.profile is not None:
            bursts = {name: value for name, value in vars(self).items() if name != "profile"}
            refuse("with --profile", idle_rate=idle_rates, **bursts)
            return [IdleProfile.from_file(self.profile, unit=clock.unit)]
        quiet_rates = required(idle_rates or None, "--idle-rate")
        return [self._bursts(rate, total_time, clock) if self.has_burst else IdleProfile(rate) for rate in quiet_rates]

    def _bursts(self, quiet_rate: float, total_time: float, clock: Clock) -> IdleProfile:
        needed = partial(required, why="a burst needs")
        duration = clock.read(needed(self.burst_duration, "--burst-duration"), "--burst-duration")
        shape = {"quiet_rate": quiet_rate, "burst_rate": needed(self.burst_rate, "--burst-rate"), "duration": duration}
        starts = needed(self.burst_start or None, "--burst-start")
        if starts == ["random"]:
            return IdleProfile.random_burst(latest=check_number("total_time", total_time) - duration, **shape)
        if len(starts) == 1 and ".." in starts[0]:
            earliest, latest = (clock.read(text, "--burst-start") for text in starts[0].split("..", 1))
            return IdleProfile.random_burst(earliest=earliest, latest=latest, **shape)
        if all(re.match(r"[-+.\d]", text) and ".." not in text for text in starts):
            return IdleProfile.bursts(starts=[clock.read(text, "--burst-start") for text in starts], **shape)
        raise InputError(f"--burst-start is {' '.join(starts)!r}; give times, random, or one range like 50..400.")
