"""Recorded detection events in Stim's b8, 01 and dets formats, read a few shots at a time."""

import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError
from qectempo.circuits._checks import check_choice
from qectempo.circuits._text import text_encoding

EVENT_FORMATS = ("b8", "01", "dets")
_CHUNK_DETECTORS = 2**22
Bits = NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True)
class EventFile:
    """A file of shots of `detectors` detectors, perhaps with `observables` after them. It can be read again.

    Attributes:
        appended: Whether a b8 file has the observables. The text formats show that by themselves.
    """

    path: str | os.PathLike[str]
    detectors: int
    observables: int = 0
    format: str | None = None
    appended: bool = False

    def __iter__(self) -> Iterator[Bits]:
        ending = Path(self.path).suffix[1:].lower()
        if self.format is None and ending not in EVENT_FORMATS:
            raise InputError(f"the name of {self.path} does not show its format; give --format b8, 01 or dets.")
        name = check_choice("format", self.format or ending, EVENT_FORMATS)
        shots = max(1, _CHUNK_DETECTORS // self.detectors)
        try:
            if Path(self.path).is_fifo():
                raise InputError(f"{self.path} is a pipe, and the scan reads it three times; save it to a file.")
            yield from self._packed(shots) if name == "b8" else self._text(name, shots)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}; check the path.") from None
        except UnicodeError:
            raise InputError(f"{self.path} is not text; give --format b8 if it is packed.") from None

    def _packed(self, shots: int) -> Iterator[Bits]:
        bits = self.detectors + self.observables * self.appended
        width = -(-bits // 8)
        mismatch = InputError(
            f"{self.path} does not hold whole shots of {bits} bits; give the circuit that it came from, "
            "and --appended only if the observables follow the detectors."
        )
        with open(self.path, "rb") as file:
            if os.fstat(file.fileno()).st_size % width:
                raise mismatch
            while raw := file.read(shots * width):
                rows = np.unpackbits(np.frombuffer(raw, np.uint8).reshape(-1, width), axis=1, bitorder="little")
                if rows[:, bits:].any():
                    raise mismatch
                yield rows[:, : self.detectors]

    def _text(self, name: str, shots: int) -> Iterator[Bits]:
        with open(self.path, "rb") as binary:
            encoding = text_encoding(binary.read(200))
        parse = self._digits if name == "01" else self._listed
        with open(self.path, encoding=encoding) as file:
            lines = iter(lambda: file.readline(12 * (self.detectors + self.observables) + 100), "")
            numbered = ((n, text) for n, line in enumerate(lines, 1) if (text := line.strip("\ufeff \t\n")))
            while chunk := list(itertools.islice(numbered, shots)):
                rows = np.zeros((len(chunk), self.detectors), np.uint8)
                for row, (number, line) in zip(rows, chunk, strict=True):
                    parse(line, row, number)
                yield rows

    def _digits(self, line: str, row: Bits, number: int) -> None:
        if len(line) not in (self.detectors, self.detectors + self.observables) or line.strip("01"):
            raise InputError(
                f"line {number} of {self.path} is not {self.detectors} zeros and ones; "
                "give detection events, and the circuit that they came from."
            )
        row[:] = np.frombuffer(line[: self.detectors].encode(), np.uint8) & 1

    def _listed(self, line: str, row: Bits, number: int) -> None:
        indices = [int(index) for index in re.findall(r"[Dd](\d{1,12})", line)]
        if not re.fullmatch(r"shot(\s+[DL]\d{1,12})*", line, re.IGNORECASE) or max(indices, default=0) >= len(row):
            raise InputError(
                f"line {number} of {self.path} is not like `shot D0 D5` with fewer than {len(row)} detectors; "
                "give detection events, and the circuit that they came from."
            )
        row[indices] = 1
