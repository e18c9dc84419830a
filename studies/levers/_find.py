"""The search for the best schedule: one lever after another, and then fresh shots for each winner."""

import bisect
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qectempo import analysis
from qectempo.analysis.stats import Z95
from qectempo.circuits import MAX_DISTANCE, CircuitNoise, DeviceNoise, InputError, Patch, write_circuits
from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import Shape, as_code
from qectempo.circuits.experiments import circuit_files
from qectempo.circuits.noise import as_noise
from qectempo.circuits.placing import default_place, fit_note
from qectempo.circuits.support import (
    Time,
    as_list,
    as_time,
    check_choice,
    check_count,
    check_kind,
    check_number,
    check_path,
)
from qectempo.circuits.timed import fitted_pattern
from qectempo.circuits.timing import EVERY_CHECK, PatternLike, as_pattern
from qectempo.sinter_tasks import Sampling
from qectempo.sinter_tasks.collection import ESTIMATES_FILE
from qectempo.sinter_tasks.rare import MAX_DETECTORS
from qectempo.studies.problems import NOISELESS_ENDS, bare_qubit
from qectempo.studies.reporting import About

from ._candidates import (
    BASES,
    INTERVAL,
    LEVERS,
    PATTERN,
    RECHECK,
    REMOVAL,
    SHAPE,
    Candidate,
    Candidates,
    differ_in,
    qubits_of,
)
from ._ladder import BASELINE, Ladder, labels_of, rungs_of
from ._race import Race
from ._rates import Rates, estimated_detectors

SECONDS, TARGET_SECONDS = 270, 3600
FRESH_SHARE = 0.3  # Of the time, for the shots that give the rates.
_FEWEST_QUBITS, _MOST_QUBITS = qubits_of(Patch(3)), qubits_of(Patch(MAX_DISTANCE))
_MOST_TARGET_QUBITS = qubits_of(Patch(31))
_LONGEST_JUMP = 3  # The closed form is not trusted beyond this many times the qubits that have been sampled.
_BUDGETS_OF_A_TARGET = 4  # About so many are searched, which sets the time for each.


class Climb(NamedTuple):
    """The winner of each step, and the search that found them."""

    winners: dict[str, Candidate]
    race: Race
    qubits: int

    @property
    def best(self) -> Candidate:
        return list(self.winners.values())[-1]


def climb(rates: Rates, start: Candidate, levers: Sequence[str], *, qubits: int, sigma: float, end: float) -> Climb:
    """Frees the interval and then each lever in turn. Each may take its share of the time that is left."""
    race, winners = Race(rates, qubits=qubits, sigma=sigma), {BASELINE: start}
    steps = [INTERVAL, *levers]
    for number in range(len(steps)):
        share = (end - time.monotonic()) / (len(steps) - number) ** 0.5
        free = steps[: number + 1]
        winner = race.best(list(winners.values())[-1], free, end=time.monotonic() + share)
        # A step may win by an earlier lever alone, whose own step missed that value. That step gets the credit.
        last_used = max((k for k, lever in enumerate(free) if differ_in(lever, winner, start)), default=0)
        winners |= dict.fromkeys(free[last_used:], winner)
    return Climb(winners, race, qubits)


def confirm(rates: Rates, found: Climb, *, sigma: float, end: float, **labels: str) -> tuple[Rates, bool]:
    """Measures each winner on shots that had no part in its choice. Also returns whether all met the precision."""
    first_wins = {candidate: step for step, candidate in reversed(found.winners.items())}
    fresh = rates.anew({candidate: labels_of(step, candidate) | labels for candidate, step in first_wins.items()})
    return fresh, fresh.measure(list(first_wins), sigma=sigma, end=end, label="fresh shots")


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


