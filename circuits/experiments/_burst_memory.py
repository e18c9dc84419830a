"""The memory experiment under an idle rate that varies, with an open or a closed loop."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits.codes import BASES
from qectempo.circuits.noise import PhenomenologicalNoise, memory_circuit
from qectempo.circuits.support import InputError, check_choice, check_distance, check_number, key_of, to_terms
from qectempo.circuits.timing import Feedback, IdleProfile, Policy, Schedule, Stretch

from ._experiment import Experiment

# A closed-loop file starts with a TICK that carries this tag and the whole experiment as JSON. sinter hashes the
# circuit's text, so every parameter is part of the task id, whatever the file is called.
_TAG = "qectempo-closed-loop"
CLOSED_LOOP_FORMAT = 1
TIME_TOLERANCE = 1e-9
# The fields that a tag of this format always holds. Any other is written only where it is not at its default, so
# that adding one leaves the ids of existing tasks as they are.
_FORMAT_FIELDS = frozenset(
    {"distance", "p", "profile", "total_time", "policy", "b_read", "noise", "basis", "min_interval"}
    | {"initial", "changes", "jitter"}
    | {"dt_low", "dt_high", "controller", "quiet_rate", "burst_rate", "burst_duration", "settings"}
)
# A controller's setting under one of these would be misread, even in a task that does not otherwise have the key.
_RESERVED_KEYS = [
    key_of(name) for name in ("rounds", "interval", "qubits", "delay", "profile", "latest_burst_start", "min_interval")
]


def _tag_fields(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return value
    fields = {}
    for field in dataclasses.fields(value):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if field.name in _FORMAT_FIELDS or getattr(value, field.name) != default:
            fields[field.name] = _tag_fields(getattr(value, field.name))
    return fields


def schedule_of(ends: NDArray[np.float64], profile: IdleProfile) -> Schedule:
    """The schedule of rounds that end at these times. Rounds that differ only by rounding form one stretch."""
    starts = np.concatenate([[0], ends[:-1]])
    rows = np.column_stack([ends - starts, profile.exposure(starts, ends)])
    firsts = np.flatnonzero(np.append(True, ~np.isclose(rows[1:], rows[:-1], rtol=1e-7, atol=0).all(axis=1)))
    counts = np.diff([*firsts, len(ends)])
    means = np.add.reduceat(rows, firsts) / counts[:, None]
    return Schedule(
        tuple(
            Stretch(rounds=int(n), interval=float(f"{dt:.12g}"), exposure=max(0, float(f"{x:.12g}")))
            for n, (dt, x) in zip(counts, means, strict=True)
        )
    )


def check_timing(policy: Policy, profile: IdleProfile, total_time: float, min_interval: float) -> None:
    """Refuses a policy that is too fast, or a profile whose changes may come after the run."""
    check_number("total_time", total_time)
    if min(policy.shortest, total_time) < check_number("min_interval", min_interval, allow_zero=True):
        raise InputError(
            f"the interval {min(policy.shortest, total_time):g} is below the minimum of {min_interval:g}; lengthen it."
        )
    first = profile.changes[0][0] if profile.changes else 0
    if first + profile.jitter >= total_time:
        raise InputError(
            f"the rate may first change at {first + profile.jitter:g}, after the run ends at "
            f"{total_time:g}; start the burst earlier."
        )


def _is_last(ends: NDArray[np.float64], total_time: float, min_interval: float) -> NDArray[np.bool_]:
    slack = TIME_TOLERANCE * total_time
    return ends > total_time - max(slack, min_interval - slack)


def open_loop_schedule(policy: Policy, profile: IdleProfile, total_time: float, min_interval: float) -> Schedule:
    """A policy's rounds, ending at exactly `total_time`. A burst with a random start takes the middle of its range."""
    profile = profile.delayed(profile.jitter / 2)
    ends = policy.round_ends(profile, total_time)
    return schedule_of(np.append(ends[~_is_last(ends, total_time, min_interval)], total_time), profile)


