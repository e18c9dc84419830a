"""Geometry of the rotated surface code, in the coordinates of Stim's own generator."""

from dataclasses import dataclass
from functools import cached_property

from qectempo.circuits.support import check_choice, check_distance

BASES = ("X", "Z")

# The order in which an ancilla meets its data qubits. The last two lie across the logical operator of the
# same type, so that a fault on the ancilla halfway (a hook) does not shorten the distance.
_CORNERS = {"X": ((1, 1), (-1, 1), (1, -1), (-1, -1)), "Z": ((1, 1), (1, -1), (-1, 1), (-1, -1))}


def chosen_bases(basis: str) -> tuple[str, ...]:
    """The memories that "X", "Z" or "both" stands for."""
    return BASES if check_choice("basis", basis, (*BASES, "both")) == "both" else (basis,)


@dataclass(frozen=True)
class Check:
    """A stabilizer of the surface code.

    Attributes:
        basis: "X" or "Z".
        x: The first coordinate of its centre.
        y: The second.
        corners: Its data qubits in the order of their gates, with None where a boundary cuts it.
    """

    basis: str
    x: int
    y: int
    corners: tuple[int | None, ...]

    @property
    def qubits(self) -> tuple[int, ...]:
        """Its two or four data qubits."""
        return tuple(q for q in self.corners if q is not None)


@dataclass(frozen=True)
class Patch:
    """A rotated surface code with data qubits at odd coordinates and checks at even ones.

    Attributes:
        distance: The code distance, which is odd.

    Examples:
        >>> patch = Patch(5)
        >>> len(patch.data), len(patch.checks("Z")), patch.logical("Z")
        (25, 12, (0, 1, 2, 3, 4))
    """

    distance: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "distance", check_distance(self.distance))

    @cached_property
    def data(self) -> tuple[tuple[int, int], ...]:
        """The coordinates of each data qubit, by index."""
        odd = range(1, 2 * self.distance, 2)
        return tuple((x, y) for y in odd for x in odd)

    def checks(self, basis: str) -> tuple[Check, ...]:
        """Lists the checks of one type.

        Args:
            basis: "X" or "Z".

        Returns:
            The (d² - 1) / 2 checks, row by row.
        """
        check_choice("basis", basis, BASES)
        index = {xy: q for q, xy in enumerate(self.data)}
        edge = 2 * self.distance
        return tuple(
            Check(basis, x, y, tuple(index.get((x + dx, y + dy)) for dx, dy in _CORNERS[basis]))
            for y in range(0, edge + 1, 2)
            for x in range(0, edge + 1, 2)
            if ((x + y) % 4 == 2) == (basis == "X") and 0 < (x if basis == "X" else y) < edge
        )

    @cached_property
    def places(self) -> tuple[tuple[int, int], ...]:
        """The coordinates of all 2 d² - 1 qubits: the data, the ancillas of the X checks, and those of the Z checks."""
        return (*self.data, *((check.x, check.y) for basis in BASES for check in self.checks(basis)))

    @cached_property
    def couplers(self) -> tuple[tuple[int, int], ...]:
        """Each data qubit and ancilla that share a gate, by their indices in `places`."""
        checks = enumerate((check for basis in BASES for check in self.checks(basis)), len(self.data))
        return tuple((qubit, ancilla) for ancilla, check in checks for qubit in check.qubits)

    def logical(self, basis: str) -> tuple[int, ...]:
        """Finds a logical operator.

        Args:
            basis: "X" or "Z".

        Returns:
            The indices of its data qubits.
        """
        axis = BASES.index(check_choice("basis", basis, BASES))
        return tuple(q for q, xy in enumerate(self.data) if xy[axis] == 1)
