"""The noise pass over a timed circuit: each layer and wait with its noise, and with no detectors yet."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import stim

from qectempo.circuits.devices import QubitLabel
from qectempo.circuits.support import InputError
from qectempo.circuits.timed import DATA, Layer, RoundBlock, TimedCircuit
from qectempo.circuits.timing import Stretch

from ._circuit_noise import FINAL_READOUT, CircuitNoise
from ._leakage_pass import leaky_wait, round_end
from ._noise_pass import Rule, add_channel, noisy_moment

_KEPT_LAYERS = 256  # A search asks for the same layers under the same noise at many intervals.


@dataclass(frozen=True, eq=False)
class NoisyLayer:
    """A layer with its noise. Its circuits may be shared, so leave them unchanged.

    Attributes:
        gates: Its gates, each with the noise that follows it.
        idling: The noise of the other qubits.
        results: For each result of its readout, its place among the records of `gates`. Noise may add records between.
    """

    layer: Layer
    gates: stim.Circuit
    idling: stim.Circuit
    results: tuple[int, ...]


def _noisy_layer(
    layer: Layer, numbers: tuple[int, ...], rules: Mapping[str, Rule], rule_for: Callable[[str, tuple[int, ...]], Rule]
) -> NoisyLayer:
    def rule_in_layer(gate: str, qubits: tuple[int, ...]) -> Rule:
        is_final = layer.readout == DATA and gate == "M" and FINAL_READOUT in rules
        return rule_for(FINAL_READOUT if is_final else gate, qubits)

    lines = (f"{gate.name} {' '.join(str(numbers[qubit]) for qubit in gate.qubits)}" for gate in layer.gates)
    gates, idling = noisy_moment(stim.Circuit("\n".join(lines)), rules, qubits=numbers, rule_for=rule_in_layer)
    results: list[int] = []
    records = 0
    for op in gates if layer.readout else ():
        if not op.name.startswith("HERALDED"):
            results += range(records, records + op.num_measurements)
        records += op.num_measurements
    return NoisyLayer(layer, gates, idling, tuple(results))


@functools.lru_cache(_KEPT_LAYERS)
def _uniform_layer(layer: Layer, numbers: tuple[int, ...], rules: tuple[tuple[str, Rule], ...]) -> NoisyLayer:
    by_gate = dict(rules)
    return _noisy_layer(layer, numbers, by_gate, lambda gate, _: by_gate[gate])


def _hashable(rule: Rule) -> Rule:
    after, idle = (tuple((name, tuple(values)) for name, values in channels) for channels in (rule.after, rule.idle))
    return Rule(after=after, flip=rule.flip, idle=idle)


def noiseless_layer(layer: Layer, numbers: tuple[int, ...]) -> NoisyLayer:
    """A layer as it is, on the qubits with these indices."""
    return _uniform_layer(layer, numbers, tuple((gate.name, _hashable(Rule())) for gate in layer.gates))


class LayerNoise:
    """One noise model on one memory's qubits.

    Attributes:
        labels: How each of the code's qubits appears in a Stim circuit.
    """

    def __init__(self, noise: CircuitNoise, timed: TimedCircuit) -> None:
        code = timed.code
        self._noise, self._code = noise, code
        self._holding = timed.blocks[-1].wait.qubits
        own_labels = noise.qubit_labels(code.least_distance)
        self.labels = own_labels or [QubitLabel(qubit) for qubit in range(len(code.places))]
        if len(self.labels) != len(code.places):
            raise InputError(
                f"the noise model names {len(self.labels)} qubits, and the code has {len(code.places)}; "
                "give it a label for each."
            )
        self._numbers = tuple(label.number for label in self.labels)
        self._places = dict(zip(self._numbers, code.places, strict=True))
        self._rules = {gate: _hashable(rule) for gate, rule in noise.rules().items()}
        self._known: dict[Layer, NoisyLayer] = {}

    def _rule_at(self, gate: str, qubits: tuple[int, ...]) -> Rule:
        return self._noise.rule_at(gate, tuple(self._places[qubit] for qubit in qubits))

    def layer(self, layer: Layer) -> NoisyLayer:
        """A layer with its noise."""
        if layer not in self._known and self._noise.is_uniform:
            self._known[layer] = _uniform_layer(layer, self._numbers, tuple(self._rules.items()))
        elif layer not in self._known:
            self._known[layer] = _noisy_layer(layer, self._numbers, self._rules, self._rule_at)
        return self._known[layer]

    def noiseless(self, layer: Layer) -> NoisyLayer:
        """A layer as it is."""
        return noiseless_layer(layer, self._numbers)

    def wait(self, block: RoundBlock) -> stim.Circuit:
        """The noise of a round's wait."""
        noise, stretch, wait = self._noise, block.stretch, stim.Circuit()
        if noise.leakage:
            wait += leaky_wait(noise.leakage, stretch.interval, [self._numbers[qubit] for qubit in block.wait.qubits])
        if noise.is_uniform and not stretch.hits:
            add_channel(wait, noise.wait(stretch.exposure), [self._numbers[qubit] for qubit in block.wait.qubits])
            return wait
        uniform_wait = functools.cache(noise.wait)  # Most qubits share one of a few exposures.
        for qubit in block.wait.qubits:
            place = self._code.places[qubit]
            exposure = stretch.exposure_at(place)
            channel = uniform_wait(exposure) if noise.is_uniform else noise.wait_at(exposure, place)
            add_channel(wait, channel, [self._numbers[qubit]])
        return wait

    def round_end(self) -> stim.Circuit:
        """Where there is leakage, a mark on the qubits from which it may be removed."""
        if not self._noise.leakage:
            return stim.Circuit()
        return round_end([self._numbers[qubit] for qubit in self._holding])

    def misreads(self, layer: Layer, stretch: Stretch) -> stim.Circuit:
        """A burst's flips of the ancillas, which come just before this layer if it reads them out."""
        flips = stim.Circuit()
        if layer.readout not in (None, DATA) and any(hit.readout_error for hit in stretch.hits):
            for qubit in layer.gates[0].qubits:
                add_channel(flips, ("X_ERROR", (stretch.misread_at(self._code.places[qubit]),)), [self._numbers[qubit]])
        return flips
