"""The checks of one basis as a controller sees them: like the paper's model, with matched rates of detection events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qectempo.circuits import Check, CircuitNoise, PhenomenologicalNoise
from qectempo.circuits.noise import PAPER_G
from qectempo.sinter_tasks.error_models import Array, poisson_mean
from qectempo.sinter_tasks.rounds import RoundModel


@dataclass(frozen=True, kw_only=True)
class Sector:
    """The checks of one basis, under data faults and flipped measurements alone.

    Attributes:
        columns: Their columns among the events.
        p_read: The probability that a measurement flips.
        survival: From a round's exposure, 1 - 2 q, where q is the probability of a data fault that they see.
        strength: From a round's exposure, the number of such faults, as a multiple of a round's with no wait.
    """

    columns: slice
    p_read: float
    survival: Callable[[Array], Array]
    strength: Callable[[Array], Array]


def _matched_sector(model: RoundModel, columns: slice) -> Sector:
    """A fault that fires one check twice in a row counts as a flipped measurement, and all others as data faults."""
    faults, width, checks = model.faults.bulk, len(model.checks), model.checks[columns]
    is_ours = np.tile(np.isin(np.arange(width), np.arange(width)[columns]), 2)
    seen = faults.renumbered(np.where(is_ours, np.arange(2 * width), -1)).detectors
    means, clicks = poisson_mean(faults.probabilities), (seen >= 0).sum(axis=1)
    is_misread = (clicks == 2) & (seen[:, 1] == seen[:, 0] + width)
    misreads = means[is_misread].sum() / len(checks)
    in_cycle = max((means * clicks)[~is_misread].sum() / sum(len(check.qubits) for check in checks), 1e-12)

    def flips(exposures: Array) -> Array:
        return np.asarray(in_cycle + model.waits.flips(exposures, checks[0].basis))

    return Sector(
        columns=columns,
        p_read=float(-np.expm1(-2 * misreads) / 2),
        survival=lambda exposures: np.exp(-2 * flips(exposures)),
        strength=lambda exposures: flips(exposures) / in_cycle,
    )


def sectors_of(
    distance: int, noise: PhenomenologicalNoise | CircuitNoise, checks: tuple[Check, ...]
) -> tuple[Sector, ...]:
    """A sector for each basis among the checks, which come with those of one basis first."""
    size = (distance**2 - 1) // 2
    parts = [slice(start, start + size) for start in range(0, len(checks), size)]
    if isinstance(noise, CircuitNoise):
        model = RoundModel(distance=distance, noise=noise, basis=checks[0].basis)
        return tuple(_matched_sector(model, columns) for columns in parts)
    strength = partial(np.add, 1)
    return tuple(Sector(columns=x, p_read=noise.p_read, survival=noise.survival, strength=strength) for x in parts)


def round_cost(sectors: Sequence[Sector], distance: int, exposures: Array, g: float = PAPER_G) -> Array:
    """The logical error of rounds by the paper's ansatz, for all sectors, as a multiple of a round's with no wait."""
    alpha = g * (distance + 1) / 2
    faults = np.array([float(-np.log(sector.survival(np.zeros(())))) for sector in sectors])
    costs = [sector.strength(exposures) ** alpha for sector in sectors]
    return np.asarray(np.average(costs, axis=0, weights=(faults / faults.max()) ** alpha))
