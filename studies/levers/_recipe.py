"""A recipe that sets the ladders of several machines side by side."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import sinter

from qectempo import analysis
from qectempo.analysis.showing import Table
from qectempo.analysis.stats import Z95, Optima
from qectempo.circuits import CircuitNoise, InputError, Patch
from qectempo.circuits.codes import BASES
from qectempo.circuits.records import key_of, to_terms
from qectempo.circuits.support import MICROSECONDS, check_count, check_kind
from qectempo.sinter_tasks import Collector
from qectempo.studies.measuring import Budget, Rates
from qectempo.studies.problems import bare_qubit
from qectempo.studies.reporting import Output, Parts, Plot, Recipe

from ._candidates import Candidates
from ._comparison import Comparison
from ._find import FRESH_SHARE, WORK, confirm, free_in_turn, question_of
from ._ladder import Rung, rungs_of, schedule_text

_PRECISION = 0.03


def _search(
    noises: Mapping[str, CircuitNoise], qubits: int, collector: Collector, effort: float
) -> Iterator[sinter.TaskStats]:
    sigma = _PRECISION / Z95 / math.sqrt(effort)
    for name, noise in noises.items():
        question = question_of(Candidates(noise, decoder=collector.decoder))
        budget = Budget(collector, work=WORK * max(effort, 0.1), max_seconds=None)
        comparison = Comparison(question.candidates, Rates(budget), sigma=sigma)
        winners = free_in_turn(question, comparison, qubits=qubits, reserve=FRESH_SHARE * budget.left)
        yield from confirm(comparison, winners, sigma=sigma, **to_terms(ladder=name))[0]


def _draw(ax: Any, ladders: Mapping[str, Sequence[Rung]]) -> None:
    steps = list(
        dict.fromkeys(rung.step for rungs in sorted(ladders.values(), key=len, reverse=True) for rung in rungs[1:])
    )
    ax.axhline(1, color="black", linestyle="--", linewidth=1, label="a bare qubit")
    for index, (name, (bare, *rungs)) in enumerate(ladders.items()):
        measured = [(steps.index(x.step), x.rate / bare.rate.value) for x in rungs if x.rate is not None and bare.rate]
        style = {"color": f"C{index}", "marker": "osD^v"[index % 5], "linestyle": "-", "linewidth": 0.9}
        analysis.draw_estimates(
            ax, [step for step, _ in measured], [ratio for _, ratio in measured], label=name, **style
        )
    ax.set_xticks(range(len(steps)), steps)
    analysis.finish_plot(ax, x="the lever that is set free", y="X + Z rate over a bare qubit's", log_y=True)


def _analyse(name: str, noises: Mapping[str, CircuitNoise], qubits: int, parts: Parts) -> Iterator[Output]:
    ladders = {}
    rows: list[list[Any]] = []
    for machine, noise in noises.items():
        if not parts[machine]:
            raise InputError(f"the stats lack the ladder of {machine}; sample it.")
        bare_rate, units = bare_qubit(noise, Patch(3), BASES).rate, Optima[Any]([], unit=noise.time_unit, cycle_time=0)
        scale = MICROSECONDS["s"] / noise.time_unit.microseconds if noise.time_unit else 1
        rungs = ladders[machine] = rungs_of(
            parts[machine], levers=question_of(Candidates(noise)).levers, bare_rate=bare_rate
        )
        rows.append([machine, rungs[0].step, f"{bare_rate * scale:.3g}", "", ""])
        for before, rung in itertools.pairwise(rungs):
            if rung.schedule and rung.schedule != before.schedule:
                rate = None if rung.rate is None else rung.rate * scale
                rows.append([machine, rung.step, rate, rung.gain or "", schedule_text(rung.schedule, units.time_text)])
    caption = f"The levers that gain something within {qubits:,} qubits. Each gain is over the row above"
    yield Table(caption, ["machine", "step", "X + Z", "gain", "schedule"], rows)
    yield Plot(name, f"What each lever adds, within {qubits:,} qubits.", partial(_draw, ladders=ladders))


def ladder_recipe(
    noises: Mapping[str, CircuitNoise], *, qubits: int, name: str, title: str, choices: Sequence[str] = ()
) -> Recipe:
    """Makes a recipe that finds the best schedule of each of some machines, with every lever that it has.

    Args:
        noises: Each machine's noise, under a word of letters and digits. Their unit of time must not be cycles.
        qubits: The budget, which is the same for all.
        name: A word by which to ask for the recipe.
        title: The heading of its section.
        choices: What was assumed of the machines.

    Returns:
        A recipe for `reproduce`.
    """
    check_kind("noises", noises, Mapping, "a dict of noises")
    for noise in noises.values():
        check_kind("noises", noise, CircuitNoise, "a dict of noises such as DeviceNoise")
    check_count("qubits", qubits, least=1)
    return Recipe(
        name=name,
        title=title,
        choices=choices,
        runs=lambda quick: (),
        analyse=partial(_analyse, name, noises, qubits),
        search=partial(_search, noises, qubits),
        part_key=key_of("ladder"),
    )
