"""Failure probabilities too small to count, by population annealing. See docs/reference/methods.md."""

from ._faults import detection_shares
from ._replicas import (
    MAX_DETECTORS,
    MAX_OBSERVABLES,
    NEARBY_STEP,
    CompiledReplicas,
    ReplicaSampler,
    ReplicaTask,
    why_not_estimated,
)
