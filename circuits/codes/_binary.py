"""Linear algebra modulo 2. A vector is a Python integer, whose bit k is its entry k."""

from collections.abc import Iterable, Sequence


def vector_of(support: Iterable[int]) -> int:
    """The vector with ones at these places."""
    return sum(1 << place for place in support)


def support_of(vector: int) -> tuple[int, ...]:
    """The places of its ones."""
    return tuple(place for place in range(vector.bit_length()) if vector >> place & 1)


def overlap_is_odd(one: int, other: int) -> bool:
    """Whether an X on one and a Z on the other anticommute."""
    return bool((one & other).bit_count() % 2)


def columns_of(rows: Sequence[Iterable[int]], count: int) -> list[int]:
    """The columns of a matrix, from the supports of its rows."""
    columns = [0] * count
    for number, row in enumerate(rows):
        for place in row:
            columns[place] ^= 1 << number
    return columns


def dependencies(vectors: Iterable[tuple[int, int]]) -> list[int]:
    """Each vector comes with a label. For each that depends on those before it: the sum of the labels that give 0."""
    by_leading_bit: dict[int, tuple[int, int]] = {}
    found = []
    for vector, label in vectors:
        while vector and (known := by_leading_bit.get(vector.bit_length())):
            vector, label = vector ^ known[0], label ^ known[1]
        if vector:
            by_leading_bit[vector.bit_length()] = vector, label
        else:
            found.append(label)
    return found


def null_space(rows: Sequence[Iterable[int]], count: int) -> list[int]:
    """A basis of the vectors that have an even overlap with every row."""
    return dependencies((column, 1 << place) for place, column in enumerate(columns_of(rows, count)))


def paired(xs: Iterable[int], zs: Iterable[int]) -> list[tuple[int, int]]:
    """Sums of these, in pairs of which each anticommutes within itself alone. What commutes with all is left out."""
    xs, zs, pairs = list(xs), list(zs), []
    while xs:
        x = xs.pop(0)
        if (z := next((z for z in zs if overlap_is_odd(x, z)), None)) is not None:
            pairs.append((x, z))
            xs = [other ^ x if overlap_is_odd(other, z) else other for other in xs]
            zs = [other ^ z if overlap_is_odd(x, other) else other for other in zs]
    return pairs
