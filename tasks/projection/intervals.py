"""Prediction intervals for projected counts and shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...schemas.errors import InputError
from ..measures import Array
from .chain import Projection

# A book smaller than this has run off, and has no shares.
EMPTY = 1e-9


@dataclass(frozen=True)
class Interval:
    """A value for each month ahead, with its bounds.

    Attributes:
        expected: The projected value in each month.
        low: The lower bound of its prediction interval.
        high: The upper bound.
    """

    expected: Array
    low: Array
    high: Array


def count_interval(
    projection: Projection, classes: Sequence[int], *, confidence: float = 0.95
) -> Interval:
    """The number of loans in some classes together.

    The bounds are quantiles of the count distribution with the projected mean and variance:
    binomial where the variance is under the mean, Poisson where equal, negative binomial where
    above. Unlike normal bounds, they hold for a class with a handful of loans.

    Args:
        projection: What `project` gave.
        classes: The positions of the classes to add up, counted from 0.
        confidence: The chance that each month's interval is meant to cover.

    Returns:
        An `Interval` of counts.

    Example:
        >>> from creditflow.tasks.projection import count_interval, project
        >>> bounds = count_interval(project([[0.9]], [0], stock=[200]), [0])
        >>> bounds.low.tolist(), bounds.high.tolist()
        ([171.0], [188.0])
    """
    chosen = _indicator(projection, classes)
    mean = projection.expected @ chosen
    return Interval(mean, *_quantiles(mean, projection.covariance @ chosen @ chosen, confidence))


def share_interval(
    projection: Projection, classes: Sequence[int], *, confidence: float = 0.95
) -> Interval:
    """The share of the book in some classes together; NaN in a month when the book is empty.

    By the delta method, the share X / T varies as the count X - share T does, over T.

    Args:
        projection: What `project` gave.
        classes: The positions of the classes to add up, counted from 0.
        confidence: The chance that each month's interval is meant to cover.

    Returns:
        An `Interval` of shares, from 0 to 1.

    Example:
        >>> from creditflow.tasks.projection import project, share_interval
        >>> ahead = project([[0.9, 0.05], [0.4, 0.5]], [100], stock=[1000, 50])
        >>> share_interval(ahead, [1]).expected.round(3).tolist()
        [0.068]
    """
    chosen = _indicator(projection, classes)
    total = projection.expected.sum(axis=1)
    held = np.where(total > EMPTY, total, 1)
    share = np.clip(projection.expected @ chosen / held, 0, 1)
    contrast = chosen - share[:, None]
    variance = np.einsum("nr,nrs,ns->n", contrast, projection.covariance, contrast)
    # The smaller side has the skew of a count, so a large share is bounded through the rest.
    large = share > 0.5
    low, high = _quantiles(np.where(large, 1 - share, share) * held, variance, confidence)
    low, high = low / held, high / held
    low, high = np.where(large, 1 - high, low), np.where(large, 1 - low, high)
    bounded = (share, np.clip(low, 0, share), np.clip(high, share, 1))
    return Interval(*(np.where(total > EMPTY, values, np.nan) for values in bounded))


def _indicator(projection: Projection, classes: Sequence[int]) -> Array:
    chosen = np.zeros(projection.expected.shape[1])
    positions = np.asarray(list(classes))
    whole = not positions.size or positions.dtype.kind in "iu"
    if not whole or not ((-len(chosen) <= positions) & (positions < len(chosen))).all():
        raise InputError(f"classes must list positions, whole numbers from 0 to {len(chosen) - 1}.")
    chosen[list(positions)] = 1
    return chosen


def _quantiles(mean: Array, variance: Array, confidence: float) -> tuple[Array, Array]:
    if not 0 < confidence < 1:
        raise InputError("confidence must lie between 0 and 1, such as 0.95.")
    tails = np.array([[(1 - confidence) / 2], [(1 + confidence) / 2]])
    bounds = np.array([mean, mean])
    varies = (mean > EMPTY) & (variance > EMPTY)
    ratio = np.divide(variance, mean, out=np.ones_like(mean), where=varies)
    under, over = varies & (ratio < 1 - 1e-6), varies & (ratio > 1 + 1e-6)
    equal = varies & ~under & ~over
    trials = np.ceil(mean[under] / (1 - ratio[under]) - 1e-6).clip(min=1)
    bounds[:, under] = stats.binom.ppf(tails, trials, np.minimum(mean[under] / trials, 1))
    bounds[:, equal] = stats.poisson.ppf(tails, mean[equal])
    bounds[:, over] = stats.nbinom.ppf(tails, mean[over] / (ratio[over] - 1), 1 / ratio[over])
    return np.minimum(bounds[0], mean), np.maximum(bounds[1], mean)
