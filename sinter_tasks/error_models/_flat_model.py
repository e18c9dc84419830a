"""A short stand-in for a long detector error model, as arrays.

Each loop is cut to a few iterations, enough that one in the middle sees nothing of what lies outside the loop.
That iteration is a pattern for all those that were cut.
"""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits import InputError

Array = NDArray[Any]
_FAR = 2**50
_NEARLY_HALF = 0.499999
_ERROR, _PART, _OBSERVABLE = -1, -2, -3
_ERROR_LINE = re.compile(r"error\(([^)]*)\)(.*)")
_STRUCTURE = re.compile(r"(repeat \d+|\}|shift_detectors.*)")


class NotWindowableError(ValueError):
    """The error model cannot be decoded in time windows. The message says why."""


class CutLoop(NamedTuple):
    """The detectors from `start` up to `start + step` stand for `missing` more iterations, as do the next `step`."""

    start: int
    step: int
    missing: int


def _shift(model: stim.DetectorErrorModel) -> int:
    return int((model + stim.DetectorErrorModel(f"detector D{_FAR}")).num_detectors - _FAR - 1)


def shorten(model: stim.DetectorErrorModel) -> tuple[stim.DetectorErrorModel, list[CutLoop]]:
    """The model with its loops cut short, and the cuts, each after those inside it."""
    short = stim.DetectorErrorModel()
    cuts: list[CutLoop] = []
    offset = top = done = 0
    blocks = [k for k, op in enumerate(model) if isinstance(op, stim.DemRepeatBlock)]
    for k in blocks:
        before = model[done:k]
        top, offset = max(top, offset + before.num_detectors), offset + _shift(before)
        body, inner = shorten(model[k].body_copy())
        step, count = _shift(body), model[k].repeat_count
        lead = math.ceil(max(top - offset, body.num_detectors) / step) + 1 if step else count
        kept = min(count, lead + 3)
        cuts += [cut._replace(start=cut.start + offset + j * step) for j in range(kept) for cut in inner]
        if kept < count:
            cuts.append(CutLoop(offset + lead * step, step, count - kept))
        short += before + body * kept
        top, offset, done = max(top, offset + (body * kept).num_detectors), offset + kept * step, k + 1
    return short + model[done:], cuts


@dataclass(frozen=True)
class Errors:
    """Independent errors. A row of `detectors` is sorted and padded with -1; `observables` are bit masks."""

    probabilities: Array
    detectors: Array
    observables: Array

    def __getitem__(self, rows: Array | slice) -> "Errors":
        return Errors(self.probabilities[rows], self.detectors[rows], self.observables[rows])

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def weights(self) -> Array:
        """The log-likelihood weights that matching uses."""
        return np.log1p(-self.probabilities) - np.log(self.probabilities)

    def renumbered(self, numbers: Array) -> "Errors":
        """With each detector under its new number, or gone where that is -1."""
        return Errors(self.probabilities, _sorted(np.append(numbers, -1)[self.detectors]), self.observables)

    def shifted(self, offset: int) -> "Errors":
        """With `offset` added to each detector's number."""
        return Errors(self.probabilities, np.where(self.detectors < 0, -1, self.detectors + offset), self.observables)


def _sorted(detectors: Array) -> Array:
    return np.sort(detectors.view(np.uint64), axis=1).view(np.int64)  # Unsigned, the padding sorts last.


def _gather(tokens: Array, is_detector: Array, is_observable: Array, starts: Array, probabilities: Array) -> Errors:
    owner = np.cumsum(starts) - 1
    rows = owner[is_detector]
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    detectors = np.full((len(probabilities), max(2, columns.max(initial=0) + 1)), -1)
    detectors[rows, columns] = tokens[is_detector]
    observables = np.zeros(len(probabilities), np.uint64)
    np.bitwise_xor.at(observables, owner[is_observable], np.uint64(1) << tokens[is_observable].astype(np.uint64))
    return Errors(probabilities, _sorted(detectors), observables)[probabilities > 0]


