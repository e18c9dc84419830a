"""Error models whose faults flip many detectors: whether matching can decode one, and which of its detectors matter."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from qectempo.circuits import InputError
from qectempo.circuits.codes import is_graphlike

from ._flat_model import (
    Array,
    CutLoop,
    Errors,
    NotWindowableError,
    distinct_rows,
    merged,
    parts_of_faults,
    shorten,
    whole_faults,
)
from ._layers import WholeLayer, restore_loops, split_by_layer, time_layers, watched_detectors

MOST_OBSERVABLES = 64
# Matching does not suit if a larger share of the faults needs edges that no fault causes alone, as in a colour code.
_MOST_UNREAL_SHARE = 0.05
_MOST_FAILURE_RATIO = 2  # Nor if it gets single faults wrong so many times as often as it must.
_NEGLIGIBLE_SHARE = 0.001  # Of all faults. So few wrong ones do not make it another kind of code.
_READ_FAULTS, _DECODED_FAULTS = 10_000, 3000  # The first so many of a model stand for all.
_LAYER_DIGITS = 4  # Two layers are taken to be the same if their probabilities are, to so many digits.


def _as_rows(errors: Errors, width: int) -> Array:
    detectors = np.pad(errors.detectors, ((0, 0), (0, width)), constant_values=-1)[:, :width]
    return np.column_stack([detectors, errors.observables.view(np.int64)])


def _fails_needlessly(model: stim.DetectorErrorModel, faults: Errors, is_hyperedge: Array) -> bool:
    """Whether matching gets wrong many of the hyperedges that are the likeliest cause of their own detectors."""
    import pymatching

    _, syndromes = distinct_rows(faults.detectors)
    likeliest = np.zeros(len(faults))
    np.maximum.at(likeliest, syndromes, faults.probabilities)
    is_likeliest = faults.probabilities == likeliest[syndromes]
    chosen = np.flatnonzero(is_hyperedge & is_likeliest)[:_DECODED_FAULTS]
    events = np.zeros((len(chosen), model.num_detectors + 1), np.uint8)
    np.put_along_axis(events, faults.detectors[chosen], 1, axis=1)
    predicted = pymatching.Matching(model).decode_batch(events[:, :-1])
    masks = predicted @ (np.uint64(1) << np.arange(predicted.shape[1], dtype=np.uint64))
    needless = faults.probabilities[chosen][masks != faults.observables[chosen]].sum()
    allowed = (_MOST_FAILURE_RATIO - 1) * faults.probabilities[~is_likeliest].sum()
    return bool(needless > max(allowed, _NEGLIGIBLE_SHARE * faults.probabilities[: chosen.max(initial=0) + 1].sum()))


def suits_matching(model: stim.DetectorErrorModel) -> bool:
    """Whether its faults decompose into edges, and matching those edges keeps the code's distance."""
    if not is_graphlike(model):
        return False
    short = shorten(model)[0].without_tags()  # In a slice, Stim's tags would point into freed memory.
    short = short.flattened()[:_READ_FAULTS] if short.num_errors > _READ_FAULTS else short
    if not short.num_errors or short.num_observables > MOST_OBSERVABLES:
        return True
    faults, parts, owners = parts_of_faults(short)
    is_watched = np.append(watched_detectors(parts[parts.detectors[:, 0] >= 0], short.num_detectors), False)
    is_own = is_watched[parts.detectors[:, 0]]
    is_split = np.bincount(owners[is_own], minlength=len(faults)) > 1
    if not is_split.any():
        return True
    _, edges = distinct_rows(_as_rows(parts, 2))
    is_unreal = is_own & ~np.isin(edges, edges[is_own & ~is_split[owners]])
    unreal = faults.probabilities[np.unique(owners[is_unreal])].sum()
    if unreal > _MOST_UNREAL_SHARE * faults.probabilities[np.unique(owners[is_own])].sum():
        return False
    faults = merged(whole_faults(short))
    is_hyperedge = is_watched[faults.detectors].sum(axis=1) > 2
    return not (is_hyperedge.any() and _fails_needlessly(short, faults, is_hyperedge))


