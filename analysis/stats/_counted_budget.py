"""The error budget of a task whose sampler counted the faults in each shot."""

import math
from collections.abc import Mapping

from qectempo.circuits.noise import LEAKAGE, NOISE_SOURCES
from qectempo.circuits.records import FAULTS, FAULTS_IN_FAILURES, LEAKY_SHOTS, SQUARED_FAULTS_IN_FAILURES

from ._estimate import Estimate

_FEWEST_FAILURES = 30  # With fewer, their spread is too poorly known for a confidence interval.


def counted_budget(custom_counts: Mapping[str, int], errors: int) -> dict[str, Estimate]:
    """For each source of noise, the faults in a failure beyond those of an average shot. Empty if that is not known."""
    shots = custom_counts.get(LEAKY_SHOTS, 0)
    if not shots or not any(key.startswith(FAULTS) for key in custom_counts) or errors < _FEWEST_FAILURES:
        return {}
    budget = {}
    for source in (*NOISE_SOURCES, LEAKAGE):
        in_a_shot = custom_counts.get(FAULTS + source, 0) / shots
        in_a_failure = custom_counts.get(FAULTS_IN_FAILURES + source, 0) / errors
        variance = custom_counts.get(SQUARED_FAULTS_IN_FAILURES + source, 0) / errors - in_a_failure**2
        budget[source] = Estimate.normal(in_a_failure - in_a_shot, math.sqrt(max(variance, in_a_shot) / errors))
    return budget
