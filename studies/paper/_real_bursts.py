"""Recipes beyond the paper: how near controllers come to the limit, and whether adapting pays on real hardware."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qectempo import analysis
from qectempo.circuits import PAPER_WILLOW, Device, DeviceNoise, Fixed, IdleProfile, Policy, ShapedBurst
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table
from qectempo.studies.tuning import Scenario

_ALL = 10**9  # Errors: every point takes all its shots.
_ONE_BURST = IdleProfile.bursts(quiet_rate=0.03, burst_rate=2, starts=[50], duration=32, jitter=350)
_TUNING = Scenario(distance=7, p=0.01, total_time=500, profile=_ONE_BURST)
_RECHECK = 0.45
_RECHECKING = "rechecking"
_RIVALS = {
    "fixed": Fixed(0.889),
    "llr": _TUNING.feedback("llr", dt_low=1.56, dt_high=0.41, W=5, theta=0.035),
    "bayes": _TUNING.feedback("bayes", dt_low=1.82, dt_high=0.2, trust=1.36, caution=0.347),
    "planner": _TUNING.feedback("planner", dt_low=3, dt_high=0.2),
    _RECHECKING: _TUNING.feedback("planner", dt_low=4, dt_high=0.01, recheck=_RECHECK),
}
_REFERENCES = {
    "blind": _TUNING.fixed(0.889, is_told=False),
    "causal": _TUNING.feedback("causal", dt_low=3.4, dt_high=0.23),
    "oracle": _TUNING.oracle(),
}


def _result(comparison: analysis.Comparison, name: str) -> analysis.PolicyResult:
    """The best result of a policy. A planner that rechecks counts as a policy of its own."""
    rechecks = name == _RECHECKING
    results = comparison.of("planner" if rechecks else name)
    return next(each for each in results if ("recheck" in each.settings) == rechecks)


def _controller_runs(quick: bool) -> Iterator[Run]:
    for policy in (_RIVALS | _REFERENCES).values():
        yield Run(_TUNING.memory(policy), _ALL, 40_000 if quick else 150_000, part="as assumed")
    for name, profile in _TUNING.surprises().items():
        for policy in _RIVALS.values():
            yield Run(replace(_TUNING.memory(policy), profile=profile), _ALL, 10_000 if quick else 40_000, part=name)


def _controllers(parts: Parts) -> Iterator[Output]:
    (comparison,) = analysis.compare_policies(parts["as assumed"])
    rows = []
    for name in ("blind", *_RIVALS, "causal", "oracle"):
        result = _result(comparison, name)
        rounds = round(result.activity()["rounds"] or 0)
        rows.append([name, result.point.rate() * 1e4, result.gain, result.total_gain, rounds])
    yield Table(
        "One burst, as the controllers assume it", ["policy", "rate × 10⁴", "gain", "over blind", "rounds"], rows
    )
    rows = []
    for name in _TUNING.surprises():
        (stressed,) = analysis.compare_policies(parts[name])
        fixed, *controllers = (_result(stressed, policy) for policy in _RIVALS)
        rows.append([name, fixed.point.rate() * 1e4, *(each.gain for each in controllers)])
    yield Table("Gains when it is not", ["the burst", "fixed, rate × 10⁴", *list(_RIVALS)[1:]], rows)


CONTROLLERS = Recipe(
    name="controllers",
    title="Controllers beside the causal limit and the ideal schedule",
    choices=(
        "d = 7, p = 0.01 and T = 500. λ is 0.03, but 2 in one burst of 32 that starts between 50 and 400.",
        "The intervals and settings were chosen on other shots. Those of planner are its defaults.",
        f"The policy called rechecking is planner with recheck = {_RECHECK}, and intervals from 4 to 0.01.",
    ),
    runs=_controller_runs,
    analyse=_controllers,
)


class _Case(NamedTuple):
    """Hardware under a kind of burst. The plain planner may use intervals from the cycle to the longest fixed one."""

    noise: DeviceNoise
    burst: ShapedBurst
    total_time: float
    intervals: tuple[float, ...]

    @property
    def scenario(self) -> Scenario:
        profile = IdleProfile(1, shaped=(self.burst,))
        return Scenario(distance=5, noise=self.noise, profile=profile, total_time=self.total_time, basis="both")

    def policies(self) -> Iterator[Policy]:
        scenario, burst = self.scenario, self.burst
        for interval in self.intervals:
            yield scenario.feedback("steady", dt_low=interval, dt_high=interval)
            yield scenario.fixed(interval, is_told=False)
        speeds = {"dt_low": self.intervals[-1], "dt_high": self.noise.cycle_time}
        onsets = self.total_time / (burst.every or self.total_time)
        yield scenario.feedback("planner", **speeds, onsets=onsets, **_PLANNER)
        speeds["dt_low"] *= _ROOM_TO_RECHECK
        yield scenario.feedback("planner", **speeds, onsets=onsets, recheck=_RECHECK, **_PLANNER)
        in_burst = scenario.clip(scenario.best_interval(scenario.burst_rate))
        yield scenario.feedback("causal", dt_low=self.intervals[-2], dt_high=min(in_burst, self.intervals[-2]))


_PLANNER = {"g": 0.68, "caution": 0.3}
_ROOM_TO_RECHECK = 1.5  # After a clean round it waits for longer than any fixed interval should.
# An invented array of atoms, which loses none, and reads out within a round of 4.45 ms. No published one is so fast.
_FAST_ATOMS = Device(
    name="invented atoms",
    t1=math.inf,
    t2=1.5e6,
    cycle_time=4450,
    one_qubit_error=4.5e-4,
    two_qubit_error=6e-3,
    readout_error=2e-3,
    unit="ms",
)
_WILLOW, _ATOMS = DeviceNoise(PAPER_WILLOW, "cycles"), DeviceNoise(_FAST_ATOMS, "ms")
_HOUR = float(f"{3600e6 / (PAPER_WILLOW.cycle_time or 1):.3g}")  # In cycles.
_WILLOW_BURST = ShapedBurst(rate=30, every=_HOUR, decay=500, radius=4.4)
_IN_PROGRESS = "Willow, as one begins"
_CASES = {
    "Willow, its own: 1 an hour": _Case(_WILLOW, _WILLOW_BURST, 30, (1, 1.3)),
    _IN_PROGRESS: _Case(_WILLOW, replace(_WILLOW_BURST, every=None, start=6, centre=(2, 2)), 10, (1, 1.3)),
    "invented atoms, hardly any: 1 an hour": _Case(
        _ATOMS, ShapedBurst(rate=30, every=3.6e6, decay=27), 900, (32, 45, 60)
    ),
    "invented atoms, Sycamore's: 1 in 10 s": _Case(
        _ATOMS, ShapedBurst(rate=30, every=10_000, decay=27), 900, (32, 45, 60)
    ),
    "invented atoms, slow bursts": _Case(_ATOMS, ShapedBurst(rate=8, every=3000, decay=300), 600, (22, 32, 45, 60)),
}


def _hardware_runs(quick: bool) -> Iterator[Run]:
    shots = 40_000 if quick else 100_000
    for name, case in _CASES.items():
        policies = list(case.policies())
        if name == _IN_PROGRESS:
            policies.append(Fixed(1))
        yield from (Run(x, _ALL, shots, part=name) for policy in policies for x in case.scenario.memories(policy))


def _hardware(parts: Parts) -> Iterator[Output]:
    rows, totals = [], {}
    for name, case in _CASES.items():
        loops = [stat for stat in parts[name] if stat.json_metadata["policy"] != "fixed"]
        total = totals[name] = analysis.compare_policies(loops)[-1]
        interval = total.of("steady")[0].point["dt_low"]
        best = "no wait" if interval == case.noise.cycle_time else f"{interval:g} {case.noise.unit.name}"
        gains = [_result(total, policy).least_gain for policy in ("planner", "causal", _RECHECKING)]
        rows.append([name, best, *gains, total.decoder_gain])
    policies = ["planner", "causal limit", _RECHECKING]
    header = ["hardware and bursts", "best fixed interval", *policies, "telling the decoder"]
    yield Table("Gains in the X + Z rate at d = 5", header, rows)

    quiet = next(iter(totals.values())).of("steady")[0].point.rate()
    # A burst can at worst leave each of the two bases wrong half of the time.
    yield Finding("the largest share of Willow's errors that its bursts can cause", "", 1 / _HOUR / quiet.low)
    place = analysis.compare_policies(parts[_IN_PROGRESS])[-1]
    yield Finding("the gain of telling the decoder where a Willow burst is", "", place.decoder_gain)
    draw = partial(analysis.plot_policies, comparison=totals["invented atoms, slow bursts"])
    caption = (
        "Rubidium atoms at d = 5, under slow bursts that are invented. The best planner rechecks doubtful "
        "measurements, which the causal limit does not."
    )
    yield Plot("policies-rubidium", caption, draw)


HARDWARE_BURSTS = Recipe(
    name="hardware-bursts",
    title="Does adapting pay on hardware?",
    choices=(
        "Bursts recur at random, as often as was measured, and each shot draws its own.",
        "Willow's come once an hour, cover about 30 qubits, and decay in 400 to 700 µs (arXiv:2408.13687). Their "
        "strength is not published, and is taken to be 30 times the quiet idle rate.",
        "No run meets one by chance, so a second case begins one on purpose, in a corner of the patch.",
        "No bursts are published for atoms. They get Sycamore's (arXiv:2104.05219): one in 10 s, over the whole patch, "
        "30 times the quiet rate, and decaying in 27 ms. The slow ones are 8 times, 300 ms, and one in 3 s.",
        "The baseline is the best of a few fixed intervals, with the decoder told the patch's mean rate or not.",
        "The planner's g is 0.68, which gives the atoms' measured interval with no burst, and its caution is 0.3.",
        f"The column rechecking is the same planner with recheck = {_RECHECK}, as in the paper's model, and with a "
        "longest interval that is half as long again.",
    ),
    runs=_hardware_runs,
    analyse=_hardware,
)
