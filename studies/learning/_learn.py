"""From a machine's shots to what was measured, its device file, and the best interval."""

import dataclasses
import itertools
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis.learning import read_groups
from qectempo.circuits import QectempoWarning, TimeUnit
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import CodeLike, Shape
from qectempo.circuits.experiments import circuit_ending
from qectempo.circuits.support import Time, as_time, check_number, warn, with_options, write_text
from qectempo.sinter_tasks import Sampling
from qectempo.studies.reporting import keeps_record

from ._decoding import MOST_EVENTS
from ._device_file import write_device
from ._folder import CIRCUIT_FOLDER, MODEL_FOLDER, check_folder, clear_folder, list_folder
from ._group import learn_group
from ._learned import Learned
from ._measured import stats_of
from ._report import write_report


def _write(learned: Learned, folder: Path, title: str | None) -> Learned:
    """Returns it with the files of its devices."""
    groups, numbers = [], itertools.count(1)
    for position, group in enumerate(learned.groups, 1):
        for run, model, number in zip(group.runs, group.models, numbers, strict=False):
            name = f"run={number},{Path(run.name).name.replace('.stim', '')}"
            write_text(folder / CIRCUIT_FOLDER / f"{name}{circuit_ending(model.circuit)}", f"{model.circuit}\n")
            if model.error_model:
                write_text(folder / MODEL_FOLDER / f"{name}.dem", f"{model.error_model}\n")
        if group.describes_a_device:
            path = folder / ("device.toml" if position == 1 else f"device-{position}.toml")
            write_device(group.device, group.measured, path, group.label)
            group = dataclasses.replace(group, device_file=path)
        groups.append(group)
    learned = dataclasses.replace(groups[0], others=groups[1:])
    if stats := stats_of(learned.memories):
        write_text(folder / "stats.csv", "\n".join([sinter.CSV_HEADER, *(stat.to_csv_line() for stat in stats), ""]))
    write_report(learned, folder, title)
    return learned


@with_options
@keeps_record
def learn(
    sources: Any,
    *,
    device: DeviceLike | None = None,
    cycle_time: Time | None = None,
    distances: Shape | Sequence[Shape] | None = None,
    code: CodeLike | None = None,
    symmetric: bool = False,
    out: str | os.PathLike[str] | None = None,
    max_seconds: float | None = None,
    precision: float = 0.05,
    sampling: Sampling,
    title: str | None = None,
) -> Learned:
    """Learns a machine's noise from its shots at a few waits, and finds the best interval on it.

    Runs at different places, with and without an echo, or on either side of a step in the noise are learned apart.

    Args:
        sources: Folders of circuits, each with its shots. Python also takes what `read_recordings` does.
        device: The machine's calibration. It is shown beside what was measured, and fills the gaps of the device file.
        cycle_time: The length of a round with no wait, like 1.1us. The default is that which
            exported programs state, or else the calibration's.
        distances: The sizes to advise on. The default is the memory that ran, with each qubit's own noise.
        code: The code to advise on: "surface" or "repetition". The default is the kind that ran. Python also takes
            a `Code`.
        symmetric: Whether 0 and 1 flip alike, as with an echo. Then one of the two is enough to give T1.
        out: A folder for device.toml, result.json, report.html, stats.csv, and each run's circuit and error model.
            What an earlier call left there is removed. If any of that was edited, the folder is refused.
        max_seconds: The time for each search for a best interval. By default the limit is one of work, as
            for `optimize`.
        precision: That search stops when its own confidence intervals are within this fraction.
        sampling: The decoder and the workers of that search.
        title: In place of the title of the report.

    Returns:
        What was measured, the model, the device, and the advice. Where the model does not fit the
        shots there is no advice, and neither the device nor the circuits are written.
    """
    if out is not None:
        check_folder(Path(out))
    calibration = None if device is None else as_device(device)
    cycle = as_time(cycle_time, "cycle_time", TimeUnit())
    if cycle is not None:
        check_number("cycle_time", cycle)
    question = {"distances": distances, "code": code, "max_seconds": max_seconds, "precision": precision}
    with warnings.catch_warnings(record=True, action="always", category=QectempoWarning) as said:
        groups = read_groups(sources, cycle or (calibration.cycle_time if calibration else None))
        most_events = MOST_EVENTS / sum(len(group.runs) for group in groups)
        known = {"calibration": calibration, "cycle": cycle, "symmetric": symmetric, "most_events": most_events}
        first, *others = (learn_group(group, **known, **question, sampling=sampling) for group in groups)  # type: ignore[arg-type]
    messages = tuple(dict.fromkeys(str(each.message) for each in said if each.category is QectempoWarning))
    for message in messages:
        warn(message)
    learned = dataclasses.replace(first, others=others, warnings=messages)
    if out is None:
        return learned
    clear_folder(folder := Path(out))
    try:
        return _write(learned, folder, title)
    finally:
        list_folder(folder)
