"""The outcome of a search, and what limited it."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis import Optimum
from qectempo.analysis.fits import shows_bulk_rates
from qectempo.analysis.stats import SATURATED, Result, json_pair
from qectempo.circuits import Distance, Placement
from qectempo.circuits.records import replicas_in
from qectempo.studies.measuring import MIXED_BASIS, PILOT_ERRORS, Sweep

from ._search import Search

MEASURED, TIME_RAN_OUT, TOO_RARE, TOO_LONG, ABOVE_THRESHOLD = (
    "measured",
    "time ran out",
    "too rare",
    "too long",
    "above threshold",
)
# Errors are too rare if even a first, rough curve would take more than this many CPU seconds.
_RARE_SECONDS = 600
_GO_ON = "the same command goes on from here"
_UNSEEN_ERRORS = 3  # A count of n is compatible with a mean of about n + 3, even when it is zero.


@dataclass(frozen=True, kw_only=True, repr=False)
class Recommendation(Result):
    """The answer at one distance.

    Attributes:
        distance: The code distance. Of a shape, it is the smaller one.
        optimum: What simulation found, or None if it found nothing.
        notes: What a reader of these numbers should know.
        basis: "X", "Z", or "both" for R_X + R_Z. None for a user's circuit whose logical operator mixes the two.
        status: "measured", or why not to the precision asked: "time ran out", "too rare", "too long" (a circuit
            that saturates and cannot be shortened) or "above threshold".
        shots: The shots behind the answer, at all its intervals together.
        errors: The errors among them.
        files: The files and folders that the study left.
        method: "counted", or "annealed" where errors were too rare for that. Then `shots` and `errors` are 0.
            A count may have estimated slopes beside it, which place the minimum.
        bare_rate: The rate of one of its qubits left alone, in the same bases and unit. None with no idle law.
        wins_after: The storage time from which the memory has had fewer errors than that qubit. It is 0 if its rate is
            the lower, and None if no such time is known.
        code: The kind of code, or None for a user's circuit.
        logical_qubits: How many it holds. Its rate is that at which any of them fails.
        circuit_distance: The fewest faults that make a logical error, or a bound, where the gates may cost some.
        qubits: How many qubits the memory takes, ancillas included.
        harms_other_basis: Whether most of the wait's noise falls on a basis that the memory does not protect. That
            is answered only if the basis was asked for by name.
        advice: What to do at this distance, in words, and whether that beats a bare qubit.
        caveat: The one thing that most limits the advice.
        shape: Like "3x7", if the code has two different distances. That against bit flips is first.
        placement: Where the code lies on the chip, if a place was chosen.
    """

    distance: int
    optimum: Optimum | None
    notes: tuple[str, ...]
    basis: str | None = "Z"
    status: str = MEASURED
    shots: int = 0
    errors: int = 0
    files: tuple[Path, ...] = ()
    method: str = "counted"
    bare_rate: float | None = None
    wins_after: float | None = None
    code: str | None = None
    logical_qubits: int = 1
    circuit_distance: Distance | None = None
    qubits: int | None = None
    harms_other_basis: bool = False
    advice: str = ""
    caveat: str = ""
    shape: str | None = None
    placement: Placement | None = None

    _SHOWN = ("d", "shape", "basis", "dt_opt", "rate", "gain", "bare_rate", "status")

    @property
    def size(self) -> int | str:
        """Its shape if it has one, and else its distance."""
        return self.shape or self.distance

    @property
    def beats_bare_qubit(self) -> bool | None:
        """Whether its rate is below `bare_rate`. None if either is unknown, or if they are too close to say."""
        if self.optimum is None or self.bare_rate is None:
            return None
        return self.optimum.rate.is_below(self.bare_rate)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The row that `qectempo optimize --json` prints.
        """
        if self.optimum:
            row = self.optimum.to_json() | {"source": "simulation"}
        else:
            row = {"d": self.distance, "source": "none", "dt_within_5_percent": None}
            row |= json_pair("dt_opt", None) | json_pair("rate", None) | json_pair("gain", None)
        each = self.optimum.rate / self.logical_qubits if self.optimum else None
        bound = self.circuit_distance
        return row | {
            "logical_qubits": self.logical_qubits,
            **json_pair("rate_per_logical_qubit", each),
            "circuit_distance": bound and bound.faults,
            "circuit_distance_is_exact": bound and bound.is_exact,
            "basis": self.basis,
            "code": self.code,
            "shape": self.shape,
            "qubits": self.qubits,
            "chip_qubits": list(self.placement.qubits) if self.placement else None,
            "bare_rate": self.bare_rate,
            "beats_bare_qubit": self.beats_bare_qubit,
            "wins_after": self.wins_after,
            "harms_other_basis": self.harms_other_basis,
            "status": self.status,
            "method": self.method,
            "shots": self.shots,
            "errors": self.errors,
            "notes": list(self.notes),
        }

    def with_notes(self, *notes: str) -> "Recommendation":
        """Adds remarks.

        Args:
            *notes: They go before those that it has.

        Returns:
            A copy with all of them.
        """
        return dataclasses.replace(self, notes=(*notes, *self.notes))


