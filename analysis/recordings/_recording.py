"""One run of a machine: its circuit, its interval and its shots."""

import copy
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import stim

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

from ._analog_files import analog_chunks
from ._event_files import Bits, ShotFile
from ._shot_sources import QUIETER, TRIAL_SHOTS, Chunks, as_chunks

_BITS_A_CHUNK = 2**24
_FEWEST_SHOTS_A_CHUNK, _MOST_SHOTS_A_CHUNK = 2048, 2**16
_FEWEST_EVENTS = 50
_ANALOG = "analog"  # In place of Stim's letter for a kind of bit.
# Bits that are a little quieter backwards are in the wrong order if that also cuts the stray correlations so much.
_STRAY_FACTOR, _MOST_CORRELATED_DETECTORS = 5, 1000


class Jobs(tuple[Any, ...]):
    """The shots of several jobs of one circuit, in the order in which they ran."""


def _chunks(source: Any, name: str, bits: int, letter: str, *count_events: Callable[[Bits], float]) -> Chunks:
    if isinstance(source, Jobs):
        jobs = [_chunks(each, name, bits, letter, *count_events) for each in source]
        return lambda shots: (chunk for job in jobs for chunk in job(shots))
    if letter == _ANALOG:
        return analog_chunks(source, name, bits)
    if isinstance(source, str | os.PathLike):
        return ShotFile(path=source, bits=bits, letter=letter).chunks
    return as_chunks(source, name, bits, *count_events)


def _between(chunks: Chunks, first: int, end: int, shots: int) -> Iterator[Bits]:
    done = 0
    for chunk in chunks(shots):
        if len(part := chunk[max(0, first - done) : max(0, end - done)]):
            yield part
        done += len(chunk)


