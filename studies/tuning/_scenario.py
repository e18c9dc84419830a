"""A code under bursts, and the policies that go with it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from qectempo import analysis
from qectempo.circuits import BurstMemory, Feedback, Fixed, IdleProfile, InputError, Oracle, Policy


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A code under bursts, and the durations and rates that its controllers assume: those of the first burst."""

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
        """The ansatz's optimum at a constant rate."""
        return analysis.Ansatz().optimal_interval(distance=self.distance, idle_rate=rate)

    def clip(self, interval: float) -> float:
        """The nearest interval, to three digits, that is allowed and that a burst does not completely mix."""
        mixing = (math.log1p(-self.p) - math.log(0.5)) / self.p / self.burst_rate - self.min_interval
        return max(self.min_interval, float(f"{min(interval, 0.95 * mixing, self.total_time):.3g}"))

    def memory(self, policy: Policy) -> BurstMemory:
        """The experiment with one policy."""
        return BurstMemory(policy=policy, **{f.name: getattr(self, f.name) for f in dataclasses.fields(self)})

    def feedback(self, controller: str, *, dt_low: float, dt_high: float, **settings: float) -> Feedback:
        """A controller that assumes the true rates and duration."""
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
        """The ideal schedule, at the ansatz's optimum for each rate."""
        return Oracle(
            dt_low=self.clip(self.best_interval(self.quiet_rate)),
            dt_high=self.clip(self.best_interval(self.burst_rate)),
        )

    def surprises(self) -> dict[str, IdleProfile]:
        """Profiles that a controller does not expect: no burst, or ones half or twice as long or as strong."""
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
