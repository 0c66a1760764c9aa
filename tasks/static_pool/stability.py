"""How a pool moves between grades and spreads over them.

`moves` has a row for each of the K performing grades at the start, best first. Its first K columns
are the same grades at the end; any further ones (default, exit) count only in the rows' totals.
All but the stability index follow the ECB's 2019 instructions for reporting validation results.
"""

from math import log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array, shift_between
from .calibration import require_whole


def bandwidths(moves: ArrayLike) -> tuple[float | None, float | None]:
    """Notches moved over the most that could have been: for downgrades, then for upgrades.

    From the ECB's 2019 instructions for reporting validation results.

    Args:
        moves: Obligors by grade at the start (rows) and at the end (columns), best first. Further
            columns, such as default and exit, are ignored.

    Returns:
        The upper and the lower bandwidth, each from 0 to 1, or None if nobody moved that way.

    Example:
        >>> from creditflow.tasks.static_pool import bandwidths
        >>> bandwidths([[80, 10, 10], [0, 100, 0], [0, 20, 80]])
        (0.75, 0.5)
    """
    counts = _counts(moves, dimensions=2)
    grades = len(counts)
    start, end = np.indices((grades, grades))
    moved = abs(end - start) * counts[:, :grades]
    most = np.maximum(start, grades - 1 - start) * counts[:, :grades]
    upper, lower = (
        float(moved[side].sum() / most[side].sum()) if most[side].any() else None
        for side in (end > start, end < start)
    )
    return upper, lower


def migration_z(moves: ArrayLike) -> Array:
    """For each cell off the diagonal, z for its neighbour nearer the diagonal being the fuller.

    NaN on the diagonal, and where the two shares leave no variance.

    From the ECB's 2019 instructions for reporting validation results.

    Args:
        moves: Obligors by grade at the start (rows) and at the end (columns), best first. Further
            columns, such as default and exit, count in the rows' totals.

    Returns:
        A square matrix of z. A cell far below zero is fuller than its neighbour.

    Example:
        >>> from creditflow.tasks.static_pool import migration_z
        >>> round(float(migration_z([[80, 5, 15], [10, 80, 10], [0, 20, 80]])[0, 2]), 2)
        -2.29
    """
    counts = _counts(moves, dimensions=2)
    require_whole(counts)
    start, end = np.indices((len(counts), len(counts)))
    total = counts.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = counts[start, end] / total, counts[start, end + np.sign(start - end)] / total
        z = (b - a) / np.sqrt((a * (1 - a) + b * (1 - b) + 2 * a * b) / total)
    return np.where((start != end) & np.isfinite(z), z, np.nan)


def share_within(moves: Array, notches: int) -> float:
    """The share of the whole pool that ended in a performing grade so near to its first."""
    start, end = np.indices((len(moves), len(moves)))
    return float(moves[:, : len(moves)][abs(end - start) <= notches].sum() / moves.sum())


def concentration(obligors: ArrayLike) -> tuple[float | None, float | None]:
    """The coefficient of variation of the grades' shares, and the Herfindahl index made of it.

    From the ECB's 2019 instructions for reporting validation results.

    Args:
        obligors: How many hold each grade, empty grades included.

    Returns:
        The coefficient, and the index, which runs from 0 for an even spread to 1 for a single
        grade. Both are None with no obligors, or a scale of one grade.

    Example:
        >>> from creditflow.tasks.static_pool import concentration
        >>> [round(value, 3) for value in concentration([100, 200, 150, 60])]
        [0.413, 0.113]
    """
    held = _counts(obligors, dimensions=1)
    grades = len(held)
    if grades < 2 or not held.any():
        return None, None
    variation = sqrt(grades * ((held / held.sum() - 1 / grades) ** 2).sum())
    return variation, min(max(1 + log((variation**2 + 1) / grades) / log(grades), 0.0), 1.0)


def stability_index(start: ArrayLike, end: ArrayLike) -> float | None:
    """The sum over grades of (b - a) ln(b / a), for shares a at the start and b at the end.

    A grade that is empty at one date only gets half an obligor there, to keep the sum finite.

    This is the population stability index: the symmetric Kullback-Leibler divergence.

    Args:
        start: The obligors in each grade at the start.
        end: Those in the same grades at the end.

    Returns:
        The index, which is 0 if no share changed; None if either date has no obligors.

    Example:
        >>> from creditflow.tasks.static_pool import stability_index
        >>> round(stability_index([50, 50], [60, 40]), 4)
        0.0405
    """
    before, after = _counts(start, dimensions=1), _counts(end, dimensions=1)
    if before.shape != after.shape:
        raise InputError("Give the same grades at the start and at the end.")
    if not (before.any() and after.any()):
        return None
    if ((before == 0) != (after == 0)).any():
        # Half an obligor means nothing beside shares.
        require_whole([before, after])
    return shift_between(before, after)


def _counts(values: ArrayLike, *, dimensions: int) -> Array:
    counts = np.asarray(values, float)
    valid = (np.isfinite(counts) & (counts >= 0)).all()
    if counts.ndim != dimensions or counts.shape[-1] < len(counts) or not valid:
        shape = "each grade" if dimensions == 1 else "each pair of grades, one row to a first grade"
        raise InputError(f"Give a count of obligors, 0 or more, for {shape}.")
    return counts
