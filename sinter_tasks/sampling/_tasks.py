"""sinter tasks whose ids are the ones that `sinter collect --metadata_func auto` gives to the same files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import sinter
import stim

from qectempo.circuits import MAX_ROUNDS, Experiment, InputError, Memory, Patch, RepetitionCode, read_circuit
from qectempo.circuits.codes import error_model, is_graphlike
from qectempo.circuits.experiments import CIRCUIT_ENDINGS, circuit_files
from qectempo.circuits.support import PathLike, as_list, as_path, check_count, check_kind, warn
from qectempo.sinter_tasks.decoding import SAMPLER_NAME, WINDOWED, is_matched

from ._derived import DerivedTask, plain

DEFAULT_DECODER = SAMPLER_NAME
MATCHING_DECODERS = frozenset({"pymatching", "pymatching-correlated", "fusion_blossom"})


def check_decodable(model: stim.DetectorErrorModel, decoder: str, name: str) -> None:
    """Refuses errors that do not decompose, if the decoder would silently ignore them."""
    if decoder.removeprefix(WINDOWED) in MATCHING_DECODERS and not is_graphlike(model):
        raise InputError(
            f"the errors of {name} do not decompose for matching, and {decoder} would ignore them; "
            f"use the `decoder` {DEFAULT_DECODER}, or another that takes such errors."
        )


def _turns(circuit: stim.Circuit) -> int:
    loops = (op for op in circuit if isinstance(op, stim.CircuitRepeatBlock))
    return max((loop.repeat_count * _turns(loop.body_copy()) for loop in loops), default=1)


def _task(circuit: stim.Circuit, metadata: Any, decoder: str, name: str, **options: Any) -> sinter.Task:
    check_count(f"the longest loop of {name}", _turns(circuit), most=MAX_ROUNDS)
    circuit = stim.Circuit(str(circuit))  # A file, like a worker, gets probabilities to six digits.
    if not circuit.num_observables:
        raise InputError(f"{name} has no observable, so it can have no logical error; add an OBSERVABLE_INCLUDE.")
    kind: type[sinter.Task] = DerivedTask
    try:
        model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except (ValueError, IndexError):
        kind, model = sinter.Task, error_model(circuit, name, may_decompose=False)
        check_decodable(model, decoder, name)
    return kind(circuit=circuit, decoder=decoder, detector_error_model=model, json_metadata=metadata, **options)


def make_task(experiment: Experiment, *, decoder: str = DEFAULT_DECODER) -> sinter.Task:
    """Makes the sinter task of an experiment, with the id that its file would get.

    Args:
        experiment: What to sample.
        decoder: The name of its decoder.

    Returns:
        A task for `collect` or `sinter.collect`.

    Examples:
        >>> from qectempo.circuits import Memory
        >>> task = make_task(Memory(distance=3, p=0.01, idle_rate=1, interval=2, rounds=10))
        >>> task.json_metadata["T"]
        20
    """
    check_kind("experiment", experiment, Experiment, "an Experiment, such as a Memory")
    return plain(complete_task(experiment, decoder))


def complete_task(task: sinter.Task | Experiment, decoder: str) -> sinter.Task:
    """A task with its circuit, error model and decoder filled in, so that it has an id."""
    if isinstance(task, Experiment):
        found = _task(task.circuit(), task.metadata(), decoder, f"task {task.metadata()}")
        if (
            isinstance(task, Memory)
            and isinstance(task.code, Patch | RepetitionCode)
            and isinstance(found, DerivedTask)
        ):
            is_matched(found, known=True)
        return found
    if isinstance(task, stim.Circuit):
        return _task(task, None, decoder, "the circuit")
    check_kind("tasks", task, sinter.Task, "experiments, circuits, sinter tasks, or the paths of .stim files")
    circuit = read_circuit(task.circuit_path) if task.circuit is None else task.circuit
    options = {
        key: getattr(task, key) for key in ("postselection_mask", "postselected_observables_mask", "collection_options")
    }
    if task.detector_error_model is None:
        return _task(circuit, task.json_metadata, task.decoder or decoder, f"task {task.json_metadata}", **options)
    if task.circuit is not None and task.decoder is not None:
        return task
    return sinter.Task(
        circuit=circuit,
        decoder=task.decoder or decoder,
        detector_error_model=task.detector_error_model,
        json_metadata=task.json_metadata,
        **options,
    )


def _check_ending(path: Path, metadata: dict[str, Any]) -> None:
    """sinter takes all that follows a name's last dot for its ending, even the decimals of a value."""
    is_cut = bool(path.suffix) and not path.suffix[1:].isalpha()
    if is_cut or path.stem.lower().endswith(CIRCUIT_ENDINGS):
        key, value = list(metadata.items())[-1]
        warn(
            f"sinter reads the name {path.name} as ending in {key}={value}, and so it is stored; "
            "rename the file so that it ends in one .stim."
        )


def tasks_from_files(paths: PathLike | Iterable[PathLike], *, decoder: str = DEFAULT_DECODER) -> list[sinter.Task]:
    """Makes a sinter task of each circuit file, with the metadata that the file's name carries.

    Args:
        paths: Files, or folders of `.stim` and `.qect` files.
        decoder: The name of their decoder.

    Returns:
        The tasks, with the ids that `sinter collect --metadata_func auto` gives them.
    """
    tasks = []
    for given in map(as_path, as_list(paths)):
        files = circuit_files(given) if given.is_dir() else [given]
        if not files:
            raise InputError(f"{given} has no .stim files; make some with `qectempo generate`.")
        for path in files:
            circuit = read_circuit(path)
            try:
                metadata = sinter.comma_separated_key_values(str(path))
            except ValueError:
                warn(f"{path.name} is not named key=value,key=value.stim, so its only metadata is its name.")
                metadata = {"path": path.name}
            else:
                _check_ending(path, metadata)
            tasks.append(plain(_task(circuit, metadata, decoder, str(path))))
    return tasks
