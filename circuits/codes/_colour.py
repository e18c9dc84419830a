"""The triangular colour code on the hexagonal lattice, 6.6.6."""

import functools
from collections.abc import Iterator, Sequence

from qectempo.circuits.support import InputError, check_distance

from ._code import BASES, Place
from ._css import MAX_DATA_QUBITS, CssCode, Order

_CORNERS = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))  # Of a face, on a triangular lattice.
# For the faces of each colour, the corner that they meet in each step. It kept the most distance of 48,000 orders.
_ORDER = ((3, 1, 5, 2, 4, 0), (2, 0, 4, 1, 3, 5), (3, 1, 0, 5, 2, 4))


class ColourCode(CssCode):
    """One logical qubit in (3 d² + 1) / 4 data qubits. Each face has an X and a Z check, with an ancilla for each.

    With one ancilla for a check, no order of the gates keeps the whole distance.

    Args:
        distance: The code distance, d.
    """

    name = "colour"

    def __init__(self, distance: int) -> None:
        self.distance, side = check_distance(distance), 3 * (distance - 1) // 2
        if (3 * distance**2 + 1) // 4 > MAX_DATA_QUBITS:
            raise InputError(
                f"that colour code is past the limit of {MAX_DATA_QUBITS:,} data qubits; lower `distance`."
            )
        points = [(a, b) for b in range(side + 1) for a in range(side + 1 - b)]
        self._faces = [(a, b) for a, b in points if (a - b) % 3 == 1]
        self._vertices = {point: k for k, point in enumerate((a, b) for a, b in points if (a - b) % 3 != 1)}
        self._corners = [[self._vertices.get((a + i, b + j)) for i, j in _CORNERS] for a, b in self._faces]
        rows = tuple(tuple(qubit for qubit in face if qubit is not None) for face in self._corners)
        self._use(rows, rows, len(self._vertices))

    @functools.cached_property
    def distances(self) -> dict[str, int]:
        return dict.fromkeys(BASES, self.distance)

    def _orders_to_try(self, basis: str) -> Iterator[Order]:
        faces = zip(self._faces, self._corners, strict=True)
        yield tuple(tuple(corners[k] for k in _ORDER[a % 3]) for (a, _), corners in faces)

    def _places(self, kind: str) -> Sequence[Place]:
        points, shift = (self._vertices, 0) if kind == "data" else (self._faces, 1 if kind == "Z" else -1)
        return [(4 * a + 2 * b + shift, 3 * b) for a, b in points]
