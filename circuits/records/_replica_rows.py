"""The file of rare-event estimates: one line of JSON for each batch of independent replicas.

It is no CSV, so that stock sinter can never take it for counts. In memory a task's replicas travel as the keys of a
`sinter.TaskStats`'s custom counts. Its shots are the replicas, and all are marked as discarded, for the same reason.
"""

import collections
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from qectempo.circuits.support import InputError

if TYPE_CHECKING:
    import sinter

REPLICA_FORMAT = 1
FORMAT_KEY = "qectempo_estimates"
_PREFIX = "replica "
# A line lists these fields apart from its replicas, where releases that do not know them pass over them.
_CHECKS_KEY, _CHECKS = "checks", ("stratified_share", "unseen")
_FILE_KEYS = {"model_error": "doubt"}  # The fields that have another name in the file.


class Replica(NamedTuple):
    """One independent, unbiased estimate of a failure probability.

    Attributes:
        name: Drawn at random, so that a replica which is read twice counts once.
        budget: For each source of noise, the faults in a failure beyond those of an average shot.
        slope: d ln p_L / d ln Δt, if it was asked for.
        model_error: How far an approximate error model could move the logarithm of the probability.
        stratified_share: The share of the probability that is failures of a few rare faults, which were annealed apart.
            None for a replica from a release that did not look for those.
        unseen: The probability of such failures that are known to exist, and that this replica leaves out.
    """

    name: str
    probability: float
    budget: dict[str, float]
    slope: float | None
    model_error: float
    stratified_share: float | None = None
    unseen: float = 0


def replica_counts(replicas: Iterable[Replica]) -> collections.Counter[str]:
    """Replicas as custom counts."""
    return collections.Counter(_PREFIX + json.dumps(replica) for replica in replicas)


def replicas_in(counts: Mapping[str, int]) -> list[Replica]:
    """The replicas in some custom counts, by name, so that the order in which they came changes no sum."""
    return [Replica(*json.loads(key.removeprefix(_PREFIX))) for key in sorted(counts) if key.startswith(_PREFIX)]


def _with_file_keys(replica: Replica) -> dict[str, Any]:
    return {_FILE_KEYS.get(field, field): value for field, value in replica._asdict().items()}


def _from_file_keys(values: Mapping[str, Any]) -> Replica:
    fields = {key: field for field, key in _FILE_KEYS.items()}
    return Replica(**{fields.get(key, key): value for key, value in values.items()})


def replica_line(stat: "sinter.TaskStats") -> str:
    """A batch of replicas as a line of the file."""
    task = {key: getattr(stat, key) for key in ("strong_id", "decoder", "json_metadata", "seconds")}
    replicas = [_with_file_keys(replica) for replica in replicas_in(stat.custom_counts)]
    checks = [{key: replica.pop(key) for key in _CHECKS} for replica in replicas]
    line = {FORMAT_KEY: REPLICA_FORMAT, **task, "replicas": replicas, _CHECKS_KEY: checks}
    return json.dumps(line, separators=(",", ":"))


def is_replica_file(text: str) -> bool:
    """Whether a file's text starts like a file of estimates."""
    return text.lstrip().startswith("{") and FORMAT_KEY in text[:10_000]


def _checked(replica: Replica) -> Replica:
    numbers = (replica.probability, replica.model_error, replica.unseen, replica.slope or 0, *replica.budget.values())
    if not (all(map(math.isfinite, numbers)) and replica.probability > 0 and replica.model_error >= 0):
        raise ValueError
    return replica


def _replicas_of(row: Mapping[str, Any]) -> list[Replica]:
    checks = row.get(_CHECKS_KEY, [{}] * len(row["replicas"]))
    return [_checked(_from_file_keys({**each, **check})) for each, check in zip(row["replicas"], checks, strict=True)]


def read_replicas(texts: Mapping[str, str]) -> tuple[list["sinter.TaskStats"], list[str]]:
    """From the text of files, by their names: the replicas of each task, and the places of damaged lines."""
    import sinter

    totals: dict[str, sinter.TaskStats] = {}
    seen: set[str] = set()
    damaged = []
    for name, text in texts.items():
        for number, line in enumerate(text.split("\n"), 1):
            if not line.strip():
                continue
            try:
                row = json.loads(line)
                is_later = row[FORMAT_KEY] > REPLICA_FORMAT
                replicas = [] if is_later else _replicas_of(row)
                fresh = [replica for replica in replicas if replica.name not in seen]
                task = (
                    {} if is_later else {key: row[key] for key in ("strong_id", "decoder", "json_metadata", "seconds")}
                )
                if fresh:
                    stat = sinter.TaskStats(
                        shots=len(fresh), discards=len(fresh), custom_counts=replica_counts(fresh), **task
                    )
                    totals[stat.strong_id] = totals[stat.strong_id] + stat if stat.strong_id in totals else stat
            except (ValueError, KeyError, TypeError, AttributeError, AssertionError, RecursionError):
                damaged.append(f"line {number} of {name}")
                continue
            if is_later:
                raise InputError(f"{name} has format {row[FORMAT_KEY]}, from a later release; upgrade qectempo.")
            seen.update(replica.name for replica in fresh)
    return list(totals.values()), damaged
