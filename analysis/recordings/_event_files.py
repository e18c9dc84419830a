"""Recorded shots in Stim's b8, 01 and dets formats, read a few at a time."""

import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError
from qectempo.circuits.support import check_choice, text_encoding

EVENT_FORMATS = ("b8", "01", "dets")
_CHUNK_DETECTORS = 2**22
Bits = NDArray[np.uint8]


class LayoutError(InputError):
    """A file's shots do not have the expected bits."""


@dataclass(frozen=True, kw_only=True)
class ShotFile:
    """A file of shots. It can be read again and again.

    Attributes:
        bits: How many bits of each shot are wanted.
        extra: How many observables follow them. A text file may also leave them out.
        letter: What the dets format calls the wanted bits: D for detectors, and M for measurements or sweep bits.
    """

    path: str | os.PathLike[str]
    bits: int
    extra: int = 0
    letter: str = "D"
    format: str | None = None

    @property
    def format_name(self) -> str:
        """b8, 01 or dets: as given, or else by the file's ending."""
        ending = Path(self.path).suffix[1:].lower()
        if self.format is None and ending not in EVENT_FORMATS:
            raise InputError(f"the name of {self.path} does not show its format; give `format` b8, 01 or dets.")
        return check_choice("format", self.format or ending, EVENT_FORMATS)

    @property
    def padding(self) -> int:
        """How many bits of each shot in a b8 file must be zero."""
        return -(self.bits + self.extra) % 8

    @property
    def width(self) -> int:
        """The bytes of each shot in a b8 file."""
        return (self.bits + self.extra + self.padding) // 8

    def __iter__(self) -> Iterator[Bits]:
        return self.chunks(max(1, _CHUNK_DETECTORS // self.bits))

    def chunks(self, shots: int) -> Iterator[Bits]:
        """The wanted bits, with a row for each shot, this many shots at a time."""
        name = self.format_name
        try:
            if Path(self.path).is_fifo():
                raise InputError(f"{self.path} is a pipe, and the scan reads it several times; save it to a file.")
            yield from self._packed(shots) if name == "b8" else self._text(name, shots)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}; check the path.") from None
        except UnicodeError:
            raise InputError(f"{self.path} is not text; give `format` b8 if it is packed.") from None

    def _packed(self, shots: int) -> Iterator[Bits]:
        used = self.bits + self.extra
        mismatch = LayoutError(
            f"{self.path} does not hold whole shots of {used} bits; give the circuit that it came from."
        )
        with open(self.path, "rb") as file:
            if os.fstat(file.fileno()).st_size % self.width:
                raise mismatch
            while raw := file.read(shots * self.width):
                rows = np.unpackbits(np.frombuffer(raw, np.uint8).reshape(-1, self.width), axis=1, bitorder="little")
                if rows[:, used:].any():
                    raise mismatch
                yield rows[:, : self.bits]

    def _text(self, name: str, shots: int) -> Iterator[Bits]:
        with open(self.path, "rb") as binary:
            encoding = text_encoding(binary.read(200)) or "utf_8"
        parse = self._digits if name == "01" else self._listed
        with open(self.path, encoding=encoding) as file:
            lines = iter(lambda: file.readline(12 * (self.bits + self.extra) + 100), "")
            numbered = ((n, text) for n, line in enumerate(lines, 1) if (text := line.strip("\ufeff \t\n")))
            while chunk := list(itertools.islice(numbered, shots)):
                rows = np.zeros((len(chunk), self.bits), np.uint8)
                for row, (number, line) in zip(rows, chunk, strict=True):
                    parse(line, row, number)
                yield rows

    def _digits(self, line: str, row: Bits, number: int) -> None:
        if len(line) not in (self.bits, self.bits + self.extra) or line.strip("01"):
            raise LayoutError(
                f"line {number} of {self.path} is not {self.bits} zeros and ones; give the circuit that it came from."
            )
        row[:] = np.frombuffer(line[: self.bits].encode(), np.uint8) & 1

    def _listed(self, line: str, row: Bits, number: int) -> None:
        letter = self.letter
        indices = [int(index) for index in re.findall(rf"{letter}(\d{{1,12}})", line, re.IGNORECASE)]
        is_list = re.fullmatch(rf"shot(?:\s+[{letter}L]\d{{1,12}})*+", line, re.IGNORECASE)
        if not is_list or max(indices, default=0) >= len(row):
            raise LayoutError(
                f"line {number} of {self.path} is not like `shot {letter}0 {letter}5` with numbers below {len(row)}; "
                "give the circuit that it came from."
            )
        row[indices] = 1