def _stray_correlation(events: Bits, linked: np.ndarray) -> float:
    """The mean χ² of the correlations that no fault explains. It is about 1 for shots that fit their circuit."""
    centred = events - events.mean(axis=0, dtype=np.float32)
    scaled = centred / np.maximum(np.linalg.norm(centred, axis=0), 1)
    is_stray = np.triu(np.ones((events.shape[1],) * 2, bool), 1)
    is_stray[*linked.T] = False
    return float(len(events) * np.sum((scaled.T @ scaled)[is_stray] ** 2) / max(1, is_stray.sum()))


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
        measurements: Qiskit's counts, `BitArray` or result, pytket's or Cirq's result, a table with a row for each
            shot, or a file in one of Stim's formats.
        interval: The whole time between rounds, in microseconds or as text like "5us". A `Program` has its own.
        name: What to call it in messages.
        metadata: What its file's name says. Its `dt` and `unit` give the interval.
        sweep_bits: For a circuit that has those: a table or a file.
        events: In place of `measurements`: the detection events, as a table or a file.
        observables: With those: whether each observable flipped.
        flags: For each measurement, whether it found its qubit leaked or lost: a table or a file.
        analog: For each measurement, the real or complex value that its bit was read from: a table or a .npy file.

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
        analog: Any = None,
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
            else _chunks(measurements, self.name, counts.num_measurements, "M", self._count_events)
        )
        beside, width = (
            (observables, counts.num_observables) if self._are_events else (sweep_bits, counts.num_sweep_bits)
        )
        self._beside = _chunks(beside, self.name, width, "M") if beside is not None and width else None
        self._flags = None if flags is None else _chunks(flags, self.name, counts.num_measurements, "M")
        if analog is not None and self._are_events:
            raise InputError(f"the analog values of {self.name} need the bits beside them; give `measurements`.")
        self._analog = None if analog is None else _chunks(analog, self.name, counts.num_measurements, _ANALOG)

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

    def part(self, first: int, end: int, name: str) -> "Recording":
        """Takes some consecutive shots.

        Args:
            first: The number of the first, counted from 0.
            end: That of the one after the last.
            name: What to call them in messages.

        Returns:
            A recording of those alone.
        """
        part = copy.copy(self)
        part.name = name
        for key in ("_shots", "_beside", "_flags", "_analog"):
            if chunks := getattr(self, key):
                setattr(part, key, functools.partial(_between, chunks, first, end))
        return part

    def _count_events(self, measurements: Bits) -> float:
        return int(self._converted(self._converter(), measurements, None)[0].sum())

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

    def results_with_events(self, step: int = 1) -> tuple[Bits, Bits] | None:
        """Reads the measurements themselves, all at once.

        Args:
            step: One in so many shots is taken.

        Returns:
            The results and their detection events, or None if it has only the events.
        """
        if self._are_events:
            return None
        converter, parts = self._converter(), []
        for results, sweep in self._pairs(_FEWEST_SHOTS_A_CHUNK * 4):
            events, _ = self._converted(converter, results[::step], None if sweep is None else sweep[::step])
            parts.append((results[::step].copy(), events))
        return np.vstack([results for results, _ in parts]), np.vstack([events for _, events in parts])

    def leakage_flags(self) -> Iterator[Bits]:
        """Reads its flags.

        Returns:
            For each chunk of shots, whether each measurement found its qubit leaked. There is none if it has no flags.
        """
        return iter(self._flags(_FEWEST_SHOTS_A_CHUNK) if self._flags else ())

    def analog_shots(self) -> Iterator[tuple[np.ndarray, Bits, Bits, Bits]]:
        """Reads its analog values.

        Returns:
            For each chunk of shots: those values, the results, the detection events and the flips of the observables.
            There is none if it has no analog values.
        """
        if self._analog is None:
            return
        converter, size = self._converter(), _FEWEST_SHOTS_A_CHUNK
        for values, pair in itertools.zip_longest(self._analog(size), self._pairs(size)):
            if values is None or pair is None or len(values) != len(pair[0]):
                raise InputError(f"{self.name} has analog values for other shots than its bits; give those of one run.")
            yield values, pair[0], *self._converted(converter, *pair)

    def _sample(self) -> tuple[Bits, Bits | None]:
        """Some measurements with their sweep bits. They are drawn from many, since a file may be sorted."""
        width = self.circuit.num_measurements
        results, sweep_bits = next(self._pairs(max(_FEWEST_SHOTS_A_CHUNK, _BITS_A_CHUNK * 4 // width)))
        chosen = np.random.default_rng(0).permutation(len(results))[: min(TRIAL_SHOTS, _BITS_A_CHUNK // width)]
        return results[chosen], None if sweep_bits is None else sweep_bits[chosen]

    def check_bit_order(self, linked: Iterable[Sequence[int]] | None = None) -> None:
        """Refuses measurements that would fit the circuit far better if their bits were read backwards.

        Args:
            linked: The pairs of detectors that one fault can flip. It then also looks at how others correlate.
        """
        if next(self._pairs(1), None) is None:
            raise InputError(f"{self.name} has no shots; run it, or take its files away.")
        if self._are_events:
            return
        (measurements, sweep_bits), converter = self._sample(), self._converter()
        forwards, backwards = (
            self._converted(converter, x, sweep_bits)[0] for x in (measurements, measurements[:, ::-1])
        )
        if forwards.sum() < _FEWEST_EVENTS or backwards.sum() >= forwards.sum():
            return
        share = backwards.sum() / forwards.sum()
        is_wrong = share < QUIETER
        if linked is not None and forwards.shape[1] <= _MOST_CORRELATED_DETECTORS:
            pairs = np.array(list(linked), int).reshape(-1, 2)
            is_wrong |= _stray_correlation(forwards, pairs) > _STRAY_FACTOR * max(
                1, _stray_correlation(backwards, pairs)
            )
        if is_wrong:
            raise InputError(
                f"the bits of {self.name} are in the wrong order, since backwards they fire {share:.0%} "
                "as many detectors; put the first measurement first in .01 and .b8 files, and last in Qiskit's counts."
            )
