"""Which checks are measured in each round, and which of their results make up each detector."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qectempo.circuits.codes import Check, Code
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError
from qectempo.circuits.timing import EVERY_CHECK, Pattern, pattern_text

from ._circuit import ANCILLAS, DATA, Detector, Result


def fitted_pattern(pattern: Pattern, code: Code, basis: str) -> Pattern:
    """A pattern as it is on this code. One that cannot keep a memory in this basis is refused."""
    kinds = {check.basis for check in code.all_checks}
    if basis not in "".join(pattern):
        flips = {"X": "phase", "Z": "bit"}[basis]
        raise InputError(
            f"the `pattern` {pattern_text(pattern)} never measures the {basis} checks, which find the {flips} flips "
            f"that make the {basis} memory fail; add a round with {basis}, or give the other `basis`."
        )
    if empty := [each for each in pattern if kinds.isdisjoint(each)]:
        raise InputError(
            f"this {code.name} code has no {empty[0]} checks, so a round of the `pattern` {pattern_text(pattern)} "
            "would measure nothing; leave the pattern out, and lengthen the interval."
        )
    return pattern if len(kinds) > 1 else EVERY_CHECK


def pattern_terms(pattern: Pattern) -> dict[str, Any]:
    """Its metadata. A task that names no pattern measures every check in every round."""
    return {} if pattern == EVERY_CHECK else to_terms(pattern="-".join(pattern), period=len(pattern))


@dataclass(frozen=True)
class ChecksInTime:
    """The measurements of one kind of memory. Rounds are numbered from 0."""

    code: Code
    basis: str
    reset: bool
    pattern: Pattern

    @property
    def unlike_rounds(self) -> int:
        """How many of the first rounds differ from the rest, since they have fewer results to be compared with."""
        return len(self.pattern) * (1 if self.reset else 2)

    def first_alike(self, number: int) -> int:
        """The first round that has the same gates and detectors as this one."""
        return min(number, self.unlike_rounds + (number - self.unlike_rounds) % len(self.pattern))

    def kinds(self, number: int) -> str:
        """The kinds of check that a round measures."""
        return self.pattern[number % len(self.pattern)]

    def readout(self, number: int) -> str:
        """The name of a round's results."""
        return ANCILLAS if (self.kinds(number),) == EVERY_CHECK else f"{self.kinds(number)} {ANCILLAS}"

    def ancillas(self, number: int) -> dict[int, Check]:
        """The checks that a round measures, by the indices of their ancillas."""
        checks = enumerate(self.code.all_checks, len(self.code.data))
        return {ancilla: check for ancilla, check in checks if check.basis in self.kinds(number)}

    @functools.cached_property
    def _x_checks(self) -> int:
        return len(self.code.checks("X"))

    def _results(self, ancilla: int, check: Check, number: int) -> Iterator[Result]:
        """Those of one check, from this round back to the first."""
        ages: dict[str, int] = {}
        for earlier in range(number, -1, -1):
            name = self.readout(earlier)
            ages[name] = ages.get(name, -1) + 1
            if check.basis in self.kinds(earlier):
                # The X checks come first, so a readout of Z checks alone starts after them.
                skipped = self._x_checks if self.kinds(earlier) == "Z" else 0
                yield Result(name, ancilla - len(self.code.data) - skipped, ages[name])

    @property
    def _results_in_a_value(self) -> int:
        """An ancilla that is not reset adds the check's value to its last result."""
        return 1 if self.reset else 2

    def round_detectors(self, number: int) -> Iterator[Detector]:
        """Each compares a check's value with its last. A first value is known only in the basis of the memory."""
        for ancilla, check in self.ancillas(number).items():
            results = list(itertools.islice(self._results(ancilla, check, number), self._results_in_a_value + 1))
            if len(results) > 1 or check.basis == self.basis:
                now, before = set(results[: self._results_in_a_value]), set(results[1:])
                yield Detector((check.x, check.y), tuple(sorted(now ^ before)))

    def final_detectors(self, number: int) -> Iterator[Detector]:
        """Those of a readout of the data that follows this round."""
        for ancilla, check in enumerate(self.code.all_checks, len(self.code.data)):
            if check.basis == self.basis:
                last = sorted(itertools.islice(self._results(ancilla, check, number), self._results_in_a_value))
                yield Detector((check.x, check.y), (*(Result(DATA, qubit) for qubit in check.qubits), *last))
