"""The book's monthly flows between classes, and the roll rates that they give."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array


@dataclass(frozen=True)
class History:
    """Counts by month, from the first month loaded.

    `present[t]` is the book by class. `entries[t]` and `rolls[t]` lead from month `t` to month
    `t + 1`, so the first month's stock is not among the entries. `rolls[t, r, s]` went from class
    `r` to class `s`, and its last column holds the exits.
    """

    present: Array
    entries: Array
    rolls: Array


def history_of(events: pl.DataFrame, *, classes: int, first_month: int, through: int) -> History:
    """The flows as they were known in month `through`.

    An operation that is absent and returns by then keeps its class through the gap. One that
    returns later is an exit, since nobody could yet know better.
    """
    months = through - first_month + 1
    arrived, left = np.zeros((months, classes)), np.zeros((months, classes))
    entered = np.zeros((months, classes))
    rolls = np.zeros((months, classes, classes + 1))
    steps = events.select("last_seen", "from_class", "next_seen", "to_class", "operations")
    for last_seen, origin, next_seen, target, operations in steps.iter_rows():
        if next_seen is not None and next_seen > through:
            next_seen = None
        if next_seen is not None:
            arrived[next_seen - first_month, target] += operations
            if last_seen is None:
                entered[next_seen - first_month, target] += operations
            elif origin != target:
                rolls[next_seen - first_month, origin, target] += operations
        if last_seen is not None and last_seen < through:
            left[last_seen + 1 - first_month, origin] += operations
            if next_seen is None:
                rolls[last_seen + 1 - first_month, origin, classes] += operations
    held = np.cumsum(entered + rolls.sum(axis=1)[:, :classes] - rolls.sum(axis=2), axis=0)
    same = np.arange(classes)
    rolls[1:, same, same] = held[:-1] - rolls[1:].sum(axis=2)
    return History(np.cumsum(arrived - left, axis=0), entered[1:], rolls[1:])


def roll_matrix(counts: ArrayLike) -> Array:
    """The monthly matrix K between classes, by maximum likelihood: each count over its row's sum.

    Args:
        counts: Monthly moves, with a row for each class, and a column for each class and then one
            for exit. A class with no counts is taken to keep its loans.

    Returns:
        A square matrix. What a row lacks of one is its exit rate.

    Example:
        >>> from creditflow.tasks.projection import roll_matrix
        >>> roll_matrix([[900, 50, 50], [40, 50, 10]]).tolist()
        [[0.9, 0.05], [0.4, 0.5]]
    """
    counts = np.asarray(counts, dtype=float)
    valid = (np.isfinite(counts) & (counts >= 0)).all()
    if counts.ndim != 2 or counts.shape[1] != len(counts) + 1 or not valid:
        raise InputError(
            "Roll counts need a row for each class, a column for each class and one for exit, "
            "and no negative or missing number."
        )
    at_risk = counts.sum(axis=1, keepdims=True)
    return np.divide(counts[:, :-1], at_risk, out=np.eye(len(counts)), where=at_risk > 0)
