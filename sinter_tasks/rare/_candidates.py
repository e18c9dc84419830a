"""Looks through an error model for the kinds of failure that annealing all the noise at once could miss."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import stim

from qectempo.sinter_tasks.error_models import Array, parse_faults

from ._annealing import NO_FAILURES, Annealer, Failures, stack_sets
from ._faults import FaultModel
from ._population import ALL_OBSERVABLES, Problem
from ._strata import ListedSets, PartOfTheNoise, SomeOfAKind, Stratum

_MOST_SETS_OF_A_SIZE = 50_000  # All sets of a size are decoded if there are no more. All single faults always are.
_MOST_LISTED = 4096
_BATCH = 4096
_WELL_SEEN_MEMBERS = 30  # A way to fail that has this many members at the top scale needs no help.
_GAP = 5  # Faults whose means lie this factor apart, with none in between, are of different magnitudes.
_WIDEST_MAGNITUDE = 100  # And so are those that lie this far apart in any case.
_MOST_MAGNITUDES = 12
_MOST_PLANTED = 3
_MOST_APART = 4  # A code with more observables than this is annealed for all of them together.
_RARE_FAULTS_PER_SHOT = 0.1  # A kind of fault is planted if a shot at the top scale has fewer of them than this.
# So many subsets of the shortest logical error are tried as ways to fail.
_TRIED_SUBSETS = 256


def _failing_sets(problem: Problem, pool: Array, size: int) -> Array:
    """Every set of this many faults from the pool on which the decoder fails."""
    flat = itertools.chain.from_iterable(itertools.combinations(pool.tolist(), size))
    sets = np.fromiter(flat, int).reshape(-1, size)
    batches = (sets[start : start + _BATCH] for start in range(0, len(sets), _BATCH))
    return np.vstack([sets[:0], *(batch[problem.fails_on(batch)] for batch in batches)])


def _pool(model: FaultModel, size: int) -> Array:
    """The faults whose sets of this size are all tried: all of them, or else those with the most detectors."""
    count = len(model.means)
    if size == 1 or math.comb(count, size) <= _MOST_SETS_OF_A_SIZE:
        return np.arange(count)
    hyperedges = np.flatnonzero(model.faults.degrees > 2)
    ranked = hyperedges[np.lexsort((-model.means[hyperedges], -model.faults.degrees[hyperedges]))]
    affordable = next(k for k in itertools.count(size) if math.comb(k + 1, size) > _MOST_SETS_OF_A_SIZE)
    return ranked[:affordable]


def _smallest_failures(problem: Problem, annealer: Annealer | None, rng: np.random.Generator) -> Iterator[Stratum]:
    """The failures of the fewest faults, size by size, until annealing is sure to see them."""
    model = problem.model
    found: list[Array] = []
    for size in itertools.count(1):
        pool = _pool(model, size)
        if len(pool) < size or (len(pool) < len(model.means) and size > _MOST_PLANTED):
            break
        sets = _failing_sets(problem, pool, size)
        if found:
            sets = sets[~ListedSets(problem, stack_sets(found), rng).holds(sets)]
        probabilities = model.means[sets].prod(axis=1)
        if (
            annealer
            and probabilities.sum() * annealer.top**size * annealer.members_per_probability > _WELL_SEEN_MEMBERS
        ):
            break
        if len(sets):
            found.append(sets[np.argsort(-probabilities)[:_MOST_LISTED]])
    if found:
        yield ListedSets(problem, stack_sets(found), rng)


def _magnitudes(model: FaultModel) -> list[float]:
    """The largest mean of each magnitude of faults but the commonest, in rising order."""
    means = np.unique(model.means[model.means > 0])[::-1].tolist()
    ceilings = means[:1]
    for larger, mean in itertools.pairwise(means):
        if larger > _GAP * mean or ceilings[-1] > _WIDEST_MAGNITUDE * mean:
            ceilings.append(mean)
    return ceilings[_MOST_MAGNITUDES:0:-1]


def _separate_codes(model: FaultModel) -> list[tuple[Array, np.uint64]]:
    """Each observable of each connected part of the error model, with the faults of that part."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    detectors, size = model.faults.detectors, model.detector_count
    faults, columns = np.nonzero(detectors >= 0)
    links = coo_matrix((np.ones(len(faults)), (detectors[faults, 0], detectors[faults, columns])), (size, size))
    part_of = np.append(connected_components(links, directed=False)[1], -1)[detectors[:, 0]]
    codes = []
    for part in np.unique(part_of[(model.faults.observables != 0) & (part_of >= 0)]):
        flipped = int(np.bitwise_or.reduce(model.faults.observables[part_of == part]))
        masks = [1 << bit for bit in range(flipped.bit_length()) if flipped >> bit & 1]
        codes += [(part_of == part, np.uint64(x)) for x in (masks if len(masks) <= _MOST_APART else [flipped])]
    return codes


def candidate_strata(problem: Problem, annealer: Annealer | None, rng: np.random.Generator) -> Iterator[Stratum]:
    """The strata that may be worth annealing apart. An ordinary memory has none.

    Args:
        annealer: That of all the noise at once, or None if it finds no failure.
    """
    model = problem.model
    yield from _smallest_failures(problem, annealer, rng)
    ceilings = _magnitudes(model)
    for ceiling in ceilings:
        yield PartOfTheNoise(problem, model.means <= ceiling, ALL_OBSERVABLES, rng)
    kinds = [(floor < model.means) & (model.means <= ceiling) for floor, ceiling in itertools.pairwise([0, *ceilings])]
    for is_of_kind in (*kinds, model.faults.degrees > 2):
        in_a_shot_at_the_top = model.means[is_of_kind].sum() * (annealer.top if annealer else 1)
        if 0 < in_a_shot_at_the_top < _RARE_FAULTS_PER_SHOT:
            yield from (SomeOfAKind(problem, is_of_kind, count, rng) for count in range(_MOST_PLANTED, 0, -1))
    codes = _separate_codes(model)
    if len(codes) > 1:
        yield from (PartOfTheNoise(problem, is_kept, observable, rng) for is_kept, observable in codes)


def along_shortest_error(errors: stim.DetectorErrorModel, problem: Problem, rng: np.random.Generator) -> Failures:
    """Random subsets of a shortest graphlike logical error on which the decoder fails, with no other fault."""
    model, faults = problem.model, problem.model.faults
    try:
        path = parse_faults(str(errors.shortest_graphlike_error())).renumbered(problem.shots.numbers)
    except ValueError:
        return NO_FAILURES
    on_path: list[int] = []
    for row, observables in zip(path.detectors, path.observables, strict=True):
        detectors = row[row >= 0]
        is_same = np.isin(faults.detectors, [*detectors, -1]).all(axis=1) & (faults.degrees == len(detectors))
        on_path += np.flatnonzero(is_same & (faults.observables == observables))[:1].tolist()
    sets = np.where(rng.random((_TRIED_SUBSETS, len(on_path))) < 0.5, np.array(on_path, int), -1)
    sets = sets[problem.fails_on(sets)]
    # Each fault was in or out with probability 1/2, which the weight undoes.
    return Failures(sets, (2 * np.append(model.means, 1)[sets]).prod(axis=1) / _TRIED_SUBSETS)
