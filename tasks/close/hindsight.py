"""The loss that was expected a year ago, against what came of those operations."""

import polars as pl

from ..runtime.handover import Rows, Tables
from ..runtime.pieces import in_piece
from ..warehouse.book import Book
from . import counting
from .peeling import FINE


def look_back(
    book: Book, before: Rows, today: Rows, since: int, scale: Tables | None
) -> pl.DataFrame:
    """From two months' `ecl_operations`. Release 1.0.0 kept no PDs and no exchange rates."""
    then = in_piece(before, book)
    now = in_piece(today, book, ["operation_id", "stage", "ecl", "exchange_rate"])
    defaults, written_off = (
        counting.defaulted(book, since, scale),
        counting.written_off(book, since),
    )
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
    own = followed.select("segment", "stage", **amounts).cast(dict.fromkeys(amounts, FINE))
    return added(own.with_columns(operations=pl.lit(1, pl.Int64)))


def added(rows: pl.DataFrame) -> pl.DataFrame:
    """By segment and stage. A sum is null where nothing is known."""
    amounts = pl.exclude("segment", "stage")
    sums = rows.group_by("segment", "stage").agg(pl.when(amounts.count() > 0).then(amounts.sum()))
    return sums.sort("segment", "stage")
