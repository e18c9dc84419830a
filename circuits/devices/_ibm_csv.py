"""IBM's calibration tables, in the several spellings that their downloads have had."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qectempo.circuits.support import MICROSECONDS, InputError, find_table, unit_name, without_comments

from ._calibration import Calibration

# Each figure's headers, without units, spaces or signs, and the most trusted first.
_HEADERS = {
    "qubit": ("qubit", "qubits", "qubitid", "qubitindex", "q"),
    "t1": ("t1",),
    "t2": ("t2", "t2echo"),
    "readout_error": ("readoutassignmenterror", "readouterror", "measureerror"),
    "one_qubit_error": (
        "xsxerror",
        "sqrtxsxerror",
        "vxsxerror",
        "sxerror",
        "singlequbitu2errorrate",
        "singlequbitpaulixerror",
        "paulixerror",
    ),
    "two_qubit_error": ("czerror", "ecrerror", "cnoterror", "cnoterrorrate", "cxerror"),
    "readout_time": ("readoutlength",),
    "one_qubit_time": ("singlequbitgatelength",),
    "two_qubit_time": ("gatelength", "gatetime"),
    "operational": ("operational",),
}
# IBM reports the average infidelity. On n qubits the Pauli error is 1 + 2^-n times that.
_TO_PAULI = {"one_qubit_error": 1.5, "two_qubit_error": 1.25}
_BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null", "undefined")
_UNIT = re.compile(r"[(\[]\s*([^()\[\]]*s(?:ec\w*)?|%)\s*[)\]]\s*$|[\s_]([nuµμm]?s)$")
_COUPLER = re.compile(r"(?:[a-z]+)?(?:(\d+)\s*[_-]\s*)?(\d+)\s*:")


@dataclass(frozen=True)
class _Column:
    index: int
    title: str
    unit: str


def _columns(cells: Sequence[str]) -> dict[str, list[_Column]]:
    named: dict[str, list[_Column]] = {}
    for index, title in enumerate(cells):
        lower = title.lower().replace("â", "")  # µ, after a second trip through Windows-1252.
        unit = _UNIT.search(lower)
        name = re.sub(r"[^a-z\d]", "", re.sub("âˆš|ˆš", "", lower[: unit.start()] if unit else lower))
        named.setdefault(name, []).append(_Column(index, title, unit_name(unit[1] or unit[2]) if unit else ""))
    return {key: found for key, names in _HEADERS.items() if (found := [c for n in names for c in named.get(n, ())])}


def _scale(key: str, column: _Column, name: str) -> float:
    if key.endswith("error"):
        return 0.01 if column.unit == "%" else 1
    if column.unit not in MICROSECONDS:
        raise InputError(
            f"the column {column.title!r} of {name} has no unit of time that can be read; "
            "end its header with (us) or (ns)."
        )
    return MICROSECONDS[column.unit]


def _entries(key: str, qubit: str, cell: str, where: str) -> Iterator[tuple[tuple[str, ...], str]]:
    """A cell's qubits and numbers. A coupler's is like 'cx0_1: 1e-2, …', '0_1:0.01; …' or '1:0.01;…'."""
    if not key.startswith("two"):
        yield (qubit,), cell
        return
    before, *parts = _COUPLER.split(cell.lower()) if ":" in cell else [cell]
    if before.strip().lower() not in _BLANKS:
        raise InputError(f"{where}: {cell!r} names no coupler; write it like 0_1:0.01.")
    for first, second, number in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield (first or qubit, second), number.strip(" ;,")


def read_ibm_csv(text: str, name: str) -> Calibration | None:
    """The table's figures, or None if it has no header with T1."""
    table = find_table(without_comments(text), lambda cells: "t1" in (found := _columns(cells)) and len(found) > 1)
    if table is None:
        return None
    columns, calibration = _columns(table.header), Calibration(name)
    seen: dict[str, int] = {}
    for key, found in columns.items():
        if len({column.title.lower() for column in found}) < len(found):
            raise InputError(f"{name} has two columns for {key}; delete one.")
    for number, cells in table.rows():
        where = f"line {number} of {name}"
        if cells == table.header:
            continue
        if len(cells) < len(table.header) - 1 or any(cells[len(table.header) :]):
            raise InputError(
                f"{where} has {len(cells)} cells for {len(table.header)} columns; "
                "delete the line if it is no qubit, or quote the cells that hold a separator."
            )
        cells += [""]
        label = cells[columns["qubit"][0].index] if "qubit" in columns else str(len(seen))
        # Some downloads leave the name of qubit 0 blank.
        match = re.fullmatch(r"'?(?:q(?:ubit)?\s*)?0*(\d+)(?:[.,]0+)?", label.lower() or ("" if seen else "0"))
        if not match:
            raise InputError(f"{where}: {label!r} is not a qubit's number; delete the line if it is no qubit.")
        if (qubit := match[1]) in seen:
            raise InputError(f"{where} repeats qubit {qubit} of line {seen[qubit]}; give one calibration of each.")
        seen[qubit] = number
        calibration.qubits.append(qubit)
        for key, found in columns.items():
            filled = [column for column in found if cells[column.index].lower() not in _BLANKS]
            if key == "qubit" or not filled:
                continue
            column, cell = filled[0], cells[filled[0].index]
            if key == "operational":
                calibration.off |= {qubit} if cell.lower() in ("no", "false", "0", "n") else set()
                continue
            factor = _TO_PAULI.get(key, 1)
            calibration.origins.setdefault(
                key, repr(column.title) + f", times {factor} for the Pauli error" * (factor > 1)
            )
            for qubits, text in _entries(key, qubit, cell, where):
                if text.lower() not in _BLANKS:
                    scale = 1 if text.endswith("%") and key.endswith("error") else _scale(key, column, name)
                    calibration.add(key, qubits, table.number(text, where=where) * scale * factor, where)
    return calibration
