"""Runs recipes: samples their points, resumably, and writes the report."""

import collections
import dataclasses
import json
import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import sinter

from qectempo.analysis.stats import FEWEST_REPLICAS, as_stats
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.support import PathLike, as_list, check_choice, check_number, refuse, with_options
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.collection import ESTIMATES_FILE, Sampling, run_progress
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.studies.reporting import Output, Parts, Recipe, Report, Run, Section, keeps_record

from ._atom_memory import ATOM_MEMORY
from ._burst_threshold import BURST_THRESHOLD
from ._bursts import ADAPTIVE_7, ADAPTIVE_15
from ._constant_noise import INTERVAL, LAMBDA, PATCH, READOUT, THRESHOLD, P
from ._h2_sleep import H2_SLEEP
from ._loss_threshold import LOSS_THRESHOLD
from ._low_noise import LOW_NOISE
from ._other_codes import OTHER_CODES
from ._platforms import LADDERS, LEAKY_PLATFORMS, PLATFORMS, WHICH_CODE
from ._real_bursts import CONTROLLERS, HARDWARE_BURSTS
from ._willow import WILLOW_CIRCUIT, WILLOW_TABLE

RECIPES = {
    recipe.name: recipe
    for recipe in (
        INTERVAL,
        WILLOW_TABLE,
        WILLOW_CIRCUIT,
        ADAPTIVE_7,
        ADAPTIVE_15,
        LAMBDA,
        P,
        READOUT,
        THRESHOLD,
        PATCH,
        LOW_NOISE,
        PLATFORMS,
        LEAKY_PLATFORMS,
        LADDERS,
        OTHER_CODES,
        WHICH_CODE,
        H2_SLEEP,
        ATOM_MEMORY,
        LOSS_THRESHOLD,
        CONTROLLERS,
        HARDWARE_BURSTS,
        BURST_THRESHOLD,
    )
}
QUICK_EFFORT = 0.05
_PILOT = 0.1


def _limits(run: Run, effort: float, fraction: float = 1) -> tuple[int, int | None]:
    if run.longer:
        return math.ceil(max(FEWEST_REPLICAS, run.shots * effort) * fraction), None
    return math.ceil(run.shots * effort * fraction), math.ceil(run.errors * effort * fraction)


def _task(run: Run, decoder: str) -> sinter.Task:
    task = make_task(run.experiment, decoder=run.decoder or decoder)
    return ReplicaTask(task, run.longer) if run.longer else task


def _seconds_left(run: Run, stat: sinter.TaskStats, effort: float) -> float:
    shots, errors = _limits(run, effort)
    needed = shots if errors is None else min(shots, stat.shots * errors / max(stat.errors, 0.5))
    return float(max(0, needed - stat.shots) * stat.seconds / stat.shots)


def _sample(
    plan: dict[str, list[Run]], out: Path | None, effort: float, say: Callable[[str], object], sampling: Sampling
) -> list[sinter.TaskStats]:
    """A pilot of every point, which gives the time estimate, and then the rest."""
    points = sum(map(len, plan.values()))
    with_pilot = effort > QUICK_EFFORT  # In a short run, setting each point up twice would take a third of the time.
    with run_progress(sampling.progress) as progress, sampling.collector(out and out / "stats.csv") as collector:
        if any(run.longer for runs in plan.values() for run in runs):
            collector.keep_estimates_in(out and out / ESTIMATES_FILE)

        def collect(name: str, fraction: float) -> list[sinter.TaskStats]:
            tasks = [_task(run, collector.decoder) for run in plan[name]]
            for run, task in zip(plan[name], tasks, strict=True):
                shots, errors = _limits(run, effort, fraction)
                task.collection_options = sinter.CollectionOptions(max_shots=shots, max_errors=errors)
            label = f"{name}, pilot" if fraction < 1 else name
            found = {stat.strong_id: stat for stat in collector.collect(tasks, label=label)}
            return [found[task.strong_id()] for task in tasks]

        left = dict.fromkeys(plan, 1.0)
        if with_pilot:
            say(f"A pilot takes {_PILOT:.0%} of the shots of {points} points, to estimate the time.")
            progress.next_stage(0)  # A pilot is mostly set-up, and says little of the time left until it is over.
            for name, runs in plan.items():
                left[name] = sum(_seconds_left(*x, effort) for x in zip(runs, collect(name, _PILOT), strict=True))
            progress.restart()
        stats = []
        for number, name in enumerate(plan, 1):
            count = max(1, collector.workers)
            minutes = f" About {sum(left.values()) / count / 60:.1f} minutes are left on {count} workers."
            say(f"Now {name}, {number} of {len(plan)}.{minutes if with_pilot else ''}")
            progress.next_stage(left[name] / (sum(left.values()) or 1))
            stats += collect(name, 1)
            del left[name]
    return list({stat.strong_id: stat for stat in stats}.values())


