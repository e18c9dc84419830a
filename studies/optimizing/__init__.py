"""`optimize`: from a question to its search and its answer."""

from ._optimize import (
    find_best_schedule,
    optimize,
    optimize_circuit,
    optimize_circuit_level,
    optimize_experiment,
)
