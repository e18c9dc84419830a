"""Any code as plain data, for a closed loop's file to carry."""

from typing import Any

from ._code import Check, Code, Place


def code_fields(code: Code) -> dict[str, Any]:
    """All that a memory uses of a code, fit for JSON."""
    return {
        "name": code.name,
        "data": code.data,
        "checks": [[check.basis, check.x, check.y, check.corners] for check in code.all_checks],
        "logicals": {basis: code.logicals(basis) for basis in code.bases},
        "distances": code.distances,
        "rotated": list(map(sorted, code.rotated_qubits())),
        "terms": code.terms(),
    }


class StoredCode(Code):
    """The code that `code_fields` describes."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        vars(self)["name"] = fields["name"]

    @property
    def data(self) -> tuple[Place, ...]:
        return tuple((x, y) for x, y in self._fields["data"])

    def checks(self, basis: str) -> tuple[Check, ...]:
        listed = self._fields["checks"]
        return tuple(Check(kind, x, y, tuple(corners)) for kind, x, y, corners in listed if kind == basis)

    def logicals(self, basis: str) -> tuple[tuple[int, ...], ...]:
        return tuple(map(tuple, self._fields["logicals"][basis]))

    @property
    def distances(self) -> dict[str, int]:
        return dict(self._fields["distances"])

    def rotated_qubits(self) -> list[frozenset[int]]:
        return list(map(frozenset, self._fields["rotated"]))

    def terms(self) -> dict[str, Any]:
        return dict(self._fields["terms"])
