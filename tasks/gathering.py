"""Taking many values by their places, each in the way that is quickest for it."""

import numpy as np
import polars as pl

_MANY = 1 << 14


def gathered(values: pl.Series, places: np.ndarray) -> pl.Series:
    """As `Series.gather`. Polars is slow at single bits, so flags and nulls go as numbers."""
    if values.dtype == pl.Boolean:
        return gathered(values.cast(pl.Int8), places).cast(pl.Boolean)
    if values.has_nulls() and values.dtype.is_signed_integer():
        blank = (values.min() or 0) - 1  # pyright: ignore[reportOperatorIssue]
        taken = gathered(values.fill_null(blank), places)
        return taken.set(taken == blank, None).cast(values.dtype)
    return values.rechunk()[_indexes(places)]


def looked_up(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """As `take`, and not to be written to. Polars is twice as fast for many places."""
    if len(places) < _MANY:
        return table.take(places)
    return pl.Series(table)[_indexes(places)].to_numpy()


def _indexes(places: np.ndarray) -> pl.Series | np.ndarray:
    """Polars takes its own kind of index as it is, and copies any other."""
    if places.dtype == np.int32 and places.min(initial=0) >= 0:
        places = places.view(np.uint32)
    return pl.Series(places) if places.dtype == np.uint32 else places
