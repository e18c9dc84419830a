"""From a policy and a profile to the rounds of a run."""

import math

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits.support import InputError, check_number, tidy
from qectempo.circuits.timing import Hit, IdleProfile, Policy, Schedule, Stretch

TIME_TOLERANCE = 1e-9


def schedule_of(ends: NDArray[np.float64], profile: IdleProfile) -> Schedule:
    """The schedule of rounds that end at these times, under a profile with nothing random.

    Rounds that differ only by rounding form one stretch.
    """
    starts = np.concatenate([[0], ends[:-1]])
    lit = [x.integral(ends - (x.start or 0)) - x.integral(starts - (x.start or 0)) for x in profile.shaped]
    rows = np.column_stack([ends - starts, profile.exposure(starts, ends), *lit])
    firsts = np.flatnonzero(np.append(True, ~np.isclose(rows[1:], rows[:-1], rtol=1e-7, atol=0).all(axis=1)))
    counts = np.diff([*firsts, len(ends)])
    stretches = []
    for count, (interval, exposure, *times) in zip(
        counts, np.add.reduceat(rows, firsts) / counts[:, None], strict=True
    ):
        hits = tuple(
            Hit(
                exposure=tidy((burst.rate - profile.initial) * time),
                readout_error=tidy(burst.readout_error * time / interval),
                centre=burst.centre or (0, 0),
                radius=burst.radius or math.inf,
            )
            for burst, time in zip(profile.shaped, times, strict=True)
            if time > TIME_TOLERANCE * interval
        )
        stretches.append(
            Stretch(rounds=int(count), interval=tidy(interval), exposure=max(0, tidy(exposure)), hits=hits)
        )
    return Schedule(tuple(stretches))


def check_timing(policy: Policy, profile: IdleProfile, total_time: float, min_interval: float) -> None:
    """Refuses a policy that is too fast, or a profile whose changes may come after the run."""
    profile.check_recurrence(check_number("total_time", total_time))
    if min(policy.shortest, total_time) < check_number("min_interval", min_interval, allow_zero=True):
        raise InputError(
            f"the interval {min(policy.shortest, total_time):g} is below the minimum of {min_interval:g}; lengthen it."
        )
    times = [*(time for time, _ in profile.changes), *(burst.start or 0 for burst in profile.shaped)]
    if (first := min(times, default=0) + profile.jitter) >= total_time:
        raise InputError(
            f"the rate may first change at {first:g}, after the run ends at {total_time:g}; start the burst earlier."
        )


def is_last_round(ends: NDArray[np.float64], total_time: float, min_interval: float) -> NDArray[np.bool_]:
    """For each round that would end at one of these times, whether it leaves no room for another."""
    slack = TIME_TOLERANCE * total_time
    return ends > total_time - max(slack, min_interval - slack)


def open_loop_schedule(policy: Policy, profile: IdleProfile, total_time: float, min_interval: float) -> Schedule:
    """A policy's rounds, ending at exactly `total_time`, under a profile with nothing random."""
    ends = policy.round_ends(profile, total_time)
    return schedule_of(np.append(ends[~is_last_round(ends, total_time, min_interval)], total_time), profile)
