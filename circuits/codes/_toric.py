"""The toric code."""

import functools
from dataclasses import dataclass

from qectempo.circuits.support import MAX_DISTANCE, check_count

from ._code import BASES, Check, Code, Place
from ._distance import Distance

_STEPS = ((0, -1), (-1, 0), (1, 0), (0, 1))  # An ancilla's fault then spreads diagonally, which costs no distance.


@dataclass(frozen=True)
class ToricCode(Code):
    """Two logical qubits in 2 d² data qubits, which lie on the edges of a square lattice that closes on itself.

    Attributes:
        distance: The code distance, d, which may be even.
    """

    distance: int
    name = "toric"

    def __post_init__(self) -> None:
        check_count("distance", self.distance, least=3, most=MAX_DISTANCE)

    @functools.cached_property
    def data(self) -> tuple[Place, ...]:
        side = range(2 * self.distance)
        return tuple((x, y) for y in side for x in side if (x + y) % 2 == 0)

    def _qubit(self, x: int, y: int) -> int:
        side = 2 * self.distance
        return y % side * self.distance + x % side // 2

    def checks(self, basis: str) -> tuple[Check, ...]:
        side, (left, top) = 2 * self.distance, (1, 0) if basis == "X" else (0, 1)
        centres = ((x, y) for y in range(top, side, 2) for x in range(left, side, 2))
        return tuple(Check(basis, x, y, tuple(self._qubit(x + i, y + j) for i, j in _STEPS)) for x, y in centres)

    def logicals(self, basis: str) -> tuple[tuple[int, ...], ...]:
        lines = ((0, 0), (1, 1)) if basis == "X" else ((1, 0), (0, 1))
        return tuple(tuple(k for k, place in enumerate(self.data) if place[axis] == at) for axis, at in lines)

    @property
    def distances(self) -> dict[str, int]:
        return dict.fromkeys(BASES, self.distance)

    def circuit_distance(self, basis: str) -> Distance:
        return Distance(self.distance, is_exact=True)