def _search(
    recipes: Sequence[Recipe], out: Path | None, effort: float, say: Callable[[str], object], sampling: Sampling
) -> list[sinter.TaskStats]:
    """The stats of the recipes that choose their own points."""
    stats: list[sinter.TaskStats] = []
    for recipe in recipes:
        if recipe.search:
            say(f"Now {recipe.name}, which searches for several minutes.")
            with sampling.collector(out and out / "stats.csv") as collector:
                collector.keep_estimates_in(out and out / ESTIMATES_FILE)
                stats += recipe.search(collector, effort)
    return stats


def _key(metadata: Any) -> str:
    return json.dumps(metadata, sort_keys=True)


def _section(recipe: Recipe, runs: Sequence[Run], stats: Iterable[sinter.TaskStats], decoder: str) -> Section:
    """Stats are matched by metadata, since a task's id may change with Stim's version."""
    found = {(stat.decoder, _key(stat.json_metadata)): stat for stat in stats}
    parts: Parts = collections.defaultdict(list)
    for run in runs:
        if stat := found.get((run.decoder or decoder, _key(run.experiment.metadata()))):
            parts[run.part].append(stat)
    lacking = len(runs) - sum(map(len, parts.values()))
    notes = [f"The stats lack {lacking} of the {len(runs)} points."] if lacking else []
    for stat in found.values():
        if stat.decoder == decoder and isinstance(stat.json_metadata, dict) and recipe.part_key in stat.json_metadata:
            parts[stat.json_metadata[recipe.part_key]].append(stat)
    used = [stat for part in parts.values() for stat in part]
    outputs: list[Output] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QectempoWarning)
        try:
            if not notes:
                outputs.extend(recipe.analyse(parts))
        except InputError as error:
            notes.append(f"The analysis stopped early: {error}")
    notes += dict.fromkeys(str(each.message) for each in caught if each.category is QectempoWarning)
    return Section(recipe=recipe, outputs=outputs, stats=used, notes=notes)


@with_options
@keeps_record
def reproduce(
    recipes: str | Recipe | Iterable[str | Recipe] = (),
    *,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    effort: float = 1,
    stats: PathLike | Iterable[sinter.TaskStats] | None = None,
    say: Callable[[str], object] = lambda message: None,
    sampling: Sampling,
) -> Report:
    """Regenerates the paper's figures and tables, and our own studies, from simulations.

    Args:
        recipes: Any of interval, willow, willow-circuit, adaptive-7, adaptive-15, lambda, p, readout, threshold, patch,
            low-noise, platforms, leaky-platforms, ladders, other-codes, which-code, h2-sleep, atom-memory,
            loss-threshold, controllers, hardware-bursts and burst-threshold. The default is all. Python also takes
            your own `Recipe`.
        out: A folder for report.html, figures/, stats.csv and estimates.jsonl. A second call on it resumes.
        quick: Smaller codes and shorter runs, with a twentieth of the shots.
        effort: A factor on the shots and errors of every point.
        stats: Sample nothing, and analyse this CSV, with any estimates.jsonl beside it. Python also takes the tasks.
        say: Gets the time estimates.
        sampling: The decoder and the workers.

    Returns:
        The findings, plots and tables.
    """
    if stats is not None:
        refuse("with `stats`", effort=None if effort == 1 else effort, processes=sampling.processes)
        refuse("with `stats`", scheduler=sampling.scheduler)
    if isinstance(stats, str | os.PathLike) and Path(stats).is_file():
        stats = list(dict.fromkeys([Path(stats), *Path(stats).parent.glob(ESTIMATES_FILE)]))
    picked = [x if isinstance(x, Recipe) else RECIPES[check_choice("the recipe", x, RECIPES)] for x in as_list(recipes)]
    chosen = {recipe.name: recipe for recipe in picked} or RECIPES
    effort = check_number("effort", effort) * (QUICK_EFFORT if quick else 1)
    plan = {name: list(recipe.runs(quick)) for name, recipe in chosen.items()}
    if stats is None:
        sampled = {name: runs for name, runs in plan.items() if runs}
        folder = None if out is None else Path(out)
        counted = _sample(sampled, folder, effort, say, sampling) if sampled else []
        stats = counted + _search(list(chosen.values()), folder, effort, say, sampling)
    stats = as_stats(stats)
    report = Report(
        [_section(recipe, plan[name], stats, sampling.decoder) for name, recipe in chosen.items()], quick=quick
    )
    if not any(section.outputs for section in report.sections if plan[section.recipe.name]) and any(plan.values()):
        reason = next((note for section in report.sections for note in section.notes), "the recipes gave no output")
        raise InputError(f"nothing could be analysed ({reason.rstrip('.')}); sample more, or match `quick`.")
    return report if out is None else dataclasses.replace(report, page=report.write(out))
