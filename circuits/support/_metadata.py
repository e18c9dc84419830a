"""What each key of a task's metadata, or of its custom counts, means."""

from collections.abc import Mapping
from typing import Any

TOTAL_BASIS = "X+Z"

# The custom counts of a task with several observables: the shots that they cover, the mistakes in observable k, and
# the sum over shots of the squared number of mistakes, which shows how far the observables fail together.
OBSERVED_SHOTS = "observable_shots"
OBSERVABLE_ERRORS = "observable_errors_"
SQUARED_ERRORS = "observable_squares"

ENVIRONMENT_KEYS = frozenset(
    {"d", "p", "b", "b_read", "noise", "lam", "lam_high", "lam_cycle", "start", "start_max", "length", "profile"}
    | {"dt_min", "cycle", "device", "t1", "t2", "unit"}
)
TIMING_KEYS = frozenset(
    {"policy", "loop", "dt", "dt_low", "dt_high", "latency", "intervals", "delay"} | {"c_lam", "c_lam_high", "c_length"}
)
BUILT_IN_SETTINGS = {
    "fixed": (),
    "list": (),
    "oracle": (),
    "llr": ("W", "theta"),
    "bayes": ("trust", "caution", "onsets", "steps"),
}


def is_size(key: str, value: Any) -> bool:
    """Whether a term says how large a run is. `q` counts qubits in some files, and is a noise rate in others."""
    if key != "q":
        return key in ("r", "T")
    try:
        return float(value) > 1 and float(value).is_integer()
    except (TypeError, ValueError, OverflowError):
        return False


def basis_key(metadata: Mapping[str, Any]) -> str | None:
    """The key under which a task gives its basis as X or Z, if it does."""
    return next((key for key in ("b", "basis") if str(metadata.get(key)).upper() in ("X", "Z")), None)
