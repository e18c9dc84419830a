"""One run of a machine: its circuit, its interval and its shots."""

import itertools
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import stim

from qectempo.analysis.scanning import ShotFile
from qectempo.circuits import InputError, Program
from qectempo.circuits.exporting import MAX_LEARNED_DETECTORS
from qectempo.circuits.records import key_of
from qectempo.circuits.support import (
    MICROSECONDS,
    CircuitLike,
    Time,
    TimeUnit,
    as_circuit,
    as_time,
    check_number,
    first_line,
    unit_name,
)

from ._shot_sources import Bits, Chunks, as_chunks

_BITS_A_CHUNK = 2**24
_FEWEST_SHOTS_A_CHUNK, _MOST_SHOTS_A_CHUNK = 2048, 2**16
_TRIAL_SHOTS = 4096
# Real shots are never much quieter when they are read in another order.
_QUIETER = 0.7
_FEWEST_EVENTS = 50


def _chunks(source: Any, name: str, bits: int, letter: str) -> Chunks:
    if isinstance(source, str | os.PathLike):
        return ShotFile(path=source, bits=bits, letter=letter).chunks
    return as_chunks(source, name, bits)


def _named_interval(metadata: Mapping[str, Any], name: str) -> float | None:
    interval, unit = metadata.get(key_of("interval")), metadata.get(key_of("unit"))
    if not isinstance(interval, int | float) or unit == "cycles":
        return None
    if unit_name(str(unit)) not in MICROSECONDS:
        raise InputError(f"the name of {name} has dt={interval:g}, but no unit of time; add one to it, like unit=us.")
    return check_number(f"the interval of {name}", interval) * MICROSECONDS[unit_name(str(unit))]


