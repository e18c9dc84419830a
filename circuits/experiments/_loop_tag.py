"""The tag that starts a closed loop's file: a TICK that carries the whole experiment as JSON.

sinter hashes the circuit's text, so every parameter is part of the task id, whatever the file is called.
"""

import collections
import dataclasses
import json
import math
from typing import Any

import stim

from qectempo.circuits.codes import Code, StoredCode, code_fields, is_square_patch
from qectempo.circuits.devices import flip_exponent
from qectempo.circuits.noise import (
    CircuitNoise,
    Noise,
    PhenomenologicalNoise,
    StoredNoise,
    has_own_weights,
    noise_fields,
)
from qectempo.circuits.support import InputError
from qectempo.circuits.timing import Feedback, IdleProfile, ShapedBurst

_TAG = "qectempo-closed-loop"
# Format 2 adds circuit-level noise and shaped bursts, format 3 other codes and kinds of round, and format 4 leakage and
# soft readout. A loop is written in the lowest format that holds it.
_FORMATS = ("1", "2", "3", "4")
_FORMAT_3_FIELDS = frozenset({"code", "reset", "pattern", "noiseless_ends", "heavy_ends"})
_LONGEST_REMOVAL_PERIOD = 32  # The simulator and the decoder are built for each round of a period.
_SIX_DIGITS = 1e-4  # A file's rounding moves a sum of probabilities by less than this fraction.
# The fields that a tag always holds. Any other is written only where it is not at its default, so that adding one
# leaves the ids of existing tasks as they are.
_FORMAT_FIELDS = frozenset(
    {"distance", "profile", "total_time", "policy", "noise", "basis", "min_interval"}
    | {"initial", "changes", "jitter"}
    | {"dt_low", "dt_high", "controller", "quiet_rate", "burst_rate", "burst_duration", "settings"}
)


def _fields(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_fields(each) for each in value]
    if isinstance(value, CircuitNoise | Code) or not dataclasses.is_dataclass(value):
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
        fields["noise"] = noise_fields(memory.noise, memory.code, reset=memory.reset)
    else:
        fields["b_read"] = memory.b_read
    del fields["code"]
    if not is_square_patch(memory.code):
        fields["code"] = json.dumps(code_fields(memory.code), sort_keys=True, default=int)
    version = "2" if has_gates or memory.profile.shaped else "1"
    if fields.keys() & _FORMAT_3_FIELDS:
        version = "3"
    if memory.faults.leakage or memory.faults.soft_readout:
        version = "4"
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
        noise = fields["noise"]
        fields["noise"] = StoredNoise(noise) if "rules" in noise else PhenomenologicalNoise(**noise)
    if "code" in fields:
        fields["code"] = StoredCode(json.loads(fields["code"]))
    return fields


def check_storable(noise: Noise, code: Code, exposure: float) -> None:
    """Refuses noise that a closed loop cannot simulate, or that its tag would not hold."""
    if noise.leakage.leakage_removal > _LONGEST_REMOVAL_PERIOD:
        raise InputError(
            f"a closed loop removes leakage at least every {_LONGEST_REMOVAL_PERIOD} rounds; do it more often."
        )
    if not isinstance(noise, CircuitNoise):
        return
    stored = StoredNoise(noise_fields(noise, code, reset=True))
    for place in code.data:
        (name, own), (stored_name, theirs) = noise.wait_at(exposure, place), stored.wait_at(exposure, place)
        if name != stored_name or not all(map(math.isclose, own, theirs)):
            raise InputError("a closed loop's file cannot hold a noise model's own `wait`; describe it by `decay_at`.")


def _faults(circuit: stim.Circuit) -> dict[frozenset[Any], float]:
    """The mean count of the faults with each effect. Detectors go by their coordinates, and not by their order."""
    places = circuit.get_detector_coordinates()
    means: dict[frozenset[Any], float] = collections.defaultdict(float)
    for error in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        if error.type == "error":
            effect = (tuple(places[x.val]) if x.is_relative_detector_id() else x.val for x in error.targets_copy())
            means[frozenset(effect)] += flip_exponent(error.args_copy()[0])
    return means


def is_same_experiment(built: stim.Circuit, stored: stim.Circuit) -> bool:
    """Whether two circuits have the same faults. Their text may differ, since another release may have written one."""
    if built.approx_equals(stored, atol=1e-6):
        return True
    if has_own_weights(built) or has_own_weights(stored):  # An error model would not show an edit to those.
        return False
    ours, theirs = _faults(built), _faults(stored)
    return ours.keys() == theirs.keys() and all(math.isclose(ours[k], theirs[k], rel_tol=_SIX_DIGITS) for k in ours)
