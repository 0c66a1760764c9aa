"""What data quality counts in the warehouse."""

import polars as pl

from ..warehouse.book import Book


def monthly_counts(book: Book) -> pl.DataFrame:
    """A row for each loaded month, with its totals and a column for each rule."""
    loaded = pl.DataFrame({"month": book.months}).with_columns(previous=pl.col("month").shift())
    gaps = book.count(
        "sql/quality/gaps.sql", by="operation", keys=["month"], frames={"loaded": loaded}
    )
    months = book.query("sql/quality/months.sql", last_month=book.last_month)
    return months.join(gaps, "month", "left").rename({"repeated": "repeated_rows"}).sort("month")
