"""How well PDs rank and predict: AUC, Gini, KS, the confusion matrix and calibration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array, area_under_roc, jeffreys_interval
from .binning import cut_points
from .columns import Mask
from .terms import AUC_READINGS


@dataclass(frozen=True)
class Discrimination:
    """The ROC curve and its summaries.

    Attributes:
        auc: The chance that a bad loan scores above a good one, with ties counting half.
        auc_error: Its standard error, by DeLong's method.
        ks: The Kolmogorov-Smirnov distance: the largest gap between the two shares below.
        threshold: The score from which calling loans bad gives most bad share over good share.
        good_shares: At k, the share of good loans with one of the k highest distinct scores.
        bad_shares: The same for bad loans.
        gini: 2 AUC - 1.
        reading: `low` under 0.7, then `acceptable`, `good` from 0.8 and `excellent` from 0.9.
    """

    auc: float
    auc_error: float
    ks: float
    threshold: float
    good_shares: Array
    bad_shares: Array

    @property
    def gini(self) -> float:
        return 2 * self.auc - 1

    @property
    def reading(self) -> str:
        return next(words.value for floor, words in AUC_READINGS.items() if self.auc >= floor)


def discrimination(scores: ArrayLike, bad: ArrayLike) -> Discrimination:
    """Measure how well any score ranks bad loans above good ones.

    Ties count half. The AUC's error is that of DeLong, DeLong and Clarke-Pearson (1988).

    Args:
        scores: One finite number for each loan, higher for riskier. Negate points first.
        bad: True or 1 for each bad loan, with some loans of each kind.

    Returns:
        The ROC curve, with its AUC, Gini, KS and best threshold.

    Example:
        >>> from creditflow.tasks.scorecard import discrimination
        >>> found = discrimination([0.1, 0.2, 0.3, 0.4], [False, True, False, True])
        >>> found.auc, found.gini, found.ks, found.reading
        (0.75, 0.5, 0.5, 'acceptable')
    """
    values, outcome = np.asarray(scores, dtype=float), np.asarray(bad, dtype=float)
    if values.shape != outcome.shape or not np.isfinite(values).all():
        raise InputError("Give one finite score for each outcome.")
    is_bad = outcome == 1
    if not (is_bad | (outcome == 0)).all() or is_bad.all() or not is_bad.any():
        raise InputError("The outcomes must be true or false, with some loans of each kind.")
    levels, rows = np.unique(values, return_counts=True)
    bads = np.bincount(np.searchsorted(levels, np.sort(values[is_bad])), minlength=len(levels))
    levels, bads, goods = levels[::-1], bads[::-1], (rows - bads)[::-1]
    caught = np.append(0, np.cumsum(bads) / bads.sum())
    refused = np.append(0, np.cumsum(goods) / goods.sum())
    auc, error = area_under_roc(goods[::-1], bads[::-1])
    gap = (caught - refused)[1:]
    best = int(gap.argmax())
    # Midway to the next score, so that rounding the threshold moves no loan across it.
    threshold = float(levels[best : best + 2].mean())
    ks = float(np.abs(gap).max())
    return Discrimination(auc, error, ks, threshold, refused, caught)


def roc_points(measured: Discrimination, most: int = 101) -> list[tuple[float, float]]:
    """Points of the ROC curve, evenly spread along it."""
    along = measured.good_shares + measured.bad_shares
    picked = np.unique(np.searchsorted(along, np.linspace(0, along[-1], most)))
    return [(float(measured.good_shares[k]), float(measured.bad_shares[k])) for k in picked]


def confusion(pd: Array, bad: Mask, threshold: float) -> tuple[int, int, int, int]:
    """Good loans called good and called bad, then bad loans called good and called bad."""
    counts = np.bincount(2 * bad + (pd >= threshold), minlength=4).tolist()
    return counts[0], counts[1], counts[2], counts[3]


def calibration(pd: Array, bad: Mask) -> list[tuple[int, int, float, float, float, float]]:
    """For each tenth by PD: rows, bad loans, mean PD, bad rate and its Jeffreys 95% interval."""
    groups = np.searchsorted(cut_points(pd, 10), pd, side="right")
    rows, bads = np.bincount(groups), np.bincount(groups, weights=bad).astype(int)
    low, high = jeffreys_interval(bads, rows, 0.95)
    columns = (rows, bads, np.bincount(groups, weights=pd) / rows, bads / rows, low, high)
    return list(zip(*(column.tolist() for column in columns), strict=True))
