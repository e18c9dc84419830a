"""Chooses the fits that some stats can give, and makes them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from qectempo.analysis.showing import Block
from qectempo.analysis.stats import Result, Selection, StatsLike, blocks_of, flatten, selected
from qectempo.circuits import InputError
from qectempo.circuits.records import key_of
from qectempo.circuits.support import warn, with_options

from ._ansatz_fit import AnsatzFit, fit_ansatz
from ._distance_scan import DistanceScan, measure_optima
from ._suppression import Suppression, fit_suppression, without_interval_sweeps


@dataclass(frozen=True, repr=False)
class Summary(Result):
    """Every fit that some stats give.

    Attributes:
        fits: The ansatz, for each group of tasks with an idle rate.
        optima: The best intervals, for each group with a sweep of the interval.
        suppression: Λ and the rates per round, for each group without one.
    """

    fits: list[AnsatzFit]
    optima: list[DistanceScan]
    suppression: list[Suppression]

    def _rows(self) -> list[dict[str, Any]]:
        return [{"kind": kind} | row for kind, parts in vars(self).items() for part in parts for row in part._rows()]

    def __repr__(self) -> str:
        return f"<Summary of {', '.join(f'{len(parts)} {kind}' for kind, parts in vars(self).items())}>"

    def _blocks(self) -> Iterator[Block]:
        return (block for parts in vars(self).values() for part in parts for block in blocks_of(part))

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo fit --json` prints.
        """
        return {name: [each.to_json() for each in results] for name, results in vars(self).items()}


@with_options
def summarize(
    stats: StatsLike,
    *,
    free: Collection[str] = (),
    fixed: Mapping[str, float] | None = None,
    group_by: Collection[str] = (),
    baseline: float | None = None,
    min_interval: float = 0,
    selection: Selection,
) -> Summary:
    """Makes every fit that the stats allow, with the total wherever they hold both bases.

    A fit that fails is a warning, unless all do, or it is the ansatz and one of its arguments was given.

    Args:
        stats: sinter's CSV files. Python also takes the tasks themselves.
        free: The ansatz's parameters to fit: any of A, g, beta and p_th. The default is A.
        fixed: Values for its other parameters, as g=0.85.
        group_by: Any of d, p and lam, to fit the ansatz at each of its values apart.
        baseline: The interval that gains are measured against.
        min_interval: The shortest interval that the hardware allows.
        selection: Which of the tasks to read, and under which names.

    Returns:
        The fits.
    """
    tasks = selected(stats, selection)
    unswept = without_interval_sweeps(tasks)
    summary, problems = Summary([], [], []), []
    wants_ansatz = bool(free or fixed or group_by)
    has_idle_rates = any(key_of("idle_rate") in flatten(stat.json_metadata) for stat in tasks)
    if wants_ansatz or has_idle_rates or not tasks:
        try:
            summary.fits.extend(fit_ansatz(tasks, free=free or ["A"], fixed=fixed, group_by=group_by))
        except InputError as error:
            if wants_ansatz:
                raise
            problems.append(error)
    if len(unswept) < len(tasks):
        try:
            summary.optima.extend(measure_optima(tasks, baseline=baseline, min_interval=min_interval, totals=True))
        except InputError as error:
            problems.append(error)
    if unswept:
        try:
            summary.suppression.extend(fit_suppression(unswept, totals=True))
        except InputError as error:
            problems.append(error)
    if not (summary.fits or summary.optima or summary.suppression):
        raise problems[0]
    for problem in problems:
        warn(f"part of the analysis is left out: {problem}")
    return summary
