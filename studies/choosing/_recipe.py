"""A recipe that asks which code to build on each of several machines."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import sinter

from qectempo import analysis
from qectempo.analysis import Estimate, Optimum
from qectempo.analysis.showing import Table
from qectempo.circuits import DeviceNoise, InputError, Patch, QectempoWarning
from qectempo.circuits.codes import BASES
from qectempo.circuits.records import key_of, to_terms
from qectempo.circuits.support import MICROSECONDS, check_count, check_kind, unit_symbol
from qectempo.sinter_tasks import Collector
from qectempo.studies.measuring import Budget, Rates
from qectempo.studies.problems import bare_qubit
from qectempo.studies.reporting import Output, Parts, Plot, Recipe
from qectempo.studies.search import search_intervals

from ._choice import code_name
from ._find import WORK_PER_CODE, Blocks, fitting_blocks, sweep_of

_PRECISION = 0.2
_Noises = Mapping[str, DeviceNoise]


class _Row(NamedTuple):
    blocks: Blocks
    optimum: Optimum
    over_bare: Estimate


def _search(
    noises: _Noises, tried: Sequence[Blocks], collector: Collector, effort: float
) -> Iterator[sinter.TaskStats]:
    for name, noise in noises.items():
        sweeps = [dataclasses.replace(sweep_of(code, noise), labels=to_terms(choice=name)) for code, _ in tried]
        budget = Budget(collector, work=WORK_PER_CODE * len(sweeps) * effort, max_seconds=None)
        rates, copies = Rates(budget, for_curves=True), [each.copies for each in tried]
        for search in search_intervals(sweeps, rates, precision=_PRECISION / math.sqrt(effort), copies=copies):
            yield from (stat for rate in search.measured for stat in rate.known_stats)


def _row(blocks: Blocks, stats: Sequence[sinter.TaskStats], bare_rate: float) -> _Row | None:
    """None if its runs saturate, and so give no rate."""
    terms = to_terms(code=blocks.code.name, distance=blocks.code.least_distance)
    own = [x for x in stats if terms.items() <= (to_terms(code=Patch.name) | x.json_metadata).items()]
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=QectempoWarning):
        (optimum,) = analysis.measure_optima(own, totals=True)[-1].optima
        if optimum.rate_by_basis:
            return _Row(blocks, optimum, optimum.rate * (blocks.copies / bare_rate))
    return None


def _name(blocks: Blocks) -> str:
    return code_name(blocks.code.name, blocks.code.shape)


def _draw(ax: Any, tried: Sequence[Blocks], rows: Mapping[str, Sequence[_Row]]) -> None:
    ax.axhline(1, color="black", linestyle="--", linewidth=1, label="bare qubits")
    for index, (machine, own) in enumerate(rows.items()):
        places, heights = [tried.index(row.blocks) + 0.06 * index for row in own], [row.over_bare for row in own]
        analysis.draw_estimates(ax, places, heights, label=machine, color=f"C{index}", marker="osD^v"[index % 5])
    ax.set_xticks(range(len(tried)), [f"{_name(blocks)}\n{blocks.qubits}" for blocks in tried])
    analysis.finish_plot(ax, x="code, and its qubits", y="best X + Z rate over that of bare qubits", log_y=True)


def _analyse(name: str, noises: _Noises, tried: Sequence[Blocks], logical: int, parts: Parts) -> Iterator[Output]:
    rows, cells = {}, []
    for machine, noise in noises.items():
        bare_rate = logical * bare_qubit(noise, Patch(3), BASES).rate
        bare_a_second = bare_rate * MICROSECONDS["s"] / noise.unit.microseconds
        found = {blocks: _row(blocks, parts[machine], bare_rate) for blocks in tried}
        rows[machine] = list(filter(None, found.values()))
        for row in sorted(rows[machine], key=lambda each: each.over_bare.value):
            best = "no wait" if row.optimum.at_minimum else f"{row.optimum.interval} {unit_symbol(noise.unit.name)}"
            best += ", not bracketed" * bool(row.optimum.edge)
            rates = [row.over_bare * bare_a_second, row.over_bare]
            cells.append([machine, _name(row.blocks), row.blocks.qubits, best, *rates])
        cells += [[machine, _name(x), x.qubits, "no rate was measured", None, None] for x in tried if not found[x]]
    header = ["machine", "code", "qubits", "best interval", "X + Z a second", "over bare qubits"]
    yield Table(f"The codes that keep {logical} logical qubits, the best first", header, cells)
    yield Plot(
        name,
        "Each code at its best interval. Below the line it is worth building.",
        partial(_draw, tried=tried, rows=rows),
    )


def choice_recipe(
    noises: Mapping[str, DeviceNoise], *, qubits: int, logical: int, name: str, title: str, choices: Sequence[str]
) -> Recipe:
    """Makes a recipe that compares, on each of some machines, the codes that fit a budget of qubits.

    Args:
        noises: Each machine's noise, under a word of letters and digits.
        qubits: The budget, which is the same for all.
        logical: How many logical qubits are to be kept.
        name: A word by which to ask for the recipe.
        title: The heading of its section.
        choices: What was assumed of the machines.

    Returns:
        A recipe for `reproduce`.
    """
    check_kind("noises", noises, Mapping, "a dict of noises such as DeviceNoise")
    check_count("logical", logical, most=check_count("qubits", qubits))
    tried = sorted(fitting_blocks(qubits, logical), key=lambda blocks: blocks.qubits)
    return Recipe(
        name=name,
        title=title,
        choices=choices,
        runs=lambda quick: (),
        analyse=partial(_analyse, name, noises, tried, logical),
        search=partial(_search, noises, tried),
        part_key=key_of("choice"),
    )
