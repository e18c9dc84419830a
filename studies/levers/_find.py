"""The search for the best schedule: one lever after another, and then fresh shots for each winner."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sinter

from qectempo.analysis.stats import Z95
from qectempo.circuits import MAX_DISTANCE, CircuitNoise, DeviceNoise, InputError, Memory, Patch, Problem
from qectempo.circuits.codes import BASES
from qectempo.circuits.placing import default_place, fit_note
from qectempo.circuits.support import PathLike, Time, as_list, as_time, check_choice, check_count, refuse
from qectempo.circuits.timed import fitted_pattern
from qectempo.circuits.timing import EVERY_CHECK, PatternLike, as_pattern
from qectempo.sinter_tasks import Sampling
from qectempo.sinter_tasks.rare import MAX_DETECTORS
from qectempo.studies.measuring import Budget, Rates
from qectempo.studies.problems import NOISELESS_ENDS, bare_qubit, in_a_fixed_unit
from qectempo.studies.reporting import About
from qectempo.studies.search import next_size

from ._candidates import (
    ALL_LEVERS,
    INTERVAL,
    LEVERS,
    PATTERN,
    REMOVAL,
    SHAPE,
    Candidate,
    Candidates,
    differ_in,
    qubits_of,
)
from ._comparison import Comparison
from ._ladder import BASELINE, Ladder, labels_of, rungs_of

WORK, _TARGET_WORK = 540, 7200  # In CPU seconds.
FRESH_SHARE = 0.3  # Of the work, for the shots that give the rates.
_FEWEST_QUBITS, _MOST_QUBITS = qubits_of(Patch(3)), qubits_of(Patch(MAX_DISTANCE))
_MOST_TARGET_QUBITS = qubits_of(Patch(31))
_LONGEST_JUMP = 3  # The closed form is not trusted beyond this many times the qubits that have been sampled.
_BUDGETS_OF_A_TARGET = 4  # About so many are searched, which sets the work for each.


class Winners(NamedTuple):
    """The winner of each step within a budget of qubits, and why any step could not be settled."""

    steps: dict[str, Candidate]
    qubits: int
    unsettled: Mapping[str, str]
    is_complete: bool

    @property
    def best(self) -> Candidate:
        return list(self.steps.values())[-1]


class _Question(NamedTuple):
    """What is settled but the budget."""

    candidates: Candidates
    levers: Mapping[str, str | None]  # For each that was asked for: why it cannot be used, or None.
    code: Patch | None
    pattern: PatternLike

    @property
    def usable_levers(self) -> list[str]:
        return [lever for lever, why_not in self.levers.items() if why_not is None]

    def start(self, qubits: int) -> Candidate:
        """The square patch with no wait, or the patch that was given."""
        code = self.code or self.candidates.largest_square(qubits)
        if code is None or not self.candidates.fits(code, qubits):
            where = " of this chip" if self.candidates.is_placed else ""
            raise InputError(
                f"no such patch fits {qubits:,} qubits{where}; give more, or take the typical qubit with `medians`."
            )
        removal = None if self.candidates.is_steady else 1
        return self.candidates.without_wait(code, pattern=as_pattern(self.pattern), removal=removal)


def _budgets(question: _Question, most: int) -> list[int]:
    sides = range(3, most // 6 + 2, 2)
    shapes = ((a, b) for a in sides for b in sides if a == b or (SHAPE in question.usable_levers and b <= MAX_DISTANCE))
    return sorted({2 * a * b - 1 for a, b in shapes if a <= b and 2 * a * b - 1 <= most})


def free_in_turn(question: _Question, comparison: Comparison, *, qubits: int, reserve: float) -> Winners:
    """Frees the interval and then each lever in turn. Each may take its share of the work that is left."""
    comparison.begin(qubits=qubits)
    start, budget = question.start(qubits), comparison.rates.budget
    winners, steps = {BASELINE: start}, [INTERVAL, *question.usable_levers]
    for number in range(len(steps)):
        share, free = (budget.left - reserve) / (len(steps) - number) ** 0.5, steps[: number + 1]
        winner = comparison.best(list(winners.values())[-1], free, reserve=budget.left - share)
        # A step may win by an earlier lever alone, whose own step missed that value. That step gets the credit.
        last_used = max((k for k, lever in enumerate(free) if differ_in(lever, winner, start)), default=0)
        winners |= dict.fromkeys(free[last_used:], winner)
    return Winners(winners, qubits, comparison.unsettled, comparison.is_complete)


def confirm(
    comparison: Comparison, winners: Winners, *, sigma: float, **labels: str
) -> tuple[list[sinter.TaskStats], bool]:
    """Measures each winner on shots that had no part in its choice. Also returns whether all met the precision."""
    rates, first_wins = comparison.rates, {candidate: step for step, candidate in reversed(winners.steps.items())}
    fresh = [rates.afresh(comparison.setting(x), labels_of(step, x) | labels) for x, step in first_wins.items()]
    is_precise = rates.measure_to(fresh, sigma=sigma, label="fresh shots")
    measured = (rates.known[setting] for setting in fresh if setting in rates.known)
    return [stat for rate in measured for runs in rate.stats.values() for stat in runs], is_precise


def _fewest_qubits(
    question: _Question, comparison: Comparison, target: float, *, most: int, reserve: float
) -> tuple[Winners, list[str]]:
    """Searches the budget that the closed form puts at the target, until the next smaller one is seen to miss it."""

    def is_promising(qubits: int) -> bool:
        comparison.begin(qubits=qubits)
        best = comparison.by_closed_form([question.start(qubits)], question.usable_levers)[0]
        return comparison.guesses.rate(best) <= target

    budgets, budget = _budgets(question, most), comparison.rates.budget
    tried: dict[int, Winners] = {}
    reaches: dict[int, bool] = {}
    notes = []
    while qubits := next_size(budgets, reaches, is_promising, largest=_LONGEST_JUMP * max([_FEWEST_QUBITS, *tried])):
        if tried and budget.left <= reserve:
            notes += ["the time ran out before fewer qubits were ruled out"] if any(reaches.values()) else []
            break
        share = (budget.left - reserve) / max(1, _BUDGETS_OF_A_TARGET - len(tried)) ** 0.5
        winners = free_in_turn(question, comparison, qubits=qubits, reserve=budget.left - share)
        measured = comparison.measured.get(winners.best)
        if measured and measured.value <= target:
            qubits = winners.best.qubits
        tried[qubits], reaches[qubits] = winners._replace(qubits=qubits), bool(measured and measured.value <= target)
        if measured and measured.estimate and measured.estimate.is_below(target) is None:
            notes.append(f"{winners.best.qubits:,} qubits are within their confidence interval of the target")
    return tried[min(filter(reaches.get, tried), default=max(tried))], notes


def question_of(
    candidates: Candidates,
    vary: str | Sequence[str] | None = None,
    code: Patch | None = None,
    pattern: PatternLike = EVERY_CHECK,
) -> _Question:
    """Settles which levers are searched."""
    fixed = {SHAPE: code is not None, PATTERN: as_pattern(pattern) != EVERY_CHECK}
    asked = [check_choice("vary", str(x).lower(), (ALL_LEVERS, INTERVAL, *LEVERS)) for x in as_list(vary or ALL_LEVERS)]
    if ALL_LEVERS in asked:
        asked = [lever for lever in LEVERS if not fixed.get(lever) and candidates.why_not(lever) is None]
    for lever, argument in ((SHAPE, "distance"), (PATTERN, "pattern")):
        if fixed[lever] and lever in asked:
            raise InputError(f"the {lever} is given and is to be varied too; leave `{argument}` out.")
    levers = {lever: candidates.why_not(lever) for lever in LEVERS if lever in asked}
    if not candidates.is_steady and levers.get(REMOVAL, "not asked for") is not None:
        raise InputError("leakage that is never removed has no steady rate; give `leakage_removal`, or `vary` removal.")
    return _Question(candidates, levers, code, pattern)


def _check_size(start: Candidate) -> None:
    """Refuses a patch whose errors could be neither counted nor estimated, before any circuit is built for it."""

    def detectors(code: Patch) -> int:
        return max(code.distances.values()) * len(start.pattern) * qubits_of(code)

    for basis in BASES:
        fitted_pattern(start.pattern, start.code, basis)
    if detectors(start.code) > MAX_DETECTORS:
        largest = next(d for d in range(start.code.distance, 1, -2) if detectors(Patch(d)) <= MAX_DETECTORS)
        raise InputError(
            f"a run at d = {start.code.shape} has {detectors(start.code):,} detectors, past the limit of "
            f"{MAX_DETECTORS:,} for measuring a rate; give at most {qubits_of(Patch(largest + 2)) - 1:,} `qubits`."
        )


def _notes(comparison: Comparison, best: Candidate) -> list[str]:
    notes, candidates, sweep = [], comparison.candidates, comparison.setting(best).sweep
    if not candidates.is_steady:
        notes.append("leakage that is never removed has no steady rate, so the ladder starts with removal every round")
    if NOISELESS_ENDS in sweep.notes and not best.recheck:
        notes.append(NOISELESS_ENDS)
    if not comparison.is_countable(best) and (reason := comparison.rates.why_not_estimated(sweep)):
        notes.append(f"errors are rare, and could only be counted, since {reason}")
    noise = candidates.noise
    if not candidates.is_placed and isinstance(noise, DeviceNoise) and (note := fit_note(noise.device, best.code)):
        notes.append(note)
    return notes


def _candidates(problem: Problem, min_interval: Time | None, decoder: str) -> tuple[Candidates, Patch | None]:
    """All that the problem's machine can run, and the patch if that is given."""
    other_code = None if str(problem.code or Patch.name).lower() == Patch.name else problem.code
    one_basis = None if problem.asked_basis in (None, "both") else problem.basis
    reason = "with `qubits` or `vary`, which compare surface codes in both bases"
    refuse(reason, source=problem.source, make=problem.make, code=other_code, basis=one_basis)
    if len(problem.sizes) > 1:
        raise InputError("`vary` keeps one size as it is; give one `distance`, or `qubits`.")
    noise = problem.model(Patch(3), [min_interval]) if problem.device or problem.noise else None
    if not isinstance(noise, CircuitNoise):
        raise InputError("the levers of a schedule need gates; give a `device`, or `noise` uniform or si1000.")
    noise = in_a_fixed_unit(noise)
    place = default_place(noise, problem.place, medians=problem.medians)
    if place is not None:
        check_choice("place", str(place).lower(), ("best",))
        if not isinstance(noise, DeviceNoise) or noise.device.chip is None:
            raise InputError("`place` needs a chip; give a `device` that was read from a calibration.")
    shortest = as_time(min_interval, "min_interval", noise.time_unit, noise.cycle_time) or 0
    code = problem.codes()[0] if problem.sizes else None
    machine = Candidates(noise, is_placed=bool(place), reset=problem.reset, min_interval=shortest, decoder=decoder)
    return machine, code if isinstance(code, Patch) else None


