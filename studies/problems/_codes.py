"""What the problems about our own memories share: a code, in one size or several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qectempo.circuits import Experiment, InputError, Patch, RepetitionCode
from qectempo.circuits.codes import Code, CodeLike, Shape, as_code, chosen_bases, matching_distance
from qectempo.circuits.experiments import check_grid
from qectempo.circuits.support import as_list
from qectempo.studies.search import Problem


@dataclass(frozen=True, kw_only=True)
class CodeProblem(Problem):
    """A problem whose circuits are generated from a code."""

    distances: Shape | Sequence[Shape] | None = None
    code: CodeLike | None = None
    basis: str | None = None

    def _codes(self) -> list[Code]:
        """The code in each of its sizes, each once."""
        if self.distances is None and not isinstance(self.code, Code):
            raise InputError("the code's size is missing; give `distances`.")
        sizes = as_list(self.distances)
        check_grid(distance=sizes)
        return list(dict.fromkeys(as_code(size, self.code, self.basis) for size in sizes))

    def _bases(self, code: Code, default: str) -> tuple[str, ...]:
        """The memories whose rates are added."""
        if self.basis is None and len(code.bases) == 1:
            return code.bases
        bases = chosen_bases(self.basis or default)
        for basis in bases:
            code.check_basis(basis)
        return bases


def weakest_distance(code: Code, bases: Sequence[str]) -> int:
    """The distance of the memory that fails most often, made odd and at least 3 for the ansatz to guess its rate by."""
    distance = max(3, min(code.distances[basis] for basis in bases))
    return distance if distance % 2 else distance - 1


MATCHING_LOSES_DISTANCE = (
    "the errors do not decompose for matching, or lose distance when they do, so it would get correctable faults wrong"
)


def matching_refusal(code: Code, make: Callable[[int], Experiment]) -> str:
    """Why matching cannot decode the memory that `make` gives for a number of rounds, or nothing if it can."""
    if isinstance(code, Patch | RepetitionCode):
        return ""
    try:
        distance = matching_distance(make(code.least_distance).circuit())
    except ValueError:  # No noise flips the observable in this basis.
        return ""
    return MATCHING_LOSES_DISTANCE if distance is None else ""
