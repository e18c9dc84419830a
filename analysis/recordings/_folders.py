"""Finds the runs in folders: circuits with their shots beside them, or folders as Google publishes them."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qectempo.circuits import InputError
from qectempo.circuits.support import as_list, check_path, note_as_read, read_circuit, read_text, warn

from ._recording import Recording

MAX_RUNS = 200
_SHOT_ENDINGS = (".b8", ".01", ".json")
_GOOGLE_CIRCUITS = ("circuit_ideal.stim", "circuit_noisy.stim", "circuit_noisy_si1000.stim")


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _metadata(name: str) -> dict[str, Any]:
    terms = (term.partition("=") for term in name.split(","))
    return {key.strip(): _number_or_word(value.strip()) for key, equals, value in terms if equals}


def _json(path: Path) -> Any:
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not valid JSON; save the counts again, with json.dump.") from None
    is_wrapped = isinstance(document, dict) and "bits" not in document and isinstance(document.get("counts"), dict)
    return document["counts"] if is_wrapped else document


def _file_named(folder: Path, *stems: str) -> Path | None:
    paths = (folder / f"{stem}{ending}" for stem in stems for ending in (".b8", ".01"))
    if path := next((path for path in paths if path.is_file()), None):
        note_as_read(path)
    return path


def _published(folder: Path) -> Recording | None:
    circuit = next((folder / name for name in _GOOGLE_CIRCUITS if (folder / name).is_file()), None)
    measurements, events = _file_named(folder, "measurements"), _file_named(folder, "detection_events")
    if circuit is None or not (measurements or events):
        return None
    shots: dict[str, Any] = {"measurements": measurements, "sweep_bits": _file_named(folder, "sweep", "sweep_bits")}
    if events:
        shots = {"events": events, "observables": _file_named(folder, "obs_flips_actual")}
    return Recording(read_circuit(circuit), name=str(folder), metadata=_metadata(folder.resolve().name), **shots)


def _beside(circuit: Path) -> Recording | None:
    found = [path for ending in _SHOT_ENDINGS if (path := circuit.with_suffix(ending)).is_file()]
    if len(found) > 1:
        raise InputError(f"{circuit} has both {found[0].suffix} and {found[1].suffix} shots; keep only one of them.")
    if not found:
        return None
    note_as_read(found[0])
    shots = _json(found[0]) if found[0].suffix == ".json" else found[0]
    sweep_bits = _file_named(circuit.parent, f"{circuit.stem}.sweep")
    flags = _file_named(circuit.parent, f"{circuit.stem}.flags")
    return Recording(
        read_circuit(circuit),
        shots,
        name=str(circuit),
        metadata=_metadata(circuit.stem),
        sweep_bits=sweep_bits,
        flags=flags,
    )


def _in_folder(folder: Path) -> Iterator[Recording]:
    if published := _published(folder):
        yield published
        return
    circuits = sorted(folder.glob("*.stim"))
    if len(circuits) > MAX_RUNS:
        raise InputError(f"{folder} has {len(circuits):,} circuits, past the limit of {MAX_RUNS}; give a part of them.")
    found = [recording for recording in map(_beside, circuits) if recording]
    if not circuits:
        found = [recording for recording in map(_published, sorted(folder.glob("*/"))) if recording]
    if not found:
        raise InputError(f"{folder} has no STEM.stim with its shots; save those as STEM.json, STEM.b8 or STEM.01.")
    if len(found) < len(circuits):
        warn(f"{len(circuits) - len(found)} of the {len(circuits)} circuits in {folder} have no shots beside them.")
    yield from found


def read_recordings(sources: Recording | str | os.PathLike[str] | Iterable[Any]) -> list[Recording]:
    """Finds the runs of a machine.

    Args:
        sources: Folders, single .stim files, or recordings. Each STEM.stim has its measurements in STEM.b8 or STEM.01,
            or Qiskit's counts or pytket's result in STEM.json. A folder may also be laid out as Google's are.
            Flags of leakage are in STEM.flags.b8 or STEM.flags.01.

    Returns:
        The runs, each once.
    """
    recordings: dict[object, Recording] = {}
    for source in as_list(sources):
        if isinstance(source, Recording):
            recordings[id(source)] = source
            continue
        check_path("sources", source)
        path = Path(source)
        if path.is_dir():
            found = list(_in_folder(path))
        elif path.is_file() and path.suffix == ".stim" and (recording := _beside(path)):
            found = [recording]
        else:
            raise InputError(f"{path} is no folder, and no circuit with shots beside it; check the path.")
        recordings |= {Path(each.name).resolve(): each for each in found}
    if not 0 < len(recordings) <= MAX_RUNS:
        raise InputError(f"there are {len(recordings):,} runs; give 1 to {MAX_RUNS}.")
    return list(recordings.values())
