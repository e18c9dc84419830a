"""What every experiment description offers: a circuit, metadata, and a file whose name carries the metadata."""

import abc
import dataclasses
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import stim

from qectempo.circuits.support import InputError, key_of, write_text

Metadata = dict[str, int | float | str]
_MAX_NAME_LENGTH = 255


def _canonical(key: str, value: object) -> int | float | str:
    """The value as sinter will read it back from a file name. Task ids tell 1 from 1.0, so this must be exact."""
    if isinstance(value, numbers.Real):
        number = float(f"{float(value):.12g}")
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    if not re.fullmatch(r"[A-Za-z][\w.+-]*", str(value), re.ASCII) or str(value).lower() in ("nan", "inf", "infinity"):
        raise InputError(f"{key} is {value!r}, which cannot be part of a file name; use a word of letters and digits.")
    return str(value)


class Experiment(abc.ABC):
    """A frozen description of one simulated point."""

    @abc.abstractmethod
    def circuit(self) -> stim.Circuit:
        """The noisy circuit."""

    def terms(self) -> Mapping[str, Any]:
        """Every parameter that changes the circuit, under its metadata key. The default is a dataclass's fields."""
        if not dataclasses.is_dataclass(self):
            raise InputError(f"{type(self).__name__} does not list its parameters; give it a terms() method.")
        return {key_of(field.name): getattr(self, field.name) for field in dataclasses.fields(self)}

    def metadata(self) -> Metadata:
        """The parameters, exactly as `sinter collect --metadata_func auto` recovers them from `file_name`."""
        terms = getattr(self, "_terms", self.terms)()  # A subclass may still use the method's older name.
        return {key: _canonical(key, value) for key, value in sorted(terms.items())}

    def file_name(self) -> str:
        """The name of the circuit's file: comma-separated key=value terms."""
        name = ",".join(f"{key}={value}" for key, value in self.metadata().items()) + ".stim"
        if len(name) > _MAX_NAME_LENGTH:
            raise InputError(f"the file name {name} is longer than {_MAX_NAME_LENGTH} characters; use fewer digits.")
        return name

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Writes the circuit into `directory`, which is made if need be, and returns its path."""
        path = Path(directory) / self.file_name()
        write_text(path, f"{self.circuit()}\n")
        return path


def write_circuits(experiments: Iterable[Experiment], directory: str | os.PathLike[str]) -> list[Path]:
    """Writes one `.stim` file for each distinct experiment, and returns the paths."""
    distinct: dict[str, Experiment] = {}
    for experiment in experiments:
        first = distinct.setdefault(experiment.file_name(), experiment)
        if first != experiment and first.circuit() != experiment.circuit():
            raise InputError(
                f"two different circuits would both be named {experiment.file_name()}; "
                "give them metadata that tells them apart, or write them to separate folders."
            )
    if not distinct:
        raise InputError("the grid is empty; give at least one value of each parameter.")
    return [experiment.write(directory) for experiment in distinct.values()]
