"""From the observables that a decoder got wrong in each shot to a task's counts."""

import collections

import numpy as np

from qectempo.circuits.records import OBSERVABLE_ERRORS, OBSERVED_SHOTS, SQUARED_ERRORS
from qectempo.sinter_tasks.error_models import Array

Counts = tuple[int, collections.Counter[str]]


def count_mistakes(mistakes: Array) -> Counts:
    """The shots with an error, and custom counts for each observable if there are several.

    Args:
        mistakes: Zeros and ones, with a row for each shot and a column for each observable.
    """
    counts: collections.Counter[str] = collections.Counter()
    if mistakes.shape[1] <= 1:
        return int(np.count_nonzero(mistakes)), counts
    in_shot = mistakes.sum(axis=1, dtype=np.int64)
    counts[OBSERVED_SHOTS] = len(mistakes)
    counts[SQUARED_ERRORS] = int(in_shot @ in_shot)
    for observable, errors in enumerate(mistakes.sum(axis=0, dtype=np.int64).tolist()):
        counts[f"{OBSERVABLE_ERRORS}{observable}"] = errors
    return int(np.count_nonzero(in_shot)), +counts
