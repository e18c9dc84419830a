"""What a search is asked, and what it needs of whoever measures for it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qectempo.analysis import BareQubit, Point
from qectempo.analysis.predicting import resolve_baseline
from qectempo.circuits import MAX_ROUNDS, Code, Experiment, InputError, Placement
from qectempo.circuits.support import Time, TimeUnit, as_time, check_number
from qectempo.sinter_tasks.rare import NEARBY_STEP

MIXED_BASIS = "mixed"


@dataclass(frozen=True)
class Limits:
    """The interval that gains are measured against, and the shortest that may be advised."""

    baseline: float
    min_interval: float

    @classmethod
    def resolve(cls, baseline: float | None, min_interval: float | None, *, cycle: float = 0) -> "Limits":
        """From what the user gave, for rounds that take at least `cycle`."""
        shortest = max(cycle, check_number("min_interval", min_interval or 0, allow_zero=True))
        baseline = resolve_baseline(baseline, shortest, cycle=cycle)
        if baseline < cycle:
            raise InputError(f"`baseline` is {baseline:g}, shorter than the cycle of {cycle:g}; lengthen it.")
        return cls(baseline, shortest)

    @classmethod
    def read(cls, baseline: Time | None, min_interval: Time | None, *, unit: TimeUnit | None, cycle: float) -> "Limits":
        """The same from times that may be text with a unit."""
        times = as_time(baseline, "baseline", unit, cycle), as_time(min_interval, "min_interval", unit, cycle)
        return cls.resolve(*times, cycle=cycle)


@dataclass(frozen=True)
class Memories:
    """The experiments of one basis.

    Attributes:
        make: Gives the experiment with an interval and a number of rounds.
        nearest_rounds: Gives the number of rounds to use in place of a wanted one.
    """

    make: Callable[[float, int], Experiment]
    nearest_rounds: Callable[[int], int] = int


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """A family of experiments at one distance, of which only the interval is in question.

    Attributes:
        bases: The memory in one basis, or in "X" and "Z". The sum of their rates is minimised.
        flips_per_round: A rough guess at R Δt for a given interval, to choose the first run lengths.
        guess: Where the search starts.
        unit: The unit of time, for the plots.
        notes: What the answer's reader should know, whatever it is.
        nearby_step: The fraction by which an interval is lengthened to give the slope of an estimate.
        starts_short: Whether the first runs are the shortest, since the guess is too poor to set up long ones by.
        bare_qubit: What the memory has to beat, if the idle law is known.
        code: The code, unless the circuit is a user's.
        placement: Where it lies on a chip, if a place was chosen.
        qubits: How many qubits the memory takes, if that is known.
        harms_other_basis: Whether most of the wait's noise falls on a basis that the memory does not protect.
        has_leakage: Whether its qubits leak. Its errors can then only be counted.
        period: The rounds of its pattern of checks.
        has_light_ends: Whether the ends of its runs are known to be worth about a round. If not, they are measured.
        matching_refusal: Why matching cannot decode it, if it cannot.
    """

    distance: int
    bases: Mapping[str, Memories]
    flips_per_round: Callable[[float], float]
    guess: float
    limits: Limits
    max_interval: float = math.inf
    unit: str = ""
    notes: tuple[str, ...] = ()
    nearby_step: float = NEARBY_STEP
    starts_short: bool = False
    bare_qubit: BareQubit | None = None
    code: Code | None = None
    placement: Placement | None = None
    qubits: int | None = None
    harms_other_basis: bool = False
    has_leakage: bool = False
    period: int = 1
    has_light_ends: bool = False
    matching_refusal: str = ""

    @property
    def shape(self) -> str:
        """Its size as it is printed: its distance, or its two."""
        return self.code.shape if self.code else str(self.distance)

    @property
    def must_measure_ends(self) -> bool:
        """Whether an answer needs runs of two lengths. A user's flat circuit has only one."""
        is_resizable = (each.nearest_rounds(1) < each.nearest_rounds(MAX_ROUNDS // 2) for each in self.bases.values())
        return not self.has_light_ends and all(is_resizable)

    @property
    def depth(self) -> int:
        """The rounds over which the ends of a run are felt: its largest distance, or two periods of its pattern."""
        distance = max(self.code.distances[basis] for basis in self.bases) if self.code else self.distance
        return max(distance, 2 * self.period) if self.period > 1 else distance


@dataclass(frozen=True)
class Request:
    """A rate to measure, until it has `errors` errors or `shots` shots. The shots of an estimate are its replicas.

    Attributes:
        nearby: The experiment at a slightly longer interval, if the slope is wanted too.
    """

    basis: str
    interval: float
    rounds: int
    experiment: Experiment
    errors: int | None
    shots: int | None
    nearby: Experiment | None = None


class Measurement(NamedTuple):
    """A rate with its uncertainty, or None if there is none yet, and whether as much was done as was asked."""

    point: Point | None
    is_complete: bool


class Measurer(Protocol):
    """Gives rates with their uncertainty, however it obtains them."""

    @property
    def workers(self) -> int:
        """How many CPUs it measures with."""

    def measure(self, requests: Sequence[Request], *, seconds: float, label: str) -> list[Measurement]:
        """All that is known of each request after at most this much more work."""
