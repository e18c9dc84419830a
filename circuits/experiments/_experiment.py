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

from qectempo.circuits.records import Kind, key_of, kind_of
from qectempo.circuits.support import InputError, as_list, check_kind, write_new_text

from ._circuit_files import OWN_ENDING, STIM_ENDING, circuit_ending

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


def _name_of(terms: Mapping[str, Any]) -> str:
    needs_our_sampler = key_of("leakage") in terms or kind_of(terms) is Kind.CLOSED_LOOP
    ending = OWN_ENDING if needs_our_sampler else STIM_ENDING
    return ",".join(f"{key}={_canonical(key, value)}" for key, value in terms.items()) + ending


def fits_a_name(terms: Mapping[str, Any]) -> bool:
    """Whether a file's name has room for these terms."""
    return len(_name_of(terms)) <= _MAX_NAME_LENGTH


class Experiment(abc.ABC):
    """A frozen description of one simulated point. A subclass gives `circuit`, and `terms` unless it is a dataclass."""

    @abc.abstractmethod
    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit.
        """

    def terms(self) -> Mapping[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            Every parameter that changes the circuit, as a number or a word, under its key. By default these are a
            dataclass's fields, with `distance` under "d", `interval` under "dt", `rounds` under "r" and so on.
        """
        if not dataclasses.is_dataclass(self):
            raise InputError(f"{type(self).__name__} does not list its parameters; give it a terms() method.")
        return {key_of(field.name): getattr(self, field.name) for field in dataclasses.fields(self)}

    def metadata(self) -> Metadata:
        """Gives the metadata of its sinter task.

        Returns:
            The parameters, exactly as `sinter collect --metadata_func auto` recovers them from `file_name`.
        """
        return {key: _canonical(key, value) for key, value in sorted(self.terms().items())}

    def file_name(self) -> str:
        """Names the circuit's file.

        Returns:
            Comma-separated key=value terms, ending in ".stim". With leakage or a closed loop it ends in ".qect",
            since stock sinter would ignore those.
        """
        name = _name_of(self.metadata())
        if len(name) > _MAX_NAME_LENGTH:
            raise InputError(f"the file name {name} is longer than {_MAX_NAME_LENGTH} characters; use fewer digits.")
        return name

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Writes the circuit to a file named by its metadata. A file of that name that differs is not replaced.

        Args:
            directory: The folder to write into. It is made if need be.

        Returns:
            The file's path.
        """
        circuit = self.circuit()
        path = Path(directory, self.file_name()).with_suffix(circuit_ending(circuit))
        write_new_text(path, f"{circuit}\n")
        return path


@dataclasses.dataclass(frozen=True)
class Labelled(Experiment):
    """An experiment with more metadata, which must agree with its own. That makes it a task of its own."""

    experiment: Experiment
    labels: Mapping[str, Any]

    def circuit(self) -> stim.Circuit:
        return self.experiment.circuit()

    def terms(self) -> dict[str, Any]:
        own = self.experiment.metadata()
        for key, value in self.labels.items():
            if own.get(key, label := _canonical(key, value)) != label:
                raise InputError(
                    f"the experiment has {key} = {own[key]}, where {value} was asked for; make them agree."
                )
        return {**self.labels, **own}


def write_circuits(experiments: Experiment | Iterable[Experiment], directory: str | os.PathLike[str]) -> list[Path]:
    """Writes one file for each distinct experiment. It refuses two circuits under one name.

    Args:
        experiments: What to write.
        directory: The folder to write into. It is made if need be.

    Returns:
        The files' paths.
    """
    distinct: dict[str, Experiment] = {}
    for experiment in as_list(experiments):
        check_kind("experiments", experiment, Experiment, "experiments, such as a Memory")
        first = distinct.setdefault(experiment.file_name(), experiment)
        if first != experiment and first.circuit() != experiment.circuit():
            raise InputError(
                f"two different circuits would both be named {experiment.file_name()}; "
                "give them metadata that tells them apart, or write them to separate folders."
            )
    if not distinct:
        raise InputError("the grid is empty; give at least one value of each parameter.")
    return [experiment.write(directory) for experiment in distinct.values()]
