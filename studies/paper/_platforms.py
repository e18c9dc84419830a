"""Recipes beyond the paper: which platforms should wait, and what each lever adds on them."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from functools import partial
from typing import Any, NamedTuple

from qectempo import analysis
from qectempo.circuits import (
    H2,
    HELIOS,
    PAPER_WILLOW,
    RUBIDIUM,
    WILLOW,
    Device,
    DeviceNoise,
    Memory,
)
from qectempo.studies.choosing import choice_recipe
from qectempo.studies.levers import ladder_recipe
from qectempo.studies.reporting import Output, Parts, Plot, Recipe, Run, Table

_DISTANCES = (3, 5, 7, 9)
_ION_ROUND = 55  # In ms. It is not published.
# With no gate times, an ion's noise depends on the interval alone. A shorter round lets the sweep start lower.
_SWEPT_ION_ROUND = 10
_SLOPE_STEP = 1.005
# The medians of IBM's calibration of April 2026, as `qectempo device` gives them. The cycle and reset are assumed.
_MIAMI = Device(
    name="ibm_miami",
    t1=330,
    t2=242,
    cycle_time=3.2,
    one_qubit_time=0.032,
    two_qubit_time=0.128,
    one_qubit_error=3e-4,
    two_qubit_error=2.9e-3,
    readout_error=1.8e-2,
    reset_error=0.002,
)


class _Platform(NamedTuple):
    noise: DeviceNoise
    largest: int  # The largest patch that the machine holds.
    counted: dict[int, tuple[float, ...]]  # For each distance, intervals in the noise's unit.
    estimated: dict[int, tuple[float, ...]] = {}  # noqa: RUF012 (it is never changed)
    length: int = 6  # Of a counted run, in multiples of d.
    is_ions: bool = False
    decoder: str | None = None
    sizes: tuple[int, ...] = ()  # The distances from which that for `_WANTED` is found.

    @property
    def cycle(self) -> float:
        return _ION_ROUND if self.is_ions else self.noise.cycle_time


def _ions(device: Device) -> DeviceNoise:
    return DeviceNoise(device.replace(cycle_time=1000 * _SWEPT_ION_ROUND), "ms")


def _cycles(device: Device, unit: str, *multiples: float) -> dict[int, tuple[float, ...]]:
    cycle = DeviceNoise(device, unit).cycle_time
    return dict.fromkeys(_DISTANCES, tuple(float(f"{cycle * k:.4g}") for k in multiples))


_PLATFORMS = {
    "Willow": _Platform(DeviceNoise(PAPER_WILLOW), 7, _cycles(PAPER_WILLOW, "us", 1, 1.25, 1.6, 2, 2.8)),
    "ibm_miami": _Platform(DeviceNoise(_MIAMI), 3, _cycles(_MIAMI, "us", 1, 1.25, 1.6, 2, 2.8)),
    "H2": _Platform(
        _ions(H2.with_leakage_as_pauli()),
        5,
        {3: (40, 55, 80, 113, 160, 226, 320), 5: (40, 55, 80, 113, 160, 226)},
        dict.fromkeys((7, 9), (25, 55, 100)),
        is_ions=True,
    ),
    "Helios": _Platform(
        _ions(HELIOS.with_leakage_as_pauli()),
        7,
        {3: (40, 55, 80, 113, 160, 226, 320), 5: (28, 40, 55, 80, 113, 160)},
        dict.fromkeys((7, 9), (55, 100)),
        is_ions=True,
    ),
    "rubidium": _Platform(
        DeviceNoise(RUBIDIUM.replace(leakage_time=math.inf).with_leakage_as_pauli(), "ms"),
        9,
        {3: (41.9, 52, 64, 80, 100, 128, 160, 200, 256, 360, 512), 5: (41.9, 50, 60, 72, 88, 110, 140)}
        | dict.fromkeys((7, 9), (41.9, 48, 56, 66, 80)),
        length=2,
    ),
}
_leaky = partial(_Platform, decoder="qectempo-correlated")
_LEAKY_PLATFORMS = {
    "Willow": _leaky(
        DeviceNoise(WILLOW),
        7,
        {3: (1.108, 1.385, 1.773, 2.216, 3.102, 4.4, 6.2, 8.8), 5: (1.108, 1.385, 1.773, 2.216, 3.102)},
        length=4,
        sizes=(7, 11, 15),
    ),
    "H2": _leaky(
        _ions(H2),
        5,
        {3: (55, 80, 113, 160, 226, 320, 450)},
        {5: (55, 110, 220), 7: (55, 110, 220)},
        is_ions=True,
        sizes=(9, 11, 13),
    ),
    "Helios": _leaky(
        _ions(HELIOS),
        7,
        {3: (55, 80, 113, 160, 226, 320)},
        {5: (55, 110), 7: (55, 110)},
        is_ions=True,
        sizes=(9, 11, 13),
    ),
    "rubidium": _leaky(
        DeviceNoise(RUBIDIUM, "ms"),
        9,
        {
            3: (41.9, 52, 64, 80, 100, 128, 160, 200, 256, 360),
            5: (41.9, 50, 60, 72, 88, 110, 140),
            7: (41.9, 48, 56, 66, 80),
        },
        length=3,
        sizes=(9, 13, 17),
    ),
}
_Platforms = dict[str, _Platform]
_ERRORS = {3: 20_000, 5: 12_000, 7: 6000, 9: 3000}
_RARE_ERRORS = 1500  # For ions at d = 5.
_REPLICAS, _LEAKY_REPLICAS = 24, 48
_WANTED = 1e-9  # Logical errors a round, in both bases together.
_SIZE_ERRORS, _SIZES = 400, " sizes"


def _runs(platforms: _Platforms, quick: bool) -> Iterator[Run]:
    for (name, platform), basis, d in itertools.product(platforms.items(), "XZ", _DISTANCES[: 2 if quick else None]):
        memory = partial(Memory, distance=d, noise=platform.noise, basis=basis)
        errors = _RARE_ERRORS if platform.is_ions and d > 3 else _ERRORS[d] // (2 if platform.sizes else 1)
        for dt, (rounds, share) in itertools.product(
            platform.counted.get(d, ()), ((platform.length * d, 1), (d, 1.2 / platform.length))
        ):
            run = memory(interval=dt, rounds=rounds)
            is_plain = d == 3 and platform.noise.leakage.leakage_flags  # There plain matching is the better one.
            decoder = None if is_plain else platform.decoder
            yield Run(run, errors=errors * share, shots=2000 * errors, part=name, decoder=decoder)
        for dt in platform.estimated.get(d, ()):
            yield _estimated(memory(interval=dt, rounds=2 * d), platform, name)
    for (name, platform), basis in itertools.product(platforms.items(), "XZ"):
        for d in platform.sizes[: 2 if quick else None]:
            run = Memory(distance=d, noise=platform.noise, basis=basis, interval=platform.cycle, rounds=d + 1)
            counted = Run(
                run, errors=_SIZE_ERRORS, shots=2000 * _SIZE_ERRORS, part=name + _SIZES, decoder=platform.decoder
            )
            yield _estimated(run, platform, name + _SIZES) if platform.is_ions else counted


def _estimated(run: Memory, platform: _Platform, part: str) -> Run:
    longer, replicas = (
        replace(run, interval=run.interval * _SLOPE_STEP),
        _LEAKY_REPLICAS if platform.sizes else _REPLICAS,
    )
    return Run(run, errors=0, shots=replicas, part=part, decoder=platform.decoder, longer=longer)


class _Verdict(NamedTuple):
    name: str
    platform: _Platform
    cycle: float
    optimum: analysis.Optimum

    @property
    def bare_rate(self) -> float:
        noise = self.platform.noise
        return analysis.BareQubit(noise.decay(), leakage_time=noise.leakage.leakage_time).rate


def _verdicts(platforms: _Platforms, parts: Parts) -> Iterator[_Verdict]:
    for name, platform in platforms.items():
        cycle = platform.cycle
        scans = analysis.measure_optima(parts[name], totals=True, baseline=cycle, min_interval=cycle)
        optima = [optimum for scan in scans for optimum in scan.optima if optimum.rate_by_basis]
        yield from (_Verdict(name, platform, cycle, x) for x in sorted(optima, key=lambda each: each.distance))


def _draw(ax: Any, verdicts: list[_Verdict], height: Callable[[_Verdict], analysis.Estimate | None], y: str) -> None:
    for name, alike in itertools.groupby(verdicts, key=lambda each: each.name):
        index = list(_PLATFORMS).index(name)  # A platform has the same colour in every plot.
        found = [(each.optimum.distance + 0.04 * (index - 2), value) for each in alike if (value := height(each))]
        style: dict[str, Any] = {"color": f"C{index}", "marker": "osD^v"[index], "linestyle": "-", "linewidth": 0.9}
        distances, heights = zip(*found, strict=True)
        analysis.draw_estimates(ax, distances, heights, label=name, **style)
    ax.set_xticks(sorted({each.optimum.distance for each in verdicts}))
    analysis.finish_plot(ax, x="distance $d$", y=y, log_y=True)


def _draw_gains(ax: Any, verdicts: list[_Verdict]) -> None:
    _draw(ax, verdicts, lambda each: each.optimum.gain, "gain in X + Z over no wait")


def _draw_break_even(ax: Any, verdicts: list[_Verdict]) -> None:
    ax.axhline(1, color="black", linestyle="--", linewidth=1, label="a bare qubit")
    _draw(ax, verdicts, lambda each: each.optimum.rate / each.bare_rate, "best X + Z rate over a bare qubit's")


def _row(verdict: _Verdict) -> list[object]:
    name, platform, cycle, optimum = verdict
    unit = platform.noise.unit.name.replace("u", "µ")
    seconds = platform.noise.unit.microseconds / 1e6
    distance = f"{optimum.distance}{'†' * (optimum.distance > platform.largest)}"
    best = "no wait" if optimum.at_minimum else f"{optimum.interval} {unit}"
    if optimum.edge is not None:
        best += ", not bracketed"
    gain = optimum.gain and "{:.2f} [{:.2f}, {:.2f}]".format(*astuple(optimum.gain))
    beats = {True: "yes", False: "no", None: "too close to say"}[optimum.rate.is_below(verdict.bare_rate)]
    bare = f"{verdict.bare_rate / seconds:.3g}"
    return [name, f"{cycle:.3g} {unit}", distance, best, gain, optimum.rate / seconds, bare, beats]


def _size_row(name: str, parts: Parts) -> list[object]:
    """The distance follows from Λ, starting at the measured one whose rate is nearest to that which is wanted."""
    *_, fit = analysis.fit_suppression(parts[name + _SIZES], totals=True)
    if fit.factor is None or fit.factor.low <= 1:
        return [name, fit.factor, *[None] * 4]
    rates = {int(point["d"]): point.rate("r") for point in fit.group.points if point.flag is None}
    nearest = min(rates, key=lambda d: abs(math.log(rates[d].value / _WANTED)))

    def distance(rate: float, factor: float) -> int:
        return nearest + 2 * math.ceil(math.log(rate / _WANTED, factor))

    rate, best = rates[nearest], distance(rates[nearest].value, fit.factor.value)
    ends = [distance(x, factor) for x in (rate.low, rate.high) for factor in (fit.factor.low, fit.factor.high)]
    found = f"{best} [{min(ends)}, {max(ends)}]" + ("‡" if best > max(rates) else "")
    return [name, fit.factor, nearest, rate, found, f"{2 * best**2 - 1:,}"]


def _who_should_wait(platforms: _Platforms, prefix: str, parts: Parts) -> Iterator[Output]:
    verdicts = list(_verdicts(platforms, parts))
    header = ["platform", "round", "d", "best interval", "gain", "X + Z a second", "bare qubit", "beats it"]
    yield Table("Who should wait? † marks a patch that the machine cannot hold", header, list(map(_row, verdicts)))
    if rows := [_size_row(name, parts) for name, platform in platforms.items() if platform.sizes]:
        header = ["platform", "Λ", "measured at d", "X + Z a round there", "d needed", "qubits"]
        yield Table("One error in 1e9 rounds with no wait. ‡ marks a distance that is extrapolated by Λ", header, rows)
    yield Plot(
        f"{prefix}platforms", "The gain of the best interval over no wait.", partial(_draw_gains, verdicts=verdicts)
    )
    caption = "The rate at the best interval, over that of one qubit left alone. Below the line, the memory wins."
    yield Plot(f"{prefix}break-even", caption, partial(_draw_break_even, verdicts=verdicts))


PLATFORMS = Recipe(
    name="platforms",
    title="Who should wait? Five platforms under Pauli noise",
    choices=(
        "This study is ours. Each platform is its typical qubit; `qectempo device NAME` lists a preset's assumptions.",
        "The presets have --no-leakage, and neither Willow's qubits nor the atoms leak while they wait.",
        "ibm_miami has the medians of its calibration, with an assumed cycle of 3.2 µs and reset error of 0.002.",
        "No length of a round is published for the ions. We assume 55 ms, which one layer of gates on all of Helios "
        "takes. Their best interval does not depend on it, but their gain does.",
        "Counted runs have 6d rounds, or 2d for atoms, and runs of d rounds remove their ends. The ions' rates at "
        "d = 7 and 9 are estimated, from runs of 2d rounds.",
    ),
    runs=lambda quick: _runs(_PLATFORMS, quick),
    analyse=partial(_who_should_wait, _PLATFORMS, ""),
)

LEAKY_PLATFORMS = Recipe(
    name="leaky-platforms",
    title="Who should wait? Four platforms with their leakage",
    choices=(
        "The presets are willow, h2, helios and rubidium. Each removes leakage after every round.",
        "The decoder is correlated matching, with flags for the last two. No preset has analog values.",
        "With flags at d = 3 it is plain matching, which fails a tenth less often there.",
        "The ions' round is assumed to take 55 ms, as in the recipe platforms.",
        "Counted runs have 3d to 6d rounds, and runs of d rounds remove their ends. The ions' rates from d = 5 on are "
        "estimated, from runs of 2d rounds. Λ is from runs of d + 1 rounds.",
    ),
    runs=lambda quick: _runs(_LEAKY_PLATFORMS, quick),
    analyse=partial(_who_should_wait, _LEAKY_PLATFORMS, "leaky-"),
)

_MOVING = {
    "H2": DeviceNoise(H2.replace(cycle_time=1000 * _ION_ROUND), "ms"),
    "Helios": DeviceNoise(HELIOS.replace(cycle_time=1000 * _ION_ROUND), "ms"),
    "rubidium": DeviceNoise(RUBIDIUM, "ms"),
}

WHICH_CODE = choice_recipe(
    {"Willow": DeviceNoise(WILLOW), **_MOVING},
    qubits=300,
    logical=12,
    name="which-code",
    title="Which code keeps 12 logical qubits within 300, on four platforms?",
    choices=(
        "The machines are those of the recipe leaky-platforms, each with 300 qubits. The decoder is the default.",
        "Moves and long-range couplers are free. Willow has neither, so only the surface and colour codes suit it.",
    ),
)

LADDERS = ladder_recipe(
    {
        "Willow": DeviceNoise(WILLOW),
        "ibm_miami": DeviceNoise(_MIAMI.replace(readout_time=2.4)),
        **_MOVING,
    },
    qubits=49,
    name="ladders",
    title="The best schedule of five platforms, within 49 qubits",
    choices=(
        "The machines are those of the recipe leaky-platforms, and ibm_miami as in platforms. Rates are a second.",
        "ibm_miami has no published leakage. Its working couplers hold no patch of over 17 qubits.",
        "Only the two superconducting chips say how long their readout is. Its error is assumed to follow the law.",
        "Only those two are tried with analog values. The decoder is plain matching.",
    ),
)
