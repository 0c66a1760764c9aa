"""What a group of loans says about the risk, when it may hold only a few of them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..measures import Array
from .model import Feature

# A group with fewer good or fewer bad loans than this is thin.
THIN = 5
_FEWEST_TO_STAND_OUT = 3
_CHANCE = 0.001


def weights_of_evidence(goods: np.ndarray, bads: np.ndarray, thin: int = THIN) -> Array:
    """`ln(share of the good loans / share of the bad loans)` in each bin.

    A bin with under `thin` of either kind is drawn towards zero by the regression's own penalty.
    """
    average = np.log(bads.sum() / goods.sum())
    low, high = np.full(len(bads), -50.0), np.full(len(bads), 50.0)
    for _ in range(60):
        weights = (low + high) / 2
        rising = (goods + bads) * special.expit(average - weights) - bads > np.tanh(weights / 2)
        low, high = np.where(rising, weights, low), np.where(rising, high, weights)
    weights, ample = (low + high) / 2, np.minimum(goods, bads) >= thin
    weights[ample] = np.log((goods[ample] / goods.sum()) / (bads[ample] / bads.sum()))
    return np.where(goods * bads.sum() == bads * goods.sum(), 0, weights)


def information_values(feature: Feature) -> Array:
    """Each bin's part of the feature's information value."""
    rows, bads, woe = np.array([(group.rows, group.bads, group.woe) for group in feature.bins]).T
    return np.abs(((rows - bads) / (rows - bads).sum() - bads / bads.sum()) * woe)


def surprise(rows: ArrayLike, bads: ArrayLike, bad_rate: ArrayLike) -> Array:
    """Above 1 for the groups whose bad loans are too many, or too few, to be chance.

    The test is binomial and two-sided, at 0.1% shared between the groups.
    """
    rows, bads, rate = np.asarray(rows, int), np.asarray(bads, int), np.asarray(bad_rate, float)
    tail = np.minimum(special.bdtr(bads, rows, rate), special.bdtr(rows - bads, rows, 1 - rate))
    ratio = _CHANCE / np.maximum(2 * len(rows) * tail, 1e-300)
    return np.where(rows >= _FEWEST_TO_STAND_OUT, ratio, 0)
