"""Tukey's fences, drawn for each value of a series from the values before it."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError

_COLUMNS = ("q1", "median", "q3", "low", "high")


def tukey_fences(values: ArrayLike, *, fence: float = 1.5, min_history: int = 8) -> pl.DataFrame:
    """A row for each value: `value, q1, median, q3, low, high, outlier`.

    The fences lie `fence` interquartile ranges beyond the quartiles (Tukey, 1977), which are
    interpolated as Excel's QUARTILE.INC does. The first `min_history` values have none.
    """
    series = np.asarray(values, dtype=float)
    if not np.isfinite(series).all():
        raise InputError("The series has blank or infinite values. Leave them out.")
    if series.ndim != 1:
        raise InputError("Give one series: a list of numbers, oldest first.")
    if not 0 <= fence < np.inf:
        raise InputError(f"fence must be 0 or more interquartile ranges, such as 1.5, not {fence}.")
    if min_history < 0 or not float(min_history).is_integer():
        raise InputError(f"min_history must be a whole number of values, not {min_history}.")
    bounds = np.full((len(series), len(_COLUMNS)), np.nan)
    for position in range(max(int(min_history), 1), len(series)):
        q1, median, q3 = np.quantile(series[:position], [0.25, 0.5, 0.75])
        bounds[position] = q1, median, q3, q1 - fence * (q3 - q1), q3 + fence * (q3 - q1)
    value = pl.col("value")
    # A steady series has fences of no width, which rounding alone must not cross.
    slack = 1e-9 * value.abs()
    return (
        pl.DataFrame({"value": series} | dict(zip(_COLUMNS, bounds.T, strict=True)))
        .fill_nan(None)
        .with_columns(outlier=(value < pl.col("low") - slack) | (value > pl.col("high") + slack))
    )
