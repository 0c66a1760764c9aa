"""How well PDs rank and predict: AUC, Gini, KS, the confusion matrix and calibration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array, area_under_roc, jeffreys_interval
from . import wording
from .binning import cut_points
from .columns import Mask


@dataclass(frozen=True)
class Discrimination:
    """The ROC curve and its summaries.

    `bad_shares[k]` and `good_shares[k]` are the shares of each kind with one of the k highest
    scores. `threshold` is the score from which calling loans bad maximises their difference.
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
        return next(words.en for floor, words in wording.AUC_READINGS if self.auc >= floor)


def discrimination(scores: ArrayLike, bad: ArrayLike) -> Discrimination:
    """Measure scores that are higher for riskier loans. Ties count half; the error is DeLong's."""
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
