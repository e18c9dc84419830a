"""Writes a timed circuit with its noise as a Stim circuit. Only here do the names of results become `rec` offsets."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from qectempo.circuits.codes import Place
from qectempo.circuits.devices import QubitLabel
from qectempo.circuits.support import check_kind
from qectempo.circuits.timed import DATA, Layer, Result, RoundBlock, TimedCircuit
from qectempo.circuits.timing import Stretch

from ._circuit_noise import CircuitNoise
from ._leakage_pass import with_leakage
from ._noisy_layers import LayerNoise, NoisyLayer, noiseless_layer
from ._side_information import with_soft_readout

_REMEMBERED_READOUTS = 3  # Of each name. Without resets, a detector reaches two readouts back.
_KEPT_PIECES = 64  # A search asks for the same detectors and coordinates at many intervals.
WAIT_MARK = "qectempo-wait"
_TICK = stim.Circuit("TICK")


class _Readout(NamedTuple):
    """A readout that lies so many records back, counted to its first."""

    records_ago: int
    layer: NoisyLayer


# For each name of a readout, the last few of that name, the latest first.
_History = tuple[tuple[str, tuple[_Readout, ...]], ...]


def _later(history: _History, records: int) -> _History:
    if not records:
        return history
    return tuple((name, tuple(_Readout(x.records_ago + records, x.layer) for x in last)) for name, last in history)


def _with_readout(history: _History, name: str, layer: NoisyLayer) -> _History:
    by_name = dict(history)
    by_name[name] = (_Readout(0, layer), *by_name.get(name, ()))[:_REMEMBERED_READOUTS]
    return tuple(by_name.items())


@functools.lru_cache(_KEPT_PIECES)
def _annotations(layer: Layer, history: _History) -> stim.Circuit:
    """A layer's detectors and observables. The circuit is shared, so leave it unchanged."""
    by_name = dict(history)

    def targets(results: tuple[Result, ...]) -> str:
        readouts = ((by_name[result.readout][result.age], result.position) for result in results)
        return " ".join(f"rec[{readout.layer.results[k] - readout.records_ago}]" for readout, k in readouts)

    lines = [f"DETECTOR({x}, {y}, 0) {targets(results)}" for (x, y), results in layer.detectors]
    lines += [f"OBSERVABLE_INCLUDE({k}) {targets(results)}" for k, results in enumerate(layer.observables)]
    if layer.readout != DATA:
        lines.append("SHIFT_COORDS(0, 0, 1)")
    return stim.Circuit("\n".join(lines))


@functools.lru_cache(_KEPT_PIECES)
def _coordinates(labels: tuple[QubitLabel, ...], places: tuple[Place, ...]) -> stim.Circuit:
    lines = []
    for label, place in zip(labels, places, strict=True):
        coordinates = label.coordinates or place
        if label.tag:  # Stim escapes it.
            lines.append(str(stim.CircuitInstruction("QUBIT_COORDS", [label.number], coordinates, tag=label.tag)))
        else:
            lines.append(f"QUBIT_COORDS({', '.join(map(str, coordinates))}) {label.number}")
    return stim.Circuit("\n".join(lines))


class _NoNoise:
    """In place of a `LayerNoise`. It marks each wait with a tag."""

    def __init__(self, labels: Sequence[QubitLabel], wait_tag: str) -> None:
        self.labels, self._wait_tag = labels, wait_tag
        self._numbers = tuple(label.number for label in labels)

    def layer(self, layer: Layer) -> NoisyLayer:
        return noiseless_layer(layer, self._numbers)

    noiseless = layer

    def wait(self, block: RoundBlock) -> stim.Circuit:
        mark = stim.Circuit()
        mark.append("I", [self._numbers[qubit] for qubit in block.wait.qubits], tag=self._wait_tag)
        return mark + _TICK

    def misreads(self, layer: Layer, stretch: Stretch) -> stim.Circuit:
        return stim.Circuit()

    def round_end(self) -> stim.Circuit:
        return stim.Circuit()


