"""Whether a curve misses its cohort because of the method, or because the book has changed.

The window's own cohorts say how many events the tested one would have in a usual year. The
estimate saw those same years, so its distance from that figure is the method's. The rest is news.
"""

import numpy as np
import polars as pl
from scipy.special import erfc

from ...schemas.settings import CurveSettings
from ...schemas.tables import conformed
from .cohort_estimate import evidence
from .estimate import window_length
from .matrices import KEY
from .terms import Cause


def misses(verdicts: pl.DataFrame, pooled: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """The table `curve_misses`: events / expected = method_ratio x book_ratio."""
    tested = verdicts.filter(pl.col("accepted").is_not_null()).with_columns(
        missed=~pl.col("accepted") | (pl.col("level") != "ok")
    )
    usual = tested.filter(method="estimated" if settings.estimator == "cohorts" else "challenger")
    rows = (
        tested.filter(method="estimated")
        .join(
            usual.select(*KEY, usual="expected", usual_fits=~pl.col("missed")),
            on=KEY,
            how="left",
            maintain_order="left",
        )
        .join(
            evidence(pooled, window_length(pooled)).select(
                *KEY, worth=pl.col("eligible").arr.sum()
            ),
            on=KEY,
            how="left",
            maintain_order="left",
        )
    )
    size, worth = rows["eligible"].to_numpy(), rows["worth"].to_numpy()
    # On this scale a rate among n has a variance of 1 / n, whatever the rate.
    seen, expected, usually = (
        2 * np.arcsin(np.sqrt(np.minimum(rows[name].to_numpy() / size, 1)))
        for name in ("events", "expected", "usual")
    )

    def p_value(gap: np.ndarray, variance: np.ndarray) -> pl.Series:
        return pl.Series(erfc(np.abs(gap) / np.sqrt(2 * variance)), nan_to_null=True)

    def off(part: str) -> pl.Expr:
        far = (pl.col(f"{part}_ratio") - 1).abs() > settings.level_tolerance
        return far & (pl.col(f"{part}_p") <= settings.alpha)

    # A line can have the right total and be rejected for a shape that the past cohorts get right.
    method = pl.col("missed") & (off("method") | (~pl.col("accepted") & pl.col("usual_fits")))
    return conformed(
        "curve_misses",
        rows.with_columns(
            method_ratio=pl.col("usual") / pl.col("expected"),
            method_p=p_value(usually - expected, 1 / worth),
            book_ratio=pl.col("events") / pl.col("usual"),
            book_p=p_value(seen - usually, 1 / size + 1 / worth),
        ).with_columns(
            cause=pl.when(method & off("book"))
            .then(pl.lit(Cause.BOTH.value))
            .when(off("book"))
            .then(pl.lit(Cause.BOOK.value))
            .when(method)
            .then(pl.lit(Cause.METHOD.value))
            .when("missed")
            .then(pl.lit(Cause.UNCLEAR.value))
        ),
    )
