"""Any circuit-level noise model as plain data, for a closed loop's file to carry."""

from typing import Any

from qectempo.circuits.codes import Code, Place
from qectempo.circuits.devices import Coherence, IdleTable, Leakage, QubitLabel

from ._circuit_noise import CircuitNoise
from ._noise_pass import Channel, Rule

_TWO_QUBIT_GATES = ("CX", "CZ")


def _key(gate: str, places: tuple[Place, ...]) -> str:
    return " ".join([gate, *(f"{x},{y}" for x, y in places)]).strip()


def _rule_fields(rule: Rule) -> list[Any]:
    return [rule.after, rule.flip, rule.idle]


def _decay_fields(decay: Coherence) -> dict[str, Any]:
    return vars(decay) | {"table": decay.table and vars(decay.table)}


def noise_fields(noise: CircuitNoise, code: Code, *, reset: bool) -> dict[str, Any]:
    """All that one memory uses of a noise model, fit for JSON."""
    rules = noise.rules()
    fields = {
        "cycle_time": noise.cycle_time,
        "idle_rate": noise.idle_rate,
        "rules": {gate: _rule_fields(rule) for gate, rule in rules.items()},
        "decay": _decay_fields(noise.decay()),
        "terms": noise.terms(),
        "labels": noise.qubit_labels(code.least_distance),
    }
    if noise.leakage:
        fields["leakage"] = vars(noise.leakage)
    if noise.soft_readout:
        fields["readout_decay"] = noise.readout_decay
    if noise.is_uniform:
        return fields
    singles = [(place,) for place in code.places]
    waiting = code.data if reset else code.places
    pairs = [(code.places[a], code.places[b]) for pair in code.couplers for a, b in (pair, pair[::-1])]
    return fields | {
        "own_rules": {
            _key(gate, places): _rule_fields(noise.rule_at(gate, places))
            for gate in rules
            for places in (*singles, *(pairs if gate in _TWO_QUBIT_GATES else ()))
        },
        "own_decays": {_key("", (place,)): _decay_fields(noise.decay_at(place)) for place in waiting},
    }


def _rule(fields: list[Any]) -> Rule:
    def channels(listed: list[Any]) -> list[Channel]:
        return [(name, tuple(probabilities)) for name, probabilities in listed]

    after, flip, idle = fields
    return Rule(after=channels(after), flip=flip, idle=channels(idle))


def _decay(fields: dict[str, Any]) -> Coherence:
    table = fields["table"] and IdleTable(**{key: column and tuple(column) for key, column in fields["table"].items()})
    arguments: dict[str, Any] = fields | {"table": table}
    return Coherence(**arguments)


class StoredNoise(CircuitNoise):
    """The noise model that `noise_fields` describes."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        self.cycle_time, self.idle_rate = fields["cycle_time"], fields["idle_rate"]
        self.leakage, self.soft_readout = Leakage(**fields.get("leakage", {})), "readout_decay" in fields

    @property
    def readout_decay(self) -> float:
        return float(self._fields.get("readout_decay", 0))

    def rules(self) -> dict[str, Rule]:
        return {gate: _rule(fields) for gate, fields in self._fields["rules"].items()}

    def decay(self) -> Coherence:
        return _decay(self._fields["decay"])

    def terms(self) -> dict[str, Any]:
        return dict(self._fields["terms"])

    @property
    def is_uniform(self) -> bool:
        return "own_rules" not in self._fields

    def rule_at(self, gate: str, places: tuple[Place, ...]) -> Rule:
        return self.rules()[gate] if self.is_uniform else _rule(self._fields["own_rules"][_key(gate, places)])

    def decay_at(self, place: Place) -> Coherence:
        return self.decay() if self.is_uniform else _decay(self._fields["own_decays"][_key("", (place,))])

    def qubit_labels(self, distance: int) -> list[QubitLabel] | None:
        if self._fields["labels"] is None:
            return None
        return [QubitLabel(int(n), xy and tuple(map(int, xy)), tag) for n, xy, tag in self._fields["labels"]]
