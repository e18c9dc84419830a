"""What a code is: its qubits, its checks with the order of their gates, and its logical operators."""

import abc
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, check_choice

from ._distance import Distance

BASES = ("X", "Z")
Place = tuple[int, int]


def chosen_bases(basis: str) -> tuple[str, ...]:
    """The memories that "X", "Z" or "both" stands for."""
    return BASES if check_choice("basis", basis, (*BASES, "both")) == "both" else (basis,)


@dataclass(frozen=True)
class Check:
    """A stabilizer, which has an ancilla of its own.

    Attributes:
        basis: "X" or "Z".
        x: The first coordinate of its centre.
        y: The second.
        corners: The data qubit that it meets in each step of a round, or None for a step in which it meets none.
    """

    basis: str
    x: int
    y: int
    corners: tuple[int | None, ...]

    @property
    def qubits(self) -> tuple[int, ...]:
        """Its data qubits."""
        return tuple(q for q in self.corners if q is not None)


class Code(abc.ABC):
    """A CSS code. It knows nothing of time or noise.

    Make a subclass a frozen dataclass, and give it `name`, `data`, `checks`, `distances` and `logical`. With several
    logical qubits, give it `logicals` in place of the last.

    Attributes:
        name: A word for its kind, which goes into the metadata.
    """

    name: ClassVar[str]

    @property
    @abc.abstractmethod
    def data(self) -> tuple[Place, ...]:
        """The coordinates of each data qubit, by index."""

    @abc.abstractmethod
    def checks(self, basis: str) -> tuple[Check, ...]:
        """Lists the checks of one type.

        Args:
            basis: "X" or "Z".

        Returns:
            The checks. All of a code's have the same number of steps.
        """

    def logical(self, basis: str) -> tuple[int, ...]:
        """Finds a logical operator.

        Args:
            basis: One of `bases`.

        Returns:
            The indices of its data qubits. By default it is the first of `logicals`.
        """
        if type(self).logicals is Code.logicals:
            raise InputError(f"the {self.name} code has no logical operator; give it a method logical or logicals.")
        return self.logicals(basis)[0]

    def logicals(self, basis: str) -> tuple[tuple[int, ...], ...]:
        """Lists a logical operator for each logical qubit. A memory fails if any of them is flipped.

        Args:
            basis: One of `bases`.

        Returns:
            The indices of each one's data qubits. By default there is one, which `logical` gives.
        """
        return (self.logical(basis),)

    @property
    def logical_qubits(self) -> int:
        """How many it holds, k."""
        return len(self.logicals(self.bases[0]))

    @cached_property
    def extent(self) -> tuple[Place, Place]:
        """The lowest x and y of any of its qubits, and the highest."""
        xs, ys = zip(*self.places, strict=True)
        return (min(xs), min(ys)), (max(xs), max(ys))

    @property
    @abc.abstractmethod
    def distances(self) -> dict[str, int]:
        """The distance of the memory in each basis that it guards. The Z memory's is that against bit flips."""

    def circuit_distance(self, basis: str) -> Distance | None:
        """Tells how much of its distance the order of its gates keeps.

        Args:
            basis: That of the memory.

        Returns:
            The fewest faults in its circuit that make a logical error, or a bound on that. By default it is not known.
        """
        return None

    @property
    def bases(self) -> tuple[str, ...]:
        """The bases that it guards."""
        return tuple(basis for basis in BASES if basis in self.distances)

    @property
    def least_distance(self) -> int:
        """The smaller of its distances, which is `d` in metadata and results."""
        return min(self.distances.values())

    @property
    def shape(self) -> str:
        """Its distance, or its two distances like "3x7", that against bit flips first."""
        distances = dict.fromkeys(self.distances[basis] for basis in reversed(self.bases))
        return "x".join(map(str, distances))

    @cached_property
    def all_checks(self) -> tuple[Check, ...]:
        """The X checks, and then the Z checks."""
        return tuple(check for basis in BASES for check in self.checks(basis))

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The coordinates of all its qubits: the data, the ancillas of the X checks, and those of the Z checks."""
        return (*self.data, *((check.x, check.y) for check in self.all_checks))

    @cached_property
    def couplers(self) -> tuple[tuple[int, int], ...]:
        """Each data qubit and ancilla that share a gate, by their indices in `places`."""
        checks = enumerate(self.all_checks, len(self.data))
        return tuple((qubit, ancilla) for ancilla, check in checks for qubit in check.qubits)

    def rotated_qubits(self) -> list[frozenset[int]]:
        """Says how a round is made of CZ gates, in which a data qubit meets an X check between two H gates.

        Returns:
            For each step, the data qubits that are between two such gates. By default each is turned when it must be.
        """
        rotated: frozenset[int] = frozenset()
        steps = []
        for step in range(len(self.all_checks[0].corners)):
            meeting = {basis: {check.corners[step] for check in self.checks(basis)} for basis in BASES}
            rotated = frozenset(q for q in (rotated | meeting["X"]) - meeting["Z"] if q is not None)
            steps.append(rotated)
        return steps

    def terms(self) -> dict[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            Its name and distances, and its basis if it guards only one. Add any other parameter that it has.
        """
        observables = self.logical_qubits if self.logical_qubits > 1 else None
        terms = to_terms(distance=self.least_distance, code=self.name, observables=observables)
        if len(self.bases) == 1:
            return terms | to_terms(guarded_basis=self.bases[0])
        if self.distances["X"] != self.distances["Z"]:
            return terms | to_terms(bit_distance=self.distances["Z"], phase_distance=self.distances["X"])
        return terms

    def check_basis(self, basis: str) -> None:
        """Refuses a memory in a basis that it does not guard.

        Args:
            basis: That of the memory.
        """
        if check_choice("basis", basis, BASES) not in self.bases:
            raise InputError(f"this {self.name} code guards only the {self.bases[0]} basis; give that as `basis`.")

    def check_steps(self) -> None:
        """Refuses checks whose gates cannot run in step, and two qubits in one place."""
        if len({len(check.corners) for check in self.all_checks}) != 1:
            raise InputError(f"the checks of the {self.name} code differ in their steps; pad `corners` with None.")
        for step, qubits in enumerate(zip(*(check.corners for check in self.all_checks), strict=True)):
            busy = [qubit for qubit in qubits if qubit is not None]
            if len(set(busy)) < len(busy):
                raise InputError(
                    f"two checks of the {self.name} code meet one qubit in step {step}; reorder their gates."
                )
        if len(set(self.places)) < len(self.places):
            raise InputError(f"two qubits of the {self.name} code have the same coordinates; move one.")
