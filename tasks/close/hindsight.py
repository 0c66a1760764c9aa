"""The loss that was expected a year ago, against what came of those operations."""

import polars as pl

from .tables import FINE


def look_back(
    then: pl.DataFrame, now: pl.DataFrame, defaults: pl.DataFrame, written_off: pl.DataFrame | None
) -> pl.DataFrame:
    """`then` and `now` are `ecl_operations`. Release 1.0.0 kept no PDs and no exchange rates."""
    absent = {"pd_12m": None, "pd_lifetime": None, "exchange_rate": 1.0}
    then = then.with_columns(
        pl.lit(x, pl.Float64).alias(k) for k, x in absent.items() if k not in then
    )
    held = now.filter(stage=3).select("operation_id", held=pl.col("ecl") / pl.col("exchange_rate"))
    followed = (
        then.drop_nulls("ecl")
        .join(defaults, "operation_id", how="left")
        .join(held, "operation_id", how="left")
    )
    lost = pl.lit(None, pl.Float64)
    if written_off is not None:
        followed = followed.join(written_off, "operation_id", how="left")
        lost = pl.col("written_off").fill_null(0)
    stage, pd, rate = pl.col("stage"), pl.col("pd_12m"), pl.col("exchange_rate")
    live, defaulted = stage < 3, pl.col("defaulted").fill_null(False).cast(pl.Int64)
    first_year = (pd / pl.col("pd_lifetime")).fill_nan(1)
    amounts = {
        "exposure": pl.col("exposure"),
        "ecl": pl.col("ecl"),
        "expected_loss": pl.col("ecl") * pl.when(stage == 2).then(first_year).otherwise(1),
        "expected": pl.when(live).then(pd),
        "events": pl.when(live).then(defaulted),
        "expected_exposure": pl.when(live).then(pd * pl.col("exposure")),
        "defaulted_exposure": pl.when(live).then(defaulted * pl.col("exposure")),
        "written_off": lost * rate,
        "still_provided": pl.col("held").fill_null(0) * rate,
    }
    known = [
        pl.when(pl.col(x).is_not_null().any()).then(pl.col(x).cast(FINE).sum()) for x in amounts
    ]
    sums = followed.select("segment", "stage", **amounts).group_by("segment", "stage")
    return sums.agg(*known, operations=pl.len()).sort("segment", "stage")
