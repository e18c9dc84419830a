"""A code under bursts, and the policies that go with it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from qectempo import analysis
from qectempo.circuits import BurstMemory, Feedback, Fixed, IdleProfile, InputError, Oracle, Policy


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A code under bursts. Its controllers assume the rates of the profile, and the duration of its first burst.

    Attributes:
        distance: The code distance, d.
        p: The probability that a round of measurement faults a data qubit.
        profile: The idle rate as a function of time.
        total_time: The length of a run, T.
        b_read: Measurements flip with probability `b_read * p`.
        min_interval: The shortest interval that the hardware allows.
    """

    distance: int
    p: float
    profile: IdleProfile
    total_time: float
    b_read: float = 1
    min_interval: float = 0

    def __post_init__(self) -> None:
        if not self.profile.burst_spans():
            raise InputError(
                "the idle rate never rises, so there is nothing to adapt to; give a burst above the quiet rate."
            )
        self.memory(Fixed(self.clip(self.best_interval(self.burst_rate))))

    @property
    def quiet_rate(self) -> float:
        """λ_low."""
        return min(self.profile.rates)

    @property
    def burst_rate(self) -> float:
        """λ_high."""
        return max(self.profile.rates)

    @property
    def burst_duration(self) -> float:
        """The length of the first burst."""
        start, end = self.profile.burst_spans()[0]
        return min(end - start, self.total_time)

    def best_interval(self, rate: float) -> float:
        """Asks the ansatz for the best interval under a constant rate.

        Args:
            rate: The idle rate.

        Returns:
            Δt*.
        """
        return analysis.Ansatz().optimal_interval(distance=self.distance, idle_rate=rate)

    def clip(self, interval: float) -> float:
        """Brings an interval into the range that can be simulated.

        Args:
            interval: Any interval.

        Returns:
            The nearest one, to three digits, that is allowed and in which a burst does not completely mix the data.
        """
        mixing = (math.log1p(-self.p) - math.log(0.5)) / self.p / self.burst_rate - self.min_interval
        return max(self.min_interval, float(f"{min(interval, 0.95 * mixing, self.total_time):.3g}"))

    def memory(self, policy: Policy) -> BurstMemory:
        """Makes the experiment of one policy.

        Args:
            policy: The rule that gives the intervals.

        Returns:
            The experiment.
        """
        return BurstMemory(policy=policy, **{f.name: getattr(self, f.name) for f in dataclasses.fields(self)})

    def feedback(self, controller: str, *, dt_low: float, dt_high: float, **settings: float) -> Feedback:
        """Makes a closed-loop policy that assumes the true rates and duration.

        Args:
            controller: "llr", "bayes", or the name of your own.
            dt_low: The interval while the noise is low.
            dt_high: The shorter interval while it is high.
            **settings: That controller's own parameters, such as `W` and `theta`.

        Returns:
            The policy.
        """
        return Feedback(
            controller=controller,
            dt_low=dt_low,
            dt_high=dt_high,
            quiet_rate=self.quiet_rate,
            burst_rate=self.burst_rate,
            burst_duration=self.burst_duration,
            settings=settings,
        )

    def oracle(self) -> Oracle:
        """Makes the ideal schedule.

        Returns:
            A policy that measures at the ansatz's optimum for each rate.
        """
        return Oracle(
            dt_low=self.clip(self.best_interval(self.quiet_rate)),
            dt_high=self.clip(self.best_interval(self.burst_rate)),
        )

    def surprises(self) -> dict[str, IdleProfile]:
        """Makes profiles that a controller does not expect.

        Returns:
            By name: no burst, and bursts that are half or twice as long or as strong.
        """
        starts = [start for start, _ in self.profile.burst_spans()]

        def bursts(length: float, strength: float) -> IdleProfile:
            return IdleProfile.bursts(
                quiet_rate=self.quiet_rate,
                burst_rate=self.burst_rate * strength,
                starts=starts,
                duration=self.burst_duration * length,
                jitter=self.profile.jitter,
            )

        same = bursts(1, 1)
        if same.rates != self.profile.rates or not np.allclose(same.changes, self.profile.changes):
            raise InputError("only equal bursts on a quiet rate can be halved and doubled; leave out `stress`.")
        return {
            "no burst": IdleProfile(self.quiet_rate),
            "half as long": bursts(0.5, 1),
            "twice as long": bursts(2, 1),
            "half as strong": bursts(1, 0.5),
            "twice as strong": bursts(1, 2),
        }
