"""Tunes timing policies against the logical error, and measures the winners on fresh shots."""

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sinter

from qectempo import analysis
from qectempo.analysis.stats import SATURATION, Floats
from qectempo.circuits import Feedback, InputError, Policy, write_circuits
from qectempo.circuits.support import check_choice, check_count, check_number
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.collection import Collector, Workers

from ._policy_search import CANDIDATES, GENERATIONS, Space, search, space_of
from ._scenario import Scenario

CONTROLLERS = ("llr", "bayes", "planner")
_FEWEST_ERRORS = 10
_PINNED = ("dt_low", "dt_high", "W", "theta", "trust", "caution", "onsets", "steps", "phases")


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The outcome of `tune`.

    Attributes:
        policies: The tuned controllers by name, with the yardsticks: "fixed", "blind", "causal" and "oracle".
        comparison: How they did on fresh shots. With both bases, in total.
        notes: What a reader of these figures should know.
        surprises: How the same policies did under each of `Scenario.surprises`, if that was asked for.
    """

    policies: Mapping[str, Policy]
    comparison: analysis.Comparison
    notes: tuple[str, ...]
    surprises: Mapping[str, analysis.Comparison] = dataclasses.field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo tune --json` prints.
        """
        surprises = {name: comparison.to_json() for name, comparison in self.surprises.items()}
        return self.comparison.to_json() | {"surprises": surprises, "notes": list(self.notes)}


def tune(
    scenario: Scenario,
    *,
    out: str | os.PathLike[str],
    controllers: Sequence[str] = ("llr", "bayes"),
    pinned: Mapping[str, float] | None = None,
    search_shots: int = 160_000,
    final_shots: int = 40_000,
    stress: bool = False,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Tuning:
    """Searches each controller's parameters with equal effort, then samples the winners afresh.

    Args:
        scenario: The code and its bursts.
        out: A folder for search.csv, stats.csv, the winners' circuits and the plots. A second call resumes it.
        controllers: Any of "llr", "bayes" and "planner".
        pinned: Values of dt_low, dt_high or the controllers' settings that are not to be searched.
        search_shots: For each controller's search, in each basis. The yardsticks, which have fewer parameters, get
            half.
        final_shots: For each winner. A quarter as many go to each other point of the plots.
        stress: Whether to run the winners under `Scenario.surprises` too, into stress.csv.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress on stderr.

    Returns:
        The winning policies, and how they did.
    """
    pinned = dict(pinned or {})
    for key, value in pinned.items():
        check_number(check_choice("the pinned parameter", key, _PINNED), value, allow_zero=key == "theta")
    spaces = {name: space_of(name, scenario, {}) for name in _searched_yardsticks(scenario)}
    spaces |= {name: space_of(check_choice("policy", name, CONTROLLERS), scenario, pinned) for name in controllers}
    for space in spaces.values():
        scenario.memory(space.policy({key: value for key, (value, _) in space.start.items()}))
    each = check_count("search_shots", search_shots, least=2 * GENERATIONS * CANDIDATES) // (GENERATIONS * CANDIDATES)
    check_count("final_shots", final_shots, least=4)
    surprises = scenario.surprises() if stress else {}

    workers = Workers(decoder, custom_decoders, processes, scheduler, progress)
    policies: dict[str, Policy] = {}
    notes: list[str] = []
    with workers.collector(Path(out, "search.csv")) as collector:
        for name, space in spaces.items():
            policies[name] = _tuned(name, space, scenario, collector, each if name in CONTROLLERS else each // 2, notes)
    policies["blind"] = scenario.fixed(policies["fixed"].shortest, is_told=False)
    if scenario.profile.is_drawn:
        notes.append(
            "each shot draws its own bursts, so the fixed interval runs as `steady`, and there is no ideal schedule"
        )
    else:
        policies.setdefault("oracle", scenario.oracle())
    comparison = _measure(scenario, policies, Path(out), final_shots, workers)
    stressed = {}
    for name, profile in surprises.items():
        try:
            unchanged = (policy for key, policy in policies.items() if key == "fixed" or key in CONTROLLERS)
            memories = [dataclasses.replace(x, profile=profile) for each in unchanged for x in scenario.memories(each)]
        except InputError as error:
            notes.append(f"{name} was not run: {str(error).rstrip('.')}")
            continue
        with workers.collector(Path(out, "stress.csv")) as collector:
            stats = collector.collect(memories, max_shots=final_shots, label=name)
        stressed[name] = analysis.compare_policies(stats)[-1]
    return Tuning(policies=policies, comparison=comparison, notes=tuple(notes), surprises=stressed)


def _searched_yardsticks(scenario: Scenario) -> list[str]:
    """The ideal schedule takes the ansatz's intervals where that applies."""
    has_ansatz = not (scenario.is_circuit_level or scenario.profile.shaped)
    return ["fixed", "causal"] if has_ansatz or scenario.profile.is_drawn else ["fixed", "causal", "oracle"]


def _tuned(name: str, space: Space, scenario: Scenario, collector: Collector, shots: int, notes: list[str]) -> Policy:
    """The best policy of one kind. What makes it doubtful is added to `notes`."""
    latest: list[sinter.TaskStats] = []

    def score(candidates: list[Policy]) -> Floats:
        tasks = [[make_task(x, decoder=collector.decoder) for x in scenario.memories(each)] for each in candidates]
        latest[:] = collector.collect(itertools.chain(*tasks), max_shots=shots, label=f"tuning {name}")
        shares = {stat.strong_id: stat.errors / stat.shots for stat in latest}
        return np.array([sum(shares[task.strong_id()] for task in bases) for bases in tasks])

    best = search(space, score)
    if np.median([stat.errors for stat in latest]) < _FEWEST_ERRORS:
        notes.append(f"{name}: candidates had too few errors to be ranked well; raise `search_shots`")
    if np.median([stat.errors / stat.shots for stat in latest]) > SATURATION:
        notes.append(f"{name}: the runs saturate, so the search was blind; lower the noise or the total time")
    return best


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


def _measure(
    scenario: Scenario, policies: dict[str, Policy], out: Path, shots: int, workers: Workers
) -> analysis.Comparison:
    winners = [memory for policy in policies.values() for memory in scenario.memories(policy)]
    others = [memory for policy in neighbours(scenario, policies) for memory in scenario.memories(policy)]
    write_circuits(winners, out / "circuits")
    with workers.collector(out / "stats.csv") as collector:
        stats = collector.collect(winners, max_shots=shots, label="fresh shots")
        context = collector.collect(others, max_shots=shots // 4, label="for the plots") if others else []
    analysis.save_plots(stats + context, out, kinds=("policies", "trigger"))
    return analysis.compare_policies(stats)[-1]