def _counts(stats: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    return [stat for stat in stats if not replicas_in(stat.custom_counts)]


def _status(search: Search) -> tuple[str, str]:
    """How the search ended, and the note that explains it."""
    if search.slopes and search.done:
        return MEASURED, ""
    if search.is_estimated and search.optimum is None:
        return TIME_RAN_OUT, f"errors are too rare to count, and the time ran out before they were estimated; {_GO_ON}"
    if search.is_estimated:
        return TIME_RAN_OUT, f"the time ran out before the estimates met the precision; {_GO_ON}"
    sweep, rates = search.sweep, search.rates
    stats = _counts(stat for rate in search.measured for stat in rate.known_stats)
    errors, shots = sum(stat.errors for stat in stats), sum(stat.shots for stat in stats)
    counts = f"{errors:,} errors in {shots:,} shots"
    if search.done and search.is_stepped and search.relative_error > search.precision:
        return MEASURED, "the rate has steps, where the decoder's choices change, so more shots would not narrow this"
    is_precise = (
        search.optimum is not None and search.optimum.edge is None and search.relative_error <= search.precision
    )
    if is_precise or (search.done and search.optimum is not None):
        return MEASURED, ""
    if search.optimum is not None:
        return TIME_RAN_OUT, f"the time ran out at {counts}, short of the precision; {_GO_ON}"
    saturated = [
        (b, run["r"]) for rate in search.measured for b, run in rate.long_runs.items() if run.flag == SATURATED
    ]
    if search.is_saturated and all(rounds <= rates.shortest(sweep, basis) for basis, rounds in saturated):
        basis, rounds = min(saturated, key=lambda each: each[1])
        if rounds > 3 * sweep.depth(basis):
            return TOO_LONG, (
                f"the run is too long: its {rounds:g} rounds saturate, and it has no loop that could be shortened; "
                "give the circuit with fewer rounds, or with a REPEAT block"
            )
        return ABOVE_THRESHOLD, f"the noise is above threshold: even runs of {rounds:g} rounds saturate; lower it"
    needed = rates.spent_on(sweep) * PILOT_ERRORS * len(search.settings) / (errors + _UNSEEN_ERRORS)
    if search.is_sampled and needed > _RARE_SECONDS:
        if reason := rates.why_not_estimated(sweep):
            counts += f", and {reason}"
        return TOO_RARE, (
            f"errors are too rare to count: {counts}, so a first curve needs at least {needed / 60:.0f} CPU-minutes; "
            "raise `max_seconds`, or lower the distance"
        )
    return TIME_RAN_OUT, f"the time ran out at {counts}, before there was a curve; {_GO_ON}"


def _basis(sweep: Sweep) -> str | None:
    if len(sweep.bases) == 2:
        return "both"
    (basis,) = sweep.bases
    return None if basis == MIXED_BASIS else basis


def _outcome(search: Search) -> Recommendation:
    sweep, best = search.sweep, search.optimum
    if best and sweep.must_measure_ends and not shows_bulk_rates(search.points, best.interval.value):
        search.optimum = None  # The time ran out before a second length showed what the ends add.
    stats, (status, note) = [stat for rate in search.measured for stat in rate.known_stats], _status(search)
    return recommendation_of(sweep, search.optimum, stats, status=status, is_estimated=search.is_estimated, note=note)


def recommendation_of(
    sweep: Sweep,
    optimum: Optimum | None,
    stats: Sequence[sinter.TaskStats],
    *,
    status: str,
    is_estimated: bool,
    note: str = "",
) -> Recommendation:
    """What a search of any kind found for a sweep."""
    counts, bare = [] if is_estimated else _counts(stats), sweep.bare_qubit
    return Recommendation(
        distance=sweep.distance,
        optimum=optimum,
        notes=tuple(filter(None, (*sweep.notes, *(optimum.notes if optimum else ()), note))),
        basis=_basis(sweep),
        status=status,
        shots=sum(point.shots for point in counts),
        errors=sum(point.errors for point in counts),
        method="annealed" if is_estimated else "counted",
        bare_rate=bare.rate if bare else None,
        wins_after=bare.storage_time_to_lose(optimum.rate.value) if bare and optimum else None,
        code=sweep.code.name if sweep.code else None,
        shape=None if sweep.shape == str(sweep.distance) else sweep.shape,
        placement=sweep.placement,
        logical_qubits=sweep.logical_qubits,
        circuit_distance=sweep.circuit_distance,
        qubits=sweep.qubits,
        harms_other_basis=sweep.harms_other_basis,
    )


def recommend_all(searches: Sequence[Search]) -> list[Recommendation]:
    """The outcomes. A distance whose best rate is clearly worse than the next smaller one's is above threshold."""
    results = list(map(_outcome, searches))
    flagged = {result.size: result for result in results}
    # A longer patch is worse in one basis at any noise, so shapes say nothing of the threshold.
    counted = sorted((result for result in results if result.shape is None), key=lambda each: each.distance)
    for small, large in itertools.pairwise(counted):
        if small.optimum and large.optimum and large.optimum.rate.low > small.optimum.rate.high:
            note = f"the noise is above threshold: even at its best interval this is worse than d = {small.distance}"
            flagged[large.distance] = dataclasses.replace(large.with_notes(note), status=ABOVE_THRESHOLD)
    return list(flagged.values())
