"""What each key of a task's metadata, or of its custom counts, means. It serves writing and reading alike."""

import enum
from collections.abc import Mapping
from typing import Any, NamedTuple

TOTAL_BASIS = "X+Z"
RETIMED = "retimed"  # The noise model of a user's own circuit.
CLOSED = "closed"

# The custom counts of a task with several observables: the shots that they cover, the mistakes in observable k, and
# the sum over shots of the squared number of mistakes, which shows how far the observables fail together.
OBSERVED_SHOTS = "observable_shots"
OBSERVABLE_ERRORS = "observable_errors_"
SQUARED_ERRORS = "observable_squares"
WEIGHTED_SHOTS = "weighted_shots"  # Those that were decoded with their heralds or their analog values.
BP_OSD_SHOTS = "bposd_shots"  # Those for which our sampler chose belief propagation.
# The custom counts of a task with leakage: the shots in which that was simulated; and for each source of noise, its
# faults in those shots, its faults in the shots that failed, and the sum of the squares of the latter.
LEAKY_SHOTS = "leaky_shots"
FAULTS, FAULTS_IN_FAILURES, SQUARED_FAULTS_IN_FAILURES = "faults_", "failed_faults_", "failed_squares_"
# Seeded shots are counted under this and a name for their seed, so that shots which were drawn twice count once.
SEEDED_SHOTS = "seed_"


class Role(enum.Enum):
    """What a key describes. Tasks that differ in an unknown key are never pooled."""

    CODE = "code"
    NOISE = "noise"
    TIMING = "timing"
    SIZE = "size"
    UNKNOWN = "unknown"


class _Key(NamedTuple):
    key: str
    role: Role


# Each quantity under its name in Python, with its key in file names and stats. Keys are part of task ids: never
# change one.
_KEYS = {
    "distance": _Key("d", Role.CODE),
    "basis": _Key("b", Role.CODE),
    "code": _Key("code", Role.CODE),
    # This keeps the X and the Z repetition code apart, so that their rates are not added.
    "guarded_basis": _Key("guards", Role.CODE),
    "bit_distance": _Key("d_bit", Role.CODE),
    "phase_distance": _Key("d_phase", Role.CODE),
    "reset": _Key("reset", Role.CODE),
    "pattern": _Key("pattern", Role.CODE),
    "period": _Key("period", Role.CODE),  # The rounds of the pattern.
    "noiseless_ends": _Key("noiseless_ends", Role.CODE),
    "ends": _Key("ends", Role.CODE),  # "heavy" or "light": whether they may be worth many rounds.
    "state": _Key("state", Role.CODE),
    "decoupling": _Key("dd", Role.CODE),
    "circuit": _Key("circuit", Role.CODE),
    "observables": _Key("observables", Role.CODE),
    "noise": _Key("noise", Role.NOISE),
    "p": _Key("p", Role.NOISE),
    "b_read": _Key("b_read", Role.NOISE),
    "idle_rate": _Key("lam", Role.NOISE),
    "cycle_idle_rate": _Key("lam_cycle", Role.NOISE),
    "burst_rate": _Key("lam_high", Role.NOISE),
    "burst_start": _Key("start", Role.NOISE),
    "latest_burst_start": _Key("start_max", Role.NOISE),
    "burst_duration": _Key("length", Role.NOISE),
    "profile": _Key("profile", Role.NOISE),
    "burst_seed": _Key("draw", Role.NOISE),
    "device": _Key("device", Role.NOISE),
    "t1": _Key("t1", Role.NOISE),
    "t2": _Key("t2", Role.NOISE),
    "idle_law": _Key("law", Role.NOISE),
    "leakage": _Key("leak_model", Role.NOISE),
    "leakage_removal": _Key("remove_every", Role.CODE),
    "leakage_flags": _Key("leak_flags", Role.NOISE),
    "checks": _Key("checks", Role.CODE),
    "soft_readout": _Key("soft_readout", Role.NOISE),
    "place": _Key("place", Role.NOISE),
    "cycle_time": _Key("cycle", Role.NOISE),
    "unit": _Key("unit", Role.NOISE),
    "min_interval": _Key("dt_min", Role.NOISE),  # A limit of the hardware, which every policy shares.
    "interval": _Key("dt", Role.TIMING),
    "policy": _Key("policy", Role.TIMING),
    "loop": _Key("loop", Role.TIMING),
    "dt_low": _Key("dt_low", Role.TIMING),
    "dt_high": _Key("dt_high", Role.TIMING),
    "latency": _Key("latency", Role.TIMING),
    "intervals": _Key("intervals", Role.TIMING),
    "delay": _Key("delay", Role.TIMING),
    "assumed_quiet_rate": _Key("c_lam", Role.TIMING),
    "assumed_burst_rate": _Key("c_lam_high", Role.TIMING),
    "assumed_duration": _Key("c_length", Role.TIMING),
    "settings_hash": _Key("c_hash", Role.TIMING),
    "readout_time": _Key("readout_us", Role.NOISE),
    "ladder": _Key("ladder", Role.UNKNOWN),  # The machine, in a recipe of several ladders.
    "ladder_step": _Key("ladder_step", Role.UNKNOWN),  # It marks the fresh shots behind a ladder.
    "choice": _Key("choice", Role.UNKNOWN),  # The machine, in a recipe that compares codes on several.
    "rounds": _Key("r", Role.SIZE),
    "total_time": _Key("T", Role.SIZE),
    "qubits": _Key("q", Role.SIZE),
}
_ROLES = dict(_KEYS.values())

