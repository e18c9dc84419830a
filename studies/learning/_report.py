"""The page on what was learned from a machine's shots."""

import functools
import os
from collections.abc import Iterator
from pathlib import Path

from qectempo import analysis
from qectempo.circuits import Chip, Device
from qectempo.circuits.devices import FIGURE_NAMES, TIMES
from qectempo.studies.reporting import (
    Table,
    element,
    figures_html,
    list_html,
    sentence,
    shared_command,
    table_html,
    write_page,
)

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


def _chip_names(sheet: Device | None) -> dict[int, str]:
    return {label.number: name for name, label in sheet.chip.labels.items()} if sheet and sheet.chip else {}


def _tables(learned: Learned, sheet: Device | None) -> Iterator[Table]:
    if results := [result for result in learned.results if result.optimum]:
        rows = [
            [result.code, result.size, result.basis, best.interval, best.rate, best.gain, result.status]
            for result in results
            if (best := result.optimum)
        ]
        yield Table("", ["code", "d", "basis", "best interval (µs)", "rate (per µs)", "gain", "status"], rows)
    means = [
        [FIGURE_NAMES[key] + (" (µs)" if key in TIMES else ""), value, sheet and getattr(sheet, key)]
        for key, value in learned.measured.items()
    ]
    yield Table("The mean qubit", ["", "measured", "the sheet"], means)
    runs = [[Path(run.name).name, run.shots, run.decoded_shots, run.measured, run.modelled] for run in learned.runs]
    yield Table("Logical errors in a shot", ["run", "shots", "decoded", "measured", "modelled"], runs)


def _qubit_table(learned: Learned, sheet: Device | None) -> Table:
    names, rows = _chip_names(sheet), []
    for qubit in learned.fit.qubits():
        row: list[object] = [qubit.index, "data" if qubit.is_data else "ancilla"]
        for key in ("t1", "t2", "readout_error"):
            row += [getattr(qubit, key), sheet and sheet.own(key, names.get(qubit.index, ""))]
        rows.append(row)
    header = ["qubit", "role", "T1 (µs)", "the sheet's", "T2 (µs)", "the sheet's", "readout error", "the sheet's"]
    return Table("Each qubit. A dash is a value that the shots do not tell apart from the mean.", header, rows)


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


def _plots(learned: Learned, sheet: Device | None, folder: Path) -> Iterator[tuple[Path, str]]:
    if any(learned.fit.laws.values()):
        has_decay = sheet and not {"t1", "t2"} & set(sheet.lacking())
        decay = sheet.coherence() if sheet and has_decay else None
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


def write_report(learned: Learned, sheet: Device | None, folder: Path, title: str | None) -> Path:
    """Writes report.html, which needs no other file, and its plots."""
    heading = title or "What the shots say of the machine"
    notes = (*learned.warnings, *dict.fromkeys(note for result in learned.results for note in result.notes))
    for run in learned.runs:  # A run is named by its path, whose folders are nobody else's business.
        for folder_of_runs in (parent for parent in Path(run.name).parents if parent.is_absolute() and parent.name):
            notes = tuple(note.replace(f"{folder_of_runs}{os.sep}", "") for note in notes)
    parts = [
        element("h1", heading),
        element("p", learned.advice, "advice"),
        *(element("p", sentence(note), "note") for note in notes),
        *map(table_html, _tables(learned, sheet)),
        figures_html(_plots(learned, sheet, folder)),
        table_html(_qubit_table(learned, sheet)),
        element("h2", "Assumptions"),
        list_html(_ASSUMPTIONS),
    ]
    if command := shared_command():
        parts += [element("h2", "To repeat it"), element("pre", command)]
    return write_page(folder / "report.html", heading, parts)
