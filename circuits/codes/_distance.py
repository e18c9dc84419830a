"""The fewest faults that flip an observable and no detector. That is hard in general, so it may be only a bound."""

import functools
import operator
import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ._binary import dependencies

Fault = tuple[int, int]  # Its detectors and its observables, as bit masks.
# The random search takes about so many steps, and the exhaustive one at most so many. Each is under half a second.
_RANDOM_STEPS, _EXHAUSTIVE_STEPS = 2_000_000, 1_000_000
_FEWEST_TRIES, _MOST_TRIES = 3, 150


class Distance(NamedTuple):
    """A logical error of so many faults is known. It is exact if there is none of fewer."""

    faults: int
    is_exact: bool

    def __str__(self) -> str:
        return str(self.faults) if self.is_exact else f"at most {self.faults}"


def logical_weights(faults: Sequence[Fault], effort: float = 1) -> list[int]:
    """The weights of distinct logical errors, rising, from elimination in random orders. The seed is fixed."""
    count, checks = len(faults), functools.reduce(operator.or_, (detectors for detectors, _ in faults)).bit_count()
    labelled = [(detectors, observables << count | 1 << k) for k, (detectors, observables) in enumerate(faults)]
    rng = random.Random(0)
    found: set[int] = set()
    for _ in range(max(_FEWEST_TRIES, round(effort * min(_MOST_TRIES, _RANDOM_STEPS / count / max(1, checks))))):
        labelled.sort(key=lambda _: rng.random())
        found.update(label % (1 << count) for label in dependencies(labelled) if label >> count)
    return sorted(map(int.bit_count, found))


def _by_exhaustion(faults: Sequence[Fault], known: int) -> int | None:
    """The distance, if that is affordable. Two sets with the same detectors and other observables make an error."""
    seen, latest, size = {0: (0, 0)}, [(0, 0)], 0
    while 2 * size + 1 < known:
        if len(latest) * len(faults) > _EXHAUSTIVE_STEPS:
            return None
        size, following = size + 1, []
        for fired, flipped in latest:
            for detectors, observables in faults:
                syndrome, logical = fired ^ detectors, flipped ^ observables
                if syndrome not in seen:
                    seen[syndrome] = logical, size
                    following.append((syndrome, logical))
                elif seen[syndrome][0] != logical:
                    known = min(known, size + seen[syndrome][1])
        latest = following
    return known


def least_weight(faults: Iterable[Fault]) -> Distance | None:
    """The distance under these faults, or None if they make no logical error."""
    distinct = [fault for fault in dict.fromkeys(faults) if any(fault)]
    if not (distinct and (weights := logical_weights(distinct))):
        return None
    exact = _by_exhaustion(distinct, weights[0])
    return Distance(exact or weights[0], exact is not None)
