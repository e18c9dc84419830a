"""Tables with a row for each qubit: IBM's downloads in their several spellings, and a lab's own."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence

from qectempo.circuits.devices import TIMES, TO_PAULI, Part
from qectempo.circuits.support import BLANKS, Column, InputError, Measurements, as_fraction, in_microseconds, plain_name

from ._calibration import Calibration
from ._headers import MEANINGS, Form

_COUPLER = re.compile(r"(?:[a-z]+)?(?:(\d+)\s*[_-]\s*)?(\d+)\s*:")
_NUMBERED = re.compile(r"'?(?:q(?:ubit|b)?[\s_]*)?0*(\d+)(?:[.,]0+)?")
_NAMED = re.compile(r"[^\W\d_]{1,2}|\w{0,8}\d(?:[_,]\d{1,5})?\w?")  # Like A, QB, D12, q3_4.
_SUMMARY = re.compile(r"(mean|median|average|avg|std|stdev|stddev|sd|min|minimum|max|maximum|total|sum)s?")
_YES, _NO = ("yes", "true", "1", "1.0", "y"), ("no", "false", "0", "0.0", "n")
_CORNER = ("", "qubit", "qubits", "parameter", "parameters", "quantity")
# IBM's guide to its QPUs says that these errors include a layer of one-qubit Cliffords.
_WITH_ONE_QUBIT_GATES = ("czerror", "ecrerror")


def _is_header(columns: Sequence[Column]) -> bool:
    return len({MEANINGS[column.name].key for column in columns if column.name in MEANINGS}) > 1


def _turned(text: str) -> str | None:
    """The rows and columns exchanged, for a table with a column for each qubit."""
    found = Measurements.find(text, lambda columns: len(columns) > 1 and columns[0].name in _CORNER)
    if found is None:
        return None
    rows = [["qubit", *found.table.header[1:]], *(cells for _, cells in found.table.rows())]
    turned = io.StringIO()
    csv.writer(turned, delimiter=found.table.delimiter).writerows(itertools.zip_longest(*rows, fillvalue=""))
    return turned.getvalue().replace("\r", "")


def find_qubit_table(text: str) -> Measurements | None:
    """The table of qubits in some text, if it has one."""
    return Measurements.find(text, _is_header) or Measurements.find(_turned(text) or "", _is_header)


def _qubit_name(label: str) -> str | None:
    if numbered := _NUMBERED.fullmatch(label.lower()):
        return numbered[1]
    if _NAMED.fullmatch(label):
        return re.sub(r"^[qQ](?=\d+_\d+$)", "", label)
    return None


class _Reader:
    """Reads the rows of one table into a calibration."""

    def __init__(self, table: Measurements, name: str) -> None:
        self._table, self._name = table, name
        self._lines: dict[Part, int] = {}
        self._used: dict[str, dict[Column, Form]] = {}
        self._with_one_qubit_gates: set[Part] = set()
        self.calibration = Calibration(name)
        self._columns: dict[str, list[Column]] = {}
        known = [column for column in table.columns if column.name in MEANINGS]
        for column in sorted(known, key=lambda column: MEANINGS[column.name].rank):
            key = MEANINGS[column.name].key
            if any(column.name == other.name for other in self._columns.get(key, ())):
                raise InputError(f"{name} has two columns for {key}; delete one.")
            self._columns.setdefault(key, []).append(column)
        self._label = self._columns.pop("qubit", [None])[0]
        if self._label is None and not table.columns[0].title and table.is_filled(table.columns[0]):
            self._label = table.columns[0]  # As pandas writes its index.
        # A blank in one gate's column is filled from another gate's, but never one kind of T2 from another.
        self._columns["t2"] = [column for column in self._columns.get("t2", ()) if table.is_filled(column)][:1]

    def _part(self, label: str, where: str) -> Part:
        """The qubit that a row is about, or the coupler if it is like Q1-Q2."""
        # Some of IBM's downloads leave the name of qubit 0 blank.
        names = [_qubit_name(each) for each in re.split(r"\s*[-–]\s*", label or ("" if self._lines else "0"))]
        part = tuple(sorted(name for name in names if name))
        if len(part) != len(names) or len(part) > 2:
            raise InputError(f"{where}: {label!r} is not a qubit's name, like 3 or Q3; delete the line if it is none.")
        if part in self._lines:
            raise InputError(
                f"{where} repeats qubit {'-'.join(part)} of line {self._lines[part]}; give one calibration of each."
            )
        return part

    def read_row(self, number: int, cells: list[str]) -> None:
        """Records the values of one line."""
        where, width = f"line {number} of {self._name}", len(self._table.columns)
        label = cells[self._label.position] if self._label and cells[self._label.position :] else None
        if label and _SUMMARY.fullmatch(plain_name(label)):
            self.calibration.unused.append(f"the row {label!r}")
            return
        if len(cells) < width - 1 or any(cells[width:]):
            raise InputError(
                f"{where} has {len(cells)} cells for {width} columns; "
                "delete the line if it is no qubit, or quote the cells that hold a separator."
            )
        cells = [*cells, ""]
        part = self._part(str(len(self._lines)) if self._label is None else label or "", where)
        self._lines[part] = number
        if len(part) == 1:
            self.calibration.qubits.append(part[0])
        for key, columns in self._columns.items():
            column = next((column for column in columns if cells[column.position].lower() not in BLANKS), None)
            if column is None:
                continue
            if len(part) == 2 and not key.startswith("two"):
                raise InputError(f"{where}: the coupler {label!r} has a {column.title!r}; leave that cell blank.")
            self._read_cell(key, column, cells[column.position], part, where)

    def _read_cell(self, key: str, column: Column, cell: str, part: Part, where: str) -> None:
        form = MEANINGS[column.name].form
        lists_couplers = key.startswith("two") and ":" in cell
        if lists_couplers and key.endswith("error") and form is Form.PLAIN and "pauli" not in column.name:
            form = Form.IBM
        self._used.setdefault(key, {})[column] = form
        if key == "operational":
            if cell.lower() not in (*_YES, *_NO):
                raise InputError(f"{where}: {column.label} is {cell!r}; write yes or no.")
            if cell.lower() in _NO:
                self.calibration.off.update(part)
            return
        for qubits, text in _couplers(part[0], cell, where) if lists_couplers else [(part, cell)]:
            if text.lower() not in BLANKS:
                self.calibration.add(key, qubits, self._value(key, form, column, text, where), where)
                if key == "two_qubit_error" and form is Form.IBM:
                    gate = next((name for name in ("cz", "ecr") if column.name.startswith(name)), "cx")
                    self.calibration.ibm_gates[tuple(sorted(qubits))] = gate
                if column.name in _WITH_ONE_QUBIT_GATES and form is Form.IBM:
                    self._with_one_qubit_gates.add(tuple(sorted(qubits)))

    def _value(self, key: str, form: Form, column: Column, text: str, where: str) -> float:
        value, unit = self._table.quantity(text, column, where=where)
        if key in TIMES or key.endswith("_time"):
            return in_microseconds(value, unit, column, self._name)
        if form is Form.FIDELITY and not unit and value > 1:  # No fidelity is above 1, so this is in percent.
            unit = "%"
        fraction = as_fraction(value, unit, column, self._name)
        if form is Form.FIDELITY and not 0 <= fraction <= 1:
            raise InputError(f"{where}: the fidelity {text!r} is not between 0 and 100%; correct it.")
        error = 1 - fraction if form is Form.FIDELITY else fraction
        return error if form is Form.PLAIN else error * TO_PAULI.get(key, 1)

    def finish(self) -> Calibration:
        """Says where each value came from, and what was not used."""
        calibration = self.calibration
        for key, columns in self._used.items():
            calibration.origins[key] = " or ".join(_origin(key, column, form) for column, form in columns.items())
        if Form.RAMSEY in self._used.get("t2", {}).values():
            calibration.warnings.append("T2* stands in for T2; a wait with an echo does better, so give `t2` if known")
        if Form.PURE_DEPHASING in self._used.get("t2", {}).values():
            self._add_relaxation_to_dephasing()
        calibration.subtract_one_qubit_gates(self._with_one_qubit_gates)
        calibration.use_mid_circuit_readout()
        used = {self._label, *(column for columns in self._used.values() for column in columns)}
        calibration.unused[:0] = self._table.unused(used)
        for column in self._table.columns:
            stem = MEANINGS.get(plain_name(re.sub(r"[(\[][^(\[]*$", "", column.title)))
            if column.name not in MEANINGS and stem and stem.key not in ("qubit", *self._used):
                calibration.warnings.append(
                    f"the column {column.label} is not used, since its brackets hold no unit that is understood"
                )
        return calibration

    def _add_relaxation_to_dephasing(self) -> None:
        t1, t2 = self.calibration.figures["t1"], self.calibration.figures["t2"]
        for qubit, pure in t2.items():
            if qubit not in t1:
                raise InputError(f"qubit {qubit[0]} of {self._name} has Tphi but no T1, so its T2 is unknown; add T1.")
            if pure and t1[qubit]:
                rate = 1 / (2 * t1[qubit]) + 1 / pure
                t2[qubit] = 1 / rate if rate else math.inf
        self.calibration.origins["t2"] += ", by 1/T2 = 1/(2 T1) + 1/Tphi"


def _origin(key: str, column: Column, form: Form) -> str:
    origin = f"1 minus {column.title!r}" if form is Form.FIDELITY else repr(column.title)
    if key not in TO_PAULI:
        return origin
    return origin + (
        ", taken as a Pauli error" if form is Form.PLAIN else f", times {TO_PAULI[key]} for the Pauli error"
    )


def _couplers(qubit: str, cell: str, where: str) -> Iterator[tuple[Part, str]]:
    """The couplers and numbers of a cell like 'cx0_1: 1e-2, …', '0_1:0.01; …' or '1:0.01;…'."""
    before, *parts = _COUPLER.split(cell.lower())
    if before.strip() not in BLANKS:
        raise InputError(f"{where}: {cell!r} names no coupler; write it like 0_1:0.01.")
    for first, second, number in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield (str(int(first)) if first else qubit, str(int(second))), number.strip(" ;,")


def read_qubit_table(table: Measurements, name: str) -> Calibration:
    """The table's values."""
    reader = _Reader(table, name)
    for number, cells in table.rows():
        reader.read_row(number, cells)
    return reader.finish()
