"""What a scan of recorded events found."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qectempo.analysis.showing import Block, Table, cell, notes
from qectempo.analysis.stats import Estimate, Floats, Result, json_pair
from qectempo.analysis.theory import adaptive_advantage
from qectempo.circuits import IdleProfile, InputError
from qectempo.circuits.support import check_number
from qectempo.circuits.timing import write_bursts

from ._burst_profile import typical_burst
from ._burst_shape import BurstShape


def _check_share(idle_share: float) -> None:
    if check_number("idle_share", idle_share) > 1:
        raise InputError(f"the idle share is {idle_share:g}; give a fraction up to 1.")


_SHOWN_BURSTS = 10


@dataclass(frozen=True, kw_only=True)
class Burst:
    """A suspected burst in recorded events.

    Attributes:
        shot: The shot that has it, or None for rounds that are loud in the mean over all shots.
        first_round: The time coordinate at which it begins, good to half a window.
        last_round: The one at which it ends.
        peak: Its highest statistic over the whole patch. A local burst may stay below the threshold there.
        last_shot: If it outlasts its shot, the one in which it ends.
    """

    shot: int | None
    first_round: float
    last_round: float
    peak: float
    last_shot: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Scan(Result):
    """What recorded events show. Confidence intervals come from the spread between shots, and need ten of them.

    Attributes:
        shots: The number of shots.
        detectors: The number of detectors in each.
        firing: The share of all detectors that fired.
        quiet_firing: The share that fired in the scanned rounds, outside suspected bursts.
        burst_firing: The same inside them, or None if there are none.
        rounds: The time coordinate of each scanned round.
        activity: The share of the detectors that fired in each.
        window: The number of rounds that are averaged, W.
        threshold: The statistic that quiet noise should reach `false_alarms` times in the whole file.
        false_alarms: How often quiet noise is expected to reach the threshold in the whole file.
        bursts: The strongest thousand of them, in order of time.
        burst_count: The number of suspected bursts.
        burst_fraction: The share of the scanned rounds inside them (f).
        peaks: The highest statistic in each run of `shots_per_peak` shots.
        shots_per_peak: How many shots each entry of `peaks` covers.
        worst_shot: The shot with the highest statistic.
        worst: The statistic in each window of `worst_shot`, where it was highest.
        notes: What a reader of these numbers should know.
        shapes: The place and decay of the strongest bursts, where the events give those.
        shows_whole_bursts: Whether the shots are long enough to show how long a burst lasts.
        places: The coordinates in space of each check.
    """

    shots: int
    detectors: int
    firing: Estimate | float
    quiet_firing: float
    burst_firing: float | None
    rounds: Floats
    activity: Floats
    window: int
    threshold: float
    false_alarms: float
    bursts: tuple[Burst, ...]
    burst_count: int
    burst_fraction: float
    peaks: Floats
    shots_per_peak: int
    worst_shot: int
    worst: Floats
    notes: tuple[str, ...]
    shapes: Mapping[Burst, BurstShape] = field(default_factory=dict)
    shows_whole_bursts: bool = True
    places: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    _SHOWN = ("shot", "first_round", "last_round", "peak")
    _ROWS = "bursts"

    @property
    def strength(self) -> float | None:
        """How many times as many faults the suspected bursts have as quiet rounds. Selection biases weak ones up."""
        if self.burst_firing is None or not 0 < self.quiet_firing < self.burst_firing < 0.5:
            return None
        return math.log1p(-2 * self.burst_firing) / math.log1p(-2 * self.quiet_firing)

    def ideal_gain(self, *, idle_share: float) -> float | None:
        """Estimates what an ideal controller would gain from these bursts, at large distance.

        Args:
            idle_share: The share of the quiet faults that come from idling. A burst is taken to raise only those.

        Returns:
            Γ_adapt, or None if there are no bursts, they scramble the code, or the shots are too short to say.
        """
        _check_share(idle_share)
        if self.strength is None or not self.shows_whole_bursts or not 0 < self.burst_fraction < 1:
            return None
        return adaptive_advantage(fraction=self.burst_fraction, ratio=1 + (self.strength - 1) / idle_share)

    def profile(self, *, idle_share: float) -> IdleProfile:
        """Describes the bursts as idle noise, with a quiet rate of 1 and one round as the unit of time.

        Args:
            idle_share: The share of the quiet faults that come from idling. A burst is taken to raise only those.

        Returns:
            Each burst that all shots have, and one that recurs as often as the others, with their median shape.
        """
        _check_share(idle_share)
        if not self.shapes:
            raise InputError("the scan found no burst with a known shape, so there is no profile; record more rounds.")
        shared = [shape for burst, shape in self.shapes.items() if burst.shot is None]
        bursts = [typical_burst([shape], self.places, idle_share=idle_share, every=None) for shape in shared]
        if own := [shape for burst, shape in self.shapes.items() if burst.shot is not None]:
            count = self.burst_count - sum(burst.shot is None for burst in self.bursts)
            every = self.shots * len(self.rounds) * float(np.median(np.diff(self.rounds)) or 1) / count
            bursts.append(typical_burst(own, self.places, idle_share=idle_share, every=every))
        return IdleProfile(1, shaped=tuple(bursts))

    def write_profile(self, path: str | os.PathLike[str], *, idle_share: float, unit: str = "") -> None:
        """Writes `profile` as a TOML file, for `IdleProfile.from_file` and `--profile`.

        Args:
            path: The file, which must end in .toml.
            idle_share: As for `profile`.
            unit: A unit for its times, which is "cycles" if the rounds were run back to back.
        """
        if not os.fspath(path).lower().endswith(".toml"):
            raise InputError(f"{path} would not be read as a file of bursts; give a name that ends in .toml.")
        write_bursts(path, 1, self.profile(idle_share=idle_share).shaped, unit=unit)

    def _burst_row(self, burst: Burst) -> list[object]:
        row: list[object] = ["all" if burst.shot is None else burst.shot]
        if burst.last_shot:
            row = [f"{burst.shot} to {burst.last_shot}"]
        row += [f"{burst.first_round:g} to {burst.last_round:g}", burst.peak]
        if (shape := self.shapes.get(burst)) is None:
            return [*row, None, None, None]
        centre = ", ".join(f"{x:.1f}" for x in shape.centre) if shape.centre else "whole patch"
        return [*row, centre, shape.radius, shape.decay or "abrupt"]

    def _blocks(self) -> Iterator[Block]:
        yield f"{self.shots:,} shots of {self.detectors:,} detectors; the share that fire is {cell(self.firing)}"
        yield f"{len(self.rounds):,} rounds scanned, in windows of {self.window}; quiet level {self.quiet_firing:.3g}"
        yield f"{self.burst_count:,} suspected bursts, where quiet noise would give about {self.false_alarms:g}"
        if strongest := sorted(self.bursts, key=lambda burst: (burst.shot is not None, -burst.peak))[:_SHOWN_BURSTS]:
            header = ["shot", "rounds", f"peak (threshold {self.threshold:.3g})", "centre", "radius", "decay"]
            yield Table("", header, list(map(self._burst_row, strongest)))
            share, firing = self.burst_fraction, self.burst_firing
            yield f"They fill {share:.2g} of the rounds, and {firing:.3g} of their detectors fire."
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo scan --json` prints.
        """
        plain = ("shots", "detectors", "quiet_firing", "burst_firing", "window", "threshold", "false_alarms")
        firing = json_pair("firing", self.firing) if isinstance(self.firing, Estimate) else {"firing": self.firing}
        return {
            **{key: getattr(self, key) for key in (*plain, "burst_count", "burst_fraction", "strength")},
            **firing,
            "bursts": [vars(burst) for burst in self.bursts],
            "shapes": [vars(burst) | shape.to_json() for burst, shape in self.shapes.items()],
            "rounds": self.rounds.tolist(),
            "activity": self.activity.tolist(),
            "notes": list(self.notes),
        }
