"""The tag that starts a closed loop's file: a TICK that carries the whole experiment as JSON.

sinter hashes the circuit's text, so every parameter is part of the task id, whatever the file is called.
"""

import dataclasses
import json
from typing import Any

import stim

from qectempo.circuits.noise import CircuitNoise, StoredNoise, noise_fields
from qectempo.circuits.support import InputError
from qectempo.circuits.timing import Feedback, IdleProfile, ShapedBurst

_TAG = "qectempo-closed-loop"
# Format 2 adds circuit-level noise and shaped bursts. A loop that has neither is written in format 1.
_FORMATS = ("1", "2")
# The fields that a tag always holds. Any other is written only where it is not at its default, so that adding one
# leaves the ids of existing tasks as they are.
_FORMAT_FIELDS = frozenset(
    {"distance", "p", "profile", "total_time", "policy", "b_read", "noise", "basis", "min_interval"}
    | {"initial", "changes", "jitter"}
    | {"dt_low", "dt_high", "controller", "quiet_rate", "burst_rate", "burst_duration", "settings"}
)


def _fields(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_fields(each) for each in value]
    if isinstance(value, CircuitNoise) or not dataclasses.is_dataclass(value):
        return value
    fields = {}
    for field in dataclasses.fields(value):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if field.name in _FORMAT_FIELDS or getattr(value, field.name) != default:
            fields[field.name] = _fields(getattr(value, field.name))
    return fields


def loop_tag(memory: Any) -> stim.CircuitInstruction:
    """The first instruction of a closed loop's circuit."""
    fields, has_gates = _fields(memory), isinstance(memory.noise, CircuitNoise)
    fields["profile"].pop("seed", None)  # Only a plain file depends on it.
    if has_gates:
        fields["noise"] = noise_fields(memory.noise, memory.distance)
    version = _FORMATS[bool(has_gates or memory.profile.shaped)]
    # Numbers go in as floats, so that 1 and 1.0 give one task id.
    fields = json.loads(json.dumps(fields, default=float), parse_int=float)
    return stim.CircuitInstruction("TICK", tag=f"{_TAG} {version} {json.dumps(fields, sort_keys=True)}")


def has_loop_tag(circuit: stim.Circuit) -> bool:
    """Whether a circuit is a closed loop's, or was made from one."""
    return _TAG in str(circuit)


def tag_arguments(circuit: stim.Circuit) -> dict[str, Any]:
    """The arguments of the experiment in a circuit's tag. A damaged tag raises ValueError, TypeError or KeyError."""
    name, version, text = circuit[0].tag.split(" ", 2)
    if name == _TAG and version not in _FORMATS:
        raise InputError(f"the closed-loop circuit has format {version}, from a later release; upgrade qectempo.")
    fields = dict(json.loads(text))
    shaped = tuple(ShapedBurst(**each) for each in dict(fields["profile"]).get("shaped", ()))
    fields |= {"profile": IdleProfile(**fields["profile"] | {"shaped": shaped}), "policy": Feedback(**fields["policy"])}
    if isinstance(fields["noise"], dict):
        fields["noise"] = StoredNoise(fields["noise"])
    return fields