def _tokens(text: str) -> tuple[Array, Array]:
    """The probabilities of the errors in some lines, and their targets. Those of each begin with _ERROR."""
    pieces = _ERROR_LINE.split(text)  # For each error: what came before it, its probability and its targets.
    # Reading a float is slow, and a model has few distinct ones.
    probabilities = np.fromiter(map(functools.cache(float), pieces[1::3]), float)
    targets = f" {_ERROR}".join(["", *pieces[2::3]])
    targets = targets.replace("^", f"{_PART}").replace("L", f"{_OBSERVABLE} ").replace("D", "")
    return probabilities, np.fromstring(targets, np.int64, sep=" ") if targets else np.zeros(0, np.int64)


def _unrolled_tokens(text: str) -> tuple[Array, Array]:
    """The same with loops unrolled and detectors shifted. The text of a loop is read once, however often it turns."""
    pieces = _STRUCTURE.split(text)
    # Each is the tokens of some lines, and by how much the detectors are shifted after them.
    stretches: list[tuple[Array, Array, int]] = []
    loops: list[tuple[int, int]] = []  # For each open loop, its first stretch and its turns.
    for lines, structure in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        shift = int(structure.split()[-1]) if structure.startswith("shift") else 0
        stretches.append((*_tokens(lines), shift))
        if structure.startswith("repeat"):
            loops.append((len(stretches), int(structure.split()[-1])))
        elif structure == "}":
            first, turns = loops.pop()
            stretches[first:] = stretches[first:] * turns
    probabilities, targets, shifts = zip(*stretches, strict=True)
    offsets = np.repeat(np.cumsum(shifts) - shifts, [len(each) for each in targets])
    tokens = np.concatenate(targets)
    is_detector = (tokens >= 0) & (np.roll(tokens, 1) != _OBSERVABLE)
    return np.concatenate(probabilities), tokens + offsets * is_detector


