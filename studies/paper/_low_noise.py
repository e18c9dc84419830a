"""The paper's headline at p = 0.001, where it has only its ansatz, and errors are far too rare to count."""

import itertools
from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import partial

from qectempo import analysis
from qectempo.circuits import Memory
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table

_P = 0.001
_REPLICAS = {5: 40, 7: 40, 9: 32, 11: 24, 15: 20, 21: 32}
_SMALLEST_CODE_INTERVALS = (0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6)
_SPAN = 1.5
_MOST_ROUNDS = 22


def _runs(quick: bool) -> Iterator[Run]:
    for dt, rounds in itertools.product(_SMALLEST_CODE_INTERVALS, (3, 60)):
        memory = Memory(distance=3, p=_P, idle_rate=1, interval=dt, rounds=rounds)
        yield Run(memory, errors=20_000, shots=2e6, part="counted")
    for d in list(_REPLICAS)[: 4 if quick else None]:
        for dt in (*analysis.intervals_around_optimum(d, 1, points=2, span=_SPAN), 1):
            memory = Memory(distance=d, p=_P, idle_rate=1, interval=dt, rounds=min(2 * d, _MOST_ROUNDS))
            yield Run(memory, errors=0, shots=_REPLICAS[d], longer=replace(memory, interval=1.05 * dt))


def _g(optimum: analysis.Optimum) -> analysis.Estimate:
    """The paper's α is the excess of data faults in a failure, and all of those come from waiting."""
    return analysis.Estimate(*(2 * alpha / (optimum.distance + 1) for alpha in astuple(optimum.budget["waiting"])))


def _analyse(parts: Parts) -> Iterator[Output]:
    (scan,) = analysis.measure_optima(parts[""], baseline=1)
    largest = scan.optima[-1]
    yield Finding(f"g (p = 0.001, d = {largest.distance})", "0.8", _g(largest), "from the error budget")
    yield Finding("eta (p = 0.001)", "0.402", scan.line and scan.line[0], "; ".join(scan.line_notes))
    yield Finding("gain exponent over dt = 1 (p = 0.001)", "0.25", scan.growth and scan.growth[0])
    rates = partial(analysis.plot_sweep, group=scan.group, optima=scan.optima)
    yield Plot("low-noise", "Rates from the rare-event estimate. The curves also follow the measured slopes.", rates)
    rows = []
    (counted,) = analysis.measure_optima(parts["counted"], baseline=1)
    for o in (*counted.optima, *scan.optima):
        paper = analysis.predict(
            distance=o.distance, p=_P, idle_rate=1, ansatz=analysis.Ansatz.paper(distance=o.distance)
        )
        rows.append(
            [
                o.distance,
                o.interval,
                paper.interval,
                _g(o) if o.budget else None,
                o.gain,
                paper.gain,
                o.rate,
                paper.rate,
            ]
        )
    header = ["d", "best interval", "ansatz", "g", "gain", "ansatz", "rate", "ansatz"]
    yield Table("The measured optima beside the ansatz's", header, rows)


LOW_NOISE = Recipe(
    name="low-noise",
    title="The best interval, g and the gain where errors are too rare to count (p = 0.001, lambda = 1)",
    choices=(
        "The paper has no simulation at this p. Its values here are those that it fitted at p = 0.015.",
        "The intervals: two thirds of the predicted optimum, one and a half times it, and 1. Each gives its slope too.",
        "Runs have 2d rounds, and at most 22. A rate's confidence interval allows for their ends.",
        "The table adds d = 3, which is counted, and is in none of the fits.",
    ),
    runs=_runs,
    analyse=_analyse,
)
