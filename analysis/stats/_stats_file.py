"""Reads sinter's CSV files as people really have them."""

import os
from typing import TYPE_CHECKING

from qectempo.circuits import InputError
from qectempo.circuits.support import StatsReader, is_replica_file, read_replicas, read_text, warn

if TYPE_CHECKING:
    import sinter


def _identity(path: str | os.PathLike[str]) -> object:
    """What is equal for two names of one file."""
    status = os.stat(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def read_stats(*paths: str | os.PathLike[str]) -> list["sinter.TaskStats"]:
    """Reads sinter CSV files, and adds up their rows.

    Unlike sinter's reader, this takes files joined by `cat` or saved by a spreadsheet, and skips broken rows.
    Independent files add up even when their rows are equal. A file given twice counts once, and so do rows that match
    another file's for too long to be chance. Whatever is left out is counted and explained in a `QectempoWarning`.

    Args:
        *paths: The files. Any of them may be an estimates.jsonl, whose tasks have no counted shots, but replicas.

    Returns:
        The totals of each task.
    """
    reader, seen, replica_texts = StatsReader(), set(), {}
    for path in paths:
        text = read_text(path)
        if (identity := _identity(path)) in seen:
            warn(f"{path} is given twice, and its rows count once.")
        elif is_replica_file(text):
            replica_texts[str(path)] = text
        else:
            reader.add(text, name=str(path))
        seen.add(identity)
    estimates, damaged = read_replicas(replica_texts)
    if damaged:
        reader.bad_rows["it is cut, or is no line of estimates"] = damaged
    stats = reader.totals() + estimates
    problems = [f"{len(at):,} rows skipped, the first at {at[0]}: {why}." for why, at in reader.bad_rows.items()]
    if problems and not stats:
        raise InputError(f"no row can be read; {problems[0]}")
    for problem in problems:
        warn(problem)
    return stats
