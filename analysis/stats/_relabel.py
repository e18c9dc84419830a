"""Brings other people's metadata into our terms, and picks tasks by it."""

import collections
import fnmatch
import json
import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qectempo.circuits import InputError
from qectempo.circuits.support import Options, warn, with_options

from ._points import TASK_LABEL, as_number, flatten, numeric_values
from ._stats_file import StatsLike, as_stats

if TYPE_CHECKING:
    import sinter

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SHOWN = 12


def _listing(names: Iterable[object]) -> str:
    texts = sorted(set(map(str, names)))
    return ", ".join([*texts[:_SHOWN], "..."] if len(texts) > _SHOWN else texts)


def _same(a: Any, b: Any) -> bool:
    return bool(a == b or (as_number(a) is not None and as_number(a) == as_number(b)))


def _condition(text: str) -> tuple[str, Callable[[Mapping[str, Any]], bool]]:
    match = re.fullmatch(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==?|<|>)\s*(\S.*?)\s*", text)
    if not match:
        raise InputError(f"the condition {text!r} cannot be read; write it like d>=5, b=X,Z or c=surface_*.")
    key, sign, wanted = match.groups()

    def holds(metadata: Mapping[str, Any]) -> bool:
        actual = numeric_values(metadata).get(key)
        # A multiple of the distance is resolved for each task.
        numbers = [numeric_values({"d": metadata.get("d"), "r": x}).get("r") for x in wanted.split(",")]
        if sign in _ORDERS:
            return actual is not None and numbers[0] is not None and _ORDERS[sign](actual, numbers[0])
        equal = (actual is not None and actual in numbers) or (
            key in metadata and any(fnmatch.fnmatchcase(str(metadata[key]), x.strip()) for x in wanted.split(","))
        )
        return equal == (sign != "!=")

    return key, holds


@dataclass(frozen=True, kw_only=True)
class Selection(Options):
    """Which tasks to read, and under which names.

    Attributes:
        keys: For each of our names, theirs, as d=code.distance. Nested names have dots.
        constants: Values for tasks that lack them, as lam=1 or r=3d.
        where: Conditions that must all hold, like "d>=5", "r=3d", "c=surface_*" or "decoder=pymatching,qectempo".
        ignore: Keys to drop, such as a seed, so that they do not split groups. "strong_id" pools tasks whose
            metadata is equal.
    """

    HEADING = "Which stats to read"

    keys: Mapping[str, str] | None = None
    constants: Mapping[str, Any] | None = None
    where: Collection[str] = ()
    ignore: Collection[str] = ()


def selected(stats: StatsLike, selection: Selection) -> list["sinter.TaskStats"]:
    """Some stats as they are, unless a selection was given."""
    return relabel(stats, selection=selection) if selection.given() else as_stats(stats)


@with_options
def relabel(stats: StatsLike, *, selection: Selection) -> list["sinter.TaskStats"]:
    """Brings other people's metadata into our terms, and picks tasks by it.

    Args:
        stats: The tasks, from `read_stats`, `collect` or sinter.
        selection: Their names for ours, and the tasks to keep.

    Returns:
        The tasks that are kept, with flat metadata. Those that differ only in ignored keys are added up.

    Examples:
        >>> import sinter
        >>> theirs = sinter.TaskStats(strong_id="1", decoder="x", json_metadata={"code": {"size": 5}}, shots=10)
        >>> relabel([theirs], keys={"d": "code.size"}, constants={"r": "3d"}, where=["r=15"])[0].json_metadata
        {'d': 5, 'r': '3d'}
    """
    stats = as_stats(stats)
    import sinter

    keys, constants, ignore = selection.keys or {}, selection.constants or {}, selection.ignore
    conditions = {text: _condition(text) for text in selection.where}
    rows = [(stat, flatten(stat.json_metadata)) for stat in stats]
    known = {key for _, metadata in rows for key in metadata}
    named = [key for key, _ in conditions.values() if key not in ("decoder", "T", *keys, *constants)]
    if rows and (unknown := {*keys.values(), *ignore, *named} - known - {TASK_LABEL}):
        raise InputError(f"no task has the key {min(unknown)}; choose from {_listing(known)}.")

    merged: dict[str, sinter.TaskStats] = {}
    overruled: collections.Counter[str] = collections.Counter()
    failed: dict[str, set[str]] = collections.defaultdict(set)
    for stat, theirs in rows:
        moved = {ours: theirs[name] for ours, name in keys.items() if name in theirs}
        # A key of theirs that has one of our names is set aside, unless it only repeats the value that replaces it.
        kept = {k: v for k, v in theirs.items() if k not in keys.values() and not (k in moved and _same(v, moved[k]))}
        ours = {f"their_{k}" if k in moved else k: v for k, v in kept.items()} | moved
        overruled.update(k for k, v in constants.items() if k in ours and ours[k] != v and as_number(ours[k]) != v)
        ours = dict(constants) | ours
        ours = {key: ours[key] for key in sorted(ours)}
        seen = theirs | ours | {"decoder": stat.decoder}
        if unmet := next((text for text, (_, holds) in conditions.items() if not holds(seen)), None):
            failed[unmet].add(str(seen.get(conditions[unmet][0])))
            continue
        ours = {key: value for key, value in ours.items() if key not in ignore}
        # Tasks with different ids may be different circuits, so only `ignore` may merge them.
        identity = json.dumps([stat.decoder, ours], default=str) if ignore else stat.strong_id
        stat = stat.with_edits(strong_id=identity, json_metadata=ours)
        merged[identity] = merged[identity] + stat if identity in merged else stat
    if failed and not merged:
        unmet = next(text for text in reversed(conditions) if text in failed)
        raise InputError(f"no task meets {unmet}; there {conditions[unmet][0]} is {_listing(failed[unmet])}.")
    for key, count in overruled.items():
        warn(f"{count:,} tasks have their own {key}, and keep it.")
    return list(merged.values())
