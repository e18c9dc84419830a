"""Recipes for the paper's Willow predictions: its table, that table by simulation, and its test at circuit level."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

from qectempo import analysis
from qectempo.circuits import PAPER_WILLOW, Device, DeviceNoise, Memory
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table

from ._constant_noise import LENGTHS, sweep

# For each distance, the paper's best interval in cycles and its gain.
PUBLISHED = {
    3: ("5.38", "1.72"),
    5: ("2.30", "1.21"),
    7: ("1.47", "1.05"),
    9: ("1.08", "1.00"),
    11: ("0.85", "1.01"),
    13: ("0.70", "1.06"),
    15: ("0.60", "1.13"),
    17: ("0.52", "1.24"),
    19: ("0.46", "1.37"),
    21: ("0.41", "1.54"),
    23: ("0.38", "1.74"),
    27: ("0.32", "2.28"),
}
_P = round(analysis.WILLOW_BUDGET.p(), 4)


def _table(parts: Parts) -> Iterator[Output]:
    predictions = [
        analysis.predict_device(PAPER_WILLOW, distance=d, route="budget", unit="cycles", min_interval=0)
        for d in PUBLISHED
    ]
    rows = []
    for x, (dt, gain) in zip(predictions, PUBLISHED.values(), strict=True):
        verdicts = {Finding("", dt, x.interval).verdict, Finding("", gain, x.gain).verdict}
        in_microseconds = x.interval and x.interval * analysis.WILLOW_CYCLE_US
        rows.append([x.distance, dt, x.interval, in_microseconds, gain, x.gain, max(verdicts)])
    header = ["d", "paper's dt*", "ours", "in µs", "paper's gain", "ours", "verdict"]
    yield Table("The Willow table, from the closed forms", header, rows)
    for route, published in (("budget", "0.31"), ("coherence", "0.35")):
        yield Finding(
            f"Willow's lambda by the {route} route", published, analysis.error_budget(PAPER_WILLOW, route).idle_rate
        )
    rise = analysis.Ansatz().suppression_gain(idle_rate=analysis.WILLOW_IDLE_RATE, interval=1)
    yield Finding("Willow's Lambda with optimal timing", "2.66", analysis.WILLOW_SUPPRESSION * rise, "a closed form")

    (scan,) = analysis.measure_optima(parts[""])
    for optimum in scan.optima:
        dt, gain = PUBLISHED[optimum.distance]
        yield Finding(f"Willow's dt* at d = {optimum.distance}, phenomenological", dt, optimum.interval)
        yield Finding(f"Willow's gain at d = {optimum.distance}, phenomenological", gain, optimum.gain)
    rates = partial(analysis.plot_sweep, group=scan.group, optima=scan.optima, unit="cycles")
    yield Plot("willow", "The paper's model at Willow's p and lambda.", rates)


WILLOW_TABLE = Recipe(
    name="willow",
    title="Willow in the paper's model (p = 0.293 p_th, lambda = 0.31)",
    choices=("The paper computes this table from its ansatz. We also simulate its model, at d = 3 to 9.", LENGTHS),
    runs=lambda quick: (
        run
        for d, errors in ((3, 20_000), (5, 20_000), (7, 10_000), (9, 2500))
        for run in sweep(
            d=d, p=_P, idle_rate=analysis.WILLOW_IDLE_RATE, total_time=200, errors=errors, quick=quick, also=(1,)
        )
    ),
    analyse=_table,
)

_LONGER = (1, 2, 4, 8)  # Factors on T1 and T2.


def _device(factor: float) -> Device:
    return PAPER_WILLOW.replace(**{key: PAPER_WILLOW.values()[key] * factor for key in ("t1", "t2")})


def _circuit_runs(quick: bool) -> Iterator[Run]:
    for factor, decoder in [*((factor, None) for factor in _LONGER), (1, "pymatching-correlated")]:
        noise, part = DeviceNoise(_device(factor), "cycles"), f"{factor} {decoder or 'matching'}"
        for basis, (d, rounds, errors) in itertools.product("XZ", ((3, 20, 20_000), (5, 40, 8000), (7, 40, 2000))):
            longest = max(2.8, 17 * factor**0.8 / (d - 1) ** 1.2)  # About three times the best interval.
            for dt in (dt for dt in (1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16, 22, 32) if dt <= longest):
                for length, share in ((rounds, 1), (d, 0.3)):
                    memory = Memory(distance=d, noise=noise, interval=dt, rounds=length, basis=basis)
                    yield Run(memory, errors=errors * share, shots=1000 * errors, part=part, decoder=decoder)


def _idle_share(factor: float) -> float:
    budget = analysis.error_budget(_device(factor), "coherence")
    return budget.idle / budget.total


Scans = dict[tuple[str, str], analysis.DistanceScan]  # By the part and the basis.


def _draw_shares(ax: Any, scans: Scans) -> None:
    shares = [100 * _idle_share(factor) for factor in _LONGER]
    for index, d in enumerate((3, 5, 7)):
        predicted = [analysis.predict_device(_device(f), distance=d, route="coherence").gain for f in _LONGER]
        ax.plot(shares, predicted, "--", color=f"C{index}", linewidth=1, label=f"$d$ = {d}, ansatz")
        found = [
            (share, o.gain)
            for share, factor in zip(shares, _LONGER, strict=True)
            for o in scans[f"{factor} matching", "X+Z"].optima
            if o.distance == d and o.gain
        ]
        x, gains = [share for share, _ in found], [gain for _, gain in found]
        options = {"color": f"C{index}", "linestyle": "-", "linewidth": 0.7}
        analysis.draw_estimates(ax, x, gains, label=f"$d$ = {d}, X + Z", **options)
    analysis.finish_plot(ax, x="idle share of the error budget (%)", y="gain over no wait", log_x=True, log_y=True)


def _circuit(parts: Parts) -> Iterator[Output]:
    scans = {
        (part, scan.group.labels["b"]): scan
        for part, stats in parts.items()
        for scan in analysis.measure_optima(stats, totals=True)
    }
    whole = scans["1 matching", "X+Z"]
    for o in whole.optima:
        remark = "do not wait" if o.at_minimum else f"best interval {o.interval} cycles"
        yield Finding(
            f"Willow's gain at d = {o.distance}, circuit level, X + Z", PUBLISHED[o.distance][1], o.gain, remark
        )
    for basis in "XZ":
        (lasting,) = (o for o in scans[f"{_LONGER[-1]} matching", basis].optima if o.distance == 7)
        scale = _LONGER[-1] * analysis.Ansatz().optimal_interval(distance=7, idle_rate=1)
        implied = analysis.Estimate(scale, scale, scale) / lasting.interval
        remark = f"the lambda at which the ansatz has the optimum of d = 7, from T1 and T2 {_LONGER[-1]} times as long"
        yield Finding(f"Willow's lambda, circuit level, {basis} basis", "0.35", implied, remark)
    rates = partial(analysis.plot_sweep, group=whole.group, optima=whole.optima, unit="cycles")
    yield Plot("willow-circuit", "The willow preset: both bases, and their total.", rates)
    yield Plot("willow-idle-share", "With T1 and T2 up to 8 times as long.", partial(_draw_shares, scans=scans))
    rows: list[list[object]] = []
    for (part, basis), scan in scans.items():
        factor, decoder = part.split()
        for o in scan.optima:
            unwaited = next(q for q in scan.group.by("d")[o.distance] if q["dt"] == 1).rate("r")
            share = f"{_idle_share(float(factor)):.0%}"
            rows.append([f"{factor}x", share, basis, decoder, o.distance, unwaited, o.interval, o.gain])
    header = ["T1, T2", "idle share", "basis", "decoder", "d", "rate a cycle, no wait", "best interval", "gain"]
    yield Table("The willow preset at circuit level; intervals are in cycles", header, rows)


WILLOW_CIRCUIT = Recipe(
    name="willow-circuit",
    title="Willow at circuit level",
    choices=(
        "This test is ours: the paper has no circuit-level simulation.",
        "The noise is the willow preset, whose assumptions `qectempo device willow` lists. Runs have 20 rounds at "
        "d = 3 and 40 at d = 5 and 7, and runs of d rounds remove the effect of their ends.",
        "The idle share is that of the paper's coherence route. It is lowered by lengthening T1 and T2.",
    ),
    runs=_circuit_runs,
    analyse=_circuit,
)