@dataclass(frozen=True, kw_only=True)
class BurstMemory(Experiment):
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
        object.__setattr__(self, "distance", check_distance(self.distance))
        check_choice("basis", self.basis, BASES)
        check_timing(self.policy, self.profile, self.total_time, self.min_interval)
        self.faults.data_fault(max(stretch.exposure for stretch in self.schedule().stretches))
        if isinstance(self.policy, Feedback):
            if self.noise != "bitflip":
                raise InputError(
                    f"closed loops run under bitflip noise only, not {self.noise}; use that, or an open-loop policy."
                )
            self.faults.data_fault(
                (self.policy.dt_low + self.min_interval) * max(*self.profile.rates, self.policy.burst_rate)
            )
        self.file_name()

    @property
    def faults(self) -> PhenomenologicalNoise:
        """The noise model."""
        return PhenomenologicalNoise(p=self.p, b_read=self.b_read, model=self.noise)

    def schedule(self) -> Schedule:
        """Lists the rounds.

        Returns:
            The rounds. For a closed loop, those of a controller that never reacts.
        """
        return open_loop_schedule(self.policy, self.profile, self.total_time, self.min_interval)

    def is_last(self, ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tells which rounds are the last of their run.

        Args:
            ends: The times at which some rounds would end.

        Returns:
            For each, whether it leaves no room for another round.
        """
        return _is_last(ends, self.total_time, self.min_interval)

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit. A closed loop is an open one with a tag that only the `qectempo` sampler acts on.
        """
        circuit = memory_circuit(distance=self.distance, schedule=self.schedule(), noise=self.faults, basis=self.basis)
        if isinstance(self.policy, Feedback):
            # Numbers go in as floats, so that 1 and 1.0 give one task id.
            fields = json.loads(json.dumps(_tag_fields(self), default=float), parse_int=float)
            circuit.insert(
                0,
                stim.CircuitInstruction(
                    "TICK", tag=f"{_TAG} {CLOSED_LOOP_FORMAT} {json.dumps(fields, sort_keys=True)}"
                ),
            )
        return circuit

    @classmethod
    def from_circuit(cls, circuit: stim.Circuit) -> "BurstMemory | None":
        """Recovers a closed-loop experiment from the tag at the start of its circuit.

        Args:
            circuit: Any circuit.

        Returns:
            The experiment, or None for an ordinary circuit.
        """
        if _TAG not in str(circuit):
            return None
        try:
            name, version, text = circuit[0].tag.split(" ", 2)
            if name == _TAG and version != str(CLOSED_LOOP_FORMAT):
                raise InputError(
                    f"the closed-loop circuit has format {version}, from a later release; upgrade qectempo."
                )
            fields = json.loads(text)
            memory = cls(
                **fields | {"profile": IdleProfile(**fields["profile"]), "policy": Feedback(**fields["policy"])}
            )
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            memory = None
        if memory is None or not memory.circuit()[1:].approx_equals(circuit[1:], atol=1e-6):
            raise InputError(
                "the closed-loop circuit was edited, and its tag would overrule the edit; generate it again."
            )
        return memory

    def terms(self) -> dict[str, Any]:
        terms = to_terms(distance=self.distance, p=self.p, basis=self.basis, b_read=self.b_read, noise=self.noise)
        terms |= to_terms(total_time=self.total_time, min_interval=self.min_interval or None)
        terms |= self.profile.terms() | self.policy.terms()
        if not isinstance(self.policy, Feedback):
            return terms | to_terms(delay=self.profile.jitter / 2 or None, rounds=self.schedule().rounds)
        if clash := set(self.policy.settings) & {*terms, *_RESERVED_KEYS}:
            raise InputError(f"the setting {min(clash)} has the name of a metadata key; rename it.")
        return terms | dict(self.policy.settings)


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

    memory: BurstMemory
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
        memory, schedule = self.memory, schedule_of(self.ends, self.profile)
        return memory_circuit(distance=memory.distance, schedule=schedule, noise=memory.faults, basis=memory.basis)
