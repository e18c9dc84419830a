"""A memory that a function of the user's builds."""

from collections.abc import Callable, Mapping

from qectempo.analysis.predicting import Limits
from qectempo.circuits import Experiment, InputError, Problem
from qectempo.circuits.experiments import Labelled
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import check_count, check_kind, check_number, refuse
from qectempo.studies.measuring import MIXED_BASIS, Memories, Sweep

_OWN_OPTIONS = ("make", "distance", "guess", "max_interval")


def _memories(make: Callable[[float, int], Experiment], distance: int, basis: str) -> Memories:
    """With the metadata that the fits need, wherever the experiment does not give that itself."""

    def labelled(interval: float, rounds: int) -> Experiment:
        named = None if basis == MIXED_BASIS else basis
        return Labelled(
            make(interval, rounds), to_terms(distance=distance, interval=interval, rounds=rounds, basis=named)
        )

    return Memories(labelled)


def experiment_sweep(problem: Problem, limits: Limits) -> Sweep:
    """Its runs are multiples of `distance` rounds."""
    refuse("with `make`", **{name: value for name, value in problem.given().items() if name not in _OWN_OPTIONS})
    check_kind("make", make := problem.make, Callable | Mapping, "a function of the interval and the rounds")
    distance, longest = check_count("distance", problem.distance), problem.max_interval
    makers = dict(make) if isinstance(make, Mapping) else {MIXED_BASIS: make}
    if isinstance(make, Mapping) and not (makers and makers.keys() <= {"X", "Z"}):
        raise InputError(f"`make` has the keys {list(makers)}; give a function under X, under Z, or under both.")
    if not longest > limits.min_interval:
        raise InputError(f"`max_interval` is {longest:g}, which leaves no interval to try; raise it.")
    guess = max(check_number("guess", problem.guess), limits.min_interval)
    bases = {basis: _memories(each, distance, basis) for basis, each in sorted(makers.items()) if each}
    for each in bases.values():
        each.make(min(guess, longest), distance).file_name()  # Refuses before anything is written.
    return Sweep(distance=distance, bases=bases, guess=guess, limits=limits, max_interval=longest)
