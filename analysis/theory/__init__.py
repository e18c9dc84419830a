"""The paper's closed forms, and the defaults that follow from them."""

from ._adaptive import (
    adaptive_advantage,
    best_burst_fraction,
    best_fixed_interval,
    max_adaptive_advantage,
    small_ratio_advantage,
)
from ._ansatz import (
    PAPER_THRESHOLDS,
    PARAMETERS,
    Ansatz,
    intervals_around_optimum,
    k_alpha,
    mistiming_penalty,
    paper_threshold,
    threshold_caveat,
)
from ._break_even import BareQubit
from ._defaults import at_least, intervals_above_cycle, policy_grid
from ._detection import BurstDetection
