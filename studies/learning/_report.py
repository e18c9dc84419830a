"""The page on what was learned from a machine's shots."""

import collections
import functools
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qectempo import analysis
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.showing import Block, Figure, Text, notes
from qectempo.analysis.stats import blocks_of
from qectempo.circuits import Chip, Device, QectempoWarning
from qectempo.circuits.records import is_total
from qectempo.studies.reporting import shared_command, write_page

from ._learned import Advised, Learned
from ._measured import MeasuredMemory

_ASSUMPTIONS = (
    "Each run is decoded by matching, with the weights of a twin in which every Pauli fault of a gate, a readout or a "
    "wait has its own rate. The twin is fitted to the detectors alone, and the measured logical errors set its level.",
    "The qubits' and couplers' values are from a simpler model, with depolarizing two-qubit gates. One-qubit gates and "
    "resets cannot be told from the rest, and are counted in it.",
    "Leakage is fitted from flags, or from detectors that are correlated over many rounds, and is taken out of the "
    "Pauli errors. Without flags, leakage that the machine removes after every round is counted among those.",
    "Brackets are 95% intervals. Those of fitted values come from leaving out each of 32 batches of shots in turn.",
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


def _label(memory: MeasuredMemory) -> str:
    return memory.name.removeprefix("the ").replace("$", "")


def _draw_errors(ax: Any, memories: Sequence[MeasuredMemory]) -> None:
    """Against the interval if several ran, and else against the rounds."""
    by_wait = len({memory.interval for memory in memories if memory.interval}) > 1
    series: dict[str, list[Any]] = collections.defaultdict(list)
    for memory in memories:
        label = _label(memory)
        if not by_wait:
            series[label] += [(point["r"], point.probability) for point in memory.points]
        elif memory.rate:
            series[label].append((memory.interval, memory.rate))
    colours = {}
    for label, points in series.items():
        places, values = zip(*points, strict=True)
        bars = [[x.value - x.low for x in values], [x.high - x.value for x in values]]
        colours[label] = ax.errorbar(places, [x.value for x in values], bars, fmt="o-", label=label)[0].get_color()
    if by_wait:
        for memory in (memory for memory in memories if memory.is_lost and memory.interval):
            at_top = {"transform": ax.get_xaxis_transform(), "color": colours.get(_label(memory))}
            ax.plot(memory.interval, 0.97, "^", label=f"{_label(memory)}: keeps nothing", **at_top)
        ax.set(xscale="log", yscale="log", xlabel="interval (µs)", ylabel="measured logical errors per µs")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        ax.set(xlim=(0, None), ylim=(0, None), xlabel="rounds", ylabel="probability that a shot fails")
    ax.legend(fontsize="x-small")


def _draw_rates(ax: Any, advised: Advised) -> None:
    with warnings.catch_warnings(action="ignore", category=QectempoWarning):
        groups = sweep_groups(advised.answer.stats, totals=True)
    points = next((group for group in groups if is_total(group.labels)), groups[0]).points
    for result, factor in zip(*advised, strict=True):
        own = sorted((x for x in points if x["d"] == result.distance and not x.flag), key=lambda point: point["dt"])
        rates = [point.rate() * factor for point in own]
        bars = [[x.value - x.low for x in rates], [x.high - x.value for x in rates]]
        (line, *_) = ax.errorbar(
            [x["dt"] for x in own], [x.value for x in rates], bars, fmt=".", label=f"d = {result.size}"
        )
        if best := result.optimum:
            across, up = ([[x.value - x.low], [x.high - x.value]] for x in (best.interval, best.rate))
            ax.errorbar(
                best.interval.value, best.rate.value, up, across, fmt="*", markersize=12, color=line.get_color()
            )
    if bare := advised.answer.bare_rate:
        ax.axhline(bare, color="grey", linestyle="--", label="a bare qubit")
    ax.set(xscale="log", yscale="log", xlabel="interval (µs)", ylabel="logical errors per µs")
    ax.legend()


def _plots(learned: Learned, folder: Path, ending: str) -> Iterator[tuple[Path, str]]:
    calibration = learned.calibration
    if any(learned.fit.laws.values()):
        has_decay = calibration and not {"t1", "t2"} & set(calibration.lacking())
        decay = calibration.coherence() if calibration and has_decay else None
        if decay and decay.table:
            decay = None  # A table need not reach these intervals.
        draw = functools.partial(analysis.plot_idle_law, fit=learned.fit, sheet=decay)
        yield (
            analysis.save_plot(folder / f"idle-law{ending}.png", draw),
            "The mean data qubit's flips against the interval.",
        )
    if learned.fit.couplers():
        draw = functools.partial(analysis.plot_chip, device=_measured_chip(learned))
        caption = "The errors of the qubits and couplers that ran. One that is not known alone has the mean."
        yield analysis.save_plot(folder / f"chip{ending}.png", draw), caption
    if histories := learned.fit.histories():
        draw = functools.partial(analysis.plot_history, histories=histories)
        yield (
            analysis.save_plot(folder / f"history{ending}.png", draw),
            "The detectors, from a run's first shot to its last.",
        )
    for advised in (each for each in learned.advised if any(result.optimum for result in each.answer)):
        first = advised.answer[0]
        path = folder / f"rate-{first.basis}-d{first.size}{ending}.png"
        caption = (
            f"The simulated rate in the basis {first.basis}, at the measured level. The star is the best interval."
        )
        yield analysis.save_plot(path, functools.partial(_draw_rates, advised=advised)), caption


def write_report(learned: Learned, folder: Path, title: str | None) -> Path:
    """Writes report.html, which needs no other file, and its plots."""
    said = learned.warnings
    # A run is named by its path, whose folders are nobody else's business.
    for run in (run for group in learned.groups for run in group.runs):
        for folder_of_runs in (parent for parent in Path(run.name).parents if parent.is_absolute() and parent.name):
            said = tuple(each.replace(f"{folder_of_runs}{os.sep}", "") for each in said)
    page: list[Block] = [*notes(said), *blocks_of(learned), Text("Plots", "h2")]
    if memories := learned.memories:
        path = analysis.save_plot(folder / "errors.png", functools.partial(_draw_errors, memories=memories))
        page.append(Figure(path, "The logical errors that were measured."))
    for number, group in enumerate(learned.groups, 1):
        plots = _plots(group, folder, "" if number == 1 else f"-{number}")
        page += [Figure(path, f"{caption} ({group.label})" if group.label else caption) for path, caption in plots]
    page += [Text("Assumptions", "h2"), *(Text(each, "item") for each in _ASSUMPTIONS)]
    if command := shared_command():
        page += [Text("To repeat it", "h2"), Text(command, "code")]
    return write_page(folder, title or "What the shots say of the machine", page)
