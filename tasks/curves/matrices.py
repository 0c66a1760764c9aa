"""Many curves at once. A sheet is a frame with one row for each curve, and ages in array columns.

Polars keeps track of which curve and round a row is, and NumPy sees each array column as a matrix
of curves by ages, so a test is one call for all curves. Within the arrays a missing value is NaN.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.tables.curves import KEY as KEY
from ..measures import Array


def to_sheet(table: pl.DataFrame, columns: Sequence[str], ages: int) -> pl.DataFrame:
    """Fold a table that holds ages 1 to `ages` of each curve, in order."""
    values = {name: table[name].cast(pl.Float64).to_numpy().reshape(-1, ages) for name in columns}
    return with_values(table.select(KEY).gather_every(ages), **values)


def matrix(sheet: pl.DataFrame, name: str) -> Array:
    return sheet[name].to_numpy().reshape(len(sheet), age_count(sheet, name))


def age_count(sheet: pl.DataFrame, name: str) -> int:
    dtype = sheet[name].dtype
    assert isinstance(dtype, pl.Array)
    return dtype.size


def with_values(sheet: pl.DataFrame, **values: Array) -> pl.DataFrame:
    """Add a column for each matrix of curves by ages, or vector of one number for each curve."""
    return sheet.with_columns(
        pl.Series(name, value, dtype=pl.Array(pl.Float64, value.shape[1]))
        if value.ndim == 2
        else pl.Series(name, value, dtype=pl.Float64, nan_to_null=True)
        for name, value in values.items()
    )


def by_age(sheet: pl.DataFrame, keys: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """Unfold a sheet to one row for each curve and age."""
    ages = age_count(sheet, columns[0])
    return sheet.select(keys)[np.repeat(np.arange(len(sheet)), ages)].with_columns(
        pl.Series("age", np.tile(np.arange(1, ages + 1, dtype=np.int64), len(sheet))),
        *(pl.Series(name, matrix(sheet, name).ravel(), nan_to_null=True) for name in columns),
    )
