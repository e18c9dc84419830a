"""Every plot that some stats can give, as files."""

import contextlib
import os
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qectempo.analysis.fits import (
    Suppression,
    compare_policies,
    fit_group,
    fit_suppression,
    fit_threshold,
    measure_group,
    sweep_groups,
    without_interval_sweeps,
)
from qectempo.analysis.stats import Group, Selection, StatsLike, describe, flatten, group_stats, selected
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.records import TOTAL_BASIS, basis_key, is_total, kind_of
from qectempo.circuits.support import as_list, check_choice, check_number, check_path, with_options

from ._budget import plot_budget
from ._bursts import plot_policies, plot_trigger_gain
from ._constant_noise import (
    FEWEST_FITTED,
    plot_gain,
    plot_inverse_optimum,
    plot_optimum,
    plot_rounds,
    plot_suppression,
    plot_sweep,
    plot_threshold,
)
from ._figure import FORMATS, MAKER, SIZES, save_plot
from ._titles import title_of

if TYPE_CHECKING:
    import sinter
    from matplotlib.axes import Axes

_Plot = tuple[str, Group, Callable[["Axes"], None]]


@dataclass(frozen=True)
class _Request:
    stats: Sequence["sinter.TaskStats"]
    baseline: float | None
    min_interval: float
    unit: str
    bare_rate: float | None


def _sweep_plots(request: _Request) -> Iterator[_Plot]:
    for group in sweep_groups(request.stats, totals=True):
        if len(group.by("dt")) < 2 or not kind_of(group.labels).has_constant_noise:
            continue
        scan, ansatz = None, {}
        with contextlib.suppress(InputError):  # The points are worth seeing without their curves.
            scan = measure_group(group, baseline=request.baseline, min_interval=request.min_interval)
        for distance, points in group.by("d").items():
            if sum(point.flag is None for point in points) < FEWEST_FITTED:
                continue
            if points[0].values.get("p", 0) > 0 and points[0].values.get("lam", -1) >= 0 and not is_total(group.labels):
                with contextlib.suppress(InputError):
                    ansatz[distance] = fit_group(Group(group.labels, points), ["A"], {}).ansatz
        unit = request.unit or str(group.labels.get("unit", ""))
        sweep = partial(plot_sweep, group=group, optima=scan.optima if scan else (), ansatz=ansatz, unit=unit)
        for y in ("rate", "probability"):
            yield y, group, partial(sweep, y=y, bare_rate=request.bare_rate)
        if scan and (budgets := {f"d = {o.distance}": o.budget for o in scan.optima if o.budget}):
            yield "budget", group, partial(plot_budget, budgets=budgets)
        if scan and scan.growth and len(scan.optima) >= FEWEST_FITTED:
            yield "gain", group, partial(lambda scan, ax: plot_gain(ax, scan), scan)
        if scan and scan.line and len(scan.optima) >= FEWEST_FITTED:
            yield "optimum", group, partial(plot_inverse_optimum, scan=scan)
        if scan and len(scan.optima) > 1:
            yield "interval", group, partial(plot_optimum, scan=scan)


def _threshold_plots(request: _Request) -> Iterator[_Plot]:
    for fit in fit_threshold(request.stats):
        yield "threshold", fit.group, partial(plot_threshold, fit=fit)


def _suppression_plots(request: _Request) -> Iterator[_Plot]:
    families: dict[str, tuple[Group, list[Suppression]]] = {}
    for fit in fit_suppression(without_interval_sweeps(request.stats), totals=True):
        labels = {key: value for key, value in fit.group.labels.items() if key != "p"}
        families.setdefault(describe(labels), (Group(labels, ()), []))[1].append(fit)
    for family, fits in families.values():
        group = Group(family.labels, [point for fit in fits for point in fit.group.points])
        if any(len(fit.group.by("d")) > 1 for fit in fits):
            yield "suppression", group, partial(plot_suppression, fits=fits)


def _rounds_plots(request: _Request) -> Iterator[_Plot]:
    for group in group_stats(without_interval_sweeps(request.stats), swept=("d",), needs=("d", "r")):
        if any(len({point["r"] for point in points}) > 1 for points in group.by("d").values()):
            yield "rounds", group, partial(plot_rounds, group=group)


def _burst_plots(request: _Request) -> Iterator[_Plot]:
    for comparison in compare_policies(request.stats):
        if comparison.of("fixed") or comparison.of("steady"):
            yield "policies", comparison.group, partial(plot_policies, comparison=comparison)
        if sum(result.gain is not None for result in comparison.of("llr")) > 1:
            yield "trigger", comparison.group, partial(plot_trigger_gain, comparison=comparison)


_Maker = Callable[[_Request], Iterator[_Plot]]
_MAKERS: dict[tuple[str, ...], _Maker] = {
    ("policies", "trigger"): _burst_plots,
    ("rate", "probability", "gain", "interval", "optimum", "budget"): _sweep_plots,
    ("threshold",): _threshold_plots,
    ("suppression",): _suppression_plots,
    ("rounds",): _rounds_plots,
}
PLOT_KINDS = tuple(kind for kinds in _MAKERS for kind in kinds)


def _why_nothing(stats: Sequence["sinter.TaskStats"], problems: Mapping[_Maker, str]) -> str:
    """The complaint of the plots that these stats were most likely meant for, judged by what varies in them."""
    tasks = [flatten(stat.json_metadata) for stat in stats]

    def varies(key: str) -> bool:
        return len({str(metadata.get(key)) for metadata in tasks}) > 1

    meant = {
        _burst_plots: not all(kind_of(metadata).has_constant_noise for metadata in tasks),
        _sweep_plots: varies("dt"),
        _threshold_plots: varies("p") and varies("d"),
        _suppression_plots: True,
    }
    likeliest = next(make for make, is_meant in meant.items() if is_meant)
    if likeliest in problems or len(problems) == 1:
        return problems.get(likeliest) or next(iter(problems.values()))
    return "no group of like tasks has several intervals, distances or lengths; sample more, or choose other `kinds`."


