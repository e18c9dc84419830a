"""The threshold for one round of raised noise, from Tan, Pattison, McEwen and Preskill (arXiv:2406.18897)."""

import math
from collections.abc import Iterator
from functools import partial

from qectempo import analysis
from qectempo.circuits import Fixed, IdleProfile, Memory, ShapedBurst
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run

_BACKGROUND = 0.02
_STRENGTHS = (0.08, 0.086, 0.092, 0.098, 0.104)


def _memory(distance: int, strength: float) -> Memory:
    """2d rounds, in the middle one of which both the data and the readouts flip with probability `strength`."""
    burst = ShapedBurst(
        rate=(math.log1p(-_BACKGROUND) - math.log1p(-strength)) / _BACKGROUND,
        readout_error=(strength - _BACKGROUND) / (1 - 2 * _BACKGROUND),
        start=distance,
        duration=1,
    )
    profile = IdleProfile(0, shaped=(burst,))
    return Memory(distance=distance, p=_BACKGROUND, profile=profile, total_time=2 * distance, policy=Fixed(1))


def _runs(quick: bool) -> Iterator[Run]:
    distances, shots = ((9, 13, 17), 200_000) if quick else ((13, 17, 21), 60_000)
    for distance in distances:
        yield from (Run(_memory(distance, each), 10**9, shots, part=str(each)) for each in _STRENGTHS)


def _threshold(parts: Parts) -> Iterator[Output]:
    stats = [
        stat.with_edits(json_metadata={"d": stat.json_metadata["d"], "r": "2d", "p": strength})
        for strength in _STRENGTHS
        for stat in parts[str(strength)]
    ]
    (fit,) = analysis.fit_threshold(stats)
    yield Finding("burst threshold of Tan and others", "0.0905", fit.p_th)
    caption = "p is the probability of each flip in the one loud round."
    yield Plot("burst-threshold", caption, partial(analysis.plot_threshold, fit=fit))


BURST_THRESHOLD = Recipe(
    name="burst-threshold",
    title="The threshold for a burst of one round",
    choices=("Data and readouts flip with probability 0.02 in the other rounds, the final readout included.",),
    runs=_runs,
    analyse=_threshold,
)
