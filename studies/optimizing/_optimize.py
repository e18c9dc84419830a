"""The one way into the search, and the shorter calls that lead to it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qectempo.analysis.predicting import Limits
from qectempo.circuits import CircuitNoise, Code, Experiment, InputError, Noise, Problem, UserCircuit
from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import whole_code
from qectempo.circuits.placing import default_place
from qectempo.circuits.support import CircuitLike, PathLike, Time, as_list, check_number, refuse, with_options
from qectempo.sinter_tasks import Sampling
from qectempo.sinter_tasks.collection import ESTIMATES_FILE
from qectempo.sinter_tasks.rare import detection_shares
from qectempo.studies.choosing import CODE_LEVER, search_codes
from qectempo.studies.levers import ALL_LEVERS, Ladder, search_levers
from qectempo.studies.mapping import Map, SweptValues, problems_across, read_axes, search_in_waves
from qectempo.studies.measuring import Budget, Rates, Sweep
from qectempo.studies.problems import circuit_sweep, experiment_sweep, generated_sweep
from qectempo.studies.reporting import About, keeps_record
from qectempo.studies.search import Answer, Recommendation, Search, recommend_all, search_distances, search_intervals

_PRECISION, _ROUGH_PRECISION = 0.03, 0.1
WORK_PER_MEMORY, _TARGET_WORK = 70, 7200  # In CPU seconds.
_SMALL_DISTANCE = 5  # A search up to this distance may take less time than compiling the sampler.
_BUDGET_ROUNDS = 20  # Runs of this length show the budget of the detection events, since their ends matter little.


def _generated(problem: Problem, times: Sequence[Time | None]) -> tuple[Noise, Callable[[Code], Sweep]]:
    """The typical qubit's noise, and what gives the sweep of each of the problem's codes."""
    first = problem.codes()[0]
    noise = problem.model(first, times)
    bases = problem.bases(first, "both" if isinstance(noise, CircuitNoise) else "Z")
    limits = Limits.read(*times, unit=noise.time_unit, cycle=noise.cycle_time)

    def sweep_of(code: Code) -> Sweep:
        placement, own = problem.placed(noise, code)
        return generated_sweep(
            own, code, bases, limits, reset=problem.reset, pattern=problem.checks, placement=placement
        )

    return noise, sweep_of


def _sweeps(problem: Problem, times: Sequence[Time | None], title: str | None) -> tuple[About, list[Sweep]]:
    if problem.make is not None:
        return About(noise=None, title=title), [experiment_sweep(problem, Limits.read(*times, unit=None, cycle=0))]
    if problem.source is not None:
        sources, device = problem.user_circuits()
        limits = Limits.read(*times, unit=sources[0].unit, cycle=sources[0].cycle_time)
        return About(noise=sources[0], device=device, title=title), [
            circuit_sweep(sources, problem.asked_basis, limits)
        ]
    noise, sweep_of = _generated(problem, times)
    return About(noise=noise, title=title), list(map(sweep_of, problem.codes()))


def _sweep_at_any_distance(problem: Problem, times: Sequence[Time | None]) -> tuple[Noise, Callable[[int], Sweep]]:
    own_code = whole_code(problem.code)
    refuse("with `target`", distance=problem.sizes or None, source=problem.source, make=problem.make, code=own_code)
    noise, sweep_of = _generated(dataclasses.replace(problem, distance=3), times)
    if default_place(noise, problem.place, medians=problem.medians):
        raise InputError("`target` tries distances that may not fit the chip; give `medians`, or `distance`.")
    return noise, lambda distance: sweep_of(dataclasses.replace(problem, distance=distance).codes()[0])


def _shares(sweep: Sweep, interval: float) -> dict[str, float]:
    runs = (each.make(interval, each.nearest_rounds(_BUDGET_ROUNDS)) for each in sweep.bases.values())
    return detection_shares(run.circuit() for run in runs)


def _answer(about: About, searches: Sequence[Search]) -> Answer:
    stats = [stat for search in searches for rate in search.measured for stat in rate.known_stats]
    return Answer(recommend_all(searches), about=about, stats=stats, limits=searches[0].sweep.limits)


def _map(
    problem: Problem,
    swept: SweptValues,
    times: Sequence[Time | None],
    sampling: Sampling,
    out: PathLike | None,
    max_seconds: float | None,
    precision: float,
    title: str | None,
) -> Map:
    if len(problem.sizes) > 1:
        raise InputError("a sweep is for one size of code; give one `distance`.")
    axes, abouts, sweeps = read_axes(swept), {}, {}
    for cell, own in problems_across(problem, axes).items():
        abouts[cell], (sweeps[cell],) = _sweeps(own, times, title)
    units = (about.noise.time_unit for about in abouts.values() if about.noise)
    if len({unit.microseconds for unit in units if unit}) > 1:
        raise InputError("the points of the sweep differ in their cycle, so it cannot be their unit; give `unit` us.")
    work = WORK_PER_MEMORY * sum(len(sweep.bases) for sweep in sweeps.values())
    with Budget.opened(sampling, out, work=work, max_seconds=max_seconds) as budget:
        rates = Rates(budget, None if out is None else Path(out, "circuits"), for_curves=True)
        searches = search_in_waves(sweeps, rates, precision=precision)
    return Map(axes, {cell: _answer(abouts[cell], [search]) for cell, search in searches.items()})


@with_options
@keeps_record
def optimize(
    problem: Problem,
    *,
    target: float | None = None,
    sweep: SweptValues | None = None,
    qubits: int | None = None,
    vary: str | Sequence[str] | None = None,
    logical: int | None = None,
    total_time: Time | None = None,
    baseline: Time | None = None,
    min_interval: Time | None = None,
    out: PathLike | None = None,
    max_seconds: float | None = None,
    precision: float | None = None,
    sampling: Sampling,
    title: str | None = None,
) -> Answer:
    """Finds the best interval, or the best whole schedule, by simulation.

    Errors are counted where they can be, and estimated where they are rare.

    Args:
        problem: The code and its noise, or your own circuit.
        target: In place of `distance`: find the smallest code that reaches this rate, in errors per unit time.
        sweep: One or two keys, each with its values, as t2=50us,100us: search at every point, and draw curves or a map.
            A key is p, idle_rate, b_read, or any number of a device.
        qubits: In place of `distance`: find the surface-code schedule that keeps a qubit longest within so many qubits,
            ancillas included. On a chip, the default for `vary` is all of its qubits.
        vary: The levers of that schedule: any of "removal", "shape", "pattern", "soft", "readout" and "recheck". The
            interval always varies. The default is "all" that the noise allows. A `distance` or `pattern` stays as it
            is. Or "code" alone, which compares the codes that fit `qubits`, and any that is given as `code`.
        logical: With that: how many logical qubits are to be kept. The default is 1.
        total_time: And for how long, which gives each code's probability of failure.
        baseline: The interval that gains are measured against. The default is no wait. Where rounds take no time it
            is 1, or `min_interval` if that is longer.
        min_interval: The shortest interval that the hardware allows.
        out: A folder for report.html, result.json, the plots, the stats and the circuits. A second call on it resumes.
        max_seconds: The time for sampling. By default the limit is one of work, of about 70 CPU-seconds for each size
            and basis, 300 more where errors are rare, 540 for `qubits`, and 7,200 for `target`.
        precision: Sampling stops when the 95% confidence intervals of the best interval, its rate and the gain are all
            within this fraction. The default is 0.03, or 0.1 with `target` or `sweep`,
            where the code varies, and for a code that matching does not suit.
        sampling: The decoder and the workers.
        title: In place of the titles of the report and the plots.

    Returns:
        For each size of code: the best interval, its rate and its gain, as far as they could be measured. With `qubits`
        or `vary` it is a `Ladder`, which adds what each lever gains, or a `CodeChoice`. With `sweep` it is a `Map`.
    """
    levers = [str(lever).lower() for lever in as_list(vary or ())]
    varies_code = CODE_LEVER in levers or (logical is not None and not levers)
    is_default_precision, is_costly = precision is None, varies_code or target is not None or sweep is not None
    precision = check_number("precision", (_PRECISION, _ROUGH_PRECISION)[is_costly] if precision is None else precision)
    times, circuits = (baseline, min_interval), None if out is None else Path(out, "circuits")
    if target is not None:
        check_number("target", target)
    if not varies_code:
        refuse("unless `vary` is code", logical=logical, total_time=total_time)
    if sweep is not None:
        refuse("with `sweep`", target=target, qubits=qubits, vary=vary, logical=logical, make=problem.make)
        answer: Answer = _map(problem, sweep, times, sampling, out, max_seconds, precision, title)
    elif varies_code:
        refuse("when the code varies", baseline=baseline, target=target)
        if set(levers) - {CODE_LEVER, "interval"}:
            raise InputError("the other levers are for surface codes alone; give `vary` code without them.")
        question: dict[str, Any] = {"qubits": qubits, "total_time": total_time, "min_interval": min_interval}
        limits: dict[str, Any] = {"out": out, "max_seconds": max_seconds, "precision": precision, "title": title}
        answer = search_codes(problem, sampling, logical=1 if logical is None else logical, **question, **limits)
    elif qubits is not None or vary:
        refuse("with `qubits` or `vary`, whose gains are over no wait", baseline=baseline)
        question = {"qubits": qubits, "target": target, "vary": vary, "min_interval": min_interval}
        answer = search_levers(
            problem, sampling, out=out, max_seconds=max_seconds, precision=precision, title=title, **question
        )
    else:
        found = None
        if target is None:
            about, sweeps = _sweeps(problem, times, title)
            if is_default_precision and not all(sweep.suits_matching for sweep in sweeps):
                precision = _ROUGH_PRECISION
            work = WORK_PER_MEMORY * sum(len(sweep.bases) for sweep in sweeps)
            is_small = all(sweep.depth(basis) <= _SMALL_DISTANCE for sweep in sweeps for basis in sweep.bases)
            with Budget.opened(sampling, out, work=work, max_seconds=max_seconds, is_small=is_small) as budget:
                searches = search_intervals(sweeps, Rates(budget, circuits, for_curves=True), precision=precision)
        else:
            noise, sweep_at = _sweep_at_any_distance(problem, times)
            about = About(noise=noise, title=title)
            with Budget.opened(sampling, out, work=_TARGET_WORK, max_seconds=max_seconds) as budget:
                rates = Rates(budget, circuits, for_curves=True)
                found, searches = search_distances(sweep_at, rates, target=target, precision=precision)
        answer = _answer(about, searches)
        answer.target = found
        for number, (result, search) in enumerate(zip(answer, searches, strict=True)):
            alone = Answer([result], about=about, stats=answer.stats, limits=answer.limits)
            answer[number] = dataclasses.replace(result, advice=alone.advice, caveat=alone.caveat)
            if result.optimum and out is not None:
                answer.shares[result.size] = _shares(search.sweep, result.optimum.interval.value)
    if out is not None:
        kept = (Path(out, name) for name in ("circuits", "stats.csv", ESTIMATES_FILE))
        answer.files = (*(path for path in kept if path.exists()), Path(out, "result.json"), *answer.write(out))
        answer[:] = [dataclasses.replace(result, files=answer.files) for result in answer]
    return answer


def optimize_circuit_level(noise: CircuitNoise | DeviceLike, **options: Any) -> Answer:
    """`optimize` for a device or another circuit-level model.

    Args:
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`; or a device, its name or its file.
        **options: Any of `optimize`, such as `distances`.

    Returns:
        What `optimize` does.
    """
    return optimize(noise=noise, **options)


def optimize_circuit(
    source: UserCircuit | CircuitLike | Sequence[UserCircuit | CircuitLike], **options: Any
) -> Recommendation:
    """`optimize` for a circuit of your own.

    Args:
        source: One memory, or a pair in the X and Z bases, in which case R_X + R_Z is minimised.
        **options: Any of `optimize`, such as `t1`, `t2` and `cycle_time`.

    Returns:
        The best interval, its rate and its gain, as far as they could be measured.
    """
    return optimize(source=source, **options)[0]


def optimize_experiment(
    make: Callable[[float, int], Experiment] | Mapping[str, Callable[[float, int], Experiment]], **options: Any
) -> Recommendation:
    """`optimize` for your own kind of `Experiment`.

    Args:
        make: Gives the experiment with an interval and a number of rounds, or holds one such function for each basis.
        **options: Any of `optimize`. It needs `distance`, of which its runs are multiples, and `guess`.

    Returns:
        The best interval, its rate and its gain, as far as they could be measured.
    """
    return optimize(make=make, **options)[0]


def find_best_schedule(noise: CircuitNoise | DeviceLike, **options: Any) -> Ladder:
    """`optimize` with every lever that the noise allows, unless `vary` names some.

    Args:
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`; or a device, its name or its file.
        **options: Any of `optimize`, such as `qubits` or `target`.

    Returns:
        The best schedule, and what each lever adds.
    """
    ladder = optimize(noise=noise, **options | {"vary": options.get("vary") or ALL_LEVERS})
    assert isinstance(ladder, Ladder)
    return ladder