def _parse(text: str) -> tuple[Errors, Errors, Array]:
    """The errors in the text of an error model, the parts that they decompose into, and each part's error."""
    probabilities, tokens = _unrolled_tokens(text)
    is_error = tokens == _ERROR
    is_part = is_error | (tokens == _PART)
    is_observable = np.roll(tokens == _OBSERVABLE, 1)
    is_detector = (tokens >= 0) & ~is_observable
    faults = _gather(tokens, is_detector, is_observable, is_error, probabilities)
    lines = np.cumsum(is_error)[is_part] - 1
    parts = _gather(tokens, is_detector, is_observable, is_part, probabilities[lines])
    return faults, parts, lines[probabilities[lines] > 0]


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """What `np.unique` gives along the first axis, several times as fast."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.concatenate([[True], (np.diff(rows[order], axis=0) != 0).any(axis=1)])[: len(rows)]
    inverse = np.empty(len(rows), np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse


def whole_faults(model: stim.DetectorErrorModel) -> Errors:
    """The faults of a model. A detector that two parts of one fault share is not flipped."""
    faults = parse_faults(str(model.without_tags()))
    detectors = faults.detectors
    for column in range(1, detectors.shape[1]):
        detectors[detectors[:, column] == detectors[:, column - 1], column - 1 : column + 1] = -1
    return Errors(faults.probabilities, _sorted(detectors), faults.observables)


def merged(errors: Errors) -> Errors:
    """With one error for each effect."""
    width = max(2, (errors.detectors >= 0).sum(axis=1).max(initial=0))
    rows, inverse = distinct_rows(np.column_stack([errors.detectors[:, :width], errors.observables.view(np.int64)]))
    probabilities = any_odd(inverse, np.minimum(errors.probabilities, _NEARLY_HALF))
    return Errors(probabilities, np.ascontiguousarray(rows[:, :-1]), rows[:, -1].copy().view(np.uint64))


def parse_faults(text: str) -> Errors:
    """The faults in lines like "error(0.1) D0 D1 L0", with no tags."""
    return _parse(text)[0]


def join_errors(parts: Sequence[Errors]) -> Errors:
    """The errors of all the parts, with rows as wide as the widest."""
    width = max(part.detectors.shape[1] for part in parts)
    padded = [np.pad(x.detectors, ((0, 0), (0, width - x.detectors.shape[1])), constant_values=-1) for x in parts]
    return Errors(
        np.concatenate([part.probabilities for part in parts]),
        np.concatenate(padded),
        np.concatenate([part.observables for part in parts]),
    )


def faults_by_tag(model: stim.DetectorErrorModel, tags: Sequence[str]) -> list[Errors]:
    """The faults that have each tag, or none for "". The text of a loop is read once, however often it turns."""
    found: list[list[Errors]] = [[] for _ in tags]
    offset = done = 0
    for k in (*(k for k, op in enumerate(model) if isinstance(op, stim.DemRepeatBlock)), len(model)):
        text = str(model[done:k].flattened())
        for tag, pieces in zip(tags, found, strict=True):
            label = f"[{tag}]" if tag else ""
            lines = re.findall(rf"(?m)^error{re.escape(label)}\(.*", text)
            pieces.append(parse_faults("\n".join(lines).replace(label, "")).shifted(offset))
        offset, done = offset + _shift(model[done:k]), k + 1
        if k < len(model):
            body, turns = model[k].body_copy(), model[k].repeat_count
            step = _shift(body)
            for faults, pieces in zip(faults_by_tag(body, tags), found, strict=True):
                pieces += [faults.shifted(offset + turn * step) for turn in range(turns)]
            offset += turns * step
    return [join_errors(pieces) for pieces in found]


def any_odd(groups: Array, probabilities: Array) -> Array:
    """For each group of independent errors, the probability that an odd number of them happen."""
    return -np.expm1(np.bincount(groups, np.log1p(-2 * probabilities))) / 2


def parts_of_faults(model: stim.DetectorErrorModel) -> tuple[Errors, Errors, Array]:
    """The faults of a model, the parts that it splits them into, and the fault of each part."""
    faults, parts, lines = _parse(str(model.without_tags()))
    return faults, parts, np.unique(lines, return_inverse=True)[1]


def _pairs(edges: Errors, edge_of: Array, lines: Array, probabilities: Array) -> Errors:
    """Each two edges that are parts of one fault. A row of `detectors` has both ends of the earlier, then the later."""
    firsts, seconds = [np.zeros(0, int)], [np.zeros(0, int)]
    for step in range(1, np.bincount(lines).max(initial=0)):
        firsts.append(np.flatnonzero(lines[step:] == lines[:-step]))
        seconds.append(firsts[-1] + step)
    parts = np.concatenate(firsts)
    one, other = edge_of[parts], edge_of[np.concatenate(seconds)]
    keys, inverse = np.unique(np.minimum(one, other) * len(edges) + np.maximum(one, other), return_inverse=True)
    ends = np.hstack([edges.detectors[each] for each in np.divmod(keys, max(1, len(edges)))])
    return Errors(any_odd(inverse, probabilities[parts]), ends, np.zeros(len(keys), np.uint64))


def parse_errors(model: stim.DetectorErrorModel, *, with_pairs: bool) -> tuple[Errors, Errors, Errors]:
    """The faults of a model, the edges of its matching graph, and the pairs of edges that happen together.

    The edges are merged and ordered as PyMatching has them. Unless `with_pairs`, there are no pairs.
    """
    faults, parts, lines = _parse(str(model.without_tags()))
    if (parts.detectors[:, 2:] >= 0).any():
        raise InputError(
            "some errors do not decompose into pairs of detectors, and matching would ignore them; use another decoder."
        )
    if (faults.probabilities >= 0.5).any():
        raise NotWindowableError("it has an error of probability 1/2 or more")

    is_edge = parts.detectors[:, 0] >= 0
    parts, lines = parts[is_edge], lines[is_edge]
    keys = parts.detectors[:, 0] * (model.num_detectors + 1) + parts.detectors[:, 1]
    _, first, edge_of = np.unique(keys, return_index=True, return_inverse=True)
    edges = Errors(any_odd(edge_of, parts.probabilities), parts.detectors[first, :2], parts.observables[first])
    pairs = _pairs(edges, edge_of, lines if with_pairs else lines[:0], parts.probabilities)
    return faults, edges[np.argsort(first)], pairs
