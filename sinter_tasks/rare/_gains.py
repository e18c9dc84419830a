"""How much each fault helps the edges of a logical path to mislead a matching decoder.

A path misleads it if the edges that were flipped outweigh the others. So each edge has a factor, e^(w/2) if it was
flipped and e^(-w/2) if not, where w is the weight that the decoder gives it, and their product is then over 1. An edge
has a usual factor, and a fault adds its *gain* to that: by flipping the edge, or by making the decoder lighten it.
All this only guides the sampling, and need not be exact.
"""

from typing import Any, NamedTuple

import numpy as np

from qectempo.sinter_tasks.error_models import Array, Errors, distinct_rows, join_errors

from ._faults import LEAKAGE_COLUMN
from ._shots import GivenShots, Signs

_LEAST_PROBABILITY = 1e-28  # That of an edge which only flips when the decoder is told.
_LEAST_GAIN = 2  # One below this multiple of the usual factor is left out.
# A leak with no flag can flip two edges of a path. Full factors would then plant far more than a failure needs, so all
# are raised to this power, and the leak's get this share. The two were chosen for the least variance on H2 at d = 11.
_UNTOLD_POWER, _UNTOLD_SHARE = 0.85, 0.55


class Gains(NamedTuple):
    """The edges among the watched detectors, which are numbered anew, and what the faults do to their factors.

    Attributes:
        own: A sparse matrix with a row for each fault and a column for each edge: its gain on its own edge.
        others: The same for the edges that it flips at random, or only lightens.
    """

    detectors: Array
    observables: Array
    usual: Array
    own: Any
    others: Any


def _sparse(rows: Array, columns: Array, values: Array | float, shape: tuple[int, int]) -> Any:
    """Without the entries whose column is -1."""
    from scipy.sparse import csr_array

    values = np.broadcast_to(values, rows.shape)
    is_kept = (columns >= 0) & (values > 0)
    return csr_array((values[is_kept], (rows[is_kept], columns[is_kept])), shape=shape)


def _numbered(effects: Errors, is_kept: Array) -> tuple[Errors, Array]:
    """The distinct edges that effects have among some detectors, and the number of each effect's edge, or -1."""
    own = effects.renumbered(np.where(is_kept, np.cumsum(is_kept) - 1, -1))
    is_edge = (own.detectors[:, 0] >= 0) & (own.detectors[:, 2:] < 0).all(axis=1)
    rows, inverse = distinct_rows(np.column_stack([own.detectors[:, :2], own.observables.view(np.int64)])[is_edge])
    numbers = np.full(len(own), -1)
    numbers[is_edge] = inverse
    return Errors(np.zeros(len(rows)), rows[:, :2], rows[:, 2].copy().view(np.uint64)), numbers


def _told_by_partners(shots: GivenShots, flipped: Any, is_counted: Array) -> Any:
    """What correlated matching takes for the probability of each edge, once it has matched a fault's other edge."""
    from scipy.sparse import diags_array

    means, detectors = shots.model.means * is_counted, shots.model.faults.detectors.astype(np.int64)
    others, numbers = _numbered(Errors(means, detectors, np.zeros(len(means), np.uint64)), ~shots.is_watched)
    causes = _sparse(np.arange(len(means)), numbers, is_counted * 1.0, (len(means), len(others)))
    together = causes.T @ diags_array(means) @ flipped
    return causes @ (diags_array(1 / np.maximum(means @ causes, _LEAST_PROBABILITY)) @ together)


def _through(signs: Signs, numbers: Array, values: Array, shape: tuple[int, int]) -> Any:
    """From a value for each edge of each sign to one for each edge of each fault."""
    count = max(signs.given.max(initial=0), signs.owners.max(initial=0)) + 1
    given = _sparse(signs.faults, signs.given, 1.0, (shape[0], count))
    return given @ _sparse(signs.owners, numbers, values, (count, shape[1]))


def _gain_table(flipped: Any, told: Any, usual: Array, *, is_correlated: bool) -> Any:
    """From the probability that a fault flips an edge, and what it makes the decoder add to the edge's usual one."""
    table = (flipped + 1j * told).tocsr()  # One matrix then has the entries of both.
    chance, added, before = np.minimum(table.data.real, 1), np.minimum(table.data.imag, 0.5), usual[table.indices]
    unflipped = np.sqrt(np.minimum(before + added, 0.5) / (1 - added))
    if is_correlated:  # The first pass often takes another way, and then lightens other edges than the fault's own.
        unflipped = np.where((chance == 1) & (added < 0.5), np.sqrt(unflipped * np.sqrt(before)), unflipped)
    gains = chance / unflipped + (1 - chance) * unflipped
    gains[(chance < 1) & (added == 0)] *= _UNTOLD_SHARE
    table.data = np.where((chance > 0) | (gains > _LEAST_GAIN * np.sqrt(before)), gains, 0)
    table.eliminate_zeros()
    return table


def gains_of(shots: GivenShots) -> Gains | None:
    """None if no fault flips an edge."""
    from scipy.sparse import diags_array

    model, all_signs = shots.model, shots.signs()
    own = Errors(model.means, model.faults.detectors.astype(np.int64), model.faults.observables)
    doubts = shots.usual_doubts() or own[:0]
    parts = [own, doubts, *(signs.edges for signs in all_signs)]
    edges, numbers = _numbered(join_errors(parts), shots.is_watched)
    if not len(edges):
        return None
    of_faults, of_doubts, *of_signs = np.split(numbers, np.cumsum(list(map(len, parts)))[:-1])
    shape, is_leak = (len(own), len(edges)), model.shares[:, LEAKAGE_COLUMN] > 0
    flipped = certain = _sparse(np.arange(len(own)), of_faults, 1.0 * ~is_leak, shape)
    told = certain * 0
    for signs, numbers in zip(all_signs, of_signs, strict=True):
        flipped = flipped + _through(signs, numbers, signs.flipped, shape)
        told = told + _through(signs, numbers, signs.edges.probabilities, shape)
    is_untold = told.sum(axis=1) == 0
    usual = (model.means * is_untold) @ flipped + np.bincount(of_doubts + 1, doubts.probabilities, len(edges) + 1)[1:]
    usual = np.maximum(usual, _LEAST_PROBABILITY)
    if shots.is_correlated:
        told = told + _told_by_partners(shots, flipped, is_untold & ~is_leak)

    power = _UNTOLD_POWER if is_leak.any() and is_untold[is_leak].all() else 1
    table = _gain_table(flipped, told, usual, is_correlated=shots.is_correlated).power(power)
    has_one_edge = (np.diff(table.indptr) == 1) & (np.diff(certain.indptr) == 0)
    on_own = table * certain + diags_array(1.0 * has_one_edge) @ table
    return Gains(edges.detectors, edges.observables, np.sqrt(usual) ** power, on_own, table - on_own)
