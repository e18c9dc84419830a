"""The memory experiment: a code, a schedule and a noise."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import Code, as_code
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS, CircuitNoise, Noise, PhenomenologicalNoise, as_noise
from qectempo.circuits.records import key_of, to_terms
from qectempo.circuits.support import InputError, as_time, check_kind
from qectempo.circuits.timed import TimedCircuit, fitted_pattern, pattern_terms, timed_memory
from qectempo.circuits.timing import (
    EVERY_CHECK,
    Feedback,
    Fixed,
    IdleProfile,
    Pattern,
    Policy,
    Schedule,
    as_pattern,
    rounds_for_time,
)

from ._building import check_ancillas, check_cycle, memory_circuit
from ._experiment import Experiment
from ._loop_tag import check_storable, has_loop_tag, is_same_experiment, loop_tag, tag_arguments
from ._open_loop import check_timing, is_last_round, open_loop_schedule, schedule_of
from ._policy_terms import with_policy_terms

_PAPER_FIELDS = ("distance", "p", "idle_rate", "interval", "rounds", "b_read", "noise", "basis")


class _TimeOfRounds(float):
    """A total time that was worked out from the rounds, so that `dataclasses.replace` is free to change those."""


def _count_of_rounds(rounds: int | str, code: Code) -> int:
    """From a count, or from a multiple of the code's larger distance, like "3d"."""
    if not isinstance(rounds, str):
        return rounds
    text = rounds.strip().lower()
    try:
        return int(text[:-1].rstrip("* ") or 1) * max(code.distances.values()) if text.endswith("d") else int(text)
    except ValueError:
        raise InputError(f"rounds is {rounds!r}; give a whole number, or a multiple of the distance like 3d.") from None


