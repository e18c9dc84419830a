"""The best interval at once, for any memory that has a closed form."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qectempo.analysis.showing import Block, Table, Text, notes
from qectempo.analysis.stats import Optima
from qectempo.analysis.theory import PARAMETERS, Ansatz
from qectempo.circuits import DeviceNoise, InputError, Noise, Patch, PhenomenologicalNoise, Problem
from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import is_square_patch
from qectempo.circuits.support import Time, as_time, check_choice, given, refuse, required, with_options

from ._burst_prediction import BurstPrediction, predict_burst
from ._closed_forms import in_the_papers_model, on_a_device
from ._device_mapping import by_the_papers_mapping, default_route, device_model
from ._prediction import ANSATZ, Limits, Prediction

_SQUARE_ONLY = "with the closed forms, which are for the square surface code"
_BURST_COLUMNS = {
    "d": "d",
    "dt, quiet": "dt_low",
    "dt, burst": "dt_high",
    "best fixed": "dt_fixed",
    "ideal gain": "ideal_gain",
    "window": "window",
    "its bound": "sufficient_window",
}


class Predictions(Optima[Prediction]):
    """A list with a `Prediction` for each distance.

    Args:
        results: The predictions.
        noise: The model that they are for.

    Attributes:
        mapping: Where the paper's mapping of a device was used: its route, its p, and its λ for a cycle.
        bursts: If a burst was given, what the paper's ansatz says of it at each distance.
    """

    def __init__(self, results: Iterable[Prediction], noise: Noise) -> None:
        super().__init__(results, unit=noise.time_unit, cycle_time=noise.cycle_time)
        self.mapping: dict[str, Any] = {}
        self.bursts: list[BurstPrediction] = []

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | self.mapping | given(burst=[each.to_json() for each in self.bursts] or None)

    def _advice(self) -> Iterator[Text]:
        best = max(self, key=lambda each: (each.interval is not None, each.distance))
        if best.interval is None or not math.isfinite(best.interval):
            return
        every = self.time_text(float(f"{best.interval:.3g}"))
        gain = "" if best.gain is None else f", for a gain of {best.gain:.3g}"
        if best.source == ANSATZ:
            yield Text(f"At d = {best.distance}, the paper's ansatz says to measure every {every}{gain}.", "advice")
            return
        if best.interval <= self.cycle_time * (1 + 1e-9):
            yield Text(f"At d = {best.distance}, do not wait: measure as often as you can, every {every}.", "advice")
        else:
            yield Text(f"At d = {best.distance}, measure every {every}{gain}.", "advice")
        yield Text(
            "This closed form for matching is good to 15% in the gain, and to a factor of 2 in the rate.", "advice"
        )

    def _blocks(self) -> Iterator[Block]:
        if self.mapping:
            yield "By the {route} route: p = {p:.3g}, and lambda = {lam_per_cycle:g} a cycle.".format(**self.mapping)
        yield from super()._blocks()
        if any(each.mistiming[1] for each in self):
            caption = "The rate at half and twice the best dt over the best rate, and the distance that timing saves"
            costs = [[each.distance, *each.mistiming, each.distance_saving] for each in self]
            yield Table(caption, ["d", "at half", "at twice", "distance saved"], costs)
        if rows := [each.to_json() for each in self.bursts]:
            columns = {title: [row[key] for row in rows] for title, key in _BURST_COLUMNS.items()}
            yield Table.of_columns("With the burst, by the paper's ansatz", columns)
            yield "The window is the rounds that tell a burst from quiet, with 1% of wrong verdicts."
            for note in dict.fromkeys(note for row in rows for note in row["notes"]):
                yield from notes([note], "d=" + ",".join(str(row["d"]) for row in rows if note in row["notes"]))
        yield from self._advice()


def _noise_and_codes(problem: Problem, times: list[Time | None], by_ansatz: bool) -> tuple[Noise, list[Patch]]:
    if problem.source is not None:
        if not by_ansatz:
            raise InputError(
                "no closed form holds for a circuit of your own; use `qectempo optimize`, or give `route`."
            )
        sources, _ = problem.user_circuits()
        return DeviceNoise(sources[0].device(), sources[0].unit.name), [Patch(min(each.distance for each in sources))]
    refuse(_SQUARE_ONLY, make=problem.make, no_reset=not problem.reset or None)
    refuse(_SQUARE_ONLY, pattern=None if problem.checks == ("XZ",) else problem.pattern)
    codes = problem.codes()
    if odd := [code for code in codes if not is_square_patch(code)]:
        what = f"the shape {odd[0].shape}" if isinstance(odd[0], Patch) else "`code`"
        raise InputError(f"{what} cannot be used {_SQUARE_ONLY}; use `qectempo optimize`.")
    noise = problem.model(codes[0], times)
    if type(noise) not in (DeviceNoise, PhenomenologicalNoise):
        raise InputError(f"the closed forms do not cover {noise.terms().get('noise')} noise; use `qectempo optimize`.")
    if problem.asked_basis not in (None, "both" if isinstance(noise, DeviceNoise) and not by_ansatz else "Z"):
        refuse("with the closed forms, which give both bases of a device, and else one memory", basis=problem.basis)
    return noise, [Patch(code.least_distance) for code in codes]


@with_options
def predict(
    *,
    problem: Problem,
    baseline: Time | None = None,
    min_interval: Time | None = None,
    route: str | None = None,
    paper: bool = False,
    fixed: Mapping[str, float] | None = None,
    ansatz: Ansatz | None = None,
    burst_rate: float | None = None,
    burst_duration: float | None = None,
    total_time: float | None = None,
) -> Any:
    """Finds the best interval at once, from a closed form that is calibrated on simulations.

    For a device it is for R_X + R_Z, from a sum over the logical paths of its circuit.

    Args:
        problem: A square patch, in the paper's model or on a device.
        baseline: The interval that gains are measured against. The default is no wait. Where rounds take no time it
            is 1, or `min_interval` if that is longer.
        min_interval: The shortest interval that the hardware allows.
        route: For a device: the paper's mapping to its own model, by "budget" or "coherence". That is for one memory.
            For Willow as published it gives the paper's table, whose intervals may be shorter than the cycle.
        paper: Use the paper's ansatz, Eq. (5), and its constants, and not our calibrated closed form.
        fixed: That ansatz with your own A, g, beta or p_th, as g=0.85.
        ansatz: Or with all of them, as an `Ansatz`.
        burst_rate: The idle rate during a burst. `idle_rate` is then the quiet rate.
        burst_duration: How long a burst lasts.
        total_time: The time in which there is one burst.

    Returns:
        A `Prediction` of the best interval, its rate and its gain. With more leakage than Willow's, or outside the
        calibrated range, they are None. For a list of distances, a circuit or a burst, it returns `Predictions`.

    Examples:
        >>> prediction = predict(distance=21, p=0.001, idle_rate=1)
        >>> print(f"{prediction.interval:.1f} {prediction.rate:.0e}")
        0.1 6e-19
        >>> prediction = predict(distance=5, p=0.005, idle_rate=1, paper=True)
        >>> print(f"{prediction.interval:.3f} {prediction.rate:.2e}")
        0.714 7.85e-04
    """
    by_ansatz = bool(paper or fixed or route or ansatz)
    faults: dict[str, Any] = {"b_read": 1, "noise": "bitflip"}
    if problem.device and by_ansatz:  # The model that the device is mapped to may then be chosen too.
        faults |= given(b_read=problem.b_read, noise=problem.noise)
        problem = dataclasses.replace(problem, b_read=None, noise=None)
    noise, codes = _noise_and_codes(problem, [baseline, min_interval], by_ansatz)
    if noise.soft_readout:
        raise InputError("no closed form holds with soft readout; `qectempo optimize` simulates it.")
    baseline = as_time(baseline, "baseline", noise.time_unit, noise.cycle_time)
    min_interval = as_time(min_interval, "min_interval", noise.time_unit, noise.cycle_time)
    burst = given(burst_rate=burst_rate, burst_duration=burst_duration, total_time=total_time)
    if noise.terms()["noise"] != "bitflip":
        refuse("with noise other than bitflip, for which the paper has no closed form", **burst)
    own = {check_choice("fixed", name, PARAMETERS): value for name, value in (fixed or {}).items()}
    if isinstance(noise, PhenomenologicalNoise):
        refuse("without `device` or `source`", route=route)
        faults = {"b_read": noise.b_read, "noise": noise.model}
    found = Predictions([], noise)
    for code in codes:
        chosen = dataclasses.replace(ansatz or Ansatz.paper(distance=code.distance, **faults), **own)
        timing: dict[str, Any] = {"distance": code.distance, "baseline": baseline, "min_interval": min_interval}
        if isinstance(noise, PhenomenologicalNoise):
            timing["min_interval"] = min_interval or 0
            found.append(in_the_papers_model(noise, ansatz=chosen if by_ansatz else None, **timing))
        elif isinstance(noise, DeviceNoise) and by_ansatz:
            found.append(by_the_papers_mapping(noise.device, route, unit=noise.unit, ansatz=chosen, **timing, **faults))
            p, idle_rate = device_model(noise.device, route)
            found.mapping = {"route": route or default_route(noise.device), "p": p, "lam_per_cycle": idle_rate}
        elif isinstance(noise, DeviceNoise):
            limits = Limits.read(baseline, min_interval, unit=noise.unit, cycle=noise.cycle_time)
            placement, _ = problem.placed(noise, code)
            found.append(on_a_device(noise, code, placement.qubits if placement else None, limits))
        if burst and isinstance(noise, PhenomenologicalNoise):
            refuse("with a burst", min_interval=min_interval)
            adapted = predict_burst(
                distance=code.distance,
                p=noise.p,
                b_read=noise.b_read,
                quiet_rate=noise.idle_rate,
                burst_rate=required(burst_rate, "burst_rate", "a burst needs"),
                duration=required(burst_duration, "burst_duration", "a burst needs"),
                total_time=required(total_time, "total_time", "a burst needs"),
                ansatz=chosen,
            )
            found.bursts.append(adapted)
    is_one = problem.sizes == [problem.distance] and problem.source is None and not burst
    return found[0] if is_one else found


def predict_device(device: DeviceLike, *, unit: str = "us", **options: Any) -> Any:
    """`predict` for a device, with its times in microseconds.

    Args:
        device: A device, a preset's name or a file.
        unit: The unit of all times, given and returned: "ns", "us", "ms", "s" or "cycles".
        **options: Any of `predict`, such as `distance`.

    Returns:
        What `predict` does.

    Examples:
        >>> prediction = predict_device("willow", distance=7, unit="cycles")
        >>> prediction.interval, prediction.gain
        (1.0, 1.0)
    """
    return predict(device=device, unit=unit, **options)
