"""The qubits and couplers of a calibrated chip, each with its own values."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

Part = tuple[str, ...]  # The name of one qubit, or the sorted names of a coupler's two.
_LARGEST_INDEX = 100_000  # Stim keeps a state for every index below the largest.


class QubitLabel(NamedTuple):
    """How a chip's qubit appears in a Stim circuit: by its index, its coordinates or a tag on those.

    Attributes:
        number: Its index in the circuit.
        coordinates: Its row and column, if the chip names its qubits by those.
        tag: Its name, if that is neither a number nor a row and column.
    """

    number: int
    coordinates: tuple[int, ...] | None = None
    tag: str = ""


@dataclass(frozen=True, kw_only=True)
class Instructions:
    """What IBM's compiler makes of a program, which sets how long its rounds take.

    Attributes:
        plain_times: The times of `measure` and `reset`, where `Chip.figures` has those of a faster mid-circuit pair.
        directions: For each coupler whose gate is not CZ, its qubits in the order in which it has that gate.
        added_pulses: For each such coupler, the one-qubit pulses in a row that make a CZ of its gate.
        can_reset: Whether the machine has a reset, as far as its calibration tells.
    """

    plain_times: Mapping[str, Mapping[Part, float]] = field(default_factory=dict, hash=False)
    directions: Mapping[Part, Part] = field(default_factory=dict, hash=False)
    added_pulses: Mapping[Part, int] = field(default_factory=dict, hash=False)
    can_reset: bool = True


@dataclass(frozen=True, kw_only=True)
class Chip:
    """What a calibration says of each qubit and coupler, under the names and in the units of `Device`.

    Attributes:
        qubits: The names of all qubits, as the file has them.
        figures: Each parameter's value on each qubit (a 1-tuple of its name) or coupler (a sorted pair of names).
        couplers: Every coupler that has a two-qubit error.
        dead: The qubits and couplers that do not work, in the same form.
        instructions: For one of IBM's chips, what a program is compiled to.
        is_part: Whether the machine may have more qubits than these. A code that has no place then gets typical ones.
    """

    qubits: tuple[str, ...]
    figures: Mapping[str, Mapping[Part, float]] = field(hash=False, repr=False)
    couplers: tuple[Part, ...] = field(default=(), repr=False)
    dead: frozenset[Part] = frozenset()
    instructions: Instructions | None = field(default=None, repr=False)
    is_part: bool = False

    @cached_property
    def working_couplers(self) -> tuple[Part, ...]:
        """Those that work, between qubits that work."""
        return tuple((a, b) for a, b in self.couplers if self.dead.isdisjoint({(a,), (b,), (a, b)}))

    @cached_property
    def is_numbered(self) -> bool:
        """Whether its qubits' names are numbers that can serve as Stim's indices."""
        is_number = (re.fullmatch(r"0|[1-9][0-9]{0,8}", name) for name in self.qubits)
        return all(is_number) and max(map(int, self.qubits)) <= _LARGEST_INDEX

    @cached_property
    def labels(self) -> Mapping[str, QubitLabel]:
        """Each qubit's place in a circuit. A number is its index, and a name like 3_4 is its coordinates."""
        if self.is_numbered:
            return {name: QubitLabel(int(name)) for name in self.qubits}
        if all(re.fullmatch(r"-?[0-9]{1,5}_-?[0-9]{1,5}", name) for name in self.qubits):
            return {name: QubitLabel(k, tuple(map(int, name.split("_")))) for k, name in enumerate(self.qubits)}
        return {name: QubitLabel(k, tag=name) for k, name in enumerate(self.qubits)}

    def without(self, keys: Collection[str]) -> "Chip":
        """Forgets some values, which are then the same on every qubit. What is dead stays dead.

        Args:
            keys: Their names.

        Returns:
            A new chip.
        """
        figures, instructions = {key: x for key, x in self.figures.items() if key not in keys}, self.instructions
        if instructions:
            plain_times = {key: x for key, x in instructions.plain_times.items() if key not in keys}
            instructions = dataclasses.replace(instructions, plain_times=plain_times)
        return dataclasses.replace(self, figures=figures, instructions=instructions)
