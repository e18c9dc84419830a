"""Tells detection events from raw measurements, which a b8 file does not mark, and converts the latter."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.support import CircuitLike, PathLike, as_circuit, check_count, refuse

from ._event_files import EVENT_FORMATS, Bits, LayoutError, ShotFile
from ._folders import read_recordings, saved_result
from ._recording import Recording

MAX_SCANNED_DETECTORS = 10_000_000
ZERO_SWEEP = "zeros"
_SAMPLE_BITS = 2**20
# Padding proves a layout if it stays zero where, read in another way, this many of its bits would have been set.
_TELLING_BITS = 20
_MUCH_QUIETER = 0.7  # Converting true measurements lowers the share of ones at least this far.


@dataclass(frozen=True)
class ConvertedEvents:
    """The detection events of a file of measurements, and of another with each shot's sweep bits."""

    circuit: stim.Circuit
    measurements: ShotFile
    sweep: ShotFile | None

    def __iter__(self) -> Iterator[Bits]:
        converter = self.circuit.compile_m2d_converter()
        shots = max(1, _SAMPLE_BITS // self.measurements.bits)
        sweeps = self.sweep.chunks(shots) if self.sweep else ()
        for results, bits in itertools.zip_longest(self.measurements.chunks(shots), sweeps):
            if results is None or (self.sweep and (bits is None or len(bits) != len(results))):
                raise InputError(
                    "the files of measurements and sweep bits differ in their number of shots; match them."
                )
            sweep_bits = None if bits is None else bits.astype(bool)
            events = converter.convert(
                measurements=results.astype(bool), sweep_bits=sweep_bits, append_observables=False
            )
            yield events.view(np.uint8)


def _sample(file: ShotFile) -> Bits | None:
    """The first shots, or None if the file cannot have this layout."""
    try:
        return next(file.chunks(max(1, _SAMPLE_BITS // file.bits)), np.zeros((0, file.bits), np.uint8))
    except LayoutError:
        return None


def _is_proved(file: ShotFile, sample: Bits) -> bool:
    return bool(file.padding * sample.sum() / file.bits > _TELLING_BITS)


def _rival_wins(asked: ShotFile, sample: Bits, rival: ShotFile) -> bool:
    """Whether the padding of a b8 file shows that it has the rival's layout, though it could be read as asked."""
    if asked.format_name != "b8" or rival.width == asked.width or _is_proved(asked, sample):
        return False
    other = _sample(rival)
    return other is not None and _is_proved(rival, other)


def _converts_to_less(circuit: stim.Circuit, results: Bits, events: Bits) -> bool:
    """Whether the file is far quieter as converted measurements. True events only get louder by converting."""
    if events.sum() < _TELLING_BITS or not len(results):
        return False
    converted = circuit.compile_m2d_converter().convert(measurements=results.astype(bool), append_observables=False)
    return bool(converted.mean() < _MUCH_QUIETER * events.mean())


def _measurement_file(file: ShotFile, circuit: stim.Circuit) -> ShotFile:
    return dataclasses.replace(file, bits=max(1, circuit.num_measurements), extra=0, letter="M")


def _converted(file: ShotFile, circuit: stim.Circuit, sweep: str | os.PathLike[str] | None) -> ConvertedEvents:
    if circuit.num_sweep_bits and sweep is None:
        raise InputError(
            f"the circuit has sweep bits; give each shot's in a file as `sweep`, or give it as {ZERO_SWEEP}."
        )
    if sweep is None or sweep == ZERO_SWEEP:
        return ConvertedEvents(circuit, _measurement_file(file, circuit), None)
    if not circuit.num_sweep_bits:
        raise InputError("the circuit has no sweep bits; leave `sweep` out.")
    has_ending = os.fspath(sweep).rpartition(".")[2].lower() in EVENT_FORMATS
    bits = ShotFile(
        path=sweep, bits=circuit.num_sweep_bits, letter="M", format=None if has_ending else file.format_name
    )
    return ConvertedEvents(circuit, _measurement_file(file, circuit), bits)


def _file_events(
    path: PathLike,
    circuit: stim.Circuit,
    *,
    format: str | None,
    appended: bool,
    measurements: bool,
    sweep: PathLike | None,
) -> tuple[Iterable[Bits], list[str]]:
    """It refuses measurements that were not announced."""
    plain = ShotFile(path=path, bits=circuit.num_detectors, format=format)
    with_observables = dataclasses.replace(plain, extra=circuit.num_observables)
    if measurements and appended:
        raise InputError("`appended` cannot be used with `measurements`, which have no observables; leave it out.")
    if measurements:
        return _converted(plain, circuit, sweep), []
    if sweep is not None:
        raise InputError("`sweep` cannot be used without `measurements`, since events no longer need it; leave it out.")

    file, notes = with_observables if appended or plain.format_name != "b8" else plain, []
    sample = _sample(file)
    raw = _measurement_file(file, circuit)
    is_misread = sample is None or _rival_wins(file, sample, with_observables)
    if is_misread and file != with_observables and (other := _sample(with_observables)) is not None:
        file, sample = with_observables, other
        notes.append("each shot in the file has the observables after its detectors, and they are left out")
    if (results := _sample(raw)) is not None and (
        sample is None or _rival_wins(file, sample, raw) or _converts_to_less(circuit, results, sample)
    ):
        shots = os.path.getsize(path) // raw.width if raw.format_name == "b8" else sum(map(len, raw))
        raise InputError(
            f"{path} holds {shots:,} shots of {raw.bits:,} raw measurements, not detection events; "
            "give `measurements` to convert them."
        )
    return file, notes


@dataclass(frozen=True)
class _RecordedEvents:
    recording: Recording

    def __iter__(self) -> Iterator[Bits]:
        return (events for events, _ in self.recording.detection_events())


def open_events(
    path: PathLike, circuit: CircuitLike | None, **layout: Any
) -> tuple[stim.Circuit, Iterable[Bits], list[str]]:
    """One run's circuit, its detection events, and notes on how they were read. `layout` is that of a bare file."""
    if circuit is not None and Path(path).suffix.lower() != ".json" and not Path(path).is_dir():
        read = as_circuit(circuit)
        check_count("the number of detectors", read.num_detectors, most=MAX_SCANNED_DETECTORS)
        return read, *_file_events(path, read, **layout)
    if circuit is not None and not Path(path).is_dir():
        runs = [Recording(circuit, saved_result(Path(path)), name=str(path))]
    elif Path(path).is_dir() or Path(path).with_suffix(".stim").is_file():
        refuse("with a folder, which has its own", circuit=circuit)
        runs = read_recordings(path if Path(path).is_dir() else Path(path).with_suffix(".stim"))
    else:
        raise InputError(f"{path} is no folder, and has no circuit of the same name beside it; give `circuit`.")
    unused = {key: layout[key] or None for key in ("format", "appended", "sweep")}
    refuse("with a folder or a vendor's result, whose layout is known", **unused)
    if len(runs) > 1:
        raise InputError(f"{path} has {len(runs)} runs, and a scan is of one; name it, like {runs[0].name}.")
    runs[0].check_bit_order()
    return runs[0].circuit, _RecordedEvents(runs[0]), []
