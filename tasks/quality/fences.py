"""Tukey's fences, drawn for each value of a series from the values before it."""

from bisect import insort

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError

_COLUMNS = ("q1", "median", "q3", "low", "high")


def tukey_fences(values: ArrayLike, *, fence: float = 1.5, min_history: int = 8) -> pl.DataFrame:
    """Hold each value of a series against Tukey's fences over the values before it.

    The fences lie beyond the quartiles (Tukey, 1977), which are interpolated as Excel's
    QUARTILE.INC does.

    Args:
        values: The series, oldest first, with no blanks.
        fence: The interquartile ranges from each quartile to its fence.
        min_history: How many earlier values the fences need.

    Returns:
        A row for each value: `value, q1, median, q3, low, high, outlier`. All but `value` are null
        in the first `min_history` rows.

    Example:
        >>> from creditflow.tasks.quality import tukey_fences
        >>> fences = tukey_fences([10, 12, 11, 13, 14, 30], min_history=5)
        >>> fences.select("low", "high", "outlier").row(-1)
        (8.0, 16.0, True)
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
    earlier: list[float] = []
    for position, each in enumerate(series.tolist()):
        if position >= max(min_history, 1):
            q1, median, q3 = (_quantile(earlier, share) for share in (0.25, 0.5, 0.75))
            bounds[position] = q1, median, q3, q1 - fence * (q3 - q1), q3 + fence * (q3 - q1)
        insort(earlier, each)
    value = pl.col("value")
    # A steady series has fences of no width, which rounding alone must not cross.
    slack = 1e-9 * value.abs()
    return (
        pl.DataFrame({"value": series} | dict(zip(_COLUMNS, bounds.T, strict=True)))
        .fill_nan(None)
        .with_columns(outlier=(value < pl.col("low") - slack) | (value > pl.col("high") + slack))
    )


def _quantile(ordered: list[float], share: float) -> float:
    below, part = divmod((len(ordered) - 1) * share, 1)
    low, high = ordered[int(below)], ordered[int(below) + bool(part)]
    return low + (high - low) * part
