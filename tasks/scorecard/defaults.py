"""The account of the warehouse's defaults: which the scorecard used, and why not the others."""

import polars as pl

from .terms import Fate


def account_for_defaults(
    defaults: pl.DataFrame, labelled: pl.DataFrame, samples: pl.Series, *, through: int
) -> pl.DataFrame:
    """`defaults` has each operation's first month in default, and `labelled` each application.

    `samples` gives the side of each application that was used, in their order.
    """
    used = pl.col("status") == Fate.USED
    fates = labelled.select(
        "operation_id", "status", "bad", place=pl.when(used).then(used.cum_sum())
    )
    fates = fates.filter(
        pl.col("operation_id").is_in(defaults["operation_id"].implode()),
        pl.col("status") != Fate.COPY,
    ).unique("operation_id")
    fates = fates.with_columns(sample=samples.gather(fates["place"] - 1))
    joined = defaults.join(fates, on="operation_id", how="left")
    rules = (
        (pl.col("defaulted") > through, pl.lit(Fate.AFTER_CUTOFF.value)),
        (pl.col("status").is_null(), pl.lit(Fate.NO_APPLICATION.value)),
        (~used, pl.col("status")),
        (pl.col("sample").is_null(), pl.lit(Fate.STRADDLING.value)),
        (~pl.col("bad"), pl.lit(Fate.AFTER_WINDOW.value)),
        (pl.col("sample") == "train", pl.lit(Fate.TRAINING.value)),
    )
    reasons = (pl.when(applies).then(reason) for applies, reason in rules)
    return (
        joined.group_by(reason=pl.coalesce(*reasons, pl.lit(Fate.TESTING.value)))
        .agg(defaults=pl.len().cast(pl.Int64))
        .select(
            count=pl.lit(Fate.BAD_LOANS.value),
            used=pl.col("reason").is_in([Fate.TRAINING.value, Fate.TESTING.value]),
            reason="reason",
            defaults="defaults",
        )
        .sort("used", "reason", descending=[True, False])
    )