def _stems(kind: str, groups: Sequence[Group]) -> list[str]:
    """The files' names. A lone plot has the plain name, and so has a lone total of two bases beside its parts."""
    totals = [group for group in groups if is_total(group.labels)]
    plain = totals or groups
    return [
        kind if len(plain) == 1 and group is plain[0] else f"{kind}-{number}" for number, group in enumerate(groups, 1)
    ]


def _is_overlaid(group: Group, others: Sequence[Group]) -> bool:
    """Whether this is one basis of a total that has all its distances, and whose plot therefore stands for it."""
    key = basis_key(group.labels)
    totals = (other for other in others if key and dict(other.labels) == {**group.labels, key: TOTAL_BASIS})
    return any(total.by("d").keys() >= group.by("d").keys() for total in totals)


def _titles(groups: Sequence[Group], name: str) -> list[str]:
    """In plain words, unless those leave out all that tells two of the groups apart."""
    titles = [title_of(group.labels, name) for group in groups]
    return [x if titles.count(x) == 1 else describe(group.labels) for x, group in zip(titles, groups, strict=True)]


def _remove_stale(directory: Path, kinds: Collection[str], formats: Collection[str], fresh: Collection[Path]) -> None:
    """Removes the plots of these kinds that an earlier call drew, and this one did not."""
    name = re.compile(rf"({'|'.join(kinds)})(-\d+)?\.({'|'.join(formats)})")
    for path in directory.iterdir() if directory.is_dir() else ():
        with contextlib.suppress(OSError):
            if name.fullmatch(path.name) and path not in fresh and MAKER.encode() in path.read_bytes():
                path.unlink()


@with_options
def save_plots(
    stats: StatsLike,
    directory: str | os.PathLike[str],
    *,
    kinds: Collection[str] = PLOT_KINDS,
    formats: Collection[str] = ("png",),
    baseline: float | None = None,
    min_interval: float = 0,
    unit: str = "",
    title: str | None = None,
    name: str = "",
    size: str = "page",
    bare_rate: float | None = None,
    selection: Selection,
) -> list[Path]:
    """Saves every plot that the stats can give, as `rate.png` and so on.

    Unlike tasks go in separate files, `rate-1.png`, `rate-2.png`, each titled with what it shows. The X and the Z
    memory share one, with their total. Plots of the same kinds that an earlier call left in the folder are removed.

    Args:
        stats: sinter's CSV files. Python also takes the tasks themselves.
        directory: The folder to write into. It is made if need be.
        kinds: Any of rate, probability, gain, interval, optimum (its inverse), budget, threshold, suppression, rounds,
            policies and trigger. The default is all that the stats give.
        formats: Any of "png", "pdf" and "svg".
        baseline: The interval that gains are measured against.
        min_interval: The shortest interval that the hardware allows.
        unit: The unit of time for the labels, if the metadata has none.
        title: In place of each plot's own. "" leaves them without.
        name: What the titles call the device or circuit.
        size: "page", or "column" for one column of a journal.
        bare_rate: The rate of a qubit that is left alone, to draw as a level line beside the memory's.
        selection: Which of the tasks to read, and under which names.

    Returns:
        The files' paths.
    """
    stats = selected(stats, selection)
    check_choice("size", size, SIZES)
    check_path("directory", directory)
    if Path(directory).suffix.lower()[1:] in FORMATS:
        raise InputError(
            f"`directory` is the folder for several plots, and {directory} names a file; "
            "choose with `kinds` and `formats`."
        )
    kinds, formats = as_list(kinds), [str(ending).lower() for ending in as_list(formats)]
    for kind in kinds:
        check_choice("kinds", kind, PLOT_KINDS)
    for ending in formats:
        check_choice("formats", ending, FORMATS)
    baseline = None if baseline is None else check_number("baseline", baseline)
    bare_rate = None if bare_rate is None else check_number("bare_rate", bare_rate, allow_zero=True)
    request = _Request(list(stats), baseline, min_interval, unit, bare_rate)
    plots: list[_Plot] = []
    problems: dict[_Maker, str] = {}
    for offered, make in _MAKERS.items():
        if set(offered) & set(kinds):
            with warnings.catch_warnings(record=True) as caught:  # Only a maker that draws may speak.
                warnings.simplefilter("always", QectempoWarning)
                try:
                    made = [plot for plot in make(request) if plot[0] in kinds]
                except InputError as error:
                    made = []
                    problems[make] = str(error)
            for warning in caught if made else ():
                warnings.warn(warning.message, stacklevel=2)
            plots += made
    if not plots:
        _remove_stale(Path(directory), kinds, formats, ())
        raise InputError(f"nothing to plot: {_why_nothing(request.stats, problems)}")
    paths = []
    for kind in kinds:
        alike = [plot for plot in plots if plot[0] == kind]
        alike = [plot for plot in alike if not _is_overlaid(plot[1], [group for _, group, _ in alike])]
        titles = _titles([group for _, group, _ in alike], name)
        for stem, own, (_, _, draw) in zip(_stems(kind, [plot[1] for plot in alike]), titles, alike, strict=True):
            heading = own if title is None else title
            paths += [save_plot(Path(directory, f"{stem}.{e}"), draw, title=heading, size=size) for e in formats]
    _remove_stale(Path(directory), kinds, formats, paths)
    return paths