class _Writer:
    """Follows the records while it writes one piece of a circuit after another."""

    def __init__(self, noise: LayerNoise | _NoNoise) -> None:
        self._noise = noise
        self._history: _History = ()
        self._cycles: dict[tuple[tuple[Layer, ...], _History], tuple[stim.Circuit, _History]] = {}

    def layer(self, layer: Layer, *, is_noiseless: bool = False) -> stim.Circuit:
        noisy = self._noise.noiseless(layer) if is_noiseless else self._noise.layer(layer)
        if not layer.readout:
            circuit = noisy.gates + noisy.idling
            self._history = _later(self._history, circuit.num_measurements)
            return circuit
        history = _later(_with_readout(self._history, layer.readout, noisy), noisy.gates.num_measurements)
        self._history = _later(history, noisy.idling.num_measurements)
        return noisy.gates + _annotations(layer, history) + noisy.idling

    def _cycle(self, block: RoundBlock) -> stim.Circuit:
        circuit = stim.Circuit()
        for layer in block.cycle:
            if block.stretch.hits:
                circuit += self._noise.misreads(layer, block.stretch)
            circuit += self.layer(layer)
            circuit += _TICK
        return circuit + self._noise.round_end()

    def _round(self, block: RoundBlock, wait: stim.Circuit) -> stim.Circuit:
        self._history = _later(self._history, wait.num_measurements)
        if block.stretch.hits:
            return wait + self._cycle(block)
        key = block.cycle, self._history
        if key not in self._cycles:
            self._cycles[key] = self._cycle(block), self._history
        cycle, self._history = self._cycles[key]
        return wait + cycle

    def _turn(self, blocks: Sequence[RoundBlock], waits: Sequence[stim.Circuit]) -> stim.Circuit:
        first, *others = (self._round(*each) for each in zip(blocks, waits, strict=True))
        return sum(others, first)

    def loop(self, blocks: Sequence[RoundBlock], count: int) -> stim.Circuit:
        """One round of each block, so many times over.

        The first few turns stay outside the loop if their detectors reach back past unlike records.
        """
        waits = [self._noise.wait(block) for block in blocks]
        if count == 1:
            return self._turn(blocks, waits)
        turns = [self._turn(blocks, waits) for _ in range(min(count, _REMEMBERED_READOUTS))]
        first_alike = next(k for k in range(len(turns)) if all(each == turns[-1] for each in turns[k:-1]))
        return sum(turns[:first_alike], stim.Circuit()) + turns[-1] * (count - first_alike)


def _loops(timed: TimedCircuit) -> Iterator[tuple[Sequence[RoundBlock], int]]:
    """The blocks of each loop's turn, and how many turns it has."""
    period = len(timed.pattern)
    if period == 1:
        yield from (((block,), block.rounds) for block in timed.blocks)
        return
    turns = (timed.blocks[first : first + period] for first in range(0, len(timed.blocks), period))
    yield from ((turn, sum(1 for _ in alike)) for turn, alike in itertools.groupby(turns))


class _MarkedWaits(LayerNoise):
    """It has an `I` gate with the tag `WAIT_MARK` in the place of each wait's noise."""

    def wait(self, block: RoundBlock) -> stim.Circuit:
        qubits = (str(self.labels[qubit].number) for qubit in block.wait.qubits)
        return stim.Circuit(f"I[{WAIT_MARK}] {' '.join(qubits)}")


def circuit_with_marked_waits(timed: TimedCircuit, noise: CircuitNoise, *, noiseless_ends: bool) -> stim.Circuit:
    """The same as `noisy_circuit`, for a simulator that draws the faults of each wait itself."""
    return _completed(_written(timed, _MarkedWaits(noise, timed), noiseless_ends=noiseless_ends), noise)


def _completed(circuit: stim.Circuit, noise: CircuitNoise) -> stim.Circuit:
    if noise.soft_readout:
        circuit = with_soft_readout(circuit, noise.readout_decay)
    return with_leakage(circuit, noise.leakage) if noise.leakage else circuit


def noisy_circuit(timed: TimedCircuit, noise: CircuitNoise, *, noiseless_ends: bool = False) -> stim.Circuit:
    """Adds noise to a timed circuit, and writes it for Stim.

    Args:
        timed: What `timed_memory` gives.
        noise: The noise of its gates and waits. A channel may add records, as HERALDED_ERASE does.
        noiseless_ends: Whether to leave the preparation and the final readout perfect.

    Returns:
        The noisy circuit. Detectors have the coordinates (x, y, round).
    """
    check_kind("timed", timed, TimedCircuit, "what `timed_memory` gives")
    check_kind("noise", noise, CircuitNoise, "a CircuitNoise")
    return _completed(_written(timed, LayerNoise(noise, timed), noiseless_ends=noiseless_ends), noise)


def noiseless_circuit(timed: TimedCircuit, labels: Sequence[QubitLabel] | None, *, wait_tag: str) -> stim.Circuit:
    """Writes a timed circuit for Stim as it is, with an `I` gate that has this tag at each wait."""
    labels = labels or [QubitLabel(qubit) for qubit in range(len(timed.code.places))]
    return _written(timed, _NoNoise(labels, wait_tag), noiseless_ends=True)


def _written(timed: TimedCircuit, layer_noise: LayerNoise | _NoNoise, *, noiseless_ends: bool) -> stim.Circuit:
    writer = _Writer(layer_noise)
    circuit = _coordinates(tuple(layer_noise.labels), timed.code.places).copy()
    for layer in timed.start:
        circuit += writer.layer(layer, is_noiseless=noiseless_ends) + _TICK
    for blocks, count in _loops(timed):
        circuit += writer.loop(blocks, count)
    for layer in timed.end[:-1]:
        circuit += writer.layer(layer, is_noiseless=noiseless_ends) + _TICK
    return circuit + writer.layer(timed.end[-1], is_noiseless=noiseless_ends)
