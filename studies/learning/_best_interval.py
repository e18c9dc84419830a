"""The best interval on a learned machine, with the uncertainty of what was learned."""

import dataclasses
import math
from collections.abc import Sequence

from qectempo.analysis import Estimate, MachineFit
from qectempo.analysis.stats import Z95
from qectempo.circuits import Code, Device, DeviceNoise, RepetitionCode
from qectempo.circuits.codes import CodeLike, Shape, as_code
from qectempo.circuits.records import key_of
from qectempo.circuits.support import as_list, warn
from qectempo.studies.search import Answer

FLIPS_OF_BASIS = {"Z": "bit", "X": "phase"}


def code_that_ran(fit: MachineFit) -> tuple[str, Shape] | None:
    """Its name and size, if it is a built-in one."""
    data, ancillas, _ = fit.qubit_counts
    named = fit.runs[0][0].metadata
    if key_of("bit_distance") in named and key_of("phase_distance") in named:
        return "surface", f"{named[key_of('bit_distance')]}x{named[key_of('phase_distance')]}"
    if ancillas != data - 1 or data % 2 == 0:
        return None
    if len(fit.couplers()) == 2 * ancillas:
        return "repetition", data
    return ("surface", math.isqrt(data)) if math.isqrt(data) ** 2 == data else None


def _has_decay(fit: MachineFit, code: Code) -> bool:
    """Whether every kind of flip that the code suffers from was measured, and some of them were seen to grow."""
    laws = [fit.laws[FLIPS_OF_BASIS[basis]] for basis in code.bases]
    return all(laws) and any(law.has(1) or law.has(2) for law in laws if law)


def advised_codes(
    fit: MachineFit, distances: Shape | Sequence[Shape] | None, code: CodeLike | None
) -> list[list[Code]]:
    """The codes to advise on, in groups that one search can take. Those whose decay is unknown are left out."""
    if isinstance(code, Code):
        groups = [[code]]
    else:
        ran = code_that_ran(fit)
        if ran is None and (distances is None or code is None):
            warn("the code of these circuits is not built in, so no interval is advised; give `code` and `distances`.")
            return []
        name, size = ran or (None, None)
        sizes = as_list(size if distances is None else distances)
        groups = [[as_code(each, code or name, basis) for each in sizes] for basis in FLIPS_OF_BASIS]
        if not isinstance(groups[0][0], RepetitionCode):
            del groups[1]
        if name and groups[0][0].name != name:
            warn(f"the errors of a round were measured on the {name} code, and are used for this one too.")
    return [group for group in groups if _has_decay(fit, group[0])]


def simulated_noise(device: Device) -> DeviceNoise | None:
    """The noise to search with, or None if the device lacks too much.

    A repetition code does not feel the flips that it does not guard against, so T1 or T2 need not be known.
    """
    lifetimes = [key for key in device.lacking() if key in ("t1", "t2")]
    if errors := [key for key in device.lacking() if key not in lifetimes]:
        warn(f"the shots do not give {' or '.join(errors)}, so no interval is advised; run more shots or rounds.")
        return None
    return DeviceNoise(device.replace(**dict.fromkeys(lifetimes, math.inf)))


def _widened(estimate: Estimate, log_sigma: float, *, floor: float = 0) -> Estimate:
    extra = Z95 * log_sigma
    below, above = math.log(estimate.value / estimate.low), math.log(estimate.high / estimate.value)
    low, high = (estimate.value * math.exp(x) for x in (-math.hypot(below, extra), math.hypot(above, extra)))
    return Estimate(estimate.value, max(low, min(floor, estimate.low)), high)


def with_fit_uncertainty(answer: Answer, fit: MachineFit, bases: Sequence[str], cycle: float) -> None:
    """Widens the confidence intervals of an answer, in place. A rate goes as the noise to the power (d + 1) / 2."""
    for position, result in enumerate(answer):
        if (best := result.optimum) is None:
            continue
        kinds, power = [FLIPS_OF_BASIS[basis] for basis in bases], (result.distance + 1) / 2
        of_interval, of_noise, of_ratio = fit.log_sigmas(cycle, best.interval.value, kinds)
        # Where no wait is clearly best, a small change in the noise leaves it so.
        is_pinned = best.interval.high <= cycle * (1 + 1e-6)
        optimum = dataclasses.replace(
            best,
            interval=best.interval if is_pinned else _widened(best.interval, of_interval, floor=cycle),
            rate=_widened(best.rate, power * of_noise),
            rate_by_basis={basis: _widened(rate, power * of_noise) for basis, rate in best.rate_by_basis.items()},
            gain=best.gain if is_pinned or not best.gain else _widened(best.gain, power * of_ratio, floor=1),
        )
        answer[position] = dataclasses.replace(result, optimum=optimum, advice="", caveat="")
