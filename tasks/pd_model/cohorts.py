"""Who was out of default at an anniversary, in what state, and when they next defaulted."""

import numpy as np
import polars as pl

from ..curves.exits import ON_WATCH
from ..tallies import Columns, by_key, of_each, tallied
from .lives import NEVER

_NEEDED = ("operation_id", "coded", "since", "turned", "state", "next_default")


def members(
    lives: Columns, month: int, scores: np.ndarray, remaining: pl.DataFrame
) -> pl.DataFrame:
    """`scores` are `by_key`, and `remaining` has the rows of remaining.sql.

    The state is held from `since`. `age` is the months off watch as the curves count them, or minus
    those on it, `life` those to maturity or 0, and `year` that of the next default or 0.
    """
    inside = _inside(lives, month)
    rows = {name: lives[name].take(inside) for name in _NEEDED}
    held, default = month + 1 - rows["turned"], rows["next_default"]
    keys, left = (x.to_numpy() for x in remaining.filter(month=month).drop("month"))
    found = {
        "state": rows["coded"],
        "score": of_each(rows["operation_id"], scores),
        "since": rows["since"],
        "age": np.where(rows["state"] == ON_WATCH, -held, held),
        "life": of_each(rows["operation_id"], by_key(keys, left)),
        "year": (default - month + 11) // 12 * (default != NEVER),
    }
    return tallied(found)


def year_after(lives: Columns, month: int) -> pl.DataFrame:
    """By `segment`, those who `failed` within 12 months and those who did not."""
    inside = _inside(lives, month)
    default = lives["next_default"].take(inside)
    failed = (default != NEVER) & (default <= month + 12)
    keys = {"segment": lives["segment"].take(inside), "failed": failed.view(np.int8)}
    return tallied(keys)


def _inside(lives: Columns, month: int) -> np.ndarray:
    then = (lives["first_month"] <= month) & (lives["last_month"] >= month)
    return np.flatnonzero(then & (lives["arrears"] >= 0))
