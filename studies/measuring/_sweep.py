"""The memories whose rates are measured."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qectempo.analysis import BareQubit
from qectempo.analysis.predicting import Limits
from qectempo.circuits import MAX_ROUNDS, Code, Distance, Experiment, Placement
from qectempo.circuits.experiments import Labelled
from qectempo.circuits.timing import EVERY_CHECK, Pattern
from qectempo.sinter_tasks.rare import NEARBY_STEP

MIXED_BASIS = "mixed"


_TYPICAL_FLIPS = 0.003  # The flips a round that the first lengths are chosen for, where there is no better guess.


@dataclass(frozen=True)
class Memories:
    """The experiments of one basis.

    Attributes:
        make: Gives the experiment with an interval and a number of rounds.
        nearest_rounds: Gives the number of rounds to use in place of a wanted one.
        flips_per_round: A rough guess at R Δt for a given interval, to choose the first run lengths.
    """

    make: Callable[[float, int], Experiment]
    nearest_rounds: Callable[[int], int] = int
    flips_per_round: Callable[[float], float] = lambda interval: _TYPICAL_FLIPS


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """A family of experiments at one distance, of which only the interval is in question.

    Attributes:
        bases: The memory in one basis, or in "X" and "Z". The sum of their rates is minimised.
        guess: Where the search starts.
        notes: What the answer's reader should know, whatever it is.
        nearby_step: The fraction by which an interval is lengthened to give the slope of an estimate.
        starts_short: Whether the first runs are the shortest, since the guess is too poor to set up long ones by.
        bare_qubit: What the memory has to beat, if the idle law is known.
        code: The code, unless the circuit is a user's.
        placement: Where it lies on a chip, if a place was chosen.
        qubits: How many qubits the memory takes, if that is known.
        logical_qubits: How many it holds.
        circuit_distance: The fewest faults that make a logical error, or a bound, where the gates may cost some.
        harms_other_basis: Whether most of the wait's noise falls on a basis that the memory does not protect.
        pattern: The kinds of check that each round measures.
        has_light_ends: Whether the ends of its runs are known to be worth about a round. If not, they are measured.
        suits_matching: Whether its errors decompose for matching, and keep its distance when they do.
        is_for_slopes: Whether it is estimated only to give slopes, beside a sweep that is counted.
        labels: More metadata for its tasks, which then share no shots with any others.
    """

    distance: int
    bases: Mapping[str, Memories]
    guess: float
    limits: Limits
    max_interval: float = math.inf
    notes: tuple[str, ...] = ()
    nearby_step: float = NEARBY_STEP
    starts_short: bool = False
    bare_qubit: BareQubit | None = None
    code: Code | None = None
    placement: Placement | None = None
    qubits: int | None = None
    logical_qubits: int = 1
    circuit_distance: Distance | None = None
    harms_other_basis: bool = False
    pattern: Pattern = EVERY_CHECK
    has_light_ends: bool = False
    suits_matching: bool = True
    is_for_slopes: bool = False
    labels: Mapping[str, Any] | None = None

    @property
    def shape(self) -> str:
        """Its size as it is printed: its distance, or its two."""
        return self.code.shape if self.code else str(self.distance)

    @property
    def must_measure_ends(self) -> bool:
        """Whether an answer needs runs of two lengths. A user's flat circuit has only one."""
        is_resizable = (each.nearest_rounds(1) < each.nearest_rounds(MAX_ROUNDS // 2) for each in self.bases.values())
        return not self.has_light_ends and all(is_resizable)

    def depth(self, basis: str) -> int:
        """The rounds over which the ends of a run are felt: those that measure this basis as often as the distance."""
        distance = max(self.code.distances[each] for each in self.bases) if self.code else self.distance
        measuring = sum(basis in kinds for kinds in self.pattern)
        return distance * len(self.pattern) // measuring if measuring else distance

    def experiment(self, basis: str, interval: float, rounds: int) -> Experiment:
        """One of its runs."""
        experiment = self.bases[basis].make(interval, rounds)
        return Labelled(experiment, self.labels) if self.labels else experiment
