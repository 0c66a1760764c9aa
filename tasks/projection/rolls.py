"""The book's monthly flows between classes, and the roll rates that they give."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from ...schemas.errors import InputError
from ..measures import Array


@dataclass(frozen=True)
class History:
    """Counts by month, from the first month loaded.

    `present[t]` is the book by class. `entries[t]` and `rolls[t]` lead from month `t` to month
    `t + 1`, so the first month's stock is not among the entries. `rolls[t, r, s]` went from class
    `r` to class `s`, and its last column holds the exits.

    The rest splits these by months of age, with a last place for an unknown age. `held[t, a, r]`
    is the book with those that are absent and return, and `entry_ages[t, a]` the entries. Each row
    of `moves` is (t, a, r, s, operations), for those that left their class. `gaps[t, n]` left after
    month `t` and were back within `n` more months and no sooner.
    """

    present: Array
    entries: Array
    rolls: Array
    held: Array
    entry_ages: Array
    moves: NDArray[np.int64]
    gaps: Array


def history_of(events: pl.DataFrame, *, classes: int, first_month: int, through: int) -> History:
    """The flows as they were known in month `through`.

    An operation that is absent and returns by then keeps its class through the gap. One that
    returns later is an exit, since nobody could yet know better.
    """
    months = through - first_month + 1
    last_seen, next_seen = pl.col("last_seen"), pl.col("next_seen")
    known = events.filter((last_seen < through) | (next_seen <= through)).select(
        (last_seen - first_month).fill_null(-1),
        pl.when(next_seen <= through).then(next_seen - first_month).otherwise(-1).alias("next"),
        pl.col("from_class", "to_class").fill_null(0),
        (through - pl.col("born")).fill_null(-1),
        "operations",
    )
    last, then, origin, target, final_age, operations = (part.to_numpy() for part in known)
    ages = int(final_age.max(initial=0)) + 1
    # A cohort is known by its age in the last month.
    cohort = np.where(final_age < 0, ages, final_age)
    leaves, arrives = last >= 0, then >= 0
    enters, moved = arrives & ~leaves, leaves & (~arrives | (origin != target))
    when, target = np.where(arrives, then, last + 1), np.where(arrives, target, classes)
    age = np.where(final_age < 0, ages, final_age - (months - 1 - when))

    def total(chosen: NDArray[np.bool_], shape: tuple[int, ...], *places: ArrayLike) -> Array:
        cells = np.ravel_multi_index([np.asarray(place)[chosen] for place in places], shape)
        return np.bincount(cells, operations[chosen], math.prod(shape)).reshape(shape).astype(float)

    by_class, by_cohort = (months, classes), (months, ages + 1, classes)
    present = total(arrives, by_class, then, target) - total(leaves, by_class, last + 1, origin)
    change = total(arrives & (enters | moved), by_cohort, when, cohort, target)
    cohorts = np.cumsum(change - total(moved, by_cohort, when, cohort, origin), axis=0)
    held = np.zeros_like(cohorts)
    held[:, -1] = cohorts[:, -1]
    for month in range(max(months - ages, 0), months):
        held[month, : ages - (months - 1 - month)] = cohorts[month, months - 1 - month : ages]

    rolls = total(moved, (months, classes, classes + 1), when, origin, target)[1:]
    same = np.arange(classes)
    rolls[:, same, same] = held[:-1].sum(axis=1) - rolls.sum(axis=2)
    return History(
        np.cumsum(present, axis=0),
        total(enters, by_class, then, target)[1:],
        rolls,
        held,
        total(enters, (months, ages + 1), then, age)[1:],
        np.column_stack([when - 1, age - (final_age >= 0), origin, target, operations])[moved],
        total(leaves & (then > last + 1), (months, months), last, then - last - 1)[:-1],
    )


def false_exits(history: History) -> Array:
    """The share of each month's exits that, going by earlier gaps, will turn out to be gaps."""
    at_risk, exits = history.rolls.sum(axis=(1, 2)), history.rolls[:, :, -1].sum(axis=1)
    # A gap of n months can have been seen to end only if it began before the last n.
    exposed = np.append(np.cumsum(at_risk)[::-1], 0)
    longer = np.cumsum((history.gaps.sum(axis=0) / np.maximum(exposed, 1))[::-1])[::-1]
    return np.minimum(longer[:0:-1] * at_risk / np.maximum(exits, 1), 1)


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
