"""What the paper's controllers and its closed forms both use."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PAPER_G = 0.8  # g of Eq. (5): the share of a failure's (d + 1) / 2 faults that are data faults.


def click_scores(quiet: ArrayLike, burst: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The terms of the paper's log-likelihood ratio of burst to quiet, Eq. (11).

    Args:
        quiet: The probability that a detector clicks while the noise is low.
        burst: The same during a burst.

    Returns:
        What the detector adds to the sum when it is silent, and how much more when it clicks.
    """
    quiet, burst = np.asarray(quiet), np.asarray(burst)
    silent = np.log((1 - burst) / (1 - quiet))
    return silent, np.log(burst / quiet) - silent
