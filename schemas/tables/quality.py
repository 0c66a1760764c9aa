"""The tables of data quality."""

import pandera.polars as pa
import polars as pl

from .base import Table, column


class Quality(Table):
    """One row for each month and rule with something that a reader should know."""

    month: str = column("The month.", unit="month")
    rule: str = column(
        "repeated_rows, gaps, blank_ratings, cures, jumps, negative_exposures, blank_maturities, "
        "past_maturities, missing_month or outliers."
    )
    count: int = column("Rows, operations or series that the rule found.", gt=0)
    description: str = column("What the rule means, and how the analyses treat it.")

    class Config:
        name = "quality"
        unique = ["month", "rule"]


class Fences(Table):
    """One row for each value of a series, with Tukey's fences over the values before it."""

    source: str = column(
        "book for a monthly total, figures for a reported one.", isin=["book", "figures"]
    )
    series: str = column("The total or figure.")
    measure: str = column("level, or change from the period before.", isin=["level", "change"])
    month: str = column("The month, or the last month of the period.", unit="month")
    value: float = column("The value under test.")
    q1: float = column("First quartile of the earlier values; null with too few.", nullable=True)
    median: float = column("Their median.", nullable=True)
    q3: float = column("Their third quartile.", nullable=True)
    low: float = column("The lower fence.", nullable=True)
    high: float = column("The upper fence.", nullable=True)
    outlier: bool = column("Whether the value lies outside the fences.", nullable=True)

    class Config:
        name = "quality_fences"
        unique = ["source", "series", "measure", "month"]

    @pa.dataframe_check(error="fences and quartiles are out of order")
    def in_order(cls, data: pa.PolarsData) -> pl.LazyFrame:
        low, q1, median, q3, high = map(pl.col, ("low", "q1", "median", "q3", "high"))
        ordered = (low <= q1) & (q1 <= median) & (median <= q3) & (q3 <= high)
        return data.lazyframe.select(ordered.fill_null(True))
