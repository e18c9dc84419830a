"""Failure probabilities too small to count, by population annealing. See docs/rare.md."""

from ._faults import detection_shares
from ._replicas import (
    MAX_DETECTORS,
    MAX_OBSERVABLES,
    NEARBY_STEP,
    CompiledReplicas,
    ReplicaSampler,
    ReplicaTask,
    fits_an_estimate,
)
