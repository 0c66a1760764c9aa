"""Keeping a few far values from steering a number that enters as it is."""

import numpy as np
from scipy import special

from ..measures import Array
from .columns import Mask
from .likelihood import maximise
from .model import Line


def line_of(numbers: Array, bad: Mask, *, guarded: bool) -> Line:
    """The number's spread and range, capped at its last ordinary values if far ones steer it."""
    held = _without_far_values(numbers) if guarded else numbers
    capped = bool((held != numbers).any()) and _steer(numbers, held, bad)
    used = held if capped else numbers
    return Line(
        mean=used.mean(), std=used.std(), low=used.min(), high=used.max(), slope=0, capped=capped
    )


def _without_far_values(numbers: Array) -> Array:
    """A value is far if it lies beyond the middle 98% by more than their whole range."""
    # Where most rows share one value, such as zero, the others alone say what is ordinary.
    middle = np.median(numbers)
    others = np.sort(numbers[numbers != middle])
    trimmed = max(len(others) // 100, min(5, len(others) // 4))
    low, high = min(others[trimmed], middle), max(others[-1 - trimmed], middle)
    ordinary = numbers[(numbers >= 2 * low - high) & (numbers <= 2 * high - low)]
    return np.clip(numbers, ordinary.min(), ordinary.max())


def _steer(numbers: Array, held: Array, bad: Mask) -> bool:
    """Whether the far values double the spread, or pull the slope by a standard error."""
    if numbers.std() > 2 * held.std():
        return True
    if bad.all() or not bad.any():
        return False
    capped, raw = ((values - held.mean()) / held.std() for values in (held, numbers))
    matrix = np.column_stack([np.ones(len(held)), capped])
    (constant, slope), covariance, _ = maximise(matrix, bad.astype(float), np.array([0.0, 1.0]))
    pulls = [np.sum((bad - special.expit(constant + slope * x)) * x) for x in (raw, capped)]
    return bool(abs(pulls[0] - pulls[1]) * np.sqrt(covariance[1, 1]) > 1)
