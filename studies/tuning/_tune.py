"""Tunes timing policies against the logical error, and measures the winners on fresh shots."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sinter

from qectempo import analysis
from qectempo.analysis.stats import SATURATION, Floats
from qectempo.circuits import Feedback, Fixed, InputError, Policy, write_circuits
from qectempo.circuits.support import check_choice, check_count, check_number
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.collection import Workers

from ._scenario import Scenario

CONTROLLERS = ("llr", "bayes")
_GENERATIONS = 5
_CANDIDATES = 16
_ELITE = 4
_FEWEST_ERRORS = 10


@dataclass(frozen=True)
class _Space:
    """Where a policy's parameters start, by what factor they are first varied, and the policy that they make."""

    start: Mapping[str, tuple[float, float]]
    policy: Callable[[dict[str, float]], Policy]


def _space(name: str, scenario: Scenario, pinned: Mapping[str, float]) -> _Space:
    short = scenario.best_interval(scenario.burst_rate)
    long = min(scenario.best_interval(scenario.quiet_rate), 8 * short)
    if name == "fixed":
        return _Space({"dt": (math.sqrt(short * long), 2)}, lambda x: Fixed(scenario.clip(x["dt"])))

    def feedback(drawn: dict[str, float]) -> Feedback:
        x = {key: pinned.get(key, float(f"{value:.3g}")) for key, value in drawn.items()}
        dt_high = pinned.get("dt_high", scenario.clip(min(x["dt_high"], x["dt_low"])))
        dt_low = pinned.get("dt_low", max(dt_high, scenario.clip(x["dt_low"])))
        if name == "bayes":
            return scenario.feedback(name, dt_low=dt_low, dt_high=dt_high, trust=x["trust"], caution=x["caution"])
        # θ is searched as a share of the statistic's mean in a burst, which moves with dt_low.
        known = {key: getattr(scenario, key) for key in ("distance", "p", "b_read", "quiet_rate", "burst_rate")}
        mean = analysis.BurstDetection(interval=dt_low, **known).mean(burst=True)
        theta = pinned.get("theta", float(f"{drawn['theta'] * mean:.3g}"))
        return scenario.feedback(name, dt_low=dt_low, dt_high=dt_high, W=max(1, round(x["W"])), theta=theta)

    own = {"W": (3, 2), "theta": (0.6, 1.7)} if name == "llr" else {"trust": (1, 1.3), "caution": (1, 3)}
    return _Space({"dt_low": (long, 1.7), "dt_high": (1.2 * short, 1.4), **own}, feedback)


