"""The best interval on a learned machine, with the uncertainty of what was learned."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from qectempo.analysis import BareQubit, Estimate, MachineFit, Optimum
from qectempo.analysis.learning import DRIFT, Twin
from qectempo.analysis.predicting import Limits
from qectempo.analysis.stats import Z95
from qectempo.circuits import Code, Coherence, Device, DeviceNoise, RepetitionCode, RetimedMemory, TimeUnit, UserCircuit
from qectempo.circuits.codes import BICYCLE_CODES, CodeLike, ColourCode, Shape, ToricCode, as_code, whole_code
from qectempo.circuits.records import key_of
from qectempo.circuits.support import as_list, warn
from qectempo.sinter_tasks import Sampling
from qectempo.studies.measuring import Budget, Rates, Sweep
from qectempo.studies.optimizing import WORK_PER_MEMORY
from qectempo.studies.problems import circuit_sweep
from qectempo.studies.reporting import About
from qectempo.studies.search import Answer, recommend_all, search_intervals

from ._level import Level

# For another code, this share of the logarithm of the measured level is taken as unknown, since it need not carry over.
_UNCARRIED_SHARE = 0.5
_LEAST_RATE = 1e-300
FLIPS_OF_BASIS = {"Z": "bit", "X": "phase"}


def code_that_ran(fit: MachineFit) -> tuple[str, Shape] | None:
    """Its name and size, if it is a built-in one."""
    data, ancillas, _ = fit.qubit_counts
    named = fit.runs[0][0].metadata
    if key_of("bit_distance") in named and key_of("phase_distance") in named:
        return "surface", f"{named[key_of('bit_distance')]}x{named[key_of('phase_distance')]}"
    if named.get(key_of("code")) in (ToricCode.name, ColourCode.name, *BICYCLE_CODES) and key_of("distance") in named:
        return named[key_of("code")], named[key_of("distance")]
    if ancillas != data - 1 or data % 2 == 0:
        return None
    if len(fit.couplers()) == 2 * ancillas:
        return "repetition", data
    return ("surface", math.isqrt(data)) if math.isqrt(data) ** 2 == data else None


def has_decay(fit: MachineFit, bases: Iterable[str]) -> bool:
    """Whether every kind of flip that these bases suffer from was measured, and some of them were seen to grow."""
    laws = [fit.laws[FLIPS_OF_BASIS[basis]] for basis in bases]
    return all(laws) and any(law.has(1) or law.has(2) for law in laws if law)


def advised_codes(
    fit: MachineFit, distances: Shape | Sequence[Shape] | None, code: CodeLike | None
) -> list[list[Code]]:
    """The codes to advise on, in groups that one search can take. Those whose decay is unknown are left out."""
    if whole := whole_code(code):
        groups = [[whole]]
    else:
        ran = code_that_ran(fit)
        if ran is None and (distances is None or code is None):
            warn("these circuits cannot be lengthened, and their code is not built in; give `code` and `distances`.")
            return []
        name, size = ran or (None, None)
        sizes = as_list(size if distances is None else distances)
        groups = [[as_code(each, code or name, basis) for each in sizes] for basis in FLIPS_OF_BASIS]
        if not isinstance(groups[0][0], RepetitionCode):
            del groups[1]
        if name and groups[0][0].name != name:
            warn(f"the errors of a round were measured on the {name} code, and are used for this one too.")
    return [group for group in groups if has_decay(fit, group[0].bases)]


def with_known_decay(device: Device) -> Device:
    """A repetition code does not feel the flips that it does not guard against, so T1 or T2 need not be known."""
    return device.replace(**{key: math.inf for key in device.lacking() if key in ("t1", "t2")})


def simulated_noise(device: Device) -> DeviceNoise | None:
    """The mean qubit's noise to search with, or None if the device lacks too much."""
    device = dataclasses.replace(with_known_decay(device), chip=None)
    if errors := device.lacking():
        warn(f"the shots do not give {' or '.join(errors)}, so no interval is advised; run more shots or rounds.")
        return None
    return DeviceNoise(device)


def _widened(estimate: Estimate, log_sigma: float, *, floor: float = 0) -> Estimate:
    extra = Z95 * log_sigma
    below, above = math.log(estimate.value / estimate.low), math.log(estimate.high / estimate.value)
    low, high = (estimate.value * math.exp(x) for x in (-math.hypot(below, extra), math.hypot(above, extra)))
    return Estimate(estimate.value, max(low, min(floor, estimate.low)), high)


def _at_level(best: Optimum, levels: Mapping[str, Level], unknown: float) -> Optimum:
    """With the rate that the measured errors give in each basis. `unknown` is a further relative uncertainty."""
    parts = best.rate_by_basis or dict.fromkeys(levels, best.rate)

    def total(factor: float) -> Estimate:
        rates = [levels[basis].rate(max(factor * part.value, _LEAST_RATE)) for basis, part in parts.items()]
        value = sum(rate.value for rate in rates)
        return Estimate.lognormal(math.log(value), math.hypot(*(x.value * x.log_sigma for x in rates)) / value)

    def scaled(modelled: Estimate, leveled: Estimate) -> Estimate:
        return _widened(modelled * (leveled.value / modelled.value), math.hypot(leveled.log_sigma, unknown))

    gain = best.gain
    if gain and gain.value > 1:
        leveled = total(gain.value).value / total(1).value
        gain = Estimate(*(1 + (x - 1) * (leveled - 1) / (gain.value - 1) for x in (gain.value, gain.low, gain.high)))
    by_basis = {b: scaled(x, levels[b].rate(x.value)) if x.low > 0 else x for b, x in best.rate_by_basis.items()}
    return dataclasses.replace(best, rate=scaled(best.rate, total(1)), rate_by_basis=by_basis, gain=gain)


