"""A recipe beyond the paper: whether the best interval falls as 1/d in bicycle and colour codes too."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qectempo import analysis
from qectempo.analysis import Estimate, Optimum
from qectempo.circuits import BicycleCode, Code, ColourCode, Memory, Patch, ScaledNoise
from qectempo.studies.reporting import Output, Parts, Plot, Recipe, Run, Table

_IDLE_RATE = 0.2  # It keeps every best interval well above the cycle.
_STEPS = (0.35, 0.6, 1, 1.7, 2.8)  # The intervals, as multiples of one that is near the best.
# For each family: p, and each of its codes with that interval and the errors of a run.
_FAMILIES: dict[str, tuple[float, tuple[tuple[Code, float, int], ...]]] = {
    "surface": (0.004, ((Patch(5), 16, 8000), (Patch(7), 11, 8000), (Patch(11), 7, 4000))),
    "colour": (0.002, ((ColourCode(5), 25, 6000), (ColourCode(7), 16, 1500), (ColourCode(9), 12, 400))),
    "bicycle": (
        0.004,
        ((BicycleCode("bb72"), 7, 2000), (BicycleCode("bb108"), 5, 400), (BicycleCode("bb144"), 4.5, 150)),
    ),
}


def _runs(quick: bool) -> Iterator[Run]:
    for family, (p, codes) in _FAMILIES.items():
        noise = ScaledNoise(model="uniform", p=p, idle_rate=_IDLE_RATE)
        for (code, near, errors), step in itertools.product(codes[: 2 if quick else None], _STEPS):
            run = partial(Memory, code=code, noise=noise, interval=round(near * step, 1), noiseless_ends=True)
            distance, part = code.least_distance, f"{family} {code.least_distance}"
            yield Run(run(rounds=3 * distance), errors=errors, shots=200 * errors, part=part)
            yield Run(run(rounds=distance // 2 + 1), errors=errors / 6, shots=200 * errors, part=part)


def _power(optima: Sequence[Optimum]) -> Estimate:
    """The k of a best interval that falls as d to the power -k."""
    distances, intervals = np.log([(each.distance, each.interval.value) for each in optima]).T
    weights = np.array([1 / each.interval.log_sigma for each in optima])
    (slope, _), covariance = np.polyfit(distances, intervals, 1, w=weights, cov="unscaled")
    return Estimate.normal(-slope, math.sqrt(covariance[0, 0]))


def _draw(ax: Any, optima: Mapping[str, Sequence[Optimum]]) -> None:
    for index, (family, own) in enumerate(optima.items()):
        distances, colour = np.array([each.distance for each in own]), f"C{index}"
        intervals = [each.interval for each in own]
        analysis.draw_estimates(ax, distances.tolist(), intervals, label=family, color=colour, marker="s^o"[index])
        ax.plot(distances, intervals[0].value * distances[0] / distances, color=colour, linestyle="--", linewidth=0.9)
    analysis.finish_plot(ax, x="code distance $d$", y="best interval, in cycles", log_y=True)


def _analyse(parts: Parts) -> Iterator[Output]:
    optima: dict[str, list[Optimum]] = {}
    rows: list[list[object]] = []
    for family, (_, codes) in _FAMILIES.items():
        for code, *_ in codes:
            if stats := parts.get(f"{family} {code.least_distance}"):
                (optimum,) = analysis.measure_optima(stats)[0].optima
                optima.setdefault(family, []).append(optimum)
                kept = code.circuit_distance("Z") or code.least_distance
                rows.append(
                    [code.name, optimum.distance, str(kept), optimum.interval, optimum.interval * optimum.distance]
                )
    yield Table("The best interval of each code", ["code", "d", "circuit distance", "best interval", "times d"], rows)
    powers = [[family, _power(own)] for family, own in optima.items()]
    yield Table("The power of d by which it falls", ["family", "power"], powers)
    caption = "The best interval in three families. Each dashed line falls as 1/d from the smallest code."
    yield Plot("other-codes", caption, partial(_draw, optima=optima))


OTHER_CODES = Recipe(
    name="other-codes",
    title="Does the best interval fall as 1/d in other codes?",
    choices=(
        "This study is ours. The noise is uniform, with p = 0.004, or 0.002 for the colour code, and λ = 0.2.",
        "These are Z memories with noiseless ends. Runs have 3d rounds, and runs of just over d/2 remove their ends.",
    ),
    runs=_runs,
    analyse=_analyse,
)
