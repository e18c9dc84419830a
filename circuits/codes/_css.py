"""Any CSS code, from its two check matrices."""

import functools
import itertools
import math
import operator
import random
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, fingerprint

from ._binary import columns_of, null_space, overlap_is_odd, paired, support_of, vector_of
from ._code import BASES, Check, Code, Place
from ._distance import Distance, Fault, least_weight, logical_weights

MAX_DATA_QUBITS, MAX_LOGICAL_QUBITS, MAX_CHECK_WEIGHT = 1000, 64, 24
_TRIED_ORDERS, _EFFORT_FOR_AN_ORDER = 24, 0.15
Supports = tuple[tuple[int, ...], ...]
Order = tuple[tuple[int | None, ...], ...]  # For each check of one basis: the qubit that it meets in each step.


def other_basis(basis: str) -> str:
    """Z for X, and X for Z."""
    return BASES[1 - BASES.index(basis)]


def _supports(name: str, matrix: Any) -> tuple[Supports, int]:
    """The qubits of each row, and how many columns there are."""
    try:
        shape = matrix.shape if hasattr(matrix, "toarray") else (matrix := np.asarray(matrix)).shape
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; give each a 0 or 1 for every qubit.") from None
    if len(shape) != 2 or not all(shape):
        raise InputError(f"{name} has the shape {shape}; give a row for each check, and a column for each qubit.")
    if max(shape) > MAX_DATA_QUBITS:
        raise InputError(f"{name} has the shape {shape}, past the limit of {MAX_DATA_QUBITS:,}; give a smaller code.")
    table = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    if table.dtype.kind not in "biuf" or not np.isin(table, (0, 1)).all():
        raise InputError(f"{name} is not binary; give only 0 and 1, with sums taken modulo 2.")
    for what, counts in (("row", table.sum(axis=1)), ("column", table.sum(axis=0))):
        if counts.max() > MAX_CHECK_WEIGHT:
            raise InputError(
                f"{what} {counts.argmax()} of {name} has {counts.max():g} ones, past the limit of {MAX_CHECK_WEIGHT}; "
                "give sparser checks."
            )
    if not table.any(axis=1).all():
        raise InputError(f"row {table.any(axis=1).argmin()} of {name} is all 0, and checks nothing; take it out.")
    return tuple(tuple(np.flatnonzero(row).tolist()) for row in table), shape[1]


def _coloured(rows: Supports, qubits: int, rng: random.Random) -> Order:
    """An order with the fewest steps, from an edge colouring of the graph of checks and qubits."""
    import rustworkx

    gates = sorted(((check, qubit) for check, row in enumerate(rows) for qubit in row), key=lambda _: rng.random())
    graph: rustworkx.PyGraph = rustworkx.PyGraph()
    graph.extend_from_edge_list([(qubits + check, qubit) for check, qubit in gates])
    colours = rustworkx.graph_bipartite_edge_color(graph)
    steps = sorted(range(max(colours.values()) + 1), key=lambda _: rng.random())
    order: list[list[int | None]] = [[None] * len(steps) for _ in rows]
    for edge, (check, qubit) in enumerate(gates):
        order[check][steps[colours[edge]]] = qubit
    return tuple(map(tuple, order))