# The further keys of each built-in policy, with their defaults. None marks one that must be given.
POLICY_SETTINGS: dict[str, dict[str, float | None]] = {
    "fixed": {},
    "oracle": {},
    "list": {},
    "llr": {"W": None, "theta": None},
    "bayes": {"trust": 1, "caution": 1, "onsets": 1, "steps": 5},
    "planner": {"trust": 1.15, "caution": 0.5, "g": 0.8, "onsets": 1, "phases": 22, "recheck": 0},
    "causal": {},
    "steady": {},
    "blind": {},
}
ONE_SPEED = ("steady", "blind")  # The closed loops that keep to one interval.


class Kind(enum.Enum):
    """The kinds of experiment, which differ in what their rounds, interval and time mean."""

    CONSTANT = "equal rounds under constant noise, so that T = r dt"
    RETIMED = "a user's circuit, whose first round has no wait"
    SCHEDULED = "rounds that are fixed in advance, under an idle rate that varies"
    CLOSED_LOOP = "rounds that a controller picks in each shot"

    @property
    def has_constant_noise(self) -> bool:
        """Whether one interval and one rate describe the whole run."""
        return self in (Kind.CONSTANT, Kind.RETIMED)


def key_of(name: str) -> str:
    """The key of a quantity. One that we do not know keeps its name."""
    return _KEYS[name].key if name in _KEYS else name


def to_terms(**quantities: Any) -> dict[str, Any]:
    """Quantities under their keys. One that is None is left out."""
    return {_KEYS[name].key: value for name, value in quantities.items() if value is not None}


def role_of(key: str, value: Any) -> Role:
    """What a term describes. `q` counts qubits in some people's files, and is a noise rate in others."""
    if key == key_of("qubits") and not _is_count(value):
        return Role.UNKNOWN
    return _ROLES.get(key, Role.UNKNOWN)


def _is_count(value: Any) -> bool:
    try:
        return float(value) > 1 and float(value).is_integer()
    except (TypeError, ValueError, OverflowError):
        return False


def is_size(key: str, value: Any) -> bool:
    """Whether a term only says how large a run is."""
    return role_of(key, value) is Role.SIZE


def kind_of(metadata: Mapping[str, Any]) -> Kind:
    """The kind of experiment that some flat metadata describes."""
    if metadata.get(key_of("loop")) == CLOSED:
        return Kind.CLOSED_LOOP
    if key_of("burst_rate") in metadata:  # Every experiment with a profile writes this, even with no burst in it.
        return Kind.SCHEDULED
    return Kind.RETIMED if metadata.get(key_of("noise")) == RETIMED else Kind.CONSTANT


def basis_key(metadata: Mapping[str, Any]) -> str | None:
    """The key under which a task gives its basis as X or Z, if it does."""
    return next((key for key in (key_of("basis"), "basis") if str(metadata.get(key)).upper() in ("X", "Z")), None)


def is_total(metadata: Mapping[str, Any]) -> bool:
    """Whether these are the labels of the sum of an X and a Z memory."""
    return TOTAL_BASIS in (metadata.get(key_of("basis")), metadata.get("basis"))