class Recording:
    """The shots of one circuit. Files are read a chunk at a time, whatever their size.

    Args:
        circuit: A `Program`, or a Stim circuit or its file. Any noise in it is ignored.
        measurements: Qiskit's counts or `BitArray`, pytket's or Cirq's result, a table with a row for each shot, or a
            file in one of Stim's formats.
        interval: The whole time between rounds, in microseconds or as text like "5us". A `Program` has its own.
        name: What to call it in messages.
        metadata: What its file's name says. Its `dt` and `unit` give the interval.
        sweep_bits: For a circuit that has those: a table or a file.
        events: In place of `measurements`: the detection events, as a table or a file.
        observables: With those: whether each observable flipped.
        flags: For each measurement, whether it found its qubit leaked or lost: a table or a file.

    Attributes:
        interval: In microseconds, or None if that is not known.
    """

    def __init__(
        self,
        circuit: Program | CircuitLike,
        measurements: Any = None,
        *,
        interval: Time | None = None,
        name: str = "",
        metadata: Mapping[str, Any] | None = None,
        sweep_bits: Any = None,
        events: Any = None,
        observables: Any = None,
        flags: Any = None,
    ) -> None:
        if isinstance(circuit, Program):
            name, metadata, circuit = name or circuit.file_name(), metadata or circuit.metadata(), circuit.circuit()
        self.circuit: stim.Circuit = as_circuit(circuit, "circuit")
        self.name, self.metadata = name or "the recording", dict(metadata or {})
        self.interval = _named_interval(self.metadata, self.name)
        if interval is not None:
            self.interval = check_number("interval", as_time(interval, "interval", TimeUnit()))
        counts = self.circuit
        if not 0 < counts.num_detectors <= MAX_LEARNED_DETECTORS:
            raise InputError(
                f"{self.name} has {counts.num_detectors:,} detectors; give 1 to {MAX_LEARNED_DETECTORS:,}."
            )
        if (measurements is None) == (events is None):
            raise InputError(f"{self.name} needs its shots once; give one of `measurements` and `events`.")
        if measurements is not None and counts.num_sweep_bits and sweep_bits is None:
            raise InputError(f"{self.name} has sweep bits, without which its shots mean nothing; give sweep.b8 too.")
        self._are_events = events is not None
        self._shots = (
            _chunks(events, self.name, counts.num_detectors, "D")
            if self._are_events
            else _chunks(measurements, self.name, counts.num_measurements, "M")
        )
        beside, width = (
            (observables, counts.num_observables) if self._are_events else (sweep_bits, counts.num_sweep_bits)
        )
        self._beside = _chunks(beside, self.name, width, "M") if beside is not None and width else None
        self._flags = None if flags is None else _chunks(flags, self.name, counts.num_measurements, "M")

    def count_cycles_as(self, cycle_time: float | None) -> None:
        """Sets the interval, if its name gives that in cycles.

        Args:
            cycle_time: The length of a cycle, in microseconds.
        """
        cycles = self.metadata.get(key_of("interval"))
        if self.interval is None and self.metadata.get(key_of("unit")) == "cycles" and isinstance(cycles, int | float):
            if cycle_time is None:
                raise InputError(f"the name of {self.name} has its dt in cycles; give `cycle_time`.")
            self.interval = check_number(f"the interval of {self.name}", cycles) * cycle_time

    def _pairs(self, shots: int) -> Iterator[tuple[Bits, Bits | None]]:
        if self._beside is None:
            yield from ((chunk, None) for chunk in self._shots(shots))
            return
        for chunk, beside in itertools.zip_longest(self._shots(shots), self._beside(shots)):
            if chunk is None or beside is None or len(chunk) != len(beside):
                raise InputError(f"the files of {self.name} hold different numbers of shots; give those of one run.")
            yield chunk, beside

    def _converted(self, converter: Any, measurements: Bits, sweep_bits: Bits | None) -> tuple[Bits, Bits]:
        def packed(bits: Bits) -> Bits:
            return np.packbits(bits, axis=1, bitorder="little")

        sweep = None if sweep_bits is None else packed(sweep_bits)
        events, flips = converter.convert(
            measurements=packed(measurements), sweep_bits=sweep, separate_observables=True, bit_pack_result=True
        )
        return (
            np.unpackbits(events, axis=1, count=self.circuit.num_detectors, bitorder="little"),
            np.unpackbits(flips, axis=1, count=self.circuit.num_observables, bitorder="little"),
        )

    def _converter(self) -> Any:
        try:
            return self.circuit.compile_m2d_converter()
        except (ValueError, IndexError) as error:
            raise InputError(f"Stim cannot read the detectors of {self.name} ({first_line(error)}); mend it.") from None

    def detection_events(self) -> Iterator[tuple[Bits, Bits | None]]:
        """Reads the shots.

        Returns:
            For each chunk of shots: its detection events, and its flips of the observables if those are known.
        """
        width = max(self.circuit.num_measurements, self.circuit.num_detectors)
        shots = min(max(_BITS_A_CHUNK // width, _FEWEST_SHOTS_A_CHUNK), _MOST_SHOTS_A_CHUNK)
        if self._are_events:
            return self._pairs(shots)
        converter = self._converter()
        return (self._converted(converter, *pair) for pair in self._pairs(shots))

    def leakage_flags(self) -> Iterator[Bits]:
        """Reads its flags.

        Returns:
            For each chunk of shots, whether each measurement found its qubit leaked. There is none if it has no flags.
        """
        return iter(self._flags(_FEWEST_SHOTS_A_CHUNK) if self._flags else ())

    def check_bit_order(self) -> None:
        """Refuses measurements that would fire far fewer detectors if their bits were read in another order."""
        first = next(self._pairs(_TRIAL_SHOTS), None)
        if first is None:
            raise InputError(f"{self.name} has no shots; run it, or take its files away.")
        if self._are_events:
            return
        (measurements, sweep_bits), converter = first, self._converter()
        events = int(self._converted(converter, measurements, sweep_bits)[0].sum())
        backwards = int(self._converted(converter, measurements[:, ::-1], sweep_bits)[0].sum())
        if events > _FEWEST_EVENTS and backwards < _QUIETER * events:
            raise InputError(
                f"the bits of {self.name} are in the wrong order, since backwards they fire {backwards / events:.0%} "
                "as many detectors; put the first measurement first in .01 and .b8 files, and last in Qiskit's counts."
            )
