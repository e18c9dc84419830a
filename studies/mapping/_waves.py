"""Searches the points of a map from one corner, so that each starts from what its neighbours found."""

import dataclasses
import itertools
import statistics
from collections.abc import Mapping, Sequence

from qectempo.studies.measuring import Memories, Rates, Sweep
from qectempo.studies.search import Search, search_intervals

from ._axes import Cell


def _scaled(memories: Memories, factor: float) -> Memories:
    return dataclasses.replace(memories, flips_per_round=lambda dt: factor * memories.flips_per_round(dt))


def _corrected(sweep: Sweep, neighbours: Sequence[tuple[Sweep, Search]]) -> Sweep:
    """With its guesses at the best interval and at the rates put right, by as much as its neighbours' were wrong."""
    intervals, rates = [], []
    for guessed, search in neighbours:
        if search.optimum:
            best = search.optimum.interval.value
            expected = sum(each.flips_per_round(best) for each in guessed.bases.values())
            intervals.append(best / guessed.guess)
            rates.append(search.optimum.rate.value * best / expected if expected else 1)
    if not intervals:
        return sweep
    bases = {basis: _scaled(each, statistics.geometric_mean(rates)) for basis, each in sweep.bases.items()}
    guess = max(sweep.guess * statistics.geometric_mean(intervals), sweep.limits.min_interval)
    return dataclasses.replace(sweep, guess=guess, bases=bases)


def search_in_waves(sweeps: Mapping[Cell, Sweep], rates: Rates, *, precision: float) -> dict[Cell, Search]:
    """The points of one diagonal are searched together, and each has an equal share of what is left to spend."""
    searches: dict[Cell, Search] = {}
    for _, diagonal in itertools.groupby(sorted(sweeps, key=sum), key=sum):
        cells, starts = list(diagonal), []
        for cell in cells:
            near = [x for x in searches if sum(abs(a - b) for a, b in zip(x, cell, strict=True)) == 1]
            starts.append(_corrected(sweeps[cell], [(sweeps[each], searches[each]) for each in near]))
        reserve = max(0, rates.budget.left) * (1 - len(cells) / (len(sweeps) - len(searches)))
        searches |= zip(cells, search_intervals(starts, rates, precision=precision, reserve=reserve), strict=True)
    return {cell: searches[cell] for cell in sweeps}
