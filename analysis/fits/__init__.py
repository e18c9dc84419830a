"""Fits to measured rates: the ansatz, the best interval, Λ, thresholds and policies."""

from ._ansatz_fit import AnsatzFit, fit_ansatz, fit_group
from ._distance_scan import DistanceScan, measure_group, measure_optima, sweep_groups
from ._likelihood import Goodness
from ._optimum import Optimum, find_optimum, shows_bulk_rates
from ._policies import Comparison, PolicyResult, compare_policies
from ._rate_curve import DRIFT_OF_ENDS, ansatz_scale, slope_bias
from ._steps import LARGEST_STEPPED_DISTANCE
from ._summary import Summary, summarize
from ._suppression import Suppression, fit_suppression, without_interval_sweeps
from ._threshold import ThresholdFit, fit_threshold
