"""Tunes timing policies against the logical error, and measures the winners on fresh shots."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sinter

from qectempo import analysis
from qectempo.analysis.stats import SATURATION, Floats
from qectempo.circuits import (
    Bursts,
    CircuitNoise,
    Feedback,
    IdleProfile,
    InputError,
    MemoryOptions,
    PhenomenologicalNoise,
    Policy,
    write_circuits,
)
from qectempo.circuits.records import POLICY_SETTINGS
from qectempo.circuits.support import (
    PathLike,
    Time,
    as_list,
    as_time,
    check_choice,
    check_count,
    check_kind,
    check_number,
    given,
    refuse,
    required,
    with_options,
)
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.collection import Collector, Sampling, run_progress
from qectempo.studies.reporting import About, keeps_record

from ._policy_search import CANDIDATES, GENERATIONS, Space, search, space_of
from ._scenario import Scenario
from ._tuning import CONTROLLERS, Tuning, write_report

_FEWEST_ERRORS = 10
_PINNED = ("dt_low", "dt_high", *dict.fromkeys(key for name in CONTROLLERS for key in POLICY_SETTINGS[name]))


def _scenario(memory: MemoryOptions, bursts: Bursts, times: Mapping[str, Time | None]) -> Scenario:
    code, *others = memory.codes()
    if others:
        raise InputError("each size of code needs a controller of its own; give one `distance`.")
    noise = memory.model(code, [times["dt_low"]], has_profile=bursts.profile is not None)
    _, noise = memory.placed(noise, code)
    total_time = as_time(required(times["total_time"], "total_time"), "total_time", noise.time_unit, noise.cycle_time)
    bases = memory.bases(code, "both" if isinstance(noise, CircuitNoise) else "Z")
    faults: dict[str, Any] = {"noise": noise}
    if isinstance(noise, PhenomenologicalNoise):
        faults = {"noise": noise.model, "p": noise.p, "b_read": noise.b_read, "soft_readout": noise.soft_readout}
        refuse("with `profile`", idle_rate=memory.idle_rate if bursts.profile else None)
    return Scenario(
        code=code,
        basis="both" if len(bases) == 2 else bases[0],
        reset=memory.reset,
        pattern=memory.checks,
        profile=bursts.profile_of(noise, total_time),
        total_time=total_time,
        min_interval=as_time(times["min_interval"], "min_interval", noise.time_unit, noise.cycle_time) or 0,
        **faults,
    )


@with_options
@keeps_record
def tune(
    scenario: Scenario | None = None,
    *,
    memory: MemoryOptions,
    bursts: Bursts,
    total_time: Time | None = None,
    min_interval: Time | None = None,
    controllers: Sequence[str] = CONTROLLERS,
    dt_low: Time | None = None,
    dt_high: Time | None = None,
    window: int | None = None,
    threshold: float | None = None,
    pinned: Mapping[str, float] | None = None,
    search_shots: int = 160_000,
    final_shots: int = 40_000,
    stress: bool = False,
    out: PathLike | None = None,
    sampling: Sampling,
    title: str | None = None,
) -> Tuning:
    """Searches each controller's parameters with equal effort, then samples the winners afresh.

    They are compared with the best fixed interval, the causal limit and the ideal schedule.

    Args:
        scenario: The code and its bursts as one object, in place of the options that describe them.
        memory: The code and its noise.
        bursts: How the idle rate varies.
        total_time: The length of a run, T.
        min_interval: The shortest interval that the hardware allows.
        controllers: Any of "llr", "bayes" and "planner". The default is all.
        dt_low: Pins the interval for quiet noise, in place of searching it.
        dt_high: Pins the interval for a burst.
        window: Pins llr's window, W.
        threshold: Pins llr's threshold, θ.
        pinned: Pins any parameter of the controllers, as trust=0.5.
        search_shots: For each controller's search, in each basis. The references, which have fewer parameters, get
            half.
        final_shots: For each winner. A quarter as many go to each other point of the plots.
        stress: Also run the winners with no burst, and with bursts that are half or twice as long or as strong.
        out: A folder for report.html, result.json, the plots, the stats and the circuits. A second call on it resumes.
        sampling: The decoder and the workers.
        title: In place of the titles of the report and the plots.

    Returns:
        The winning policies, and how they did.
    """
    if scenario is None:
        scenario = _scenario(memory, bursts, {"total_time": total_time, "min_interval": min_interval, "dt_low": dt_low})
    else:
        check_kind("scenario", scenario, Scenario, "a Scenario")
        refuse("with `scenario`", **memory.given(), **bursts.given(), total_time=total_time, min_interval=min_interval)
    noise = scenario.memory(scenario.oracle()).faults
    about = About(noise=noise, title=title)
    intervals = given(dt_low=dt_low, dt_high=dt_high)
    intervals = {key: as_time(time, key, noise.time_unit, noise.cycle_time) for key, time in intervals.items()}
    pinned = {**intervals, **given(W=window, theta=threshold), **(pinned or {})}
    for key, value in pinned.items():
        check_number(check_choice("the pinned parameter", key, _PINNED), value, allow_zero=key in ("theta", "recheck"))
    spaces = {name: space_of(name, scenario, {}) for name in _searched_yardsticks(scenario)}
    spaces |= {
        name: space_of(check_choice("policy", name, CONTROLLERS), scenario, pinned) for name in as_list(controllers)
    }
    for space in spaces.values():
        scenario.memory(space.policy({key: value for key, (value, _) in space.start.items()}))
    each = check_count("search_shots", search_shots, least=2 * GENERATIONS * CANDIDATES) // (GENERATIONS * CANDIDATES)
    check_count("final_shots", final_shots, least=4)
    surprises = scenario.surprises() if stress else {}

    shots = {name: each if name in CONTROLLERS else each // 2 for name in spaces}
    folder = None if out is None else Path(out)
    with run_progress(sampling.progress) as display:
        final = (len(spaces) + 2) * final_shots
        stages = [CANDIDATES * count for count in shots.values() for _ in range(GENERATIONS)]
        stages += [final, 3 * final_shots, *[final // 2] * len(surprises)]
        run = _Run(scenario, sampling, folder, display.stages(stages))
        policies = run.search(spaces, shots)
        stats, context = run.measure(policies, final_shots)
        stressed = {name: x for name in surprises if (x := run.stress(name, surprises[name], policies, final_shots))}
    comparison = _with_all_settings(analysis.compare_policies(stats)[-1], policies)
    tuning = Tuning(policies=policies, comparison=comparison, notes=tuple(run.notes), surprises=stressed)
    if folder:
        plots = analysis.save_plots(
            stats + context, folder, kinds=("policies", "trigger"), title=title, name=about.name
        )
        write_report(tuning, scenario, about, folder, plots)
    return tuning


def _with_all_settings(comparison: analysis.Comparison, policies: Mapping[str, Policy]) -> analysis.Comparison:
    """Adds the settings that a task's metadata leaves out, or has only as a hash."""
    own = {x.controller: x.settings for x in policies.values() if isinstance(x, Feedback)}
    results = (dataclasses.replace(x, settings={**x.settings, **own.get(x.policy, {})}) for x in comparison.results)
    return dataclasses.replace(comparison, results=tuple(results))


