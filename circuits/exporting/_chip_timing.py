"""How long the rounds of a program take on a chip, where each layer lasts as long as its slowest gate."""

import dataclasses
import functools
from collections.abc import Sequence

from qectempo.circuits.devices import Device, Instructions
from qectempo.circuits.noise import CircuitNoise, PlacedNoise
from qectempo.circuits.support import tidy
from qectempo.circuits.timed import Gate, Layer, RoundBlock, TimedCircuit

_TIME_OF = {"H": "one_qubit_time", "CZ": "two_qubit_time", "M": "readout_time", "R": "reset_time"}


class ChipTiming:
    """The instructions of one place on a chip. Times are in microseconds.

    Args:
        device: One that was read from a calibration.
        qubits: The chip's qubit for each of the code's `places`.
    """

    def __init__(self, device: Device, qubits: Sequence[str]) -> None:
        self._device, self._qubits = device, qubits
        self._instructions = (device.chip and device.chip.instructions) or Instructions()
        self._layer = functools.cache(self._timed_layer)  # Rounds go on sharing their layers.

    @classmethod
    def of(cls, noise: CircuitNoise, *, reset: bool) -> "ChipTiming | None":
        """That of a place whose times are all known. Only on IBM's chips do those overrule a cycle that was stated."""
        if not isinstance(noise, PlacedNoise) or noise.device.chip is None:
            return None
        device, needed = noise.device, [key for gate, key in _TIME_OF.items() if reset or gate != "R"]
        if any(getattr(device, key) is None for key in needed):
            return None
        return cls(device, noise.qubits) if noise.device.chip.instructions or not device.cycle_time else None

    def _time(self, key: str, *names: str) -> float:
        plain = self._instructions.plain_times.get(key, {})
        return plain.get(names) or self._device.own(key, *names) or 0

    @property
    def pulse_time(self) -> float:
        """That of a layer of one-qubit gates on every qubit."""
        return max(self._time("one_qubit_time", name) for name in self._qubits)

    def _compiled_pair(self, a: int, b: int) -> tuple[tuple[int, int], float]:
        """A CZ's qubits in the direction of their coupler, since the other takes more pulses, and its time."""
        names = self._qubits[a], self._qubits[b]
        coupler = tuple(sorted(names))
        pulse = max(self._time("one_qubit_time", name) for name in names)
        time = self._time("two_qubit_time", *names) + self._instructions.added_pulses.get(coupler, 0) * pulse
        return (a, b) if self._instructions.directions.get(coupler, names) == names else (b, a), time

    def _timed_layer(self, layer: Layer) -> Layer:
        gate, *others = layer.gates
        if others or not gate.qubits:  # The first reset, or a layer in which every qubit idles for its usual time.
            return layer
        if gate.name != "CZ":
            slowest = max(self._time(_TIME_OF[gate.name], self._qubits[qubit]) for qubit in gate.qubits)
            return dataclasses.replace(layer, duration=slowest)
        pairs, times = zip(*map(self._compiled_pair, gate.qubits[::2], gate.qubits[1::2]), strict=True)
        directed = Gate("CZ", tuple(qubit for pair in pairs for qubit in pair))
        return dataclasses.replace(layer, gates=(directed,), duration=max(times))

    def _cycles(self, timed: TimedCircuit) -> list[float]:
        """The time of each block's round with no wait. The first has no reset, but the preparation before it has."""
        cycles = [sum(self._layer(layer).duration for layer in block.cycle) for block in timed.blocks]
        resets = [layer for layer in timed.blocks[-1].cycle if layer.gates[0].name == "R"]
        cycles[0] += sum(self._layer(layer).duration for layer in resets)
        return [tidy(cycle) for cycle in cycles]

    def cycle_time(self, timed: TimedCircuit) -> float:
        """The longest of a memory's rounds with no wait."""
        return max(self._cycles(timed))

    def retimed(self, timed: TimedCircuit) -> TimedCircuit:
        """The memory with the chip's own durations, and with waits that fill the rest of each interval."""
        blocks = []
        for block, cycle in zip(timed.blocks, self._cycles(timed), strict=True):
            wait = block.wait._replace(duration=max(0.0, tidy(block.stretch.interval - cycle)))
            blocks.append(RoundBlock(block.rounds, wait, tuple(map(self._layer, block.cycle)), block.stretch))
        return dataclasses.replace(timed, blocks=tuple(blocks), end=tuple(map(self._layer, timed.end)))
