"""Telling when a feature separates good from bad loans, in whole or in part."""

import numpy as np

from ..measures import Array
from .columns import Indexes, Mask
from .metrics import discrimination
from .model import Feature

# The Kolmogorov-Smirnov distance of two normal scores whose AUC is 0.99.
_NEARLY = 0.9


def nearly_separates(scores: Array, bad: Mask) -> bool:
    return bool(bad.any() and not bad.all() and discrimination(scores, bad).ks >= _NEARLY)


def separates_alone(feature: Feature, values: Array, positions: Indexes, bad: Mask) -> bool:
    """Whether one cut of the number, or some of the bins, hold nearly all bad and no good loans."""
    rows, bads = np.array([(group.rows, group.bads) for group in feature.bins]).T
    if np.abs(bads / bads.sum() - (rows - bads) / (rows - bads).sum()).sum() / 2 >= _NEARLY:
        return True
    return feature.line is not None and nearly_separates(
        values[positions == 0], bad[positions == 0]
    )


def repeats_outcome(feature: Feature, values: Array, positions: Indexes, bad: Mask) -> bool:
    """Whether the bins, or one cut of the number, give every row's outcome without exception."""
    mixed = [group for group in feature.bins if 0 < group.bads < group.rows]
    if len(mixed) != 1 or not mixed[0].is_range:
        return not mixed
    ranged = positions <= len(feature.edges)
    good, lost = values[ranged & ~bad], values[ranged & bad]
    return bool(good.max() < lost.min() or lost.max() < good.min())