def calibrated(
    answer: Answer, fit: MachineFit, levels: Mapping[str, Level], cycle: float, *, note: str, is_own: bool
) -> list[float]:
    """Brings an answer to the measured level and widens its confidence intervals, in place.

    Args:
        is_own: Whether it is for the memory that ran, whose errors were counted. The rate of any other also has the
            uncertainty of the noise, to the power (d + 1) / 2.

    Returns:
        The factor on each of its rates.
    """
    factors = []
    for position, result in enumerate(answer):
        factors.append(1.0)
        if (modelled := result.optimum) is None:
            continue
        kinds, power = [FLIPS_OF_BASIS[basis] for basis in levels], (result.distance + 1) / 2
        of_interval, of_noise, of_ratio = fit.log_sigmas(cycle, modelled.interval.value, kinds)
        unknown = math.hypot(*(misfit.size for misfit in fit.misfits if misfit.cause == DRIFT))
        if not is_own:
            factor = _at_level(modelled, levels, 0).rate.value / modelled.rate.value
            unknown = math.hypot(power * of_noise, _UNCARRIED_SHARE * math.log(factor))
        best = _at_level(modelled, levels, unknown)
        # Where no wait is clearly best, a small change in the noise leaves it so.
        if best.interval.high > cycle * (1 + 1e-6):
            gain = best.gain and _widened(best.gain, power * of_ratio, floor=1)
            best = dataclasses.replace(best, interval=_widened(best.interval, of_interval, floor=cycle), gain=gain)
        factors[-1] = best.rate.value / modelled.rate.value
        remark = f"{note}. Its rate is multiplied by {factors[-1]:.2f}, by the logical errors that were measured"
        notes = (remark, *result.notes)
        answer[position] = dataclasses.replace(result, optimum=best, notes=notes, wins_after=None, advice="", caveat="")
    return factors


def _twin_sweep(twins: Mapping[str, Twin], device: Device, distance: int) -> Sweep | None:
    """The circuits that ran, at any interval and length. None if their rounds do not repeat."""
    cycle, decay = device.cycle_time or 0, with_known_decay(device)
    sources = {}
    for basis, twin in twins.items():
        circuit = twin.bulk_circuit()
        own = dict.fromkeys(range(circuit.num_qubits), Coherence(math.inf, math.inf))  # The twin has each wait's noise.
        times = {"coherence": decay.coherence(), "cycle_time": cycle, "leakage": device.leakage}
        sources[basis] = UserCircuit(circuit=circuit, qubit_coherences=own, **times)  # type: ignore[arg-type]
    if not all(source.is_resizable for source in sources.values()):
        return None
    limits = Limits.read(None, None, unit=TimeUnit(), cycle=cycle)
    sweep = circuit_sweep(list(sources.values()), next(iter(twins)) if len(twins) == 1 else None, limits)
    bases = {}
    for memories in sweep.bases.values():
        source = cast(RetimedMemory, memories.make(cycle, memories.nearest_rounds(1))).source
        basis = next(name for name, each in sources.items() if each is source)

        def make(interval: float, rounds: int, plain: Any = memories.make, basis: str = basis) -> RetimedMemory:
            noise = twins[basis].wait_noise(interval)
            return dataclasses.replace(plain(interval, rounds), basis=basis, added_noise=noise)

        bases[basis] = dataclasses.replace(memories, make=make)
    data = next(iter(sources.values())).rounds.data
    bare = (BareQubit(decay.coherence(str(q)), list(twins), leakage_time=device.leakage.leakage_time) for q in data)
    best_bare = min(bare, key=lambda qubit: qubit.rate)
    return dataclasses.replace(
        sweep, distance=distance, bases=bases, bare_qubit=best_bare, notes=(), harms_other_basis=False
    )


def search_twins(
    twins: Mapping[str, Twin],
    device: Device,
    ran: tuple[str | None, int],
    *,
    max_seconds: float | None,
    precision: float,
    sampling: Sampling,
) -> Answer | None:
    """The best interval of the memory that ran, which is a code of this name and distance, in one basis or both."""
    if (sweep := _twin_sweep(twins, device, ran[1])) is None:
        return None
    with Budget.opened(sampling, None, work=WORK_PER_MEMORY * len(twins), max_seconds=max_seconds) as budget:
        (search,) = search_intervals([sweep], Rates(budget, for_curves=True), precision=precision)
    results = [dataclasses.replace(result, code=ran[0]) for result in recommend_all([search])]
    stats = [stat for rate in search.measured for stat in rate.known_stats]
    source = cast(RetimedMemory, sweep.experiment(next(iter(twins)), sweep.guess, stats[0].json_metadata["r"])).source
    return Answer(results, about=About(noise=source), stats=stats, limits=sweep.limits)