@dataclass(frozen=True, kw_only=True)
class Memory(Experiment):
    """A code that keeps a state under some noise, in rounds that are each a wait and then a measurement of checks.

    Give it equal rounds by `interval`, or let a `policy` choose the intervals under a `profile` of the idle rate.
    Such a run takes exactly `total_time`: its last round is shortened to end on time, and if that would make it too
    short, the one before is lengthened instead. At circuit level the waiting qubits get all exposure beyond the noise
    model's own idle rate, that during the cycle included, so measuring back to back does not hide a burst. Gates keep
    their noise, but for a burst's `readout_error`. A time is in the noise's unit, or is text like "2us".

    Attributes:
        distance: The code distance, d. It may be given as a shape like "3x7", and is then the smaller number.
        code: The code. It may be given as "surface" (the default) or "repetition", with a `distance`.
        noise: "bitflip" or "depolarizing", with `p`. Or a `Noise`; or a device, its name or its file.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        b_read: Measurements flip with probability `b_read * p`.
        basis: The basis of the memory, "X" or "Z".
        interval: The time between rounds, Δt: the noise model's cycle, plus the wait.
        rounds: The number of syndrome rounds. It may be given as a multiple of the larger distance, like "3d".
        total_time: The length of a run, T. With `interval`, it gives the nearest whole number of rounds.
        profile: The idle rate as a function of time, in place of a constant one.
        policy: The rule that gives the intervals, in place of `interval`.
        min_interval: No round of a policy is shorter than this.
        reset: Whether each ancilla is reset after its readout.
        pattern: The kinds of check that each round measures, repeated. It may be given as text like "X,X,XZ".
        noiseless_ends: Whether the preparation and the final readout are perfect, so that only the rounds fail.
        heavy_ends: Whether its metadata says that its ends are worth many rounds. `generate` sets it.
        names_cycle_rate: Whether the metadata has the noise model's own idle rate, as `lam_cycle`. A profile's takes
            its usual key, so this is needed to tell apart models that differ only in that rate.

    Examples:
        >>> memory = Memory(distance=5, p=0.005, idle_rate=1.0, interval=0.5, rounds=200)
        >>> memory.file_name()
        'T=100,b=Z,b_read=1,d=5,dt=0.5,lam=1,noise=bitflip,p=0.005,r=200.stim'
        >>> Memory.from_metadata(memory.metadata()) == memory
        True
        >>> from qectempo.circuits import Oracle
        >>> profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
        >>> policy = Oracle(dt_low=2, dt_high=0.25)
        >>> memory = Memory(distance="3x5", p=0.005, profile=profile, total_time=300, policy=policy)
        >>> [(stretch.rounds, stretch.interval) for stretch in memory.schedule().stretches]
        [(50, 2.0), (120, 0.25), (85, 2.0)]
    """

    distance: int = None  # type: ignore[assignment]
    code: Code = None  # type: ignore[assignment]
    noise: Noise | DeviceLike = "bitflip"
    p: float | None = None
    idle_rate: float | None = None
    b_read: float = 1
    basis: str = "Z"
    interval: float = None  # type: ignore[assignment]
    rounds: int = None  # type: ignore[assignment]
    total_time: float = None  # type: ignore[assignment]
    profile: IdleProfile = None  # type: ignore[assignment]
    policy: Policy | None = None
    min_interval: float = 0
    reset: bool = True
    pattern: Pattern = EVERY_CHECK
    noiseless_ends: bool = False
    heavy_ends: bool = False
    names_cycle_rate: bool = False

    def __post_init__(self) -> None:
        code = as_code(self.distance, self.code, self.basis)
        code.check_basis(self.basis)
        self._set(code=code, distance=code.least_distance)
        self._read_noise()
        check_ancillas(self.faults, reset=self.reset, pattern=as_pattern(self.pattern))
        self._set(pattern=fitted_pattern(as_pattern(self.pattern), code, self.basis))
        for name in ("interval", "total_time", "min_interval"):
            self._set(**{name: as_time(getattr(self, name), name, self.faults.time_unit, self.faults.cycle_time)})
        if self.policy is None:
            self._read_equal_rounds()
        if self.policy is not None or self.profile is not None:
            self._read_policy()
        self.faults.check_exposure(self._most_exposure())

    def _set(self, **fields: Any) -> None:
        vars(self).update(fields)

    def _read_noise(self) -> None:
        if self.noise in PHENOMENOLOGICAL_MODELS:
            if self.p is None or (self.idle_rate is None and self.profile is None):
                raise InputError("the noise is missing; give `p` and `idle_rate`, or a device as `noise`.")
        elif (self.p, self.idle_rate, self.b_read) != (None, None, 1):
            raise InputError("this `noise` has its own faults; leave out `p`, `idle_rate` and `b_read`.")
        elif isinstance(noise := self.noise, PhenomenologicalNoise):
            if not noise.soft_readout:
                self._set(noise=noise.model, p=noise.p, b_read=noise.b_read, idle_rate=noise.idle_rate)
        else:
            self._set(noise=as_noise(noise, self.code, reset=self.reset))

    def _read_equal_rounds(self) -> None:
        check_cycle(self.interval, self.faults)
        is_timed = self.total_time is not None and not isinstance(self.total_time, _TimeOfRounds)
        if is_timed == (self.rounds is not None):
            raise InputError("the length of the run needs one of `total_time` and `rounds`; give exactly one.")
        if is_timed and self.profile is not None:
            return
        rounds = rounds_for_time(total_time=self.total_time, interval=self.interval) if is_timed else self.rounds
        self._set(rounds=_count_of_rounds(rounds, self.code))
        self._set(total_time=_TimeOfRounds(self._equal_rounds().rounds * self.interval))

    def _read_policy(self) -> None:
        if self.policy is not None and (self.interval, self.rounds) != (None, None):
            raise InputError("a `policy` chooses the intervals for a `total_time`; leave out `interval` and `rounds`.")
        policy, profile = self.policy or Fixed(self.interval), self.profile or IdleProfile(self.faults.idle_rate)
        check_kind("profile", profile, IdleProfile, "an IdleProfile")
        check_kind("policy", policy, Policy, "a Policy, such as Fixed(1)")
        self._set(policy=policy, profile=profile, interval=None, rounds=None, idle_rate=None)
        check_timing(policy, profile, self.total_time, self.min_interval)
        check_cycle(min(policy.shortest, self.total_time), self.faults)
        if isinstance(policy, Feedback):
            check_storable(self.faults, self.code, self._most_exposure())
        self.file_name()

    def _most_exposure(self) -> float:
        if isinstance(self.policy, Feedback):
            return (self.policy.dt_low + self.shortest_round) * max(*self.profile.rates, self.policy.burst_rate)
        stretches = self.schedule().stretches
        return max(each.exposure + max((hit.exposure for hit in each.hits), default=0) for each in stretches)

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Memory":
        """Recovers a memory under constant phenomenological noise from its task.

        Args:
            metadata: What `metadata` gave, or what sinter read from the file's name.

        Returns:
            The memory.
        """
        if missing := sorted(set(map(key_of, _PAPER_FIELDS)) - set(metadata)):
            raise InputError(f"the metadata lacks {', '.join(missing)}; it does not describe a constant-noise memory.")
        fields = {name: metadata[key_of(name)] for name in _PAPER_FIELDS}
        if key_of("bit_distance") in metadata:
            fields["distance"] = f"{metadata[key_of('bit_distance')]}x{metadata[key_of('phase_distance')]}"
        if key_of("soft_readout") in metadata:
            faults = {name: fields.pop(name) for name in ("p", "b_read", "idle_rate")}
            fields["noise"] = PhenomenologicalNoise(**faults, model=fields["noise"], soft_readout=True)
        fields |= {"code": metadata.get(key_of("code")), "noiseless_ends": key_of("noiseless_ends") in metadata}
        return cls(**fields)

    @classmethod
    def from_circuit(cls, circuit: stim.Circuit) -> "Memory | None":
        """Recovers a closed loop from the tag at the start of its circuit.

        Args:
            circuit: Any circuit.

        Returns:
            The memory, or None for an ordinary circuit.
        """
        if not has_loop_tag(circuit):
            return None
        try:
            memory = cls(**tag_arguments(circuit))
            if is_same_experiment(memory.circuit_of(memory.schedule()), circuit[1:]):
                return memory
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            pass
        raise InputError("the closed-loop circuit was edited, and its tag would overrule the edit; generate it again.")

    @property
    def faults(self) -> Noise:
        """The noise model."""
        if isinstance(self.noise, Noise):
            return self.noise
        fields: dict[str, Any] = {"p": self.p, "b_read": self.b_read, "model": self.noise}
        return PhenomenologicalNoise(**fields, idle_rate=1 if self.idle_rate is None else self.idle_rate)

    @property
    def shortest_round(self) -> float:
        """No round is shorter than this, not even the last."""
        return max(self.min_interval, self.faults.cycle_time)

    def _equal_rounds(self) -> Schedule:
        return Schedule.constant(interval=self.interval, idle_rate=self.faults.idle_rate, rounds=self.rounds)

    def schedule(self) -> Schedule:
        """Lists the rounds.

        Returns:
            The rounds. For a closed loop, those of a controller that never reacts, and with no shaped burst.
        """
        if self.policy is None:
            rounds = self._equal_rounds()
        else:
            profile = (
                dataclasses.replace(self.profile, shaped=()) if isinstance(self.policy, Feedback) else self.profile
            )
            drawn = profile.drawn(code=self.code, total_time=self.total_time)
            rounds = open_loop_schedule(self.policy, drawn, self.total_time, self.shortest_round)
        return Schedule(rounds.stretches, self.reset, self.pattern)

    def is_last(self, ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tells which rounds are the last of their run.

        Args:
            ends: The times at which some rounds would end.

        Returns:
            For each, whether it leaves no room for another round.
        """
        return is_last_round(ends, self.total_time, self.shortest_round)

    def timed_circuit(self) -> TimedCircuit:
        """Lays the experiment out in time. That needs circuit-level noise.

        Returns:
            Its noiseless layers, with durations in the unit of its noise.
        """
        noise = as_noise(self.faults)
        return timed_memory(
            self.code, self.schedule(), durations=noise.durations, basis=self.basis, gate_set=noise.gate_set
        )

    def circuit_of(self, schedule: Schedule) -> stim.Circuit:
        """Builds this memory with other intervals.

        Args:
            schedule: The rounds. The memory's own resets and pattern take the place of the schedule's.

        Returns:
            A plain Stim circuit.
        """
        schedule = Schedule(schedule.stretches, self.reset, self.pattern)
        return memory_circuit(
            code=self.code, schedule=schedule, noise=self.faults, basis=self.basis, noiseless_ends=self.noiseless_ends
        )

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit. A closed loop is an open one with a tag that only the `qectempo` sampler acts on.
        """
        circuit = self.circuit_of(self.schedule())
        if isinstance(self.policy, Feedback):
            circuit.insert(0, loop_tag(self))
        return circuit

    def terms(self) -> dict[str, Any]:
        noise = self.faults
        terms = self.code.terms() | pattern_terms(self.pattern) | noise.terms() | noise.leakage.terms()
        terms |= to_terms(
            basis=self.basis,
            soft_readout=1 if noise.soft_readout else None,
            total_time=self.total_time,
            reset=None if self.reset else "no",
            noiseless_ends=1 if self.noiseless_ends else None,
            ends="heavy" if self.heavy_ends else None,
        )
        if self.policy is None:
            return terms | to_terms(interval=self.interval, rounds=self.rounds)
        terms |= to_terms(
            min_interval=self.min_interval or None,
            cycle_idle_rate=noise.idle_rate if self.names_cycle_rate else None,
            rounds=None if isinstance(self.policy, Feedback) else self.schedule().rounds,
        )
        return with_policy_terms(terms, self.policy, self.profile, self.code, has_gates=isinstance(noise, CircuitNoise))


# The manual uses these names for a memory at circuit level, and for one under bursts.
CircuitMemory = Memory
BurstMemory = Memory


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

    memory: Memory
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