class CssCode(Code):
    """A code with any CSS checks. Its logical operators, its distances and an order of its gates are found for it.

    A round has all the gates of the X checks, and then those of the Z checks. Each kind has the best of several edge
    colourings. Any two qubits are taken to be coupled.

    Args:
        hx: A row for each X check, with a 0 or 1 for each data qubit. It may be a sparse matrix.
        hz: The same for the Z checks.

    Examples:
        >>> hamming = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
        >>> steane = CssCode(hamming, hamming)
        >>> steane.logical_qubits, steane.distances["Z"], str(steane.circuit_distance("Z"))
        (1, 3, '2')
    """

    name = "css"

    def __init__(self, hx: ArrayLike, hz: ArrayLike) -> None:
        (x_rows, count), (z_rows, z_count) = _supports("hx", hx), _supports("hz", hz)
        if count != z_count:
            raise InputError(f"hx has {count} columns and hz has {z_count}; give both one for each data qubit.")
        self._use(x_rows, z_rows, count)
        vectors = (list(enumerate(map(vector_of, rows))) for rows in (x_rows, z_rows))
        for (row, x), (other, z) in itertools.product(*vectors):
            if overlap_is_odd(x, z):
                raise InputError(
                    f"row {row} of hx and row {other} of hz share an odd number of qubits, so they do not commute; "
                    "give matrices with hx hzᵀ = 0 modulo 2."
                )
        if not self.logicals("Z"):
            raise InputError(f"the checks fix all {count} qubits, so the code holds no logical qubit; give fewer.")
        if self.logical_qubits > MAX_LOGICAL_QUBITS:
            raise InputError(
                f"the code holds {self.logical_qubits} logical qubits, past the limit of {MAX_LOGICAL_QUBITS}; "
                "give a smaller one."
            )

    def _use(self, x_rows: Supports, z_rows: Supports, qubits: int) -> None:
        self._rows, self._qubits = {"X": x_rows, "Z": z_rows}, qubits
        self._key = self.name, qubits, x_rows, z_rows
        self._hash = hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CssCode) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"<{self.name} code [[{self._qubits},{self.logical_qubits},{self.least_distance}]]>"

    def matrix(self, basis: str) -> np.ndarray:
        """Gives a check matrix.

        Args:
            basis: "X" for hx, or "Z" for hz.

        Returns:
            A row of zeros and ones for each check.
        """
        return np.array([np.isin(np.arange(self._qubits), row) for row in self._rows[basis]], np.uint8)

    @functools.cached_property
    def _logicals(self) -> dict[str, Supports]:
        pairs = paired(*(null_space(self._rows[other_basis(basis)], self._qubits) for basis in BASES))
        return {basis: tuple(support_of(pair[side]) for pair in pairs) for side, basis in enumerate(BASES)}

    def logicals(self, basis: str) -> Supports:
        return self._logicals[basis]

    def _faults(self, basis: str, order: Order = ()) -> list[Fault]:
        """Those that harm a memory: a flip of each qubit, and each that an ancilla spreads in this order of gates."""
        singles = list(
            zip(*(columns_of(x, self._qubits) for x in (self._rows[basis], self.logicals(basis))), strict=True)
        )
        hooks: list[Fault] = []
        for steps in order:
            detectors, observables = zip(*(singles[qubit] for qubit in steps if qubit is not None), strict=True)
            hooks += zip(*(itertools.accumulate(each, operator.xor) for each in (detectors, observables)), strict=True)
        return [fault for fault in dict.fromkeys([*singles, *hooks]) if any(fault)]

    def _least_weight(self, basis: str, order: Order = ()) -> Distance:
        found = least_weight(self._faults(basis, order))
        assert found  # There is a logical qubit.
        return found

    @functools.cached_property
    def distances(self) -> dict[str, int]:
        """In a large code they are the least weights that a random search finds."""
        return {basis: self._least_weight(basis).faults for basis in BASES}

    def _orders_to_try(self, basis: str) -> Iterator[Order]:
        rng = random.Random(0)
        return (_coloured(self._rows[basis], self._qubits, rng) for _ in range(_TRIED_ORDERS))

    @functools.cached_property
    def _orders(self) -> dict[str, Order]:
        def merit(basis: str, order: Order) -> tuple[int, int]:
            weights = logical_weights(self._faults(other_basis(basis), order), _EFFORT_FOR_AN_ORDER)
            return weights[0], -weights.count(weights[0])

        return {basis: max(self._orders_to_try(basis), key=functools.partial(merit, basis)) for basis in BASES}

    @functools.cached_property
    def _circuit_distances(self) -> dict[str, Distance]:
        return {basis: self._least_weight(basis, self._orders[other_basis(basis)]) for basis in BASES}

    def circuit_distance(self, basis: str) -> Distance:
        return self._circuit_distances[basis]

    def _steps(self, basis: str) -> Order:
        waiting = (None,) * len(self._orders[other_basis(basis)][0])
        return tuple((*own, *waiting) if basis == "X" else (*waiting, *own) for own in self._orders[basis])

    def _places(self, kind: str) -> Sequence[Place]:
        """Those of the "data", or of one basis's checks. They fill one square in their order, and mean nothing."""
        count = self._qubits if kind == "data" else len(self._rows[kind])
        side, (left, top) = math.isqrt(self._qubits - 1) + 1, {"data": (0, 0), "X": (1, 0), "Z": (0, 1)}[kind]
        return [(2 * (k % side) + left, 2 * (k // side) + top) for k in range(count)]

    @functools.cached_property
    def data(self) -> tuple[Place, ...]:
        return tuple(self._places("data"))

    @functools.cached_property
    def _checks(self) -> dict[str, tuple[Check, ...]]:
        pairs = {basis: zip(self._places(basis), self._steps(basis), strict=True) for basis in BASES}
        return {basis: tuple(Check(basis, *place, steps) for place, steps in pairs[basis]) for basis in BASES}

    def checks(self, basis: str) -> tuple[Check, ...]:
        return self._checks[basis]

    def rotated_qubits(self) -> list[frozenset[int]]:
        # Each is turned once before all the X checks' gates, and once after.
        turned = frozenset(itertools.chain(*self._rows["X"]))
        return [turned] * len(self._orders["X"][0]) + [frozenset()] * len(self._orders["Z"][0])

    def terms(self) -> dict[str, Any]:
        gates = [-1 if qubit is None else qubit for check in self.all_checks for qubit in check.corners]
        return super().terms() | to_terms(checks=fingerprint(gates) if self.name == CssCode.name else None)
