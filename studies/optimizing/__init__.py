"""`optimize`: from a question to its search and its answer."""

from ._optimize import (
    WORK_PER_MEMORY,
    find_best_schedule,
    optimize,
    optimize_circuit,
    optimize_circuit_level,
    optimize_experiment,
)
