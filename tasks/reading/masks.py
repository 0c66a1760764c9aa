"""Marking some of a column's rows. Mostly there are none, and that must cost next to nothing."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl


def marked(rows: int, at: Sequence[int] | pl.Series | np.ndarray = ()) -> pl.Series:
    nowhere = pl.Series([False]).new_from_index(0, rows)
    return nowhere.scatter(at, True) if len(at) else nowhere


def outside(values: pl.Series, low: float = -math.inf, high: float = math.inf) -> pl.Series:
    """The values beyond these bounds."""
    ends = (x for x in (values.min(), values.max()) if isinstance(x, int | float))
    if all(low <= end <= high for end in ends):
        return marked(len(values))
    return ((values < low) | (values > high)).fill_null(False)