def _search(space: _Space, score: Callable[[list[Policy]], Floats]) -> Policy:
    """The cross-entropy method in the logarithms. Its answer is a mean of good candidates, which averages out luck."""
    from scipy.stats import qmc

    centre, spread = np.log(list(space.start.values())).T
    draws = qmc.MultivariateNormalQMC(np.zeros(len(centre)), seed=0)

    def policy(x: Floats) -> Policy:
        return space.policy(dict(zip(space.start, np.exp(x).tolist(), strict=True)))

    for generation in range(_GENERATIONS):
        candidates = centre + spread * draws.random(_CANDIDATES)
        elite = candidates[np.argsort(score([policy(x) for x in candidates]), kind="stable")[:_ELITE]]
        spread = 0.5 * spread + 0.5 * np.sqrt(np.mean((elite - centre) ** 2, axis=0))
        keep = 0.5 if generation >= _GENERATIONS - 2 else 0
        centre = keep * centre + (1 - keep) * elite.mean(axis=0)
    return policy(centre)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The outcome of `tune`.

    Attributes:
        policies: The tuned controllers by name, with the best fixed interval and the ideal schedule.
        comparison: How they did on fresh shots.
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
    controllers: Sequence[str] = CONTROLLERS,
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
        controllers: Any of "llr" and "bayes".
        pinned: Values of dt_low, dt_high, W, theta, trust or caution that are not to be searched.
        search_shots: For each controller's search. The fixed interval, a single parameter, gets half.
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
        check_choice("the pinned parameter", key, ("dt_low", "dt_high", "W", "theta", "trust", "caution"))
        check_number(key, value, allow_zero=key == "theta")
    spaces = {
        name: _space(name, scenario, pinned)
        for name in ("fixed", *(check_choice("policy", c, CONTROLLERS) for c in controllers))
    }
    for space in spaces.values():
        scenario.memory(space.policy({key: value for key, (value, _) in space.start.items()}))
    each = check_count("search_shots", search_shots, least=2 * _GENERATIONS * _CANDIDATES) // (
        _GENERATIONS * _CANDIDATES
    )
    check_count("final_shots", final_shots, least=4)
    surprises = scenario.surprises() if stress else {}

    workers = Workers(decoder, custom_decoders, processes, scheduler, progress)
    policies: dict[str, Policy] = {}
    notes = []
    with workers.collector(Path(out, "search.csv")) as collector:
        for name, space in spaces.items():
            seen: list[sinter.TaskStats] = []

            def score(candidates: list[Policy], name: str = name, seen: list[sinter.TaskStats] = seen) -> Floats:
                tasks = [make_task(scenario.memory(policy), decoder=collector.decoder) for policy in candidates]
                stats = collector.collect(
                    tasks, max_shots=each // 2 if name == "fixed" else each, label=f"tuning {name}"
                )
                seen[:] = stats
                scores = {stat.strong_id: stat.errors / stat.shots for stat in stats}
                return np.array([scores[task.strong_id()] for task in tasks])

            policies[name] = _search(space, score)
            if np.median([stat.errors for stat in seen]) < _FEWEST_ERRORS:
                notes.append(f"{name}: candidates had too few errors to be ranked well; raise `search_shots`")
            if np.median([stat.errors / stat.shots for stat in seen]) > SATURATION:
                notes.append(f"{name}: the runs saturate, so the search was blind; lower p or the total time")
    policies["oracle"] = scenario.oracle()
    comparison = _measure(scenario, policies, Path(out), final_shots, workers)
    stressed = {}
    for name, profile in surprises.items():
        try:
            memories = [
                dataclasses.replace(scenario.memory(policy), profile=profile)
                for key, policy in policies.items()
                if key != "oracle"
            ]
        except InputError as error:
            notes.append(f"{name} was not run: {str(error).rstrip('.')}")
            continue
        with workers.collector(Path(out, "stress.csv")) as collector:
            stressed[name] = analysis.compare_policies(collector.collect(memories, max_shots=final_shots, label=name))[
                0
            ]
    return Tuning(policies=policies, comparison=comparison, notes=tuple(notes), surprises=stressed)


def neighbours(scenario: Scenario, policies: Mapping[str, Policy]) -> list[Policy]:
    """Other fixed intervals and `llr` thresholds around the given ones, for the plots."""
    others: list[Policy] = []
    if isinstance(fixed := policies.get("fixed"), Fixed):
        others += [Fixed(scenario.clip(fixed.interval * factor)) for factor in (0.35, 0.5, 0.7, 1.4, 2, 2.8)]
    if isinstance(llr := policies.get("llr"), Feedback):
        thresholds = (float(f"{llr.settings['theta'] * factor:.3g}") for factor in (0.25, 0.5, 0.75, 1.3, 1.7, 2.2))
        others += [dataclasses.replace(llr, settings={**llr.settings, "theta": theta}) for theta in thresholds]
    return [policy for policy in others if policy not in policies.values()]


def _measure(
    scenario: Scenario, policies: dict[str, Policy], out: Path, shots: int, workers: Workers
) -> analysis.Comparison:
    winners = [scenario.memory(policy) for policy in policies.values()]
    others = [scenario.memory(policy) for policy in neighbours(scenario, policies)]
    write_circuits(winners, out / "circuits")
    with workers.collector(out / "stats.csv") as collector:
        stats = collector.collect(winners, max_shots=shots, label="fresh shots")
        context = collector.collect(others, max_shots=shots // 4, label="for the plots") if others else []
    analysis.save_plots(stats + context, out, kinds=("policies", "trigger"))
    return analysis.compare_policies(stats)[0]
