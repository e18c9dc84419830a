"""Finds the runs in folders: circuits with their shots beside them, or folders as Google publishes them."""

import glob
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qectempo.circuits import InputError
from qectempo.circuits.records import key_of
from qectempo.circuits.support import as_list, check_path, note_as_read, read_circuit, read_text, warn

from ._recording import Jobs, Recording
from ._saved_results import natural_order

MAX_RUNS = 200
_DEEPEST_FOLDER = 4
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


def saved_result(path: Path) -> Any:
    """What a JSON file of shots holds."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not valid JSON; save the counts again, with json.dump.") from None
    is_wrapped = isinstance(document, dict) and "bits" not in document and isinstance(document.get("counts"), dict)
    return document["counts"] if is_wrapped else document


def _file_named(folder: Path, *stems: str, endings: Sequence[str] = (".b8", ".01")) -> Path | None:
    paths = (folder / f"{stem}{ending}" for stem in stems for ending in endings)
    if path := next((path for path in paths if path.is_file()), None):
        note_as_read(path)
    return path


def _properties(folder: Path) -> dict[str, Any]:
    """What Google says of a run in the file beside it."""
    path = next((folder / name for name in ("properties.yml", "metadata.json") if (folder / name).is_file()), None)
    stated = dict(re.findall(r'(?m)^\s*"?(basis|distance)"?: *"?(\w+)', read_text(path))) if path else {}
    return {key_of(name): _number_or_word(value) for name, value in stated.items()}


def _published(folder: Path) -> Recording | None:
    circuit = next((folder / name for name in _GOOGLE_CIRCUITS if (folder / name).is_file()), None)
    measurements, events = _file_named(folder, "measurements"), _file_named(folder, "detection_events")
    if circuit is None or not (measurements or events):
        return None
    shots: dict[str, Any] = {"measurements": measurements, "sweep_bits": _file_named(folder, "sweep", "sweep_bits")}
    if events:
        shots = {"events": events, "observables": _file_named(folder, "obs_flips_actual")}
    metadata = _properties(folder) | _metadata(folder.resolve().name)
    return Recording(read_circuit(circuit), name=str(folder), metadata=metadata, **shots)


def _job_files(circuit: Path) -> list[Path]:
    """STEM.json and the like, and STEM.JOB.json for each further job."""
    files = []
    for path in circuit.parent.glob(f"{glob.escape(circuit.stem)}.*"):
        is_another_run = path.stem != circuit.stem and path.with_suffix(".stim").exists()
        is_beside_shots = Path(path.stem).suffix in (".sweep", ".flags")
        is_longer_number = circuit.stem[-1:].isdecimal() and re.match(r"\.\d+[,.]", path.stem[len(circuit.stem) :])
        if path.suffix in _SHOT_ENDINGS and not (is_another_run or is_beside_shots or is_longer_number):
            files.append(path)
    files.sort(key=lambda path: (natural_order(path.stem), path.suffix))
    for first, second in itertools.pairwise(files):
        if first.stem == second.stem:
            raise InputError(f"{circuit} has both {first.suffix} and {second.suffix} shots; keep only one of them.")
    return files


def _beside(circuit: Path) -> Recording | None:
    if not (files := _job_files(circuit)):
        return None
    for path in files:
        note_as_read(path)

    def companions(kind: str, **endings: Sequence[str]) -> Jobs | None:
        return (
            Jobs(filter(None, (_file_named(path.parent, f"{path.stem}.{kind}", **endings) for path in files))) or None
        )

    shots = Jobs(saved_result(path) if path.suffix == ".json" else path for path in files)
    beside: dict[str, Any] = {"sweep_bits": companions("sweep"), "flags": companions("flags")}
    beside["analog"] = companions("analog", endings=[".npy"])
    return Recording(read_circuit(circuit), shots, name=str(circuit), metadata=_metadata(circuit.stem), **beside)


def _in_folder(folder: Path, depth: int = 0) -> Iterator[Recording]:
    """A folder that has no circuits is searched below, but for what `learn` itself wrote."""
    if published := _published(folder):
        yield published
        return
    circuits = sorted(folder.glob("*.stim"))
    if len(circuits) > MAX_RUNS:
        raise InputError(f"{folder} has {len(circuits):,} circuits, past the limit of {MAX_RUNS}; give a part of them.")
    found = [recording for recording in map(_beside, circuits) if recording]
    if len(found) < len(circuits) and (found or depth):
        warn(f"{len(circuits) - len(found)} of the {len(circuits)} circuits in {folder} have no shots beside them.")
    yield from found
    for below in sorted(folder.glob("*/")) if not circuits and depth < _DEEPEST_FOLDER else ():
        if below.is_dir() and not (below / "result.json").exists():
            yield from _in_folder(below, depth + 1)


def read_recordings(sources: Recording | str | os.PathLike[str] | Iterable[Any]) -> list[Recording]:
    """Finds the runs of a machine.

    Args:
        sources: Folders, single .stim files, or recordings. Each STEM.stim has its measurements in STEM.b8 or STEM.01,
            or a vendor's result in STEM.json, and further jobs in STEM.JOB.json. Folders may be nested, and laid out as
            Google's are.
            Flags of leakage are in STEM.flags.b8 or STEM.flags.01, and analog values in STEM.analog.npy.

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
            if not (found := list(itertools.islice(_in_folder(path), MAX_RUNS + 1))):
                raise InputError(
                    f"{path} has no STEM.stim with its shots; save those as STEM.json, STEM.b8 or STEM.01."
                )
        elif path.is_file() and path.suffix == ".stim" and (recording := _beside(path)):
            found = [recording]
        else:
            raise InputError(f"{path} is no folder, and no circuit with shots beside it; check the path.")
        recordings |= {Path(each.name).resolve(): each for each in found}
    if not 0 < len(recordings) <= MAX_RUNS:
        raise InputError(f"there are {len(recordings):,} runs; give 1 to {MAX_RUNS}.")
    return list(recordings.values())