def _fewest_qubits(
    question: _Question, rates: Rates, target: float, *, most: int, sigma: float, end: float
) -> tuple[Climb, list[str]]:
    """Searches the budget that the closed form puts at the target, until the next smaller one is seen to miss it."""

    def guessed(qubits: int) -> float:
        race = Race(rates, qubits=qubits, sigma=sigma)
        return rates.guesses.rate(race.by_closed_form([question.start(qubits)], question.usable_levers)[0])

    def likeliest(budgets: list[int]) -> int:
        """The search doubles its step, since the closed form of a large patch takes seconds."""
        high = 1
        while high < len(budgets) and guessed(budgets[high - 1]) > target:
            high *= 2
        high = min(high, len(budgets))
        index = bisect.bisect_left(budgets, True, high // 2, high, key=lambda qubits: guessed(qubits) <= target)
        return budgets[min(index, high - 1)]

    budgets, reached = _budgets(question, most), None
    tried: list[Climb] = []
    while budgets and (not tried or time.monotonic() < end):
        largest = _LONGEST_JUMP * max((each.qubits for each in tried), default=_FEWEST_QUBITS)
        qubits = likeliest([each for each in budgets if each <= largest] or budgets[:1])
        start = question.start(qubits)
        share = (end - time.monotonic()) / max(1, _BUDGETS_OF_A_TARGET - len(tried)) ** 0.5
        tried.append(
            climb(rates, start, question.usable_levers, qubits=qubits, sigma=sigma, end=time.monotonic() + share)
        )
        if (measured := rates.measured.get(tried[-1].best)) and measured.rate <= target:
            reached = tried[-1]._replace(qubits=tried[-1].best.qubits)
            budgets = [each for each in budgets if each < reached.qubits]
        else:
            budgets = [each for each in budgets if each > qubits]
    notes = ["the time ran out before fewer qubits were ruled out"] if budgets and reached else []
    for each in tried:
        measured = rates.measured.get(each.best)
        if measured and measured.estimate.is_below(target) is None:
            notes.append(f"{each.best.qubits:,} qubits are within their confidence interval of the target")
    return reached or max(tried, key=lambda each: each.qubits), notes


def question_of(
    candidates: Candidates,
    vary: str | Sequence[str] | None = None,
    distance: Shape | None = None,
    pattern: PatternLike = EVERY_CHECK,
) -> _Question:
    """Settles which levers are searched, from the arguments of `find_best_schedule`."""
    code = None if distance is None else as_code(distance)
    fixed = {SHAPE: code is not None, PATTERN: as_pattern(pattern) != EVERY_CHECK}
    if vary is None:
        asked = [lever for lever in LEVERS if not fixed.get(lever) and candidates.why_not(lever) is None]
    else:
        asked = [check_choice("vary", str(lever).lower(), (INTERVAL, *LEVERS)) for lever in as_list(vary)]
    for lever, argument in ((SHAPE, "distance"), (PATTERN, "pattern")):
        if fixed[lever] and lever in asked:
            raise InputError(f"the {lever} is given and is to be varied too; leave `{argument}` out.")
    levers = {lever: candidates.why_not(lever) for lever in LEVERS if lever in asked}
    if RECHECK in levers and (fixed[PATTERN] or (isinstance(code, Patch) and code.phase_distance)):
        levers[RECHECK] = "a closed loop needs a square patch that measures every check"
    if not candidates.is_steady and levers.get(REMOVAL, "not asked for") is not None:
        raise InputError("leakage that is never removed has no steady rate; give `leakage_removal`, or `vary` removal.")
    return _Question(candidates, levers, code if isinstance(code, Patch) else None, pattern)


def _check_size(start: Candidate) -> None:
    """Refuses a patch whose errors could be neither counted nor estimated, before any circuit is built for it."""
    for basis in BASES:
        fitted_pattern(start.pattern, start.code, basis)
    if estimated_detectors(start) > MAX_DETECTORS:
        largest = next(
            d
            for d in range(start.code.distance, 1, -2)
            if estimated_detectors(replace(start, code=Patch(d))) <= MAX_DETECTORS
        )
        raise InputError(
            f"a run at d = {start.code.shape} has {estimated_detectors(start):,} detectors, past the limit of "
            f"{MAX_DETECTORS:,} for measuring a rate; give at most {qubits_of(Patch(largest + 2)) - 1:,} `qubits`."
        )


def _notes(candidates: Candidates, best: Candidate, rates: Rates) -> list[str]:
    notes, noise = [], candidates.noise
    if not candidates.is_steady:
        notes.append("leakage that is never removed has no steady rate, so the ladder starts with removal every round")
    if candidates.has_heavy_ends and not best.recheck:
        notes.append(NOISELESS_ENDS)
    if rates.is_rare(best) and not rates.is_estimated(best):
        notes.append(f"errors are rare, and could only be counted, since {rates.why_not_estimated(best)}")
    if not candidates.is_placed and isinstance(noise, DeviceNoise) and (note := fit_note(noise.device, best.code)):
        notes.append(note)
    return notes


def _write(ladder: Ladder, out: Path) -> Ladder:
    about, table = ladder.about, ladder.table()
    for stale in circuit_files(out / "best"):
        stale.unlink()
    circuits = () if ladder.rate is None else tuple(write_circuits(ladder.memories, out / "best"))
    own_title = f"{about.name or 'A memory'}: what each lever adds, within {ladder.qubits:,} qubits"
    plot = analysis.save_plot(out / "ladder.png", ladder.plot, title=own_title if about.title is None else about.title)
    report = about.write_report(
        out,
        heading=f"{about.name or 'A memory'}: its best schedule",
        advice=f"{ladder.advice} {ladder.caveat}",
        notes=ladder.notes,
        tables=[replace(table, rows=[[*row[:-1], str(row[-1]).replace("`", "")] for row in table.rows])],
        explanation="Each step is the best with its lever and all those above it, and its gain is over the step above. "
        "Rates are from shots that had no part in the choice. Brackets are 95% intervals.",
        plots=[plot],
        budget=[],
    )
    stats = (path for name in ("stats.csv", ESTIMATES_FILE) if (path := out / name).exists())
    return replace(ladder, circuits=circuits, files=(*circuits, *stats, plot, report))


def find_best_schedule(
    noise: CircuitNoise | DeviceLike,
    *,
    qubits: int | None = None,
    target: float | None = None,
    vary: str | Sequence[str] | None = None,
    distance: Shape | None = None,
    pattern: PatternLike = "XZ",
    place: str | None = None,
    medians: bool = False,
    reset: bool = True,
    min_interval: Time | None = None,
    out: str | os.PathLike[str] | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    sampling: Sampling | None = None,
    title: str | None = None,
) -> Ladder:
    """Finds the surface-code schedule that keeps a qubit longest, by simulation. It minimises R_X + R_Z.

    Args:
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`; or a device, its name or its file. Times
            are in its unit, or in microseconds if that is cycles.
        qubits: The most that the code may take, ancillas included. With `place`, the default is the whole chip.
        target: The logical errors per unit time that are wanted. The fewest qubits that reach it are then found.
        vary: Any of "removal", "shape", "pattern", "readout" and "recheck". The interval always varies. The default is
            all that the noise allows.
        distance: In place of `qubits`: a distance or a shape that stays as it is.
        pattern: A pattern of checks that stays as it is, like "X,X,XZ".
        place: "best" puts each patch at its best place on a calibrated chip, with each qubit's own noise. That is
            the default if the calibration lists its couplers.
        medians: Whether to give every qubit the chip's medians, and no place.
        reset: Whether each ancilla is reset after its readout.
        min_interval: The shortest interval that the hardware allows.
        out: A folder for report.html, ladder.png, stats.csv and the best circuits. A second call on it resumes.
        max_seconds: The time for sampling. The default is 270, or an hour with a `target`.
        precision: Sampling stops when the 95% confidence intervals of the rates are within this fraction.
        sampling: The decoder and the workers.
        title: In place of the titles of the report and the plot.

    Returns:
        The best schedule, and what each lever adds.
    """
    arguments = dict(locals())
    sampling = Sampling() if sampling is None else sampling
    check_kind("sampling", sampling, Sampling, "a Sampling")
    model = as_noise(noise, Patch(3), reset=reset)
    if type(model) is DeviceNoise and model.unit.name == "cycles":  # A shorter readout shortens the cycle.
        model = DeviceNoise(model.device, "us")
    is_placed = default_place(model, place, medians=medians) is not None
    if is_placed:
        check_choice("place", str(place or "best").lower(), ("best",))
        if not isinstance(model, DeviceNoise) or model.device.chip is None:
            raise InputError("`place` needs a chip; give a `device` that was read from a calibration.")
        qubits = len(model.device.chip.qubits) if qubits is None else qubits
    shortest = as_time(min_interval, "min_interval", model.time_unit, model.cycle_time) or 0
    candidates = Candidates(model, is_placed=is_placed, reset=reset, min_interval=shortest, decoder=sampling.decoder)
    question = question_of(candidates, vary, distance, pattern)
    if question.code and target is not None:
        raise InputError("a `target` is reached by choosing the size; leave `distance` out.")
    if qubits is None and target is None and question.code is None:
        raise InputError("the budget is missing; give `qubits`, a `target` or a `distance`.")
    if qubits is None:
        qubits = qubits_of(question.code) if question.code else _MOST_TARGET_QUBITS
    check_count("qubits", qubits, least=_FEWEST_QUBITS, most=_MOST_QUBITS)
    start = question.start(qubits if target is None else _FEWEST_QUBITS)
    _check_size(start)
    sigma = check_number("precision", precision) / Z95
    seconds = check_number("max_seconds", max_seconds or (SECONDS if target is None else TARGET_SECONDS))
    if out is not None:
        check_path("out", out)
    arguments["sampling"] = Sampling(decoder=sampling.decoder)  # The rest changes no answer.
    about = About(function="find_best_schedule", arguments=arguments, noise=model, title=title)
    about.warn_of_device()

    with sampling.collector(out and Path(out, "stats.csv")) as collector:
        collector.keep_estimates_in(out and Path(out, ESTIMATES_FILE))
        end, rates = collector.stop_after(seconds), Rates(candidates, collector)
        search = {"sigma": sigma, "end": end - FRESH_SHARE * seconds}
        notes: list[str] = []
        if target is None:
            found = climb(rates, start, question.usable_levers, qubits=qubits, **search)
        else:
            found, notes = _fewest_qubits(question, rates, check_number("target", target), most=qubits, **search)
        fresh, is_precise = confirm(rates, found, sigma=sigma, end=end)

    stats = [stat for runs in fresh.stats.values() for stat in runs]
    bare_rate = bare_qubit(candidates.noise_of(found.best), found.best.code, BASES).rate
    rungs = rungs_of(stats, levers=question.levers, bare_rate=bare_rate, unsettled=found.race.unsettled)
    best = found.winners[next(rung.step for rung in rungs if rung.schedule == rungs[-1].schedule)]
    placement = candidates.placement(best.code)
    ladder = Ladder(
        rungs=rungs,
        qubits=found.qubits,
        memories=[candidates.memory(best, basis, rates.lengths(best, basis)[0], as_run=True) for basis in BASES],
        interval_bounds=found.race.interval_bounds(best),
        about=about,
        stats=stats,
        is_complete=found.race.is_complete and is_precise,
        is_estimated=rates.is_estimated(best),
        chip_qubits=placement.qubits if placement else None,
        place=candidates.place_rank(best),
        target=target,
        notes=(*notes, *_notes(candidates, best, rates)),
    )
    return ladder if out is None else _write(ladder, Path(out))
