"""The checks of one basis as a controller sees them: like the paper's model, with matched rates of detection events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qectempo.circuits import PhenomenologicalNoise
from qectempo.circuits.noise import PAPER_G
from qectempo.sinter_tasks.error_models import Array, join_errors, poisson_mean
from qectempo.sinter_tasks.rounds import RoundModel


@dataclass(frozen=True, kw_only=True)
class Sector:
    """The checks of one basis, under data faults and flipped measurements alone.

    Attributes:
        basis: "X" or "Z".
        columns: Their columns among the events.
        p_read: The probability that a measurement flips.
        survival: From a round's exposure, 1 - 2 q, where q is the probability of a data fault that they see.
        strength: From a round's exposure, the number of such faults, as a multiple of a round's with no wait.
    """

    basis: str
    columns: slice
    p_read: float
    survival: Callable[[Array], Array]
    strength: Callable[[Array], Array]


def _matched_sector(model: RoundModel, basis: str, columns: slice) -> Sector:
    """A fault that fires one check twice counts as a flipped measurement, and all others as data faults."""
    period, width, checks = len(model.pattern), len(model.checks), model.checks[columns]
    faults = join_errors([each.faults for each in model.rounds[-period:]])
    is_ours = np.tile(np.isin(np.arange(width), np.arange(width)[columns]), model.reach + 1)
    seen = faults.renumbered(np.where(is_ours, np.arange(len(is_ours)), -1)).detectors
    measurements = sum(model.measures(basis, number) for number in range(period))
    means, clicks = poisson_mean(faults.probabilities) / measurements, (seen >= 0).sum(axis=1)
    is_misread = (clicks == 2) & ((seen[:, 1] - seen[:, 0]) % width == 0)
    misreads = means[is_misread].sum() / len(checks)
    in_cycle = max((means * clicks)[~is_misread].sum() / sum(len(check.qubits) for check in checks), 1e-12)

    def flips(exposures: Array) -> Array:
        return np.asarray(in_cycle + model.waits.flips(exposures, basis))

    return Sector(
        basis=basis,
        columns=columns,
        p_read=float(-np.expm1(-2 * misreads) / 2),
        survival=lambda exposures: np.exp(-2 * flips(exposures)),
        strength=lambda exposures: flips(exposures) / in_cycle,
    )


def sectors_of(model: RoundModel) -> tuple[Sector, ...]:
    """A sector for each basis among the checks."""
    columns = {model.basis: slice(0, model.own)}
    if len(model.checks) > model.own:
        columns[model.checks[-1].basis] = slice(model.own, len(model.checks))
    if not isinstance(noise := model.noise, PhenomenologicalNoise):
        return tuple(_matched_sector(model, *each) for each in columns.items())
    return tuple(
        Sector(basis=basis, columns=each, p_read=noise.p_read, survival=noise.survival, strength=partial(np.add, 1))
        for basis, each in columns.items()
    )


def round_cost(sectors: Sequence[Sector], distance: int, exposures: Array, g: float = PAPER_G) -> Array:
    """The logical error of rounds by the paper's ansatz, for all sectors, as a multiple of a round's with no wait."""
    alpha = g * (distance + 1) / 2
    faults = np.array([float(-np.log(sector.survival(np.zeros(())))) for sector in sectors])
    costs = [sector.strength(exposures) ** alpha for sector in sectors]
    return np.asarray(np.average(costs, axis=0, weights=(faults / faults.max()) ** alpha))