def _joined(labels: Array, rows: Array) -> Array:
    """The labels, once the detectors of each row have the same one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = labels[rows[:, :1].repeat(rows.shape[1], axis=1)].ravel(), labels[rows].ravel()
    graph = coo_array((np.ones(rows.size), np.array(ends, np.int32)), shape=(len(labels),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][labels])


def own_basis(faults: Errors, count: int) -> Array:
    """For each detector, whether it is of the basis of an observable. In a CSS memory that is half of them.

    A fault joins its detectors in one basis, unless it is the sum of two smaller faults, as a Y is of an X and a Z.
    Their observables must add up too, so that leaving the other basis out costs no distance.
    """
    keys = np.append(np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64), np.uint64(0))
    sums, sizes = np.bitwise_xor.reduce(keys[faults.detectors], axis=1), (faults.detectors >= 0).sum(axis=1)
    labels, known, is_whole = np.arange(count), np.unique(sums ^ faults.observables), sizes > 0

    def is_known(found: Array) -> Array:
        return np.asarray(known.take(np.searchsorted(known, found), mode="clip") == found)

    for size in np.unique(sizes[sizes > 1]).tolist():
        own = np.flatnonzero(sizes == size)
        rows = faults.detectors[own, :size]
        left = np.flatnonzero((labels[rows] != labels[rows[:, :1]]).any(axis=1))
        for column in range(size):
            part = np.bitwise_xor.reduce(
                keys[rows[left]] * (labels[rows[left]] == labels[rows[left, column, None]]), axis=1
            )
            rest, flips = part ^ sums[own[left]], faults.observables[own[left]]
            is_sum = (is_known(part ^ flips) & is_known(rest)) | (is_known(part) & is_known(rest ^ flips))
            is_whole[own[left[is_sum]]], left = False, left[~is_sum]
        labels = _joined(labels, rows[left]) if len(left) else labels
    return np.isin(labels, labels[faults.detectors[is_whole & (faults.observables != 0), 0]])


class OwnBasis(NamedTuple):
    """A model without the detectors of the other basis.

    Attributes:
        kept: The detectors that are left.
        layers: Its time steps. It has only one if it has no time.
    """

    kept: Array
    layers: list[WholeLayer]


def _whole_layer(width: int, errors: Errors) -> WholeLayer:
    rows = zip(errors.probabilities.tolist(), errors.detectors.tolist(), errors.observables.tolist(), strict=True)
    listed = (
        (
            float(f"{p:.{_LAYER_DIGITS}g}"),
            ((*(x for x in row if x >= 0), *(-1 - k for k in range(mask.bit_length()) if mask >> k & 1)),),
        )
        for p, row, mask in rows
    )
    return WholeLayer(width, tuple(listed))


def _in_layers(short: stim.DetectorErrorModel, starts: Array, cuts: Sequence[CutLoop], is_whole: bool) -> OwnBasis:
    faults = whole_faults(short)
    is_kept = own_basis(faults, short.num_detectors) | is_whole
    numbers, kept_starts = np.where(is_kept, np.cumsum(is_kept) - 1, -1), np.append(0, np.cumsum(is_kept))[starts]
    by_layer = split_by_layer(merged(faults.renumbered(numbers)), kept_starts)
    distinct: dict[tuple[WholeLayer, bytes], int] = {}
    masks = (is_kept[first:end] for first, end in itertools.pairwise(starts))
    keys = (
        (_whole_layer(int(mask.sum()), errors), mask.tobytes()) for mask, errors in zip(masks, by_layer, strict=True)
    )
    kinds = restore_loops(np.array([distinct.setdefault(key, len(distinct)) for key in keys]), starts, cuts)
    layers, kept = zip(*map(list(distinct).__getitem__, kinds.tolist()), strict=True)
    return OwnBasis(np.flatnonzero(np.frombuffer(b"".join(kept), bool)), [layer for layer in layers if layer.width])


def in_own_basis(model: stim.DetectorErrorModel, *, is_whole: bool = False, cut: CutLoop | None = None) -> OwnBasis:
    """A model for a decoder of hyperedges.

    Args:
        is_whole: Whether to keep the other basis too.
        cut: For a flat model that stands for a longer one. It raises `NotWindowableError` if it cannot.
    """
    if model.num_observables > MOST_OBSERVABLES:
        raise InputError(f"the circuit has over {MOST_OBSERVABLES} observables; give fewer, or another `decoder`.")
    if cut:
        return _in_layers(model, time_layers(model), [cut], is_whole)
    try:
        short, cuts = shorten(model)
        return _in_layers(short, time_layers(short), cuts, is_whole)
    except NotWindowableError:
        return _in_layers(model, np.array([0, model.num_detectors]), [], is_whole)
