"""What data quality counts in the warehouse."""

import numpy as np
import polars as pl

from ..warehouse.book import Book, added
from ..warehouse.session import narrow_frame


def monthly_counts(book: Book) -> pl.DataFrame:
    """A row for each loaded month, with its totals and a column for each rule."""
    gaps = added(book.each("operation", _gaps), ["month"])
    months = book.query("sql/quality/months.sql", last_month=book.last_month)
    return months.join(gaps, "month", "left").rename({"repeated": "repeated_rows"}).sort("month")


def _gaps(book: Book) -> pl.DataFrame:
    """By month, the operations that came back after missing from a loaded month."""
    with book.session() as connection:
        spells = narrow_frame(connection, "sql/quality/spells.sql")
    key, first, last = (column.to_numpy() for column in spells)
    start, end, held = np.zeros((3, key.max(initial=0) + 1), np.int16)
    start[key] = first
    np.minimum.at(start, key, first)
    np.maximum.at(end, key, last)
    np.add.at(held, key, last - first + 1)
    broken = spells.filter((held <= end - start).take(key)).sort("operation_id", "first_month")
    previous = dict(zip(book.months[1:], book.months, strict=False))
    month, seen = pl.col("first_month").cast(pl.Int64), pl.col("last_month").shift()
    before = month.replace_strict(previous, default=None, return_dtype=pl.Int64)
    back = broken.filter(~pl.col("operation_id").is_first_distinct(), seen < before)
    return back.group_by(month=month).agg(gaps=pl.len().cast(pl.Int64))
