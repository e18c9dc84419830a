"""The codes that hold enough logical qubits within a budget, and the search for the best interval of each."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qectempo.analysis.predicting import Limits
from qectempo.circuits import MAX_DISTANCE, BicycleCode, CircuitNoise, Code, InputError, Patch, Problem
from qectempo.circuits.codes import BASES, BICYCLE_CODES, as_code
from qectempo.circuits.support import PathLike, Time, as_time, check_count, check_number, refuse
from qectempo.sinter_tasks import Sampling
from qectempo.studies.measuring import Budget, Rates, Sweep
from qectempo.studies.problems import bare_qubit, generated_sweep, in_a_fixed_unit
from qectempo.studies.reporting import About
from qectempo.studies.search import recommend_all, search_intervals

from ._choice import CodeChoice, CodeRate

CODE_LEVER = "code"
WORK_PER_CODE = 100  # In CPU seconds.
_SIZES_OF_A_FAMILY = 2  # The largest so many that fit are tried.
_MOST_QUBITS = 1_000_000
# For each family: its logical qubits, its qubits at a distance, and the largest distance that is tried.
_FAMILIES = {
    "surface": (1, lambda d: 2 * d**2 - 1, min(25, MAX_DISTANCE)),
    "toric": (2, lambda d: 4 * d**2, 15),
    "colour": (1, lambda d: (3 * d**2 - 1) // 2, 11),
}


class Blocks(NamedTuple):
    """So many copies of a code."""

    code: Code
    copies: int

    @property
    def qubits(self) -> int:
        """How many they take, ancillas included."""
        return self.copies * len(self.code.places)


def fitting_blocks(qubits: int, logical: int, own: Code | None = None) -> Iterator[Blocks]:
    """The largest few codes of each family, and then any of the user's, of which enough copies fit."""
    for name, (held, size, largest) in _FAMILIES.items():
        copies = math.ceil(logical / held)
        fitting = [d for d in range(3, largest + 1, 2) if copies * size(d) <= qubits]
        yield from (Blocks(as_code(d, name), copies) for d in fitting[-_SIZES_OF_A_FAMILY:])
    bicycles = (Blocks(code, math.ceil(logical / code.logical_qubits)) for code in map(BicycleCode, BICYCLE_CODES))
    yield from [each for each in bicycles if each.qubits <= qubits][-_SIZES_OF_A_FAMILY:]
    if own is not None:
        blocks = Blocks(own, math.ceil(logical / own.logical_qubits))
        if blocks.qubits > qubits:
            raise InputError(f"{logical} logical qubits take {blocks.qubits:,} in that `code`; give more `qubits`.")
        yield blocks


def sweep_of(code: Code, noise: CircuitNoise, min_interval: Time | None = None, **rounds: Any) -> Sweep:
    """A code's memories in both bases, with the cycle that its own layers of gates take."""
    fitted = noise.for_code(code, reset=rounds.get("reset", True))
    limits = Limits.read(None, min_interval, unit=fitted.time_unit, cycle=fitted.cycle_time)
    return generated_sweep(fitted, code, BASES, limits, **rounds)


def search_codes(
    problem: Problem,
    sampling: Sampling,
    *,
    qubits: int | None,
    logical: int,
    total_time: Time | None,
    min_interval: Time | None,
    out: PathLike | None,
    max_seconds: float | None,
    precision: float,
    title: str | None,
) -> CodeChoice:
    """Finds the code that keeps some logical qubits best. The arguments are those of `optimize`."""
    one_basis = None if problem.asked_basis in (None, "both") else problem.basis
    refuse("when the code varies", source=problem.source, make=problem.make, basis=one_basis, place=problem.place)
    if qubits is None:
        raise InputError("the budget is missing; give `qubits`.")
    check_count("qubits", qubits, most=_MOST_QUBITS)
    check_count("logical", logical, most=qubits)
    own = problem.codes()[0] if problem.code or problem.sizes else None
    if own and own.bases != BASES:
        raise InputError(f"the {own.name} code guards only one basis, so it keeps no qubit; give another `code`.")
    if not (tried := list(dict.fromkeys(fitting_blocks(qubits, logical, own)))):
        fewest = min(each.qubits for each in _smallest_blocks(logical))
        raise InputError(f"no code holds {logical} logical qubits in {qubits:,}; give at least {fewest:,} `qubits`.")
    noise = problem.model(Patch(3), [min_interval]) if problem.device or problem.noise else None
    if not isinstance(noise, CircuitNoise):
        raise InputError("codes are compared with their gates; give a `device`, or `noise` uniform or si1000.")
    noise = in_a_fixed_unit(noise)
    storage = as_time(total_time, "total_time", noise.time_unit, noise.cycle_time)
    if storage is not None:
        check_number("total_time", storage)
    sweeps = [sweep_of(code, noise, min_interval, reset=problem.reset, pattern=problem.checks) for code, _ in tried]
    with Budget.opened(sampling, out, work=WORK_PER_CODE * len(sweeps), max_seconds=max_seconds) as budget:
        rates = Rates(budget, None if out is None else Path(out, "circuits"), for_curves=True)
        searches = search_intervals(sweeps, rates, precision=precision, copies=[each.copies for each in tried])
    results = itertools.chain.from_iterable(recommend_all([search]) for search in searches)
    return CodeChoice(
        [
            CodeRate(result=result, blocks=blocks.copies, qubits=blocks.qubits, total_time=storage)
            for result, blocks in zip(results, tried, strict=True)
        ],
        about=About(noise=noise, title=title),
        stats=[stat for search in searches for rate in search.measured for stat in rate.known_stats],
        limits=sweeps[0].limits,
        qubits=qubits,
        logical=logical,
        bare_rate=logical * bare_qubit(noise, Patch(3), BASES).rate,
    )


def _smallest_blocks(logical: int) -> Iterator[Blocks]:
    for code in (*(as_code(3, name) for name in _FAMILIES), *map(BicycleCode, BICYCLE_CODES)):
        yield Blocks(code, math.ceil(logical / code.logical_qubits))
