"""The interval for a share of obligors, used for default rates and for cohort matrices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv


def jeffreys_interval(
    events: ArrayLike, trials: ArrayLike, confidence: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Equal tails of Beta(d + 1/2, n - d + 1/2), reaching 0 when d is 0 and 1 when d is n.

    Brown, Cai and DasGupta (2001), Interval estimation for a binomial proportion.
    """
    d, n = np.asarray(events, float), np.asarray(trials, float)
    tail = (1 - confidence) / 2
    low, high = (betaincinv(d + 0.5, n - d + 0.5, q) for q in (tail, 1 - tail))
    return np.where(d == 0, 0.0, low), np.where(d == n, 1.0, high)
