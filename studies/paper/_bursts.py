"""Recipes for the paper's figures under noise bursts. They use the public API only, so any one can be copied."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qectempo import analysis
from qectempo.circuits import Fixed, IdleProfile, Policy
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run
from qectempo.studies.tuning import Scenario


@dataclass(frozen=True, kw_only=True)
class Example:
    """One of the paper's burst examples. `best_dt` and `theta` are its optima, and `gain` is what it reports there."""

    d: int
    p: float
    total_time: float
    burst_rate: float
    fraction: float
    dt_low: float
    dt_high: float
    window: int
    best_dt: float
    theta: float
    gain: str
    other_dts: Sequence[float]
    other_thetas: Sequence[float]

    def runs(self, *, errors: float, shots: float, side: float, part: str) -> Iterator[Run]:
        """The paper's two optima in full. The sweeps around them get the share `side` of the errors and shots."""
        length = round(self.fraction * self.total_time, 6)
        profile = IdleProfile.bursts(
            quiet_rate=0.03, burst_rate=self.burst_rate, starts=[0], duration=length, jitter=self.total_time - length
        )
        scenario = Scenario(distance=self.d, p=self.p, profile=profile, total_time=self.total_time)
        feedback = partial(scenario.feedback, dt_low=self.dt_low, dt_high=self.dt_high)
        shares: list[tuple[Policy, float]] = [
            (Fixed(self.best_dt), 1),
            (feedback("llr", W=self.window, theta=self.theta), 1),
            (feedback("bayes"), 3 * side),
            (scenario.oracle(), 2 * side),
            *((Fixed(dt), side) for dt in self.other_dts),
            *((feedback("llr", W=self.window, theta=theta), side) for theta in self.other_thetas),
        ]
        for policy, share in shares:
            yield Run(scenario.memory(policy), errors=errors * share, shots=shots * share, part=part)

    def analyse(self, parts: Parts, part: str, label: str) -> Iterator[Output]:
        """Gains are taken at the paper's own optima, so that picking the best of noisy points cannot bias them."""
        (comparison,) = analysis.compare_policies(parts[part], baseline=self.best_dt)
        time = comparison.group.labels["T"]
        label += "" if time == self.total_time else f", shortened to T = {time:g}"
        (llr,) = (result for result in comparison.of("llr") if result.point["theta"] == self.theta)
        for name, published, result in (
            ("llr", self.gain if time == self.total_time else "", llr),
            ("bayes", "", comparison.of("bayes")[0]),
            ("the ideal schedule", "", comparison.of("oracle")[0]),
        ):
            remark = f"p_L = {result.point.probability}"
            remark += f"; ratio of rates {result.gain}" if result.gain else f": {result.point.flag or 'no baseline'}"
            yield Finding(f"p_L gain of {name} ({label})", published, result.probability_gain, remark)
        yield Plot(f"policies-{part}", f"{label}.", partial(analysis.plot_policies, comparison=comparison))
        if llr.gain:
            yield Plot(f"trigger-{part}", f"{label}.", partial(analysis.plot_trigger_gain, comparison=comparison))


SMALL = Example(
    d=7,
    p=0.015,
    total_time=2000,
    burst_rate=2,
    fraction=0.064,
    dt_low=1.7,
    dt_high=0.25,
    window=7,
    best_dt=0.7,
    theta=0.045,
    gain="1.26",
    other_dts=(0.25, 0.35, 0.5, 1, 1.4, 2),
    other_thetas=(0.005, 0.015, 0.025, 0.035, 0.06, 0.08),
)
QUIETER = replace(SMALL, p=0.005)
LARGE = Example(
    d=15,
    p=0.01,
    total_time=8000,
    burst_rate=3,
    fraction=0.029,
    dt_low=0.57,
    dt_high=0.061,
    window=5,
    best_dt=0.175,
    theta=0.025,
    gain="1.95",
    other_dts=(0.09, 0.125, 0.25, 0.35, 0.5),
    other_thetas=(0.01, 0.015, 0.02, 0.032, 0.04),
)
SHORTENED = replace(LARGE, total_time=1000, other_dts=(0.125, 0.25), other_thetas=(0.02, 0.032))
_CHOICES = (
    "The burst's start: uniform over the run, drawn for each shot. Fixed and ideal schedules take the middle.",
    "The gain is the ratio of p_L at the paper's own best fixed interval and threshold; the sweeps are around them.",
    "bayes gets the paper's two intervals and its default settings, with no tuning.",
    "The ideal schedule measures at the ansatz's optimum for each rate.",
)

ADAPTIVE_7 = Recipe(
    name="adaptive-7",
    title="Adaptive timing at d = 7",
    choices=(*_CHOICES, "As stated, the example saturates. It is run again with p = 0.005 and nothing else changed."),
    runs=lambda quick: [
        *SMALL.runs(errors=10**9, shots=2000, side=0.25, part="d7-stated"),
        *QUIETER.runs(errors=12_000, shots=400_000, side=0.0625, part="d7"),
    ],
    analyse=lambda parts: [
        *SMALL.analyse(parts, "d7-stated", "d = 7 as stated"),
        *QUIETER.analyse(parts, "d7", "d = 7, p = 0.005"),
    ],
)

ADAPTIVE_15 = Recipe(
    name="adaptive-15",
    title="Adaptive timing at d = 15",
    choices=_CHOICES,
    runs=lambda quick: (
        SHORTENED.runs(errors=500, shots=200_000, side=0.2, part="d15")
        if quick
        else LARGE.runs(errors=380, shots=40_000, side=0.08, part="d15")
    ),
    analyse=lambda parts: LARGE.analyse(parts, "d15", "d = 15"),
)
