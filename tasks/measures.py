"""Statistics of counts that several analyses report."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

Array = NDArray[np.float64]


def jeffreys_interval(
    events: ArrayLike, trials: ArrayLike, confidence: float
) -> tuple[Array, Array]:
    """Equal tails of Beta(d + 1/2, n - d + 1/2), reaching 0 when d is 0 and 1 when d is n.

    Brown, Cai and DasGupta (2001), Interval estimation for a binomial proportion.
    """
    d, n = np.asarray(events, float), np.asarray(trials, float)
    tail = (1 - confidence) / 2
    low, high = (betaincinv(d + 0.5, n - d + 0.5, q) for q in (tail, 1 - tail))
    return np.where(d == 0, 0.0, low), np.where(d == n, 1.0, high)


def area_under_roc(good: ArrayLike, bad: ArrayLike) -> tuple[float, float]:
    """The AUC and its standard error, from the counts of each kind in classes given best first.

    Ties count a half. The error is that of DeLong, DeLong and Clarke-Pearson (1988).
    """
    goods, bads = np.asarray(good, float), np.asarray(bad, float)
    better_goods = (goods.cumsum() - goods / 2) / goods.sum()
    worse_bads = 1 - (bads.cumsum() - bads / 2) / bads.sum()
    area = area_alone(goods, bads)
    variance = sum(
        np.sum(counts * (placement - area) ** 2) / max(counts.sum() - 1, 1) / counts.sum()
        for counts, placement in ((bads, better_goods), (goods, worse_bads))
    )
    return area, float(np.sqrt(variance))


def area_alone(goods: Array, bads: Array) -> float:
    return min(float((bads * ((goods.cumsum() - goods / 2) / goods.sum())).sum() / bads.sum()), 1.0)


def shift_between(before: ArrayLike, after: ArrayLike) -> float:
    """The stability index: the sum over classes of (b - a) ln(b / a), for shares a and then b.

    A class that is empty on one side only counts a half there, to keep the sum finite.
    """
    sides = np.asarray([before, after], float)
    used = sides[:, sides.any(axis=0)]
    a, b = np.where(used > 0, used, 0.5) / used.sum(axis=1, keepdims=True)
    return float(np.sum((b - a) * np.log(b / a)))
