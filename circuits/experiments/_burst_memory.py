"""Memories under an idle rate that varies, with an open or a closed loop."""

import abc
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits.codes import BASES, Patch
from qectempo.circuits.noise import (
    CircuitNoise,
    PhenomenologicalNoise,
    StoredNoise,
    as_noise,
    memory_circuit,
    noise_fields,
)
from qectempo.circuits.records import POLICY_SETTINGS, key_of, to_terms
from qectempo.circuits.support import InputError, as_time, check_choice, check_distance, check_kind, fingerprint
from qectempo.circuits.timing import Feedback, IdleProfile, Policy, Schedule

from ._circuit_memory import check_cycle, circuit_level_memory
from ._experiment import Experiment, fits_a_name
from ._loop_tag import has_loop_tag, loop_tag, tag_arguments
from ._open_loop import check_timing, is_last_round, open_loop_schedule, schedule_of

# A controller's setting under one of these would be misread, even in a task that does not otherwise have the key.
_RESERVED_KEYS = [
    key_of(name) for name in ("rounds", "interval", "qubits", "delay", "profile", "latest_burst_start", "min_interval")
]
_NEVER_HASHED = set(POLICY_SETTINGS["llr"])  # Plots are drawn against them.


class _TimedRun(Experiment):
    """What the memories of both kinds of noise share."""

    distance: int
    profile: IdleProfile
    total_time: float
    policy: Policy
    basis: str
    min_interval: float

    def _check_run(self) -> None:
        object.__setattr__(self, "distance", check_distance(self.distance))
        check_choice("basis", self.basis, BASES)
        check_kind("profile", self.profile, IdleProfile, "an IdleProfile")
        check_kind("policy", self.policy, Policy, "a Policy, such as Fixed(1)")
        check_timing(self.policy, self.profile, self.total_time, self.min_interval)

    @property
    def shortest_round(self) -> float:
        """No round is shorter than this, not even the last."""
        return self.min_interval

    def _most_exposure(self, policy: Feedback) -> float:
        return (policy.dt_low + self.shortest_round) * max(*self.profile.rates, policy.burst_rate)

    def schedule(self) -> Schedule:
        """Lists the rounds.

        Returns:
            The rounds. For a closed loop, those of a controller that never reacts, and with no shaped burst.
        """
        profile = dataclasses.replace(self.profile, shaped=()) if isinstance(self.policy, Feedback) else self.profile
        drawn = profile.drawn(distance=self.distance, total_time=self.total_time)
        return open_loop_schedule(self.policy, drawn, self.total_time, self.shortest_round)

    def is_last(self, ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tells which rounds are the last of their run.

        Args:
            ends: The times at which some rounds would end.

        Returns:
            For each, whether it leaves no room for another round.
        """
        return is_last_round(ends, self.total_time, self.shortest_round)

    @abc.abstractmethod
    def circuit_of(self, schedule: Schedule) -> stim.Circuit:
        """Builds this code under this noise, with other rounds.

        Args:
            schedule: The rounds.

        Returns:
            A plain Stim circuit.
        """

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit. A closed loop is an open one with a tag that only the `qectempo` sampler acts on.
        """
        circuit = self.circuit_of(self.schedule())
        if isinstance(self.policy, Feedback):
            circuit.insert(0, loop_tag(self))
        return circuit

    def _run_terms(self, noise_terms: dict[str, Any]) -> dict[str, Any]:
        terms = to_terms(distance=self.distance, basis=self.basis, total_time=self.total_time)
        terms |= to_terms(min_interval=self.min_interval or None) | noise_terms
        terms |= self.profile.terms() | self.policy.terms()
        if not isinstance(self.policy, Feedback):
            seed = self.profile.seed if self.profile.is_drawn else None
            return terms | to_terms(
                delay=self.profile.jitter / 2 or None, rounds=self.schedule().rounds, burst_seed=seed
            )
        if clash := set(self.policy.settings) & {*terms, *_RESERVED_KEYS}:
            raise InputError(f"the setting {min(clash)} has the name of a metadata key; rename it.")
        return terms | dict(self.policy.settings)

    def _shortened(self, terms: dict[str, Any]) -> dict[str, Any]:
        """A closed loop's terms without what goes without saying: default settings, and assumptions that are true.

        If a file's name still has no room, a hash stands for the other settings. The circuit's tag has them all.
        """
        if not isinstance(self.policy, Feedback):
            return terms
        rate, duration = self.profile.typical_burst(self.distance) or (None, None)
        usual = to_terms(assumed_quiet_rate=min(self.profile.rates), assumed_burst_rate=rate, assumed_duration=duration)
        usual |= POLICY_SETTINGS.get(self.policy.controller, {})
        terms = {key: value for key, value in terms.items() if key not in usual or usual[key] != value}
        if fits_a_name(terms):
            return terms
        hashed = sorted(terms.keys() & {*usual, *self.policy.settings} - _NEVER_HASHED)
        settings = fingerprint(number for key in hashed for number in (*key.encode(), terms[key]))
        return {key: value for key, value in terms.items() if key not in hashed} | to_terms(settings_hash=settings)


@dataclass(frozen=True, kw_only=True)
class BurstMemory(_TimedRun):
    """A memory that runs for exactly `total_time` under a `profile`, with intervals from a `policy`.

    The last round is shortened to end on time. If that would take it below `min_interval`, the one before is
    lengthened instead.

    Attributes:
        distance: The code distance, d.
        p: The probability that a round of measurement faults a data qubit.
        profile: The idle rate as a function of time.
        total_time: The length of a run, T.
        policy: The rule that gives the intervals.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        basis: The basis of the memory, "X" or "Z".
        min_interval: No round is shorter than this.

    Examples:
        >>> from qectempo.circuits import Oracle
        >>> profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
        >>> policy = Oracle(dt_low=2, dt_high=0.25)
        >>> memory = BurstMemory(distance=5, p=0.005, profile=profile, total_time=300, policy=policy)
        >>> [(stretch.rounds, stretch.interval) for stretch in memory.schedule().stretches]
        [(50, 2.0), (120, 0.25), (85, 2.0)]
    """

    distance: int
    p: float
    profile: IdleProfile
    total_time: float
    policy: Policy
    b_read: float = 1
    noise: str = "bitflip"
    basis: str = "Z"
    min_interval: float = 0

    def __post_init__(self) -> None:
        self._check_run()
        peaks = (
            each.exposure + max((hit.exposure for hit in each.hits), default=0) for each in self.schedule().stretches
        )
        self.faults.data_fault(max(peaks))
        if isinstance(self.policy, Feedback):
            self.faults.data_fault(self._most_exposure(self.policy))
        self.file_name()

    @property
    def faults(self) -> PhenomenologicalNoise:
        """The noise model."""
        return PhenomenologicalNoise(p=self.p, b_read=self.b_read, model=self.noise)

    def circuit_of(self, schedule: Schedule) -> stim.Circuit:
        return memory_circuit(distance=self.distance, schedule=schedule, noise=self.faults, basis=self.basis)

    @classmethod
    def from_circuit(cls, circuit: stim.Circuit) -> "BurstMemory | CircuitBurstMemory | None":
        """Recovers a closed-loop experiment from the tag at the start of its circuit.

        Args:
            circuit: Any circuit.

        Returns:
            The experiment, which at circuit level is a `CircuitBurstMemory`. None for an ordinary circuit.
        """
        if not has_loop_tag(circuit):
            return None
        try:
            arguments = tag_arguments(circuit)
            memory = (
                CircuitBurstMemory(**arguments) if isinstance(arguments["noise"], CircuitNoise) else cls(**arguments)
            )
            if memory.circuit_of(memory.schedule()).approx_equals(circuit[1:], atol=1e-6):
                return memory
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            pass
        raise InputError("the closed-loop circuit was edited, and its tag would overrule the edit; generate it again.")

    def terms(self) -> dict[str, Any]:
        terms = self._run_terms(to_terms(p=self.p, b_read=self.b_read, noise=self.noise))
        return terms if fits_a_name(terms) else self._shortened(terms)


@dataclass(frozen=True, kw_only=True)
class CircuitBurstMemory(_TimedRun):
    """A circuit-level memory under a varying idle rate, with intervals from a `policy`.

    The data qubits get all exposure beyond the noise model's own idle rate, that during the cycle included, so
    measuring back to back does not hide a burst. Gates and ancillas keep their noise, but for a burst's
    `readout_error`.

    Attributes:
        distance: The code distance, d.
        noise: The noise of the gates, and of the wait at an idle rate of 1.
        profile: The idle rate as a function of time.
        total_time: The length of a run, T.
        policy: The rule that gives the intervals.
        basis: The basis of the memory, "X" or "Z".
        min_interval: The shortest interval that the hardware allows.
        names_cycle_rate: Whether the metadata has the noise model's own idle rate, as `lam_cycle`. The profile's takes
            its usual key, so this is needed to tell apart models that differ only in that rate.
    """

    distance: int
    noise: CircuitNoise
    profile: IdleProfile
    total_time: float
    policy: Policy
    basis: str = "Z"
    min_interval: float = 0
    names_cycle_rate: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "noise", noise := as_noise(self.noise))
        if noise.leakage:
            raise InputError(
                "leakage is not simulated with bursts or policies; use a fixed interval under constant noise, "
                "or a device without leakage."
            )
        for name in ("total_time", "min_interval"):
            object.__setattr__(self, name, as_time(getattr(self, name), name, noise.time_unit, noise.cycle_time))
        self._check_run()
        check_cycle(min(self.policy.shortest, self.total_time), self.noise)
        if isinstance(self.policy, Feedback):
            self._check_loop(self.policy)
        self.file_name()

    def _check_loop(self, policy: Feedback) -> None:
        if self.total_time < (policy.dt_low + self.shortest_round) * (1 - 1e-9):
            raise InputError("a closed loop at circuit level needs two rounds or more; lengthen `total_time`.")
        stored, exposure = StoredNoise(noise_fields(self.noise, self.distance)), self._most_exposure(policy)
        for place in Patch(self.distance).data:
            (name, own), (stored_name, theirs) = (noise.wait_at(exposure, place) for noise in (self.noise, stored))
            if name != stored_name or not all(map(math.isclose, own, theirs)):
                raise InputError(
                    "a closed loop's file cannot hold a noise model's own `wait`; describe the wait by `decay_at`."
                )

    @property
    def shortest_round(self) -> float:
        return max(self.min_interval, self.noise.cycle_time)

    def circuit_of(self, schedule: Schedule) -> stim.Circuit:
        return circuit_level_memory(distance=self.distance, schedule=schedule, noise=self.noise, basis=self.basis)

    def terms(self) -> dict[str, Any]:
        cycle_rate = to_terms(cycle_idle_rate=self.noise.idle_rate if self.names_cycle_rate else None)
        return self._shortened(self._run_terms(cycle_rate | self.noise.terms()))


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """What happened in one closed-loop shot, round by round.

    Attributes:
        memory: The experiment.
        profile: The true rate in this shot.
        ends: The time at which each round ended.
        statistic: The controller's statistic after each round; NaN where it had none.
        alarms: Whether the controller took each round for part of a burst.
        believed_rates: The rate that the decoder assumed in each round.
        failed: Whether the shot ended in a logical error.
    """

    memory: BurstMemory | CircuitBurstMemory
    profile: IdleProfile
    ends: NDArray[np.float64]
    statistic: NDArray[np.float64]
    alarms: NDArray[np.bool_]
    believed_rates: NDArray[np.float64]
    failed: bool

    def circuit(self) -> stim.Circuit:
        """Exports the schedule that this shot realised.

        Returns:
            A plain Stim circuit with its rounds and its true noise.
        """
        return self.memory.circuit_of(schedule_of(self.ends, self.profile))
