"""The bivariate bicycle codes of Bravyi, Cross, Gambetta, Maslov, Rall and Yoder, Nature 627, 778 (2024)."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from qectempo.circuits.support import check_choice

from ._code import BASES, Code, Place
from ._css import CssCode, Order
from ._distance import Distance

_Polynomial = tuple[tuple[int, int], ...]  # The powers of x and of y in each term.
# Which of its six qubits a check meets in each step.
_STEPS = {"X": (None, 1, 4, 3, 5, 0, 2), "Z": (3, 5, 0, 1, 2, 4, None)}
_USUAL_A, _USUAL_B = ((3, 0), (0, 1), (0, 2)), ((0, 3), (1, 0), (2, 0))


class _Published(NamedTuple):
    orders: tuple[int, int]  # Of the cyclic shifts x and y.
    a: _Polynomial
    b: _Polynomial
    distance: int
    most_circuit_distance: int


BICYCLE_CODES = {
    "bb72": _Published((6, 6), _USUAL_A, _USUAL_B, 6, 6),
    "bb90": _Published((15, 3), ((9, 0), (0, 1), (0, 2)), ((0, 0), (2, 0), (7, 0)), 10, 8),
    "bb108": _Published((9, 6), _USUAL_A, _USUAL_B, 10, 8),
    "bb144": _Published((12, 6), _USUAL_A, _USUAL_B, 12, 10),
    "bb288": _Published((12, 12), ((3, 0), (0, 2), (0, 7)), _USUAL_B, 18, 18),
}
GROSS = "gross"  # Another name of bb144.


class BicycleCode(CssCode):
    """A code with hx = [A | B] and hz = [Bᵀ | Aᵀ], with its published distances and seven layers of gates.

    Args:
        name: "bb72", "bb90", "bb108", "bb144" or "bb288", after its data qubits. "gross" is "bb144".

    Examples:
        >>> BicycleCode("gross")
        <bb144 code [[144,12,12]]>
    """

    def __init__(self, name: str) -> None:
        name = check_choice("code", "bb144" if name == GROSS else name, BICYCLE_CODES)
        vars(self)["name"], self._published = name, BICYCLE_CODES[name]
        (length, width), a, b, *_ = self._published
        self._cells = list(itertools.product(range(length), range(width)))

        def row(cell: Place, left: _Polynomial, right: _Polynomial, sign: int) -> tuple[int, ...]:
            return tuple(
                (half * length + (cell[0] + sign * i) % length) * width + (cell[1] + sign * j) % width
                for half, terms in enumerate((left, right))
                for i, j in terms
            )

        x_rows, z_rows = (tuple(row(cell, *terms) for cell in self._cells) for terms in ((a, b, 1), (b, a, -1)))
        self._use(x_rows, z_rows, 2 * len(self._cells))

    @functools.cached_property
    def distances(self) -> dict[str, int]:
        return dict.fromkeys(BASES, self._published.distance)

    def circuit_distance(self, basis: str) -> Distance:
        return Distance(self._published.most_circuit_distance, is_exact=False)

    def _steps(self, basis: str) -> Order:
        return tuple(tuple(None if k is None else row[k] for k in _STEPS[basis]) for row in self._rows[basis])

    def _places(self, kind: str) -> Sequence[Place]:
        offsets = {"data": ((0, 0), (1, 1)), "X": ((0, 1),), "Z": ((1, 0),)}[kind]
        return [(2 * x + left, 2 * y + top) for left, top in offsets for x, y in self._cells]

    rotated_qubits = Code.rotated_qubits
