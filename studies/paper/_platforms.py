"""Recipes beyond the paper: which platforms should wait, and a wait that was measured on trapped ions."""

import itertools
from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import partial
from typing import Any, NamedTuple

from qectempo import analysis
from qectempo.circuits import (
    H2,
    HELIOS,
    RUBIDIUM,
    WILLOW,
    CircuitMemory,
    Device,
    DeviceNoise,
)
from qectempo.studies.reporting import Output, Parts, Plot, Recipe, Run, Table

_DISTANCES = (3, 5, 7, 9)
_ION_ROUND, _FAST_ION_ROUND = 55, 10  # In ms. Neither is published.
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


def _ions(device: Device) -> DeviceNoise:
    return DeviceNoise(device.replace(cycle_time=1000 * _FAST_ION_ROUND), "ms")


def _cycles(device: Device, unit: str, *multiples: float) -> dict[int, tuple[float, ...]]:
    cycle = DeviceNoise(device, unit).cycle_time
    return dict.fromkeys(_DISTANCES, tuple(float(f"{cycle * k:.4g}") for k in multiples))


_PLATFORMS = {
    "Willow": _Platform(DeviceNoise(WILLOW), 7, _cycles(WILLOW, "us", 1, 1.25, 1.6, 2, 2.8)),
    "ibm_miami": _Platform(DeviceNoise(_MIAMI), 3, _cycles(_MIAMI, "us", 1, 1.25, 1.6, 2, 2.8)),
    "H2": _Platform(
        _ions(H2),
        5,
        {3: (10, 20, 40, 55, 80, 113, 160, 226, 320), 5: (10, 20, 40, 55, 80, 113, 160, 226)},
        dict.fromkeys((7, 9), (10, 25, 55, 100)),
    ),
    "Helios": _Platform(
        _ions(HELIOS),
        7,
        {3: (10, 20, 40, 55, 80, 113, 160, 226, 320), 5: (10, 20, 28, 40, 55, 80, 113, 160)},
        dict.fromkeys((7, 9), (10, 25, 55, 100)),
    ),
    "rubidium": _Platform(
        DeviceNoise(RUBIDIUM, "ms"),
        9,
        {
            d: (4.45, *(dt for dt in (7, 11, 16, 22, 32, 45, 64, 90, 128, 180, 256) if dt < 850 / d**1.1))
            for d in _DISTANCES
        },
        length=2,
    ),
}
_ERRORS = {3: 20_000, 5: 12_000, 7: 6000, 9: 3000}
_RARE_ERRORS = 1500  # For ions at d = 5.
_REPLICAS = 24


def _runs(quick: bool) -> Iterator[Run]:
    for (name, platform), basis, d in itertools.product(_PLATFORMS.items(), "XZ", _DISTANCES[: 2 if quick else None]):
        memory = partial(CircuitMemory, distance=d, noise=platform.noise, basis=basis)
        errors = _RARE_ERRORS if platform.estimated and d > 3 else _ERRORS[d]
        for dt, (rounds, share) in itertools.product(
            platform.counted.get(d, ()), ((platform.length * d, 1), (d, 1.2 / platform.length))
        ):
            yield Run(memory(interval=dt, rounds=rounds), errors=errors * share, shots=2000 * errors, part=name)
        for dt in platform.estimated.get(d, ()):
            short = memory(interval=dt, rounds=2 * d)
            yield Run(short, errors=0, shots=_REPLICAS, part=name, longer=replace(short, interval=dt * _SLOPE_STEP))


class _Verdict(NamedTuple):
    name: str
    cycle: float
    optimum: analysis.Optimum


def _verdicts(parts: Parts) -> Iterator[_Verdict]:
    for name, platform in _PLATFORMS.items():
        # With no gate times, an ion's noise depends on the interval alone. So one sweep serves any length of round.
        for cycle in (_ION_ROUND, _FAST_ION_ROUND) if platform.estimated else (platform.noise.cycle_time,):
            *_, total = analysis.measure_optima(parts[name], totals=True, baseline=cycle, min_interval=cycle)
            yield from (_Verdict(name, cycle, optimum) for optimum in total.optima)


def _draw_gains(ax: Any, verdicts: list[_Verdict]) -> None:
    for (name, cycle), alike in itertools.groupby(verdicts, key=lambda each: each[:2]):
        index, unit = list(_PLATFORMS).index(name), _PLATFORMS[name].noise.unit.name.replace("u", "µ")
        found = [(each.optimum.distance + 0.04 * (index - 2), each.optimum.gain) for each in alike if each.optimum.gain]
        style: dict[str, Any] = {"color": f"C{index}", "marker": "osD^v"[index], "linestyle": "-", "linewidth": 0.9}
        if cycle == _FAST_ION_ROUND:
            style |= {"linestyle": "--", "markerfacecolor": "white"}
        distances, gains = zip(*found, strict=True)
        analysis.draw_estimates(ax, distances, gains, label=f"{name}, {cycle:.3g} {unit} a round", **style)
    ax.set_xticks(sorted({each.optimum.distance for each in verdicts}))
    analysis.finish_plot(ax, x="distance $d$", y="gain in X + Z over no wait", log_y=True)


def _who_should_wait(parts: Parts) -> Iterator[Output]:
    verdicts, rows = list(_verdicts(parts)), []
    for name, cycle, optimum in verdicts:
        platform = _PLATFORMS[name]
        unit = platform.noise.unit.name.replace("u", "µ")
        distance = f"{optimum.distance}{'†' * (optimum.distance > platform.largest)}"
        best = "no wait" if optimum.at_minimum else f"{optimum.interval} {unit}"
        best += ", not bracketed" * (optimum.edge is not None)
        gain = optimum.gain and "{:.2f} [{:.2f}, {:.2f}]".format(*astuple(optimum.gain))
        per_second = optimum.rate / analysis.Estimate(*[platform.noise.unit.microseconds / 1e6] * 3)
        rows.append([name, f"{cycle:.3g} {unit}", distance, best, per_second, gain])
    header = ["platform", "round", "d", "best interval", "X + Z a second", "gain"]
    yield Table("Who should wait? † marks a patch that the machine cannot hold", header, rows)
    yield Plot("platforms", "The gain of the best interval over no wait.", partial(_draw_gains, verdicts=verdicts))


PLATFORMS = Recipe(
    name="platforms",
    title="Who should wait? Five platforms at circuit level",
    choices=(
        "This study is ours. Each platform is its typical qubit; `qectempo device NAME` lists a preset's assumptions.",
        "ibm_miami has the medians of its calibration, with an assumed cycle of 3.2 µs and reset error of 0.002.",
        "No length of a round is published for the ions. We assume 55 ms, which one layer of gates on all of Helios "
        "takes, and also 10 ms. Their best interval does not depend on it, but their gain does.",
        "Counted runs have 6d rounds, or 2d for atoms, and runs of d rounds remove their ends. The ions' rates at "
        "d = 7 and 9 are estimated, from runs of 2d rounds.",
    ),
    runs=_runs,
    analyse=_who_should_wait,
)