def search_levers(
    problem: Problem,
    sampling: Sampling,
    *,
    qubits: int | None,
    target: float | None,
    vary: str | Sequence[str] | None,
    min_interval: Time | None,
    out: PathLike | None,
    max_seconds: float | None,
    precision: float,
    title: str | None,
) -> Ladder:
    """Finds the surface-code schedule with the lowest R_X + R_Z. The arguments are those of `optimize`."""
    candidates, code = _candidates(problem, min_interval, sampling.decoder)
    question, noise = question_of(candidates, vary, code, problem.checks), candidates.noise
    if code and target is not None:
        raise InputError("a `target` is reached by choosing the size; leave `distance` out.")
    if qubits is None and candidates.is_placed and isinstance(noise, DeviceNoise) and noise.device.chip:
        qubits = len(noise.device.chip.qubits)
    if qubits is None and target is None and code is None:
        raise InputError("the budget is missing; give `qubits`, a `target` or a `distance`.")
    if qubits is None:
        qubits = qubits_of(code) if code else _MOST_TARGET_QUBITS
    check_count("qubits", qubits, least=_FEWEST_QUBITS, most=_MOST_QUBITS)
    _check_size(question.start(qubits if target is None else _FEWEST_QUBITS))
    with Budget.opened(sampling, out, work=WORK if target is None else _TARGET_WORK, max_seconds=max_seconds) as budget:
        comparison, reserve = Comparison(candidates, Rates(budget), sigma=precision / Z95), FRESH_SHARE * budget.left
        notes: list[str] = []
        if target is None:
            found = free_in_turn(question, comparison, qubits=qubits, reserve=reserve)
        else:
            found, notes = _fewest_qubits(question, comparison, target, most=qubits, reserve=reserve)
        stats, is_precise = confirm(comparison, found, sigma=precision / Z95)
        bare_rate = bare_qubit(candidates.noise_of(found.best), found.best.code, BASES).rate
        rungs = rungs_of(stats, levers=question.levers, bare_rate=bare_rate, unsettled=found.unsettled)
        best = found.steps[next(rung.step for rung in rungs if rung.schedule == rungs[-1].schedule)]
        setting = comparison.setting(best)
        runs = (setting.sweep.experiment(b, best.interval, comparison.rates.lengths(setting, b)[0]) for b in BASES)
        return Ladder(
            rungs,
            about=About(noise=noise, title=title),
            stats=stats,
            sweep=setting.sweep,
            qubits=found.qubits,
            memories=[replace(run, noiseless_ends=False) for run in runs if isinstance(run, Memory)],
            interval_bounds=comparison.interval_bounds(best),
            is_complete=found.is_complete and is_precise,
            is_estimated=comparison.rates.is_estimated(setting.sweep),
            place=candidates.place_rank(best),
            wanted_rate=target,
            notes=(*notes, *_notes(comparison, best)),
        )
