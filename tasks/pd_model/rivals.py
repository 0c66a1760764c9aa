"""The simpler predictors. Each gives PDs by horizon and row of a cohort, NaN where it has none."""

import numpy as np
import polars as pl

from ...schemas.settings.curves import SHORTEST_WINDOW, CurveSettings
from ..curves.estimate import estimated_lines
from ..curves.life import every_age, life_table
from ..curves.matrices import KEY
from ..curves.smoothing import annual_pd, monthly_pd
from ..measures import Array
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .model import HORIZONS


def by_last_year(before: pl.DataFrame, cohort: pl.DataFrame) -> Array | None:
    """The segment's default rate in the year just ended, or for a new segment the book's."""
    if before.is_empty():
        return None
    failed = (pl.col("next") <= pl.col("month") + 12).fill_null(False)
    rate = (pl.col("operations") * failed).sum() / pl.col("operations").sum()
    rates = dict(before.group_by("segment").agg(rate).rows())
    annual = cohort["segment"].replace_strict(rates, default=before.select(rate).item())
    return _compounded(np.tile(annual.to_numpy(), (len(HORIZONS), 1)))


def by_grade(scale: Tables | None, cohort: pl.DataFrame) -> Array | None:
    """The PD that the bank assigns to the grade."""
    if scale is None:
        return None
    pds = np.append(np.nan, scale["rating_scale"].sort("rank")["pd"].to_numpy())
    return _compounded(np.tile(pds[cohort["rank"].to_numpy()], (len(HORIZONS), 1)))


def by_curves(book: Book, cohort: pl.DataFrame, settings: CurveSettings) -> Array | None:
    """The published curves as estimated in the book's last month, before any correction.

    After its first year an operation follows the performing curve, a year older each time.
    """
    month = book.last_month
    start = max(book.first_month, month - settings.window_months + 1)
    ages = month - start + 1
    if ages < SHORTEST_WINDOW or not set(range(start, month + 1)) <= set(book.months):
        return None
    window = {"by": "operation", "start": start, "cutoff": month, "last": month}
    segments = book.count("sql/curves/segments.sql", keys=["segment"], **window)["segment"]
    codes = {"segment_codes": segments.to_frame().with_row_index("code")}
    exits = book.count("sql/curves/exits.sql", keys=[*KEY, "exit", "age"], frames=codes, **window)
    life = life_table(
        exits.with_columns(segments.gather(exits["segment"])), every_age(segments, ages)
    )
    lines = estimated_lines(life, settings).drop_nulls("a")
    curves = annual_pd(
        monthly_pd(lines["a"].to_numpy(), lines["b"].to_numpy(), ages, settings.floor)
    )
    annual = np.full((len(HORIZONS), len(cohort)), np.nan)
    watch, age = cohort["watch"].to_numpy(), cohort["age"].to_numpy()
    for (segment, curve), pds in zip(lines.select(KEY).rows(), curves, strict=True):
        inside = (cohort["segment"] == segment).to_numpy()
        for year in range(len(HORIZONS)):
            wanted = np.where(watch & (year == 0), "watch_to_default", "performing_to_default")
            rows = inside & (wanted == curve)
            annual[year, rows] = pds[np.minimum(age[rows] + 12 * year, ages) - 1]
    return _compounded(annual)


def _compounded(annual: Array) -> np.ndarray:
    return 1 - np.cumprod(1 - annual, axis=0)
