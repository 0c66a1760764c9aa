"""The account of the warehouse's defaults: which the scorecard used, and why not the others."""

import polars as pl

from . import wording


def account_for_defaults(
    defaults: pl.DataFrame, labelled: pl.DataFrame, samples: pl.Series, *, through: int
) -> pl.DataFrame:
    """`defaults` has each operation's first month in default, and `labelled` each application.

    `samples` gives the side of each application that was used, in their order.
    """
    used = pl.col("status") == wording.USED.en
    fates = pl.concat(
        [labelled.filter(used).with_columns(sample=samples), labelled.filter(~used)], how="diagonal"
    )
    fates = fates.filter(pl.col("status") != wording.COPY.en).unique("operation_id")
    joined = defaults.join(
        fates.select("operation_id", "status", "bad", "sample"), on="operation_id", how="left"
    )
    rules = (
        (pl.col("defaulted") > through, pl.lit(wording.AFTER_CUTOFF.en)),
        (pl.col("status").is_null(), pl.lit(wording.NO_APPLICATION.en)),
        (~used, pl.col("status")),
        (pl.col("sample").is_null(), pl.lit(wording.STRADDLING.en)),
        (~pl.col("bad"), pl.lit(wording.AFTER_WINDOW.en)),
        (pl.col("sample") == "train", pl.lit(wording.TRAINING.en)),
    )
    reasons = (pl.when(applies).then(reason) for applies, reason in rules)
    return (
        joined.group_by(reason=pl.coalesce(*reasons, pl.lit(wording.TESTING.en)))
        .agg(defaults=pl.len().cast(pl.Int64))
        .select(
            count=pl.lit(wording.BAD_LOANS.en),
            used=pl.col("reason").is_in([wording.TRAINING.en, wording.TESTING.en]),
            reason="reason",
            defaults="defaults",
        )
        .sort("used", "reason", descending=[True, False])
    )
