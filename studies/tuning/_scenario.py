"""A code under bursts, and the policies that go with it."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qectempo import analysis
from qectempo.circuits import (
    CircuitNoise,
    Code,
    Feedback,
    Fixed,
    IdleProfile,
    InputError,
    Memory,
    Oracle,
    Policy,
)
from qectempo.circuits.codes import as_code, chosen_bases
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS, PhenomenologicalNoise, as_noise
from qectempo.circuits.support import as_time, check_kind
from qectempo.circuits.timing import EVERY_CHECK, PatternLike
from qectempo.sinter_tasks.control import Sector, round_cost, sectors_of
from qectempo.sinter_tasks.rounds import RoundModel

_GRID_RATIO = 1.05  # Between the intervals that are tried for the best one at circuit level.


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A code under bursts. Its controllers assume the profile's lowest rate, and its `typical_burst`.

    Attributes:
        distance: The code distance, d. It may be given as a shape like "3x7", and is then the smaller number.
        code: The code. It may be given as "surface" (the default) or "repetition", with a `distance`.
        p: The probability that a round of measurement faults a data qubit. None at circuit level.
        profile: The idle rate as a function of time.
        total_time: The length of a run, T.
        b_read: Measurements flip with probability `b_read * p`.
        soft_readout: With `p`: whether each readout gives an analog value, which the decoder uses.
        min_interval: The shortest interval that the hardware allows.
        noise: "bitflip", "depolarizing", a circuit-level model, or a device or its name.
        basis: "X", "Z", or "both" for their total.
        reset: Whether each ancilla is reset after its readout.
        pattern: The kinds of check that each round measures, repeated, like "X,X,XZ".
    """

    distance: int = None  # type: ignore[assignment]
    code: Code = None  # type: ignore[assignment]
    p: float | None = None
    profile: IdleProfile
    total_time: float
    b_read: float = 1
    soft_readout: bool = False
    min_interval: float = 0
    noise: str | CircuitNoise = "bitflip"
    basis: str = "Z"
    reset: bool = True
    pattern: PatternLike = EVERY_CHECK

    def __post_init__(self) -> None:
        check_kind("profile", self.profile, IdleProfile, "an IdleProfile")
        code = as_code(self.distance, self.code, None if self.basis == "both" else self.basis)
        vars(self).update(code=code, distance=code.least_distance)
        if self.noise not in PHENOMENOLOGICAL_MODELS:
            object.__setattr__(self, "noise", noise := as_noise(self.noise, code, reset=self.reset))
            for name in ("total_time", "min_interval"):
                object.__setattr__(self, name, as_time(getattr(self, name), name, noise.time_unit, noise.cycle_time))
        if self.is_circuit_level == (self.p is not None) or (
            self.is_circuit_level and (self.b_read != 1 or self.soft_readout)
        ):
            raise InputError("give either `p` and `b_read`, or a circuit-level `noise`, which has its own faults.")
        if not self.profile.typical_burst(self.code) or self.burst_rate <= self.quiet_rate:
            raise InputError(
                "the idle rate never rises, so there is nothing to adapt to; give a burst above the quiet rate."
            )
        self.memory(Fixed(self.clip(self.best_interval(self.burst_rate))))

    @property
    def is_circuit_level(self) -> bool:
        """Whether its noise has ancillas and gates."""
        return isinstance(self.noise, CircuitNoise)

    @cached_property
    def _burst(self) -> tuple[float, float]:
        return self.profile.typical_burst(self.code) or (self.quiet_rate, self.total_time)

    @cached_property
    def _sectors(self) -> tuple[Sector, ...]:
        assert isinstance(self.noise, CircuitNoise)
        model = RoundModel(code=self.code, noise=self.noise, basis=self.code.bases[0], reset=self.reset)
        return sectors_of(model)

    @property
    def _shortest(self) -> float:
        return max(self.min_interval, self.noise.cycle_time if isinstance(self.noise, CircuitNoise) else 0)

    @property
    def quiet_rate(self) -> float:
        """λ_low."""
        return min(self.profile.rates)

    @property
    def burst_rate(self) -> float:
        """λ_high."""
        return self._burst[0]

    @property
    def burst_duration(self) -> float:
        """The length of the first burst."""
        return min(self._burst[1], self.total_time)

    def best_interval(self, rate: float) -> float:
        """Asks the ansatz for the best interval under a constant rate.

        Args:
            rate: The idle rate.

        Returns:
            Δt*. At circuit level it is only a first guess, from the faults that the checks see.
        """
        if not self.is_circuit_level:
            return analysis.Ansatz().optimal_interval(distance=self.distance, idle_rate=rate)

        def cost(interval: float) -> float:
            return float(round_cost(self._sectors, self.distance, np.array(rate * interval))) / interval

        best = self._shortest
        while best < self.total_time and cost(_GRID_RATIO * best) < cost(best):
            best *= _GRID_RATIO
        return best

    def mean_statistic(self, interval: float) -> float:
        """Gives the scale of `llr`'s threshold.

        Args:
            interval: The time between rounds.

        Returns:
            The mean of its statistic in a burst. At circuit level that is for a check of four qubits.
        """
        if self.p is not None:
            known = {key: getattr(self, key) for key in ("distance", "p", "b_read", "quiet_rate", "burst_rate")}
            return analysis.BurstDetection(interval=interval, **known).mean(burst=True)
        exposures = interval * np.array([self.quiet_rate, self.burst_rate])
        biases = np.array([(1 - 2 * each.p_read) ** 2 * each.survival(exposures) ** 4 for each in self._sectors])
        quiet, burst = (1 - biases.T) / 2
        return float(np.mean(burst * np.log(burst / quiet) + (1 - burst) * np.log((1 - burst) / (1 - quiet))))

    def clip(self, interval: float) -> float:
        """Brings an interval into the range that can be simulated.

        Args:
            interval: Any interval.

        Returns:
            The nearest one, to three digits, that is allowed and in which a burst does not completely mix the data.
        """
        longest = self.total_time / 2
        if self.p is not None:
            mixing = (math.log1p(-self.p) - math.log(0.5)) / self.p / max(self.profile.rates) - self.min_interval
            longest = min(0.95 * mixing, self.total_time)
        return max(self._shortest, float(f"{min(interval, longest):.3g}"))

    def memories(self, policy: Policy) -> list[Memory]:
        """Makes the experiments of one policy.

        Args:
            policy: The rule that gives the intervals.

        Returns:
            One for each basis.
        """
        run = {x.name: getattr(self, x.name) for x in dataclasses.fields(self) if x.name not in ("distance", "basis")}
        if run.pop("soft_readout"):
            faults = {"p": run.pop("p"), "b_read": run.pop("b_read"), "model": run["noise"]}
            run["noise"] = PhenomenologicalNoise(**faults, soft_readout=True)
        return [Memory(policy=policy, basis=basis, **run) for basis in chosen_bases(self.basis)]

    def memory(self, policy: Policy) -> Memory:
        """Makes the experiment of one policy.

        Args:
            policy: The rule that gives the intervals.

        Returns:
            The experiment. With both bases it is the Z memory.
        """
        return self.memories(policy)[-1]

    def feedback(self, controller: str, *, dt_low: float, dt_high: float, **settings: float) -> Feedback:
        """Makes a closed-loop policy that assumes the true rates and duration.

        Args:
            controller: The name of a built-in controller, or of your own.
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

    def fixed(self, interval: float, *, is_told: bool = True) -> Policy:
        """Makes a policy that keeps to one interval.

        Args:
            interval: The time between rounds.
            is_told: Whether its decoder knows the true rate.

        Returns:
            An open loop if that is told, and can hold the profile. Else the closed loop `steady` or `blind`.
        """
        if is_told and not self.profile.is_drawn:
            return Fixed(interval)
        return self.feedback("steady" if is_told else "blind", dt_low=interval, dt_high=interval)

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
        profile = self.profile

        def shaped(length: float, strength: float) -> IdleProfile:
            changed = (
                dataclasses.replace(
                    burst,
                    rate=max(burst.rate * strength, profile.initial),
                    duration=burst.duration and burst.duration * length,
                    decay=burst.decay and burst.decay * length,
                )
                for burst in profile.shaped
            )
            return dataclasses.replace(profile, shaped=tuple(changed))

        def steps(length: float, strength: float) -> IdleProfile:
            return IdleProfile.bursts(
                quiet_rate=self.quiet_rate,
                burst_rate=self.burst_rate * strength,
                starts=[start for start, _ in profile.burst_spans()],
                duration=self.burst_duration * length,
                jitter=profile.jitter,
            )

        bursts = steps if profile.changes else shaped
        same = bursts(1, 1)
        if same.rates != profile.rates or not np.allclose(same.changes, profile.changes):
            raise InputError("only equal bursts on a quiet rate can be halved and doubled; leave out `stress`.")
        return {
            "no burst": IdleProfile(self.quiet_rate),
            "half as long": bursts(0.5, 1),
            "twice as long": bursts(2, 1),
            "half as strong": bursts(1, 0.5),
            "twice as strong": bursts(1, 2),
        }
