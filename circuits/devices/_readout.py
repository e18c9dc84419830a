"""How the error of a readout depends on how long it takes."""

import bisect
import itertools
import math
from dataclasses import dataclass
from statistics import NormalDist

from qectempo.circuits.support import InputError, check_number, time_text

FROM_THE_TABLE = "the table of readout errors"
FROM_THE_LAW = "assumed to follow erfc(√(t / τ)) / 2 + t / (4 T1) from the readout that was stated"


def error_by_law(time: float, *, known_time: float, known_error: float, t1: float) -> float:
    """erfc(√(t / τ)) / 2 + t / (4 T1), with the τ that gives the known error at the known time.

    The first term is that of telling two Gaussian signals apart, and the second the decay during the readout.

    Examples:
        >>> round(error_by_law(0.25, known_time=1, known_error=0.02275, t1=math.inf), 4)  # From 2 σ to 1 σ.
        0.1587
    """
    overlap = known_error - known_time / (4 * t1)
    if overlap <= 0:
        raise InputError(
            f"a readout of {time_text(known_time)} errs by more than {known_error:g} from the decay of T1 alone, so "
            "the law of its error does not hold; give a `readout_table`."
        )
    separation = -NormalDist().inv_cdf(overlap) * math.sqrt(time / known_time)
    return NormalDist().cdf(-separation) + time / (4 * t1)


@dataclass(frozen=True, kw_only=True)
class ReadoutTable:
    """Measured errors of readout against its time. It is interpolated in the logarithms, and never extrapolated.

    Attributes:
        times: The lengths of the readout in microseconds, rising.
        errors: The probability of a wrong result at each.
    """

    times: tuple[float, ...]
    errors: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.times) != len(self.errors) or len(self.times) < 2:
            raise InputError("a table of readout errors needs two times or more, with an error at each; add them.")
        for time, error in zip(self.times, self.errors, strict=True):
            check_number("a time of readout", time)
            if check_number("a readout error", error) >= 0.5:
                raise InputError(f"a readout error is {error:g}, at or past 0.5; give probabilities, or say percent.")
        if any(later <= earlier for earlier, later in itertools.pairwise(self.times)):
            raise InputError("the table of readout errors has a time twice, or out of order; give each once, rising.")

    def error_at(self, time: float) -> float:
        """Looks up an error.

        Args:
            time: The length of the readout, in microseconds.

        Returns:
            The probability of a wrong result.
        """
        if not self.times[0] <= time <= self.times[-1]:
            raise InputError(
                f"the table of readout errors reaches from {time_text(self.times[0])} to {time_text(self.times[-1])}, "
                f"and is not extrapolated to {time_text(time)}; measure that time too."
            )
        row = max(1, bisect.bisect_left(self.times, time))
        share = math.log(time / self.times[row - 1]) / math.log(self.times[row] / self.times[row - 1])
        return float(self.errors[row - 1] * (self.errors[row] / self.errors[row - 1]) ** share)
