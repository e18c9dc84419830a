"""The page on what was learned from a machine's shots."""

import functools
import os
from collections.abc import Iterator
from pathlib import Path

from qectempo import analysis
from qectempo.analysis.showing import Block, Figure, Text, notes
from qectempo.analysis.stats import blocks_of
from qectempo.circuits import Chip, Device
from qectempo.studies.reporting import shared_command, write_page

from ._learned import Learned

_ASSUMPTIONS = (
    "The model has depolarizing two-qubit gates, flipped readouts, and a Pauli channel on each qubit in each interval. "
    "One-qubit gates and resets cannot be told from those, and are counted in them.",
    "Leakage is fitted from flags, or from detectors that are correlated over many rounds, and is taken out of the "
    "Pauli errors. Without flags, leakage that the machine removes after every round is counted among those.",
    "It is fitted to the detectors alone. A Pauli model that matches those may still promise too few logical errors, "
    "so compare the measured and the modelled column.",
    "The advice is for a code whose qubits are all like the mean one here, decoded by matching.",
    "Brackets are 95% intervals, from leaving out each of 32 batches of shots in turn.",
)


def _measured_chip(learned: Learned) -> Device:
    """The qubits that ran, with their own errors where those are known, for the map."""
    qubits, couplers = learned.fit.qubits(), learned.fit.couplers()
    pairs = {pair: tuple(sorted(map(str, pair))) for pair in couplers}
    figures: dict[str, dict[tuple[str, ...], float]] = {
        "readout_error": {(str(x.index),): x.readout_error.value for x in qubits if x.readout_error},
        "two_qubit_error": {pairs[pair]: error.value for pair, error in couplers.items() if error},
    }
    names = sorted({qubit.index for qubit in qubits}.union(*couplers))
    chip = Chip(qubits=tuple(map(str, names)), figures=figures, couplers=tuple(pairs.values()))
    return Device(chip=chip, readout_error=learned.device.readout_error, two_qubit_error=learned.device.two_qubit_error)


def _plots(learned: Learned, folder: Path) -> Iterator[tuple[Path, str]]:
    calibration = learned.calibration
    if any(learned.fit.laws.values()):
        has_decay = calibration and not {"t1", "t2"} & set(calibration.lacking())
        decay = calibration.coherence() if calibration and has_decay else None
        if decay and decay.table:
            decay = None  # A table need not reach these intervals.
        draw = functools.partial(analysis.plot_idle_law, fit=learned.fit, sheet=decay)
        yield analysis.save_plot(folder / "idle-law.png", draw), "The mean data qubit's flips against the interval."
    if learned.fit.couplers():
        draw = functools.partial(analysis.plot_chip, device=_measured_chip(learned))
        caption = "The errors of the qubits and couplers that ran. One that is not known alone has the mean."
        yield analysis.save_plot(folder / "chip.png", draw), caption
    for answer in learned.answers:
        if any(result.optimum for result in answer):
            path = analysis.save_plot(folder / f"rate-{answer[0].basis}.png", answer.plot)
            yield path, f"The simulated rate of the learned device, in the basis {answer[0].basis}."


def write_report(learned: Learned, folder: Path, title: str | None) -> Path:
    """Writes report.html, which needs no other file, and its plots."""
    warnings = learned.warnings
    for run in learned.runs:  # A run is named by its path, whose folders are nobody else's business.
        for folder_of_runs in (parent for parent in Path(run.name).parents if parent.is_absolute() and parent.name):
            warnings = tuple(each.replace(f"{folder_of_runs}{os.sep}", "") for each in warnings)
    page: list[Block] = [*notes(warnings), *blocks_of(learned), *(Figure(*each) for each in _plots(learned, folder))]
    page += [Text("Assumptions", "h2"), *(Text(each, "item") for each in _ASSUMPTIONS)]
    if command := shared_command():
        page += [Text("To repeat it", "h2"), Text(command, "code")]
    return write_page(folder, title or "What the shots say of the machine", page)