def _searched_yardsticks(scenario: Scenario) -> list[str]:
    """The ideal schedule takes the ansatz's intervals where that applies."""
    has_ansatz = not (scenario.is_circuit_level or scenario.profile.shaped)
    return ["fixed", "causal"] if has_ansatz or scenario.profile.is_drawn else ["fixed", "causal", "oracle"]


def neighbours(scenario: Scenario, policies: Mapping[str, Policy]) -> list[Policy]:
    """Other fixed intervals and `llr` thresholds around the given ones, for the plots."""
    others: list[Policy] = []
    if fixed := policies.get("fixed"):
        intervals = dict.fromkeys(scenario.clip(fixed.shortest * factor) for factor in (0.35, 0.5, 0.7, 1.4, 2, 2.8))
        others += map(scenario.fixed, intervals)
    if isinstance(llr := policies.get("llr"), Feedback):
        thresholds = (float(f"{llr.settings['theta'] * factor:.3g}") for factor in (0.25, 0.5, 0.75, 1.3, 1.7, 2.2))
        others += [dataclasses.replace(llr, settings={**llr.settings, "theta": theta}) for theta in thresholds]
    return [policy for policy in others if policy not in policies.values()]


@dataclass
class _Run:
    """The sampling of one tuning. `stages` is advanced before each collection, to show the progress."""

    scenario: Scenario
    sampling: Sampling
    folder: Path | None
    stages: Iterator[None]
    notes: list[str] = dataclasses.field(default_factory=list)

    def _collect(self, collector: Collector, tasks: list[Any], shots: int, label: str) -> list[sinter.TaskStats]:
        next(self.stages, None)
        return collector.collect(tasks, max_shots=shots, label=label) if tasks else []

    def _memories(self, policies: Iterable[Policy]) -> list[Any]:
        return [memory for policy in policies for memory in self.scenario.memories(policy)]

    def _best(self, name: str, space: Space, collector: Collector, shots: int) -> Policy:
        latest: list[sinter.TaskStats] = []

        def score(candidates: list[Policy]) -> Floats:
            tasks = [make_task(memory, decoder=collector.decoder) for memory in self._memories(candidates)]
            latest[:] = self._collect(collector, tasks, shots, f"tuning {name}")
            shares = {stat.strong_id: stat.errors / stat.shots for stat in latest}
            return np.array([shares[task.strong_id()] for task in tasks]).reshape(len(candidates), -1).sum(axis=1)

        best = search(space, score)
        if np.median([stat.errors for stat in latest]) < _FEWEST_ERRORS:
            self.notes.append(f"{name}: candidates had too few errors to be ranked well; raise `search_shots`")
        if np.median([stat.errors / stat.shots for stat in latest]) > SATURATION:
            self.notes.append(f"{name}: the runs saturate, so the search was blind; lower the noise or the total time")
        return best

    def search(self, spaces: Mapping[str, Space], shots: Mapping[str, int]) -> dict[str, Policy]:
        """The best policy of each kind, and the reference policies that need no search."""
        with self.sampling.collector(self.folder and self.folder / "search.csv") as collector:
            policies = {name: self._best(name, space, collector, shots[name]) for name, space in spaces.items()}
        policies["blind"] = self.scenario.fixed(policies["fixed"].shortest, is_told=False)
        if self.scenario.profile.is_drawn:
            self.notes.append("bursts are drawn, so the fixed interval runs as steady; there is no ideal schedule")
        else:
            policies.setdefault("oracle", self.scenario.oracle())
        return policies

    def measure(self, policies: Mapping[str, Policy], shots: int) -> tuple[list[Any], list[Any]]:
        """The stats of the winners on fresh shots, and those of their neighbours."""
        winners = self._memories(policies.values())
        others = self._memories(neighbours(self.scenario, policies)) if self.folder else []
        if self.folder:
            write_circuits(winners, self.folder / "circuits")
        with self.sampling.collector(self.folder and self.folder / "stats.csv") as collector:
            stats = self._collect(collector, winners, shots, "fresh shots")
            return stats, self._collect(collector, others, shots // 4, "for the plots")

    def stress(
        self, name: str, profile: IdleProfile, policies: Mapping[str, Policy], shots: int
    ) -> analysis.Comparison | None:
        """How the unchanged controllers do under another profile, if it can be simulated."""
        unchanged = (policy for key, policy in policies.items() if key == "fixed" or key in CONTROLLERS)
        try:
            memories = [dataclasses.replace(memory, profile=profile) for memory in self._memories(unchanged)]
        except InputError as error:
            self.notes.append(f"{name} was not run: {str(error).rstrip('.')}")
            return None
        with self.sampling.collector(self.folder and self.folder / "stress.csv") as collector:
            return analysis.compare_policies(self._collect(collector, memories, shots, name))[-1]
